"""The h-index of the pages of a link block."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.pregel import Lists, Triplets

#: Fewer pages than this are lowered one by one: along a chain, the array operations of each round
#: would cost far more than its work.
_FEW = 16


def reports(links: Triplets) -> tuple[np.ndarray, np.ndarray]:
    """A `level` and a `count` for each link to carry to its source; a count of 0 says nothing.

    A page whose links are all in this block is lowered here until no such page changes, and is sent
    only its final estimate. Any other page is sent the count of its neighbours at each level.
    """
    theirs, mine, degrees = links.target.value, links.source.value, links.source.out_degree
    if not len(links):
        return mine, mine
    block = links.block
    offsets, firsts = block.offsets, block.offsets[:-1]
    core, whole = mine[firsts], np.diff(offsets) == degrees[firsts]
    support = np.add.reduceat(theirs >= mine, firsts, dtype=core.dtype)
    lowered = core
    if (whole & (support < core)).any():
        lowered = _settle(block, core, whole, support, theirs)

    # Any of a page's links can carry a message to it.
    level, count = np.zeros((2, len(links)), core.dtype)
    fell = lowered < core
    level[firsts[fell]] = count[firsts[fell]] = lowered[fell]
    chosen, lengths = grouping.expand(offsets, np.flatnonzero(~whole))
    rows, levels, counts = _tally(capped(core[~whole], links.graph), lengths, theirs[chosen])
    level[chosen[rows]], count[chosen[rows]] = levels, counts
    return level, count


def capped(core: np.ndarray, graph: StoredGraph) -> np.ndarray:
    """An h-index takes h² links. So this changes none, and keeps a hub's histogram small."""
    return np.minimum(core, math.isqrt(graph.links))


def _settle(
    block: LinkBlock, core: np.ndarray, whole: np.ndarray, support: np.ndarray, theirs: np.ndarray
) -> np.ndarray:
    """Lower the `core` of the `whole` sources until each has as much `support`: links whose
    targets' estimates, at first `theirs`, are at least its own."""
    core, short = core.copy(), np.flatnonzero(whole & (support < core))
    # For each target, its row among the sources, or -1 if that page is not lowered here.
    row_of = np.full(len(block.targets) + len(core), -1, core.dtype)
    row_of[adjacency.places(block.sources, block.targets)[whole]] = np.flatnonzero(whole)
    links = Lists(block.offsets, {"row": row_of[block.target_rows], "core": theirs})
    while len(short):
        lower = _lower_few if len(short) < _FEW else _lower_many
        short = lower(links, core, support, short)
    return core


def _lower_many(
    links: Lists, core: np.ndarray, support: np.ndarray, short: np.ndarray
) -> np.ndarray:
    """Lower the rows that are `short` of support. Returns the rows that are short after that."""
    chosen, lengths = grouping.expand(links.offsets, short)
    rows, levels, before = links.items["row"][chosen], links.items["core"][chosen], core[short]
    here = np.flatnonzero(rows >= 0)
    rows = rows[here]
    levels[here] = core[rows]
    core[short], support[short] = h_index(before, lengths, levels)

    was, now = (np.repeat(estimate, lengths)[here] for estimate in (before, core[short]))
    weakened = rows[(now < core[rows]) & (core[rows] <= was)]
    np.subtract.at(support, weakened, support.dtype.type(1))
    return np.unique(weakened[support[weakened] < core[weakened]])


def _lower_few(
    links: Lists, core: np.ndarray, support: np.ndarray, short: np.ndarray
) -> np.ndarray:
    """As `_lower_many`, in plain Python. It goes on to lower the rows that become short, as long as
    they are few and have few links."""
    offsets, rows, theirs = links.offsets.data, links.items["row"].data, links.items["core"].data
    cores, supports, waiting = core.data, support.data, short.tolist()
    while 0 < len(waiting) < _FEW:
        own = range(offsets[waiting[-1]], offsets[waiting[-1] + 1])
        if len(own) > _FEW:
            return _lower_many(links, core, support, np.array(waiting))
        row = waiting.pop()
        levels = sorted([cores[rows[link]] if rows[link] >= 0 else theirs[link] for link in own])
        was = now = cores[row]
        while (reaching := len(levels) - bisect_left(levels, now)) < now:
            now -= 1
        cores[row], supports[row] = now, reaching
        for neighbour in rows[own.start : own.stop]:
            if neighbour >= 0 and now < cores[neighbour] <= was:
                if supports[neighbour] == cores[neighbour]:
                    waiting.append(neighbour)
                supports[neighbour] -= 1
    return np.array(waiting, np.int64)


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
    below = np.repeat(most, lengths) - levels
    bins = np.repeat(starts[:-1], lengths)
    bins += np.maximum(below, 0, out=below)
    return bins, starts
