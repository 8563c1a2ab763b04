"""Memory maps that, unlike Python's own, keep no file open: a reducer holds thousands at once."""

from __future__ import annotations

import ctypes
import mmap
import os
import weakref
from typing import Any

import numpy as np

_libc = ctypes.CDLL(None, use_errno=True)
_RANGE: list[Any] = [ctypes.c_void_p, ctypes.c_size_t]
_libc.mmap.argtypes = [*_RANGE, ctypes.c_int, ctypes.c_int, ctypes.c_int, ctypes.c_int64]
_libc.mmap.restype = ctypes.c_ssize_t
_libc.munmap.argtypes = _RANGE
_libc.madvise.argtypes = [*_RANGE, ctypes.c_int]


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
