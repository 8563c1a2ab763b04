"""numba's cache of compiled code, made so that any trouble with it costs only a compilation.

numba raises if a cache file is damaged or cannot be written, and runs whatever machine code a file
holds. It has no setting for either, so this module uses its private parts, and no other does.

A cluster's task has no lasting disk. It uses `kernel_store` instead, so that only the first tasks
on each kind of CPU compile.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import pickle
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.compiler import CompileResult

from mrgraph.arrays import kernel_store, resident

_DIGEST_BYTES = 32
#: The first load starts LLVM, in the middle of a task that still has its arrays to make.
_forget_libraries_once = functools.cache(resident.forget_libraries)


def enable(dispatcher: Any) -> None:
    """Keep a jitted function's code, if there is a place for it."""
    # An AttributeError means that a later numba has moved these parts.
    with contextlib.suppress(AttributeError):
        dispatcher._cache = _Cache(dispatcher.py_func)


class _Cache(caching.NullCache):
    def __init__(self, function: Any) -> None:
        self._function = function
        self._on_disk: Any = caching.NullCache()
        with contextlib.suppress(RuntimeError, OSError):  # there is no folder for it
            self._on_disk = caching.FunctionCache(function)
            self._on_disk._cache_file = _CheckedFiles(self._on_disk._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            if not (store := self._store()):
                return self._on_disk.load_overload(sig, target_context)
            target_context.refresh()
            entry = store.read(self._name(sig, target_context))
            if hashlib.sha256(entry[_DIGEST_BYTES:]).digest() != entry[:_DIGEST_BYTES]:
                return None
            return CompileResult._rebuild(target_context, *pickle.loads(entry[_DIGEST_BYTES:]))
        except Exception:  # unpickling damaged bytes can raise anything
            return None
        finally:
            _forget_libraries_once()

    def save_overload(self, sig: Any, cres: Any) -> None:
        with contextlib.suppress(Exception):
            if not (store := self._store()):
                self._on_disk.save_overload(sig, cres)
            elif not cres.library.has_dynamic_globals:  # which are addresses in this process
                packed = serialize.dumps(cres._reduce())
                entry = hashlib.sha256(packed).digest() + packed
                store.write(self._name(sig, cres.target_context), entry)

    def _store(self) -> kernel_store.KernelStore | None:
        """The store is for one version of mrgraph's own code, and knows nothing of any other."""
        is_ours = self._function.__module__.startswith("mrgraph.")
        return kernel_store.shared if is_ours and not self._function.__closure__ else None

    def _name(self, sig: Any, context: Any) -> str:
        function = f"{self._function.__module__}.{self._function.__qualname__}"
        machine = context.codegen().magic_tuple(), numba.__version__, np.__version__
        return f"{function}-{hashlib.sha256(repr((sig, machine)).encode()).hexdigest()[:16]}"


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
