"""Compiled inner loops, for work that arrays do badly.

numba takes a third of a second to import and maps some 100 MB, so only a module of kernels imports
this one, and an algorithm imports that module where a task first needs it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mrgraph.arrays import compiled_cache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile at the first call, to code that releases the GIL. It checks no bounds."""
    compiled = numba.njit(nogil=True)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        compiled_cache.enable(compiled)
    return cast(Kernel, compiled)


def fixed(array: np.ndarray, kind: type) -> np.ndarray:
    """A contiguous view, read-only as stored arrays are, so each kernel is compiled once."""
    view: np.ndarray = np.ascontiguousarray(array, kind).view()
    view.flags.writeable = False
    return view
