"""Fetching the files of a task's next calls while it works on those before them.

A graph that has left the page cache would otherwise cost the disk's time on top of the cores'.
"""

from __future__ import annotations

import contextlib
import mmap
import resource
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mrgraph.storage import files

#: A disk that is busy writing may serve no read for the time of several calls.
_CALLS, _THREADS = 8, 2
#: Until a task has read this many of the disk's 512-byte blocks, its files are taken as cached.
_COLD_BLOCKS = 1 << 16

Paths = Callable[[], Iterable[str]]


class ReadAhead:
    def __init__(self) -> None:
        self._expected: deque[Paths] = deque()
        self._fetched: set[str] = set()
        #: How many calls that have not begun are already taken from `_expected`.
        self._lead = 0
        self._before = _blocks_read()
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(_THREADS)

    def expect(self, paths: Paths) -> None:
        """One more call is to come, which will read these local files."""
        self._expected.append(paths)

    def begin(self) -> None:
        """The next call begins."""
        with self._lock:
            if self._lead:
                self._lead -= 1
            else:
                self._expected.popleft()
            if _blocks_read() - self._before < _COLD_BLOCKS:
                return
            while self._expected and self._lead < _CALLS:
                self._pool.submit(self._fetch, self._expected.popleft())
                self._lead += 1

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _fetch(self, paths: Paths) -> None:
        for path in paths():
            if path not in self._fetched and not files.is_remote(path):
                self._fetched.add(path)
                with contextlib.suppress(OSError):  # which the call will meet, and report
                    np.frombuffer(files.read(path), np.uint8)[:: mmap.PAGESIZE].max(initial=0)


def _blocks_read() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_inblock
