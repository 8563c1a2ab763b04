"""numba's cache of compiled code, made so that any trouble with it costs only a compilation.

numba raises if a cache file is damaged or cannot be written, and runs whatever machine code a file
holds. It has no setting for either, so this module uses its private parts, and no other does.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import pickle
from typing import Any

import numba
from numba.core import caching, serialize

from mrgraph.arrays import resident

#: The first load starts LLVM, in the middle of a task that still has its arrays to make.
_forget_libraries_once = functools.cache(resident.forget_libraries)


def enable(dispatcher: Any) -> None:
    """Keep a jitted function's code on disk, if there is a folder for it."""
    # An AttributeError means that a later numba has moved these parts.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        dispatcher._cache = _Cache(dispatcher.py_func)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            return None
        finally:
            _forget_libraries_once()

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFiles:
    """A function's index and data files. Each entry has a checksum, and says what it was compiled
    from: numba writes the index first, so a full disk can leave it pointing at other code."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush
        self._origin = numba.__version__, files._source_stamp

    def load(self, key: Any) -> Any:
        checksum, packed = self._files.load(key) or (None, b"")
        if hashlib.sha256(packed).digest() != checksum:
            return None
        origin, saved_key, code = pickle.loads(packed)
        return code if (origin, saved_key) == (self._origin, key) else None

    def save(self, key: Any, code: Any) -> None:
        packed = serialize.dumps((self._origin, key, code))
        entry = hashlib.sha256(packed).digest(), packed
        try:
            self._files.save(key, entry)
        except Exception:  # saving reads the index, so a damaged one must be replaced first
            self.flush()
            self._files.save(key, entry)
