"""What a task reports beside its records: a heartbeat, its progress, and captured output."""

from __future__ import annotations

import builtins
import contextlib
import io
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import TypedDict

from mrgraph.storage import files

#: How often a task shows its progress: on the local disk, and where that is work for a name node.
_PROGRESS_SECONDS, _REMOTE_PROGRESS_SECONDS = 1.0, 5.0
_MOST_PRINTED, _MOST_WARNINGS = 1 << 16, 100


@contextlib.contextmanager
def every(seconds: float, action: Callable[[], None]) -> Iterator[None]:
    """Call `action` from a thread of its own, for as long as the block runs."""
    finished = threading.Event()

    def repeat() -> None:
        while not finished.wait(seconds):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


class CallCounter:
    """How many calls a task has finished, in the name of a file that it keeps renaming."""

    def __init__(self, folder: str, step: int, reduces: bool) -> None:
        self._prefix = files.join(folder, f"{step}-{reduces:d}-{files.unique_name()}-")
        self._done, self._shown, self._time = 0, 0, time.monotonic()

    def count(self) -> None:
        self._done += 1
        if time.monotonic() - self._time >= progress_seconds(self._prefix):
            self.show()

    def show(self) -> None:
        with contextlib.suppress(OSError):
            if self._shown:
                files.rename(f"{self._prefix}{self._shown}", f"{self._prefix}{self._done}")
            else:
                files.write(f"{self._prefix}{self._done}", [])
        self._shown, self._time = self._done, time.monotonic()


def progress_seconds(folder: str) -> float:
    return _REMOTE_PROGRESS_SECONDS if files.is_remote(folder) else _PROGRESS_SECONDS


def tallied(folder: str, step: int) -> tuple[int, int]:
    """About how many calls of mappers, and of reducers, a step has finished."""
    done = [0, 0]
    with contextlib.suppress(OSError):  # a name node's passing fault is no reason to stop watching
        for entry in files.visible(folder):
            number, reduces, _, count = entry.name.split("-")
            if int(number) == step:
                done[int(reduces)] += int(count)
    return done[0], done[1]


def share(mapped: int, maps: int, reduced: int, reduces: int) -> tuple[int, int]:
    """How much of a step is done, and of how much. Mapping and reducing count the same, since many
    small chunks may become few large blocks.

    >>> share(500, 500, 0, 100), share(500, 500, 50, 100), share(0, 0, 1, 4), share(1, 4, 0, 0)
    ((100, 200), (150, 200), (25, 100), (25, 100))
    """
    phases = [(maps if reduced else mapped, maps), (reduced, reduces)]
    shares = [100 * min(done, calls) // calls for done, calls in phases if calls]
    return sum(shares), 100 * len(shares)


class _Captured(TypedDict):
    out: str
    err: str
    #: Each warning's message, category, file and line.
    warnings: list[tuple[str, str, str, int]]


class _Bounded(io.StringIO):
    def write(self, text: str) -> int:
        super().write(text[: max(_MOST_PRINTED - self.tell(), 0)])
        return len(text)


@contextlib.contextmanager
def captured_output(report: Callable[[_Captured], None]) -> Iterator[None]:
    """In a process that runs only tasks: collect prints and warnings, for `replay_output`."""
    out, err = _Bounded(), _Bounded()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(record=True) as caught,
    ):
        yield
    warned = [(str(w.message), w.category.__name__, w.filename, w.lineno) for w in caught]
    if out.tell() or err.tell() or warned:
        distinct = list(dict.fromkeys(warned))[:_MOST_WARNINGS]
        report({"out": out.getvalue(), "err": err.getvalue(), "warnings": distinct})


def replay_output(captured: list[_Captured]) -> None:
    """On the driver: print and warn as tasks did."""
    for task in captured:
        sys.stdout.write(task["out"])
        sys.stderr.write(task["err"])
    warned = dict.fromkeys((*warning,) for task in captured for warning in task["warnings"])
    for message, category, path, line in warned:
        warnings.warn_explicit(message, getattr(builtins, category, UserWarning), path, line)
