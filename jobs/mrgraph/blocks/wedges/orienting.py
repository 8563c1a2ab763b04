"""The simple undirected graph, with each link pointing at its end of higher degree.

No page then has more than √(2 × links) out-links, and a hub has next to none. Each triangle has
one page, its apex, that links to both others.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from mrjob.step import MRStep

from mrgraph.blocks import cuts
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime import columns, grouping, packets
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session

#: Every pair of blocks must meet, so beyond this only the need for memory adds blocks.
_MOST_BLOCKS = 64


@dataclass(frozen=True, eq=False)
class OrientedBlock:
    """All out-links of some pages, sorted by source, then target.

    A link's ends are ranks: positions in `pages`, which goes by falling degree, then by number.
    All blocks agree on that order, and a target's rank is always below its source's.
    """

    pages: np.ndarray
    #: The ranks in the order of their pages' numbers.
    by_number: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    #: 2 for a link that the graph has in both directions, else 1.
    directions: np.ndarray
    #: The links by target, and where each rank's begin among them.
    by_target: np.ndarray
    target_offsets: np.ndarray
    #: For each link of `by_target`, how many links of the same source come before it.
    earlier: np.ndarray

    def __len__(self) -> int:
        return len(self.targets)

    def ranks_of(self, other: OrientedBlock) -> np.ndarray:
        """The rank here of each page of another block, or -1."""
        own, wanted = self.pages[self.by_number], other.pages[other.by_number]
        places = np.minimum(np.searchsorted(own, wanted), len(own) - 1)
        ranks = np.empty(len(wanted), self.by_number.dtype)
        ranks[other.by_number] = np.where(own[places] == wanted, self.by_number[places], -1)
        return ranks


@dataclass(frozen=True)
class Oriented:
    """Where the oriented blocks are."""

    job: Finished

    @property
    def blocks(self) -> list[int]:
        """Those that hold links."""
        return self.job.notes.get("blocks", [])

    def read(self, block: int) -> OrientedBlock:
        return OrientedBlock(**packets.load(block_path(self.job.path("links"), block)))


def orient(session: Session, graph: StoredGraph) -> Oriented:
    count = max(min(graph.partitions, _MOST_BLOCKS), math.ceil(graph.links / cuts.BLOCK_LINKS))
    done = session.run(
        MROrientLinks, graph.link_blocks, "orient links", reducers=count, graph=graph, count=count
    )
    return Oriented(done)


class MROrientLinks(BlockJob):
    """Saves `links`, an `OrientedBlock`, for each of `count` blocks. Degrees are those stored,
    repeats included: any order gives the same triangles, and this one needs no step."""

    graph: StoredGraph
    count: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.turn, reducer=self.build)]

    def turn(self, block: int, _: Record) -> Pairs:
        links = self.graph.link_block(block)
        source, target = links.pairs()
        rise = self._degrees(links.targets)[links.target_rows]
        rise -= np.repeat(self._degrees(links.sources), np.diff(links.offsets))
        turned = rise < (source < target)
        oriented = {
            "source": np.where(turned, target, source),
            "target": np.where(turned, source, target),
            "turned": turned,
        }
        if self.graph.counts.get("self_loops", 1):
            oriented = columns.take(oriented, np.flatnonzero(source != target))
        # Ranges of pages are balanced for the links as they were; a hash balances any.
        mixed = (oriented["source"].astype(np.uint32) * np.uint32(0x9E3779B1)) >> np.uint32(12)
        for owner, rows in grouping.split_by((mixed % self.count).view(np.int32), self.count):
            yield owner, columns.take(oriented, rows)

    def build(self, block: int, records: list[Record]) -> None:
        links = columns.concat([record.values for record in records])
        numbers, (source, target) = grouping.distinct(links["source"], links["target"])
        degrees = self._degrees(numbers)
        order = grouping.stable_order(degrees.max() - degrees)
        ranks = np.empty(len(numbers), np.int32)
        ranks[order] = np.arange(len(numbers))

        keys = (ranks.astype(np.int64) << 32)[source]
        keys |= (ranks.astype(np.int64) << 1)[target]
        keys |= links["turned"]
        keys.sort()
        keys = keys[grouping.run_starts(keys)] >> 1
        firsts = np.flatnonzero(grouping.run_starts(keys))
        directions = np.diff(firsts, append=len(keys)).astype(np.int8)
        keys = keys[firsts]
        sources, targets = (keys >> 31).astype(np.int32), (keys & (2**31 - 1)).astype(np.int32)

        by_target = grouping.stable_order(targets)
        earlier = by_target - grouping.offsets_of(np.bincount(sources))[sources[by_target]]
        built = OrientedBlock(
            pages=numbers[order],
            by_number=ranks,
            sources=sources,
            targets=targets,
            directions=directions,
            by_target=by_target.astype(grouping.index_type(len(targets))),
            target_offsets=grouping.offsets_of(np.bincount(targets, minlength=len(numbers))),
            earlier=earlier.astype(np.int32),
        )
        self.save("links", block, vars(built))
        self.note("blocks", block, block)

    def _degrees(self, numbers: np.ndarray) -> np.ndarray:
        """Of ascending pages. Reads one page block at a time."""
        degrees = np.empty(len(numbers), np.int64)
        for block, run in grouping.split_sorted(numbers, self.graph.bounds):
            stored, rows = self.graph.degrees(block), numbers[run] - self.graph.starts[block]
            degrees[run] = stored["out_degree"][rows] + stored["in_degree"][rows]
        return degrees
