"""A link block times a vector.

scipy's matrices hold a number for every link, which for plain links is eight bytes of 1.0 to
allocate and read. Its compiled kernels are called directly here, on a slice of the links at a
time, with one short array of ones that stays in the CPU's cache.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

_SLICE_LINKS = 1 << 16


def takes(vector: Any) -> bool:
    return isinstance(vector, np.ndarray) and vector.dtype == np.float64 and vector.ndim == 1


def push(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, x: np.ndarray
) -> np.ndarray:
    """For each of `size` targets, the sum of `x` over its links' sources."""
    from scipy.sparse._sparsetools import csc_matvec

    sums = np.zeros(size)
    for rows, *matrix in _slices(offsets, targets, weights):
        csc_matvec(size, rows.stop - rows.start, *matrix, x[rows], sums)
    return sums


def pull(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, x: np.ndarray
) -> np.ndarray:
    """For each source, the sum of `x`, which has `size` rows, over its links' targets."""
    from scipy.sparse._sparsetools import csr_matvec

    sums = np.zeros(len(offsets) - 1)
    for rows, *matrix in _slices(offsets, targets, weights):
        csr_matvec(rows.stop - rows.start, size, *matrix, x, sums[rows])
    return sums


def _slices(
    offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray | None
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    if weights is not None:
        yield slice(0, len(offsets) - 1), offsets, targets, weights
        return
    marks = np.searchsorted(offsets, np.arange(0, len(targets), _SLICE_LINKS, offsets.dtype))
    cuts = np.unique(np.append(marks, len(offsets) - 1))
    firsts = offsets[cuts].tolist()
    ones = np.ones(np.diff(firsts).max())
    for index, (start, end) in enumerate(zip(cuts.tolist(), cuts[1:].tolist(), strict=False)):
        first, last = firsts[index], firsts[index + 1]
        yield slice(start, end), offsets[start : end + 1] - first, targets[first:last], ones
