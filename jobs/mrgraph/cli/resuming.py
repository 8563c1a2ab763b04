"""The check that `--resume` goes on with the same run: one with the same options and inputs."""

from __future__ import annotations

import argparse
import hashlib
import json
import os
from typing import Any

from mrgraph.cli import input_flags
from mrgraph.errors import UsageError
from mrgraph.storage import files

ADVICE = "Without --resume, the run starts again"
#: Options that may differ on resuming: they change how a run goes or looks, but not its result.
_FREE = {"inputs", "output", "overwrite", "resume", "quiet", "report", "batch", "mrjob", "jobconf"}
_FREE |= {"ship_dependencies", "environment", "vertices", "given", "summary", "pinned"}
#: Options that the first release recorded with these values where they were not given.
_OLD_DEFAULTS = {("degrees", "direction"): "both"}


def describe(
    command: str, args: argparse.Namespace, paths: list[str], spooled: str
) -> dict[str, Any]:
    """A run's command, its options and a digest of its inputs, as the journal stores them. A file
    counts as unchanged while its size and time are. Input that was copied to the folder `spooled`,
    such as a pipe, counts as unchanged while its bytes are. A lake table may move on: "pinned" has
    the state in which the run found it, and the time for a filter that names the present."""
    digest = hashlib.sha256("".join(args.pinned["tables"]).encode(errors="replace"))
    paths = [path for path in paths if path not in args.pinned["tables"]]
    for path, entry in zip(paths, files.each(files.stat, paths), strict=True):
        if path.startswith(spooled):
            with open(path, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        elif entry:
            digest.update(repr((entry.path, entry.size, entry.modified)).encode(errors="replace"))
    options = {
        name: os.path.basename(value) if str(value).startswith(spooled) else value
        for name, value in vars(args).items()
        if name not in _FREE
    }
    given = [name for name in args.given if name in options]
    described: dict[str, Any] = {"name": command, "inputs": digest.hexdigest()}
    described |= {"options": options, "given": given}
    where = input_flags.where(args)
    if where and where.uses_clock:
        described["pinned"] = args.pinned
    elif args.pinned["tables"]:
        described["pinned"] = {"tables": args.pinned["tables"]}
    return json.loads(json.dumps(described))


def check_same(interrupted: dict[str, Any], current: dict[str, Any]) -> None:
    if difference := differs(interrupted, current):
        raise UsageError(f"cannot resume: {difference}. {ADVICE}")


def is_same(finished: dict[str, Any], current: dict[str, Any]) -> bool:
    """Whether a finished run's result is the one that this run would write."""
    return not differs(finished, current) and finished.get("pinned") == current.get("pinned")


def differs(old: dict[str, Any], new: dict[str, Any]) -> str | None:
    """The first difference between two runs from `describe`, in words; None if there is none."""
    if old.get("name") != new["name"]:
        return f"the interrupted run was `{old.get('name')}`"
    # An older release knew fewer options. They count only if they are given.
    for name, value in {**dict.fromkeys(new["given"]), **old["options"]}.items():
        if new["options"].get(name) is None and _OLD_DEFAULTS.get((old["name"], name)) == value:
            continue
        if new["options"].get(name) != value:
            flag = "--" + name.replace("_", "-")
            return (
                f"{flag} was {json.dumps(value)}, and is now {json.dumps(new['options'].get(name))}"
            )
    return "the input has changed" if old["inputs"] != new["inputs"] else None
