"""`--summary FILE.json`: what a run read, did and found, for a scheduler. A result's manifest has
the same facts."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import os
import posixpath
import time
from collections.abc import Callable, Sequence
from typing import Any

from mrgraph.errors import UsageError
from mrgraph.runtime.monitor import Monitor
from mrgraph.storage import files, lake_tables

VERSION = 1
#: What a run learns as it goes, with the values for a run that stopped before it did.
_UNKNOWN: dict[str, Any] = {
    "pages": None,
    "links": None,
    "facts": {},
    "iterations": None,
    "converged": None,
}
_LARGEST = 1 << 28


class RunSummary:
    def __init__(self) -> None:
        self.monitor = Monitor()
        self.known: dict[str, Any] = dict(_UNKNOWN)
        #: A function from an input's path to the name that the user gave for it.
        self.as_typed: Callable[[str], str] = str
        self._path: str | None = None
        self._started = time.monotonic()

    def claim(self, words: Sequence[str]) -> None:
        """Find the file on the command line, even if that has a mistake, and delete an older
        summary there. A run that is killed then leaves none that says it succeeded."""
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
        parser.add_argument("--summary")
        parser.add_argument("-o", "--output", "--output-dir")
        parser.add_argument("-h", "--help", action="store_true")
        try:
            args, others = parser.parse_known_args(words)
        except argparse.ArgumentError:
            return
        if args.summary is None or args.help:
            return
        path = files.real(args.summary)
        named = (word.partition("=")[2] if word[:2] == "--" else word for word in others[1:])
        if any(word == args.summary or os.path.realpath(word) == path for word in named):
            raise UsageError(f"--summary would replace {args.summary}, which the run also uses")
        try:
            _check_place(path, args.summary, args.output)
            files.make_folder(posixpath.dirname(path))
            files.remove(path)
        except OSError as error:
            raise UsageError(f"--summary cannot go to {args.summary}: {error}") from None
        self._path = path

    def adopt(self, manifest: dict[str, Any]) -> None:
        """Take the facts of the run that made a result, as this one has nothing left to do."""
        self.known |= {name: manifest[name] for name in (*_UNKNOWN, "inputs") if name in manifest}

    def facts(self, status: int) -> dict[str, Any]:
        steps = [
            {"name": it.label, "seconds": round(it.seconds, 3), "shuffled_bytes": it.shuffled}
            for it in self.monitor.steps
        ]
        inputs = [{**it, "path": self.as_typed(it["path"])} for it in self.monitor.inputs]
        return _for_json(
            {
                "status": status,
                "inputs": inputs,
                **self.known,
                "seconds": round(time.monotonic() - self._started, 3),
                "steps": steps,
                "warnings": self.monitor.warnings,
            }
        )

    def write(self, status: int, error: str | None) -> None:
        if self._path:
            summary = {"version": VERSION, **self.facts(status), "error": error}
            files.write_durably(self._path, json.dumps(summary, indent=1).encode() + b"\n")


def _check_place(path: str, shown: str, output: str | None) -> None:
    if output and f"{path}/".startswith(files.real(output).rstrip("/") + "/"):
        raise UsageError(
            f"--summary cannot go into {output}, which a failed run leaves alone; the result's "
            "manifest has the same facts"
        )
    if table := lake_tables.versioned_table_around(path):
        raise UsageError(f"--summary cannot go to {shown}: that is in {table[1]} table, {table[0]}")
    if (entry := files.stat(path)) and not _is_replaceable(entry):
        raise UsageError(f"--summary would replace {shown}, which is not an earlier summary")


def _is_replaceable(entry: files.Entry) -> bool:
    if entry.is_folder or not (files.is_remote(entry.path) or os.path.isfile(entry.path)):
        return False
    with contextlib.suppress(ValueError, RecursionError):
        old = json.loads(bytes(files.read(entry.path, 0, _LARGEST)))
        return isinstance(old, dict) and type(old.get("status")) is int and "files" not in old
    return not entry.size


def _for_json(value: Any) -> Any:
    """The value without numpy's types, and with null for the numbers that JSON lacks."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {str(name): _for_json(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
