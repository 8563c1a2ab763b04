"""Keeping the process's resident memory near what its arrays need. It is what YARN limits."""

from __future__ import annotations

import ctypes
import mmap
import re
import resource

_libc = ctypes.CDLL(None)
_libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
#: Options of glibc's `mallopt`.
_TOP_PAD, _MMAP_THRESHOLD = -2, -3
#: About what a task touches of Python, numpy and Arrow once they have started.
_NEEDED_LIBRARY_BYTES = 64 << 20
#: In `smaps`, a read-only part of a library in which the loader has changed no page.
_UNCHANGED_LIBRARY = re.compile(
    rb"^(\w+)-(\w+) r-[x-]p .*\.so[.\d]*\n"
    rb"(?:[A-Z].*\n)*?Anonymous: +0 kB\n(?:[A-Z].*\n)*?Swap: +0 ",
    re.MULTILINE,
)


def return_free_memory(beyond: int = 0) -> None:
    """Return freed memory to the system, if the process's peak has reached `beyond` bytes.

    glibc keeps what each thread has freed, hundreds of megabytes that other threads cannot use.
    Below that peak, keeping it is cheaper than asking for it again.
    """
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10
    if hasattr(_libc, "malloc_trim") and peak >= beyond:
        _libc.malloc_trim(0)


def make_room(limit: int) -> None:
    """If this process has over half of `limit` bytes resident, give back what it does not need."""
    try:
        with open("/proc/self/statm") as sizes:
            resident, from_files = (int(it) * mmap.PAGESIZE for it in sizes.read().split()[1:3])
    except OSError:  # not Linux
        return
    if resident > limit // 2:
        return_free_memory()
        if from_files > _NEEDED_LIBRARY_BYTES:
            forget_libraries()


def forget_libraries() -> None:
    """Drop the pages of libraries' files from this process's resident memory.

    Starting Arrow or LLVM touches about 100 MB of those, and hardly any is used again. Those that
    are come back from the page cache.
    """
    # A library that another thread is loading is read-only for a moment. So look twice.
    for start, end in _unchanged_libraries() & _unchanged_libraries():
        _libc.madvise(start, end - start, mmap.MADV_DONTNEED)


def _unchanged_libraries() -> set[tuple[int, int]]:
    try:
        with open("/proc/self/smaps", "rb") as maps:
            return {(int(a, 16), int(b, 16)) for a, b in _UNCHANGED_LIBRARY.findall(maps.read())}
    except OSError:  # not Linux
        return set()


def keep_free_memory(most: int) -> None:
    """Make glibc keep what this process frees, until `return_free_memory` or until `most` bytes at
    a heap's end are free. Otherwise the kernel zeroes new pages for each array of each block, which
    can take a fifth of the time."""
    if hasattr(_libc, "gnu_get_libc_version"):
        for option, size in ((_TOP_PAD, most), (_MMAP_THRESHOLD, most // 2)):
            _libc.mallopt(option, size)
