"""Memory maps that, unlike Python's own, keep no file open: a reducer holds thousands at once."""

from __future__ import annotations

import ctypes
import mmap
import os
import resource
import weakref
from typing import Any

import numpy as np

_libc = ctypes.CDLL(None, use_errno=True)
_RANGE: list[Any] = [ctypes.c_void_p, ctypes.c_size_t]
_libc.mmap.argtypes = [*_RANGE, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64]
_libc.mmap.restype = ctypes.c_ssize_t
_libc.munmap.argtypes = _RANGE
_libc.madvise.argtypes = [*_RANGE, ctypes.c_int]
#: Options of glibc's `mallopt`.
_TOP_PAD, _MMAP_THRESHOLD = -2, -3


class _MemoryMap:
    def __init__(self, descriptor: int, start: int, length: int) -> None:
        address = _libc.mmap(None, length, mmap.PROT_READ, mmap.MAP_SHARED, descriptor, start)
        if address == -1:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self.range = address, length
        self.__array_interface__ = {"data": (address, True), "shape": (length,), "typestr": "|u1"}
        weakref.finalize(self, _libc.munmap, *self.range).atexit = False


def view(descriptor: int, start: int, length: int) -> memoryview:
    """Some bytes of an open file, read-only. They stay mapped while anything refers to them."""
    slack = start % mmap.ALLOCATIONGRANULARITY
    return np.asarray(_MemoryMap(descriptor, start - slack, length + slack)).data[slack:]


def forget(data: object) -> None:
    """Drop the pages of a `view` from this process's resident memory. It stays readable."""
    if isinstance(mapped := getattr(getattr(data, "obj", None), "base", None), _MemoryMap):
        _libc.madvise(*mapped.range, mmap.MADV_DONTNEED)


def return_free_memory(beyond: int = 0) -> None:
    """Return freed memory to the system, if the process's peak has reached `beyond` bytes.

    glibc keeps what each thread has freed, hundreds of megabytes that other threads cannot use.
    Below that peak, keeping it is cheaper than asking for it again.
    """
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << 10
    if hasattr(_libc, "malloc_trim") and peak >= beyond:
        _libc.malloc_trim(0)


def keep_free_memory() -> None:
    """Make glibc keep what this process frees, until `return_free_memory`. Otherwise the kernel
    zeroes new pages for each array of each block, which can take a tenth of the time."""
    if hasattr(_libc, "gnu_get_libc_version"):
        for option, size in ((_TOP_PAD, 64 << 20), (_MMAP_THRESHOLD, 32 << 20)):
            _libc.mallopt(option, size)
