"""A block of links that each point at their end of higher degree, indexed by wedge."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns

_TARGET = (1 << 30) - 1


@dataclass(frozen=True, eq=False)
class OrientedBlock:
    """Links sorted by source, then target.

    A link's ends are ranks: positions in `pages`, which goes by falling degree, then by number.
    All blocks agree on that order, and a target's rank is always below its source's.
    """

    pages: np.ndarray
    degrees: np.ndarray
    #: The ranks in the order of their pages' numbers.
    by_number: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    #: 2 for a link that the graph has in both directions, else 1.
    directions: np.ndarray
    #: The links by target, and where each rank's begin among them.
    by_target: np.ndarray
    target_offsets: np.ndarray
    #: For each link of `by_target`, the number of wedges that it is first in. Their second links
    #: have the same source, and come just before it.
    earlier: np.ndarray
    #: In a crossed block, those second links come just before this position instead.
    stops: np.ndarray | None

    @classmethod
    def of(cls, links: Columns) -> OrientedBlock:
        """The block of some links, which may repeat. They have `orienting._turned`'s columns."""
        numbers, (source, target) = grouping.distinct(links["source"], links["target"])
        source, target = source.astype(np.intp), target.astype(np.intp)
        degrees = np.empty(len(numbers), links["target_degree"].dtype)
        degrees[source], degrees[target] = links["source_degree"], links["target_degree"]
        order, ranks = _ranked(degrees := degrees.astype(np.int64))
        keys = (ranks << 32).take(source)
        keys |= (ranks << 1).take(target)
        del source, target
        keys |= links["turned"]
        keys.sort()
        keys = keys[grouping.run_starts(keys)] >> 1
        firsts = np.flatnonzero(grouping.run_starts(keys))
        directions = np.diff(firsts, append=len(keys))
        return cls._indexed(numbers[order], degrees[order], ranks, keys[firsts], directions, False)

    def crossed(self, other: OrientedBlock) -> OrientedBlock:
        """The links of two blocks, with only the wedges that have a link from each.
        A source's links of this block come before those of the other."""
        numbers, places = grouping.distinct(self.pages, other.pages)
        degrees = np.empty(len(numbers), np.int64)
        degrees[places[0]], degrees[places[1]] = self.degrees, other.degrees
        order, ranks = _ranked(degrees)
        sides = []
        for side, block in enumerate((self, other)):
            new = ranks[places[side]]
            ends = new[block.sources] << 32 | side << 31 | new[block.targets] << 1
            sides.append(ends | (block.directions - 1))
        keys = np.sort(np.concatenate(sides))
        return self._indexed(numbers[order], degrees[order], ranks, keys >> 1, (keys & 1) + 1, True)

    @classmethod
    def _indexed(
        cls,
        pages: np.ndarray,
        degrees: np.ndarray,
        ranks: np.ndarray,
        keys: np.ndarray,
        directions: np.ndarray,
        crossed: bool,
    ) -> OrientedBlock:
        """`keys` ascend, and are `source << 31 | side << 30 | target`."""
        sources, targets = (keys >> 31).astype(np.int32), (keys & _TARGET).astype(np.int32)
        by_target, stops = grouping.stable_order(targets), None
        if crossed:
            opposite = keys ^ (_TARGET + 1)
            stops = keys.searchsorted(opposite)[by_target]
            earlier = stops - keys.searchsorted(opposite & ~_TARGET)[by_target]
        else:
            lengths = np.bincount(sources)
            earlier = (
                grouping.spans(np.zeros_like(lengths), lengths).astype(np.int32).take(by_target)
            )
        return cls(
            pages=pages,
            degrees=degrees,
            by_number=ranks.astype(np.int32),
            sources=sources,
            targets=targets,
            directions=directions.astype(np.int8),
            by_target=by_target.astype(grouping.index_type(len(targets))),
            target_offsets=grouping.offsets_of(np.bincount(targets, minlength=len(pages))),
            earlier=earlier.astype(np.int32, copy=False),
            stops=stops,
        )

    def __len__(self) -> int:
        return len(self.targets)

    @property
    def is_crossed(self) -> bool:
        """Whether `crossed` made it. If not, it is a stored block, and no other has its links."""
        return self.stops is not None

    def ends(self, links: np.ndarray) -> Columns:
        """The numbers of some links' pages: `a` is the smaller, and `b` the other."""
        source, target = self.pages[self.sources[links]], self.pages[self.targets[links]]
        return {"a": np.minimum(source, target), "b": np.maximum(source, target)}

    def ranks_of(self, other: OrientedBlock) -> np.ndarray:
        """The rank here of each page of another block, or -1."""
        own, wanted = self.pages[self.by_number], other.pages[other.by_number]
        places = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
        ranks = np.empty(len(wanted), self.by_number.dtype)
        ranks[other.by_number] = np.where(own[places] == wanted, self.by_number[places], -1)
        return ranks


def _ranked(degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order by falling degree, and each row's place in it."""
    order = grouping.stable_order(degrees.max() - degrees)
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order))
    return order, ranks
