"""Compiled `ufunc.at` for whole rows of a 2-D array. numpy's takes a column at a time."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from mrgraph.arrays.compiled import fixed, kernel

#: The first bytes of a slot are fetched this many messages before they are needed.
_AHEAD, _FETCHED_BYTES = 12, 512


def merge_at(
    merge: np.ufunc,
    slots: np.ndarray,
    to: np.ndarray,
    rows: np.ndarray,
    origin: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> None:
    """As `merge.at(slots, to, rows[origin] * weights[:, None])`, without making those rows.

    Either `merge` adds float64, or it takes the maximum or bitwise or of uint8, without weights.
    """
    origin = np.arange(len(rows)) if origin is None else origin
    to, origin = fixed(to, np.int64), fixed(origin, np.int64)
    if len(to) != len(origin) or slots.shape[1] != rows.shape[1]:
        raise ValueError(f"{len(origin):,} messages of shape {rows.shape[1:]} do not fit the pages")
    for positions, array in ((to, slots), (origin, rows)):  # the kernels check no bounds
        if len(positions) and positions.view(np.uint64).max() >= len(array):
            raise ValueError("a block is damaged: a position in it is out of range")
    if merge is np.add:
        factors = fixed(np.ones(len(to)) if weights is None else weights, np.float64)
        _add(slots, to, fixed(rows, np.float64), origin, factors)
    else:
        _join(slots, to, fixed(rows, np.uint8), origin, merge is np.maximum)


@intrinsic
def _prefetch(_: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        to_write, to_keep, of_data = number(1), number(3), number(1)
        builder.call(
            prefetch, [builder.inttoptr(arguments[0], pointer), to_write, to_keep, of_data]
        )

    return numba.void(numba.int64), build


@numba.njit(inline="always")
def fetch_ahead(slots: np.ndarray, to: np.ndarray, index: int) -> None:
    """Prefetch a later slot. Slots are scattered, and a cache miss takes as long as a merge."""
    start = np.int64(slots.ctypes.data) + to[min(index + _AHEAD, len(to) - 1)] * slots.strides[0]
    for line in range(0, min(slots.strides[0], _FETCHED_BYTES) + 63, 64):
        _prefetch(start + line)  # type: ignore[call-arg]


@kernel
def _add(
    slots: np.ndarray, to: np.ndarray, rows: np.ndarray, origin: np.ndarray, factors: np.ndarray
) -> None:
    for index in range(len(to)):
        fetch_ahead(slots, to, index)
        slot, row, factor = to[index], origin[index], factors[index]
        for column in range(rows.shape[1]):
            slots[slot, column] += factor * rows[row, column]


@kernel
def _join(
    slots: np.ndarray, to: np.ndarray, rows: np.ndarray, origin: np.ndarray, by_maximum: bool
) -> None:
    for index in range(len(to)):
        fetch_ahead(slots, to, index)
        slot, row = to[index], origin[index]
        if by_maximum:
            for column in range(rows.shape[1]):
                slots[slot, column] = max(slots[slot, column], rows[row, column])
        else:
            for column in range(rows.shape[1]):
                slots[slot, column] |= rows[row, column]
