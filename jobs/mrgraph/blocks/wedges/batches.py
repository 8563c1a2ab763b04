"""Array operations on lists of links, a batch of bounded work at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mrgraph.runtime import grouping


def by_work(work: np.ndarray, most: int) -> Iterator[slice]:
    """Consecutive rows whose work adds up to at most `most`. A row with more stands alone.

    >>> [(run.start, run.stop) for run in by_work(np.array([2, 3, 9, 1, 0]), 5)]
    [(0, 2), (2, 3), (3, 5)]
    """
    done, start = grouping.offsets_of(work), 0
    while start < len(work):
        end = max(int(done.searchsorted(done[start] + most, "right")) - 1, start + 1)
        yield slice(start, end)
        start = end


def positions(ascending: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted value is among one or more distinct ones, or -1.

    >>> positions(np.array([3, 5]), np.array([5, 4, 3, 9])).tolist()
    [1, -1, 0, -1]
    """
    places = np.minimum(ascending.searchsorted(wanted), len(ascending) - 1)
    places[ascending[places] != wanted] = -1
    return places


def matrix(offsets: np.ndarray, items: np.ndarray, width: int, dtype: type) -> Any:
    """Lists as the rows of a sparse matrix of ones."""
    from scipy.sparse import csr_array

    index = grouping.index_type(max(len(items), width))
    layout = items.astype(index, copy=False), offsets.astype(index, copy=False)
    return csr_array((np.ones(len(items), dtype), *layout), shape=(len(offsets) - 1, width))
