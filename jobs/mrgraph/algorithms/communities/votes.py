"""Counting votes for labels and breaking ties, with results that do not depend on partitioning."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays import grouping, hashing
from mrgraph.moved import keep_names

Tally = tuple[np.ndarray, np.ndarray, np.ndarray]


def tally(pages: np.ndarray, labels: np.ndarray, weights: np.ndarray | None = None) -> Tally:
    """The distinct pairs (page, label), ascending, with the number or weight of their votes."""
    if not len(pages):
        return pages, labels, np.empty(0, np.int64) if weights is None else weights
    first, bits = int(pages.min()), int(labels.max()).bit_length()
    width = (int(pages.max()) - first).bit_length() + bits
    if width > 63:
        all_pages, (page_rows,) = grouping.distinct(pages)
        all_labels, (label_rows,) = grouping.distinct(labels)
        page_rows, label_rows, sums = tally(page_rows, label_rows, weights)
        return all_pages[page_rows], all_labels[label_rows], sums
    # A pair becomes one integer. Sorting those is most of the work, and narrow ones sort faster.
    key_type = np.uint32 if width <= 32 and bits < 32 else np.int64
    keys: np.ndarray = np.empty(len(pages), key_type)
    np.subtract(pages, first, out=keys, casting="unsafe")
    keys <<= bits
    keys |= labels.astype(keys.dtype, copy=False)
    if not grouping.is_sorted(keys):
        if weights is None:
            keys.sort()
        else:
            order = grouping.stable_order(keys)
            keys, weights = keys[order], weights[order]
    firsts = np.flatnonzero(grouping.run_starts(keys))
    sums = (
        np.diff(firsts, append=len(keys)) if weights is None else np.add.reduceat(weights, firsts)
    )
    keys = keys[firsts]
    labels = (keys & ((1 << bits) - 1)).astype(labels.dtype, copy=False)
    return np.add(keys >> bits, first, dtype=np.int64), labels, sums


def highest(pages: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The rows that have their page's highest score. `pages` ascend."""
    firsts = np.flatnonzero(grouping.run_starts(pages))
    best = np.repeat(np.maximum.reduceat(scores, firsts), np.diff(firsts, append=len(pages)))
    return np.flatnonzero(scores == best)


def winners(pages: np.ndarray, labels: np.ndarray, scores: np.ndarray, seed: int) -> np.ndarray:
    """For each page, the one row with its highest score. A seeded hash breaks ties."""
    tied = highest(pages, scores)
    tied = tied[highest(pages[tied], hashing.uniform(seed, pages[tied], labels[tied]))]
    return tied[grouping.run_starts(pages[tied])]


keep_names(__name__)
