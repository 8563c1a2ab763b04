"""The h-index of many pages at once, as array operations over a link block."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.pregel import Lists, Triplets


def reports(links: Triplets) -> tuple[np.ndarray, np.ndarray]:
    """A `level` and a `count` for each link to carry to its source; a count of 0 says nothing.

    A page whose links are all in this block is lowered here until no such page changes, and is sent
    only its final estimate. Any other page is sent the count of its neighbours at each level.
    """
    source, theirs = links.source.number, links.target.value
    firsts = np.flatnonzero(grouping.run_starts(source))  # links come sorted by source
    offsets, core = np.append(firsts, len(links)), links.source.value[firsts]
    whole = np.diff(offsets) == links.source.out_degree[firsts]
    support = np.add.reduceat(theirs >= links.source.value, firsts, dtype=core.dtype)
    lowered = core
    if (whole & (support < core)).any():
        linked = Lists(offsets, {"page": links.target.number, "core": theirs})
        lowered = _settle(source[firsts], core, whole, support, linked)

    # Any of a page's links can carry a message to it.
    level, count = np.zeros((2, len(links)), core.dtype)
    fell = lowered < core
    level[firsts[fell]] = count[firsts[fell]] = lowered[fell]
    chosen, lengths = grouping.expand(offsets, np.flatnonzero(~whole))
    rows, levels, counts = _tally(core[~whole], lengths, theirs[chosen])
    level[chosen[rows]], count[chosen[rows]] = levels, counts
    return level, count


def _settle(
    pages: np.ndarray, core: np.ndarray, whole: np.ndarray, support: np.ndarray, linked: Lists
) -> np.ndarray:
    """Lower the `core` of the `whole` pages until each has as much `support`: neighbours in
    `linked` whose estimates are at least its own."""
    core, short = core.copy(), np.flatnonzero(whole & (support < core))
    row_of = np.full(pages[-1] - pages[0] + 3, -1, core.dtype)  # with a sentinel at each end
    row_of[pages[whole] - pages[0] + 1] = np.flatnonzero(whole)
    while len(short):
        chosen, lengths = grouping.expand(linked.offsets, short)
        rows = row_of.take(linked.items["page"][chosen] - (pages[0] - 1), mode="clip")
        here = np.flatnonzero(rows >= 0)
        rows, levels, before = rows[here], linked.items["core"][chosen], core[short]
        levels[here] = core[rows]
        core[short], support[short] = h_index(before, lengths, levels)

        was, now = (np.repeat(estimate, lengths)[here] for estimate in (before, core[short]))
        weakened = rows[(now < core[rows]) & (core[rows] <= was)]
        np.subtract.at(support, weakened, support.dtype.type(1))
        short = np.unique(weakened[support[weakened] < core[weakened]])
    return core


def h_index(
    most: np.ndarray, lengths: np.ndarray, levels: np.ndarray, counts: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each run of `levels`: its h-index, capped at `most`, and how many levels reach that."""
    bins, starts = _bins(most, lengths, levels)
    sizes = np.bincount(bins, counts, starts[-1]).astype(np.int64, copy=False)
    reaching = np.cumsum(sizes)
    before, last = reaching[starts[:-1]] - sizes[starts[:-1]], starts[1:] - 1
    # Bin i stands for the level `last - i`, and `reaching[i] - before` reach that.
    found = np.searchsorted(reaching + np.arange(len(sizes)), before + last)
    return last - found, reaching[found] - before


def _tally(most: np.ndarray, lengths: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each distinct level of each run, capped at `most`: a row with it, it, and its count."""
    bins, starts = _bins(most, lengths, levels)
    row_in = np.empty(starts[-1], np.int64)
    row_in[bins] = np.arange(len(bins))
    sizes = np.bincount(bins)
    filled = np.flatnonzero(sizes)
    return row_in[filled], levels[row_in[filled]], sizes[filled]


def _bins(most: np.ndarray, lengths: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, ...]:
    """The histogram bin of each level, and where each run's bins start. A run of `levels` has bins
    from its `most` down to 0, and higher levels go in the first."""
    starts = grouping.offsets_of(most + 1)
    bins = np.repeat(starts[:-1], lengths) + np.maximum(np.repeat(most, lengths) - levels, 0)
    return bins, starts
