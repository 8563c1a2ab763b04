"""Array operations on lists of links."""

from __future__ import annotations

from typing import Any

import numpy as np

from mrgraph.arrays import grouping


def positions(ascending: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted value is among one or more distinct ones, or -1.

    >>> positions(np.array([3, 5]), np.array([5, 4, 3, 9])).tolist()
    [1, -1, 0, -1]
    """
    places = np.minimum(ascending.searchsorted(wanted), len(ascending) - 1)
    places[ascending[places] != wanted] = -1
    return places


def matrix(offsets: np.ndarray, items: np.ndarray, width: int) -> Any:
    """Lists as the rows of a sparse Boolean matrix."""
    from scipy.sparse import csr_array

    index = grouping.index_type(max(len(items), width))
    layout = items.astype(index, copy=False), offsets.astype(index, copy=False)
    return csr_array((np.ones(len(items), bool), *layout), shape=(len(offsets) - 1, width))
