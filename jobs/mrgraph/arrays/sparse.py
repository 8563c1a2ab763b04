"""Sparse matrix-vector products (SpMV) over a link block.

scipy's matrices hold a number for every link, which for plain links is eight bytes of 1.0 to
allocate and read. Its compiled kernels are called directly here, on a slice of the links at a
time, with one short array of ones that stays in the CPU's cache.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from importlib import machinery, util
from typing import Any, TypeGuard

import numpy as np

from mrgraph.arrays import grouping

SLICE_LINKS = 1 << 16


def takes(vector: Any, weighted: bool) -> TypeGuard[np.ndarray]:
    exact = [np.float64] if weighted else [np.float64, np.int64]
    return isinstance(vector, np.ndarray) and vector.dtype in exact and vector.ndim == 1


def push(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, x: np.ndarray
) -> np.ndarray:
    """For each of `size` targets, the sum of `x` over its links' sources."""
    sums = np.zeros(size, x.dtype)
    for rows, *matrix in _slices(offsets, targets, size, weights, x.dtype):
        kernels().csc_matvec(size, rows.stop - rows.start, *matrix, x[rows], sums)
    return sums


def pull(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, x: np.ndarray
) -> np.ndarray:
    """For each source, the sum of `x`, which has `size` rows, over its links' targets."""
    sums = np.zeros(len(offsets) - 1, x.dtype)
    for rows, *matrix in _slices(offsets, targets, size, weights, x.dtype):
        kernels().csr_matvec(rows.stop - rows.start, size, *matrix, x, sums[rows])
    return sums


def counting_sort(
    labels: np.ndarray, count: int, column: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A column of numbers in the stable order of labels below `count`, and where each starts."""
    kind = grouping.index_type(max(count, len(labels)))
    if len(labels) != len(column) or not 0 <= labels.min() <= labels.max() < count:
        raise ValueError("a label is out of range")
    labels, cuts = labels.astype(kind, copy=False), np.empty(count + 1, kind)
    results = cuts, np.empty(len(labels), kind), np.empty(len(column), column.dtype)
    kernels().coo_tocsr(count, count, len(labels), labels, labels, column, *results)
    return results[2], cuts


def add_at(sums: np.ndarray, rows: np.ndarray, terms: np.ndarray) -> None:
    """As `np.add.at`, for arrays that `takes` accepts. It is faster, and releases the GIL."""
    offsets = np.array([0, len(rows)], rows.dtype)
    check(offsets, rows, len(sums))
    if len(terms) != len(rows):
        raise ValueError(f"{len(terms):,} messages for {len(rows):,} pages")
    kernels().csc_matvec(len(sums), 1, offsets, rows, terms, np.ones(1, sums.dtype), sums)


def _slices(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, dtype: np.dtype
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    check(offsets, targets, size)
    if weights is not None:
        yield slice(0, len(offsets) - 1), offsets, targets, weights
        return
    batches = grouping.batches(offsets, SLICE_LINKS)
    ones = np.ones(max(offsets[rows.stop] - offsets[rows.start] for rows in batches), dtype)
    for rows in batches:
        own = offsets[rows.start : rows.stop + 1]
        yield rows, own - own[0], targets[own[0] : own[-1]], ones


def check(offsets: np.ndarray, targets: np.ndarray, size: int) -> None:
    """Raise if the CSR matrix is malformed, because the kernels check no bounds."""
    spans = offsets[0] == 0 and offsets[-1] == len(targets) and grouping.is_sorted(offsets)
    if not spans or targets.view(f"u{targets.itemsize}").max() >= size:
        raise ValueError("a block is damaged: a position in it is out of range")


@functools.cache
def kernels() -> Any:
    """scipy's kernels, loaded alone: importing scipy.sparse takes longer than the product."""
    scipy = util.find_spec("scipy")
    assert scipy and scipy.origin
    folder = os.path.join(os.path.dirname(scipy.origin), "sparse")
    spec = machinery.PathFinder.find_spec(f"{__package__}._sparsetools", [folder])
    assert spec and spec.loader
    spec.loader.exec_module(module := util.module_from_spec(spec))
    return module
