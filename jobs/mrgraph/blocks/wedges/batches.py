"""Cutting rows into batches by the work that each one brings."""

from __future__ import annotations

from collections.abc import Iterator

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
