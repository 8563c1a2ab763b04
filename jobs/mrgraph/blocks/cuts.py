"""Where to cut the ordered pages into blocks, from a bounded sample of them."""

from __future__ import annotations

import math

import numpy as np

#: A smaller block costs more to start than to compute.
_SMALL_BLOCK = 200_000
#: A page's cost relative to a link's. It bounds blocks of pages without out-links too.
PAGE_WEIGHT = 1.0


def partition_count(size: float, slots: int, block_links: int) -> int:
    """The number of blocks for `size` links and pages: enough to bound memory, and to keep `slots`
    tasks busy if the graph is large enough."""
    needed = math.ceil(size / block_links)
    if needed > 2 * slots:
        return needed + -needed % slots
    return max(1, needed, min(2 * slots, int(size) // _SMALL_BLOCK))


def sample(out_links: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """At most `size` rows, likelier the more links they have, and the weight each stands for."""
    weights = out_links + PAGE_WEIGHT
    if len(weights) <= size:
        return np.arange(len(weights)), weights
    reach = np.cumsum(weights)
    stride = reach[-1] / size
    marks = (np.arange(size) + 0.5) * stride
    rows, hits = np.unique(np.searchsorted(reach, marks), return_counts=True)
    return rows, hits * stride


def choose(weights: np.ndarray, partitions: int) -> np.ndarray:
    """The rows of an ordered sample that start blocks 1, 2, ... A hub can leave fewer blocks."""
    middles = np.cumsum(weights) - weights / 2
    shares = np.arange(1, min(partitions, len(weights))) / min(partitions, len(weights))
    rows = np.unique(np.searchsorted(middles, shares * weights.sum()))
    return rows[(rows > 0) & (rows < len(weights))]
