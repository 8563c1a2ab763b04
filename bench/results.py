"""What was measured: its stored form, and how its figures are written."""

from __future__ import annotations

import json
import os
import statistics
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.errors import BenchError

VERSION = 1
GIB = 1 << 30


@dataclass(frozen=True)
class Timing:
    """One contender's runs of one case."""

    seconds: list[float]
    #: Of each whole command, also where `seconds` are of a part of it.
    cpu_seconds: list[float]
    #: The highest of any run: all its processes together, and the largest one.
    tree_bytes: int
    largest_bytes: int
    #: When the case was started. Contenders with the same date were interleaved.
    date: str
    #: It reached the time limit, so `seconds` is a lower bound and there was no answer to check.
    stopped: bool = False

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @property
    def text(self) -> str:
        seconds = self.median
        shown = f"{amount(seconds * 1000)} ms" if seconds < 0.1 else f"{amount(seconds)} s"
        return f"over {shown}" if self.stopped else shown


@dataclass(frozen=True)
class Result:
    """One case."""

    hardware: str
    software: str
    timings: dict[str, Timing]


def load(path: Path) -> dict[str, Result]:
    if not path.exists():
        return {}
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["version"] != VERSION:
            raise BenchError(f"{path} has version {stored['version']}, and this reads {VERSION}")
        return {
            name: Result(
                case["hardware"],
                case["software"],
                {contender: Timing(**fields) for contender, fields in case["timings"].items()},
            )
            for name, case in stored["cases"].items()
        }
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BenchError(f"{path} is damaged: {error!r}") from None


def store(path: Path, name: str, result: Result) -> Result:
    """Replace one case. Contenders that did not run stay, if the machine is the same."""
    results = load(path)
    earlier = results.get(name)
    if earlier and (earlier.hardware, earlier.software) == (result.hardware, result.software):
        result = Result(result.hardware, result.software, earlier.timings | result.timings)
    cases = {name: asdict(case) for name, case in (results | {name: result}).items()}
    replace_file(path, json.dumps({"version": VERSION, "cases": cases}, indent=1) + "\n")
    return result


def replace_file(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_text(text, encoding="utf-8")
    os.replace(partial, path)


def amount(number: float) -> str:
    """Three significant digits, from 1 up."""
    return f"{number:.{2 if number < 9.995 else 1 if number < 99.95 else 0}f}"


def ratio(own: Timing, rival: Timing) -> str:
    """One time against another, in words. Against a rival that was stopped, it is a bound."""
    times = own.median / rival.median
    bound, words = "under", f"{amount(times)}× the time"
    if times < 1:
        bound, words = "over", f"{amount(1 / times)}× faster"
    return f"{bound} {words}" if rival.stopped else words


def size(count: int) -> str:
    return f"{count / GIB:.2f} GiB"
