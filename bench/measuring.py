"""Running a case: its contenders in turn, each in a fresh process, with every answer checked."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from bench import checking
from bench.errors import BenchError
from bench.inputs import ROOT, Data
from bench.model import Case, Check, Contender, Words
from bench.results import Timing, amount, size

_LOG_LINES = 12
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Schedule:
    runs: int = 3
    #: A contender whose first run takes longer than this is not run again.
    once_over: float = 15
    #: A contender is stopped after this long.
    timeout: float = 600


def prepare(case: Case, data: Data) -> dict[Words, Path]:
    """Make the case's graphs, and its reference answers. Returns the folder of each of those."""
    for contender in case.contenders:
        for word in contender.command:
            data.word(word)
    checks = [contender.check for contender in case.contenders if contender.check]
    return {check.reference: _reference(check.reference, data) for check in checks}


def measure(case: Case, data: Data, schedule: Schedule) -> dict[str, Timing]:
    folders, checks = (
        prepare(case, data),
        {c.check.reference: c.check for c in case.contenders if c.check},
    )
    references = {words: _read(checks[words], data, folder) for words, folder in folders.items()}
    date = datetime.now(UTC).isoformat(timespec="seconds")
    runs: dict[str, list[dict[str, Any]]] = {contender.name: [] for contender in case.contenders}
    for _ in range(schedule.runs):
        for contender in case.contenders:
            done = runs[contender.name]
            if done and (done[0]["stopped"] or done[0]["seconds"] > schedule.once_over):
                continue
            try:
                done.append(run := _run(contender, data, references, schedule.timeout))
            except BenchError as error:
                raise BenchError(f"{contender.label}: {error}") from None
            took = f"{'stopped at ' * run['stopped']}{amount(run['seconds'])} s"
            if "part_seconds" in run:
                took += f" ({amount(run['part_seconds'] * 1000)} ms for the timed part)"
            print(f"  {contender.label}: {took}, {size(run['tree_bytes'])}", file=sys.stderr)
    return {name: _timing(done, date) for name, done in runs.items()}


def _read(check: Check, data: Data, folder: Path) -> pa.Table:
    return check.read(*map(data.word, check.given), folder) if check.read else checking.read(folder)


def _timing(runs: list[dict[str, Any]], date: str) -> Timing:
    # A run that was stopped is slower than any other, so it matters only if it is the median.
    middle = sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]
    return Timing(
        seconds=[round(run.get("part_seconds", run["seconds"]), 6) for run in runs],
        cpu_seconds=[round(run["cpu_seconds"], 2) for run in runs],
        tree_bytes=max(run["tree_bytes"] for run in runs),
        largest_bytes=max(run["largest_bytes"] for run in runs),
        date=date,
        stopped=middle["stopped"],
    )


def _run(
    contender: Contender, data: Data, references: dict[Words, pa.Table], timeout: float
) -> dict[str, Any]:
    words = [data.word(word) for word in contender.command]
    os.sync()  # or this run would wait for the disk to take what the last one left
    _warm(words)
    with _timed(words, data, timeout) as (run, output):
        if run["stopped"] and contender.name == "mrgraph":
            raise BenchError(f"not done after {timeout:g} s; raise --timeout")
        if not run["stopped"] and (check := contender.check):
            rule = partial(check.rule, *map(data.word, check.given))
            checking.check(_read(check, data, output), references[check.reference], rule)
        if (part := output / "_seconds").exists():
            run["part_seconds"] = float(part.read_text())
        return run


@contextlib.contextmanager
def _timed(words: list[str], data: Data, timeout: float) -> Iterator[tuple[dict[str, Any], Path]]:
    """What the command took, and its answer. All that it wrote is deleted afterwards."""
    with tempfile.TemporaryDirectory(dir=data.scratch) as folder:
        output, log = Path(folder, "answer"), Path(folder, "log")
        environment = {**os.environ, "TMPDIR": folder}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        stopwatch = [sys.executable, "-IS", str(_HERE / "stopwatch.py"), str(timeout)]
        with (
            open(log, "wb") as errors,
            subprocess.Popen(
                [*stopwatch, *words, str(output)],
                cwd=ROOT,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
            ) as process,
        ):
            try:
                said, _ = process.communicate()
            finally:
                process.terminate()  # the stopwatch then stops the command
                process.wait()
        run = json.loads(said or "null") or {"status": process.returncode, "stopped": False}
        if run["status"] and not run["stopped"]:
            tail = "\n".join(log.read_text(errors="replace").splitlines()[-_LOG_LINES:])
            raise BenchError(f"{' '.join(words[1:])} exited with status {run['status']}:\n{tail}")
        yield run, output


def _reference(command: Words, data: Data) -> Path:
    """A peer's answer, or mrgraph's own, kept until its program or the graph's file changes."""
    words = [data.word(word) for word in command]
    digest = hashlib.sha256()
    modules = "answering", words[2].removeprefix("bench.peers.")
    sources = [_HERE / "peers" / f"{module}.py" for module in modules]
    for source in sorted(ROOT.glob("jobs/**/*.py")) if words[2] == "mrgraph" else sources:
        digest.update(source.read_bytes())
    for word in words[1:]:
        digest.update(_fingerprint(Path(word)) if os.path.isfile(word) else f"{word}\n".encode())
    folder = data.folder / "references" / digest.hexdigest()[:16]
    if not folder.exists():
        print(f"making a reference: {' '.join(map(os.path.basename, words[2:]))}", file=sys.stderr)
        folder.parent.mkdir(exist_ok=True)
        with _timed(words, data, float("inf")) as (_, output):
            output.rename(folder)
    return folder


def _fingerprint(path: Path) -> bytes:
    with open(path, "rb") as file:
        return b"%d %s" % (path.stat().st_size, file.read(1 << 20))


def _warm(words: list[str]) -> None:
    """Read the input once, so that every contender finds it in the page cache."""
    paths = [Path(word) for word in words[1:] if os.path.isfile(word)]
    for folder in filter(os.path.isdir, words[1:]):
        paths += Path(folder).glob("part-*")
    for path in paths:
        with open(path, "rb", buffering=0) as file:
            while file.read(1 << 20):
                pass
