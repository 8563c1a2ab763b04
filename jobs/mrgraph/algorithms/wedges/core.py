"""Counting the triangles at a block's core: its pages of highest degree.

In a graph with hubs, most wedges have both middle and top among a few thousand pages. With those
as a row of bits for each page, one AND tries 64 wedges.
"""

from __future__ import annotations

import numpy as np

from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.arrays import grouping

_MOST_PAGES = 1 << 13
_BATCH_WORDS = 1 << 17
#: The cost of a wedge, and a link's cost beyond its row of bits, in units of one word of a row.
_WEDGE_COST, _LINK_COST = 8, 24


def best_size(block: OrientedBlock) -> int:
    """The size of core that saves the most time; 0 if none saves any."""
    sizes = np.arange(0, min(len(block.pages), _MOST_PAGES) + 1, 64)
    links = block.target_offsets[sizes]
    wedges = grouping.offsets_of(block.earlier[: links[-1]])[links]
    return int(sizes[np.argmax(wedges * _WEDGE_COST - links * (sizes // 64 + _LINK_COST))])


class Core:
    """A block's `size` pages of highest degree, with bitsets of the links among them. Those links
    may be in any block, and are added by `learn`."""

    def __init__(self, block: OrientedBlock) -> None:
        self.size, self._pages = best_size(block), len(block.pages)
        links = np.flatnonzero(block.targets < self.size)
        #: The block's links into the core.
        self.sources, self.targets = block.sources[links], block.targets[links]
        self._two_way = block.directions[links] == 2
        self._words = -(-self.size // 64)
        self._among, self._two_way_among = np.zeros((2, self.size, self._words), np.uint64)

    def learn(self, others: OrientedBlock, ranks: np.ndarray) -> None:
        """Add another block's links in the core. `ranks` has its pages' ranks here, or -1."""
        inside = (ranks >= 0) & (ranks < self.size)
        near = others.sources.searchsorted(np.int32(np.flatnonzero(inside).max(initial=-1) + 1))
        links = np.flatnonzero(inside[others.sources[:near]] & inside[others.targets[:near]])
        two_way = links[others.directions[links] == 2]
        for bits, chosen in ((self._among, links), (self._two_way_among, two_way)):
            one, other = ranks[others.sources[chosen]], ranks[others.targets[chosen]]
            _set(bits, one, other)
            _set(bits, other, one)

    def triangles(
        self, two_way_at_source: bool = False, two_way_at_target: bool = False
    ) -> np.ndarray:
        """For each link into the core, how many core pages its source points at and its target is
        linked with. Either of those two links can be required to go both ways."""
        among = self._two_way_among if two_way_at_target else self._among
        counts = np.zeros(len(self.sources), np.int64)
        starts = grouping.run_starts(self.sources)
        offsets, apexes = np.append(np.flatnonzero(starts), len(starts)), np.cumsum(starts) - 1
        for run in grouping.batches(
            grouping.offsets_of(np.diff(offsets) * self._words), _BATCH_WORDS
        ):
            links = slice(offsets[run.start], offsets[run.stop])
            rows, targets = apexes[links] - run.start, self.targets[links]
            chosen = self._two_way[links] if two_way_at_source else slice(None)
            own = np.zeros((run.stop - run.start, self._words), np.uint64)
            _set(own, rows[chosen], targets[chosen])
            both = among.take(targets, axis=0)
            both &= own.take(rows, axis=0)
            counts[links] = np.einsum("ij->i", np.bitwise_count(both), dtype=np.uint16)
        return counts

    def by_source(self, amounts: np.ndarray) -> np.ndarray:
        """For each page of the block, the sum of an amount per link into the core."""
        return np.bincount(self.sources, amounts, self._pages).astype(np.int64)

    def by_target(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self.targets, amounts, self._pages).astype(np.int64)


def _set(bits: np.ndarray, rows: np.ndarray, places: np.ndarray) -> None:
    """Set bits that are known to be clear. `add.at` then does the same as OR, and much faster."""
    words = rows.astype(np.intp) * bits.shape[1] + (places >> 6)
    np.add.at(bits.reshape(-1), words, np.uint64(1) << (places & 63).astype(np.uint64))
