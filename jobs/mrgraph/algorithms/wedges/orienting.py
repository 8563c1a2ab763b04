"""The simple undirected graph, with each link pointing at its end of higher degree.

No page then has more than √(2 × links) out-links, and a hub has next to none. Each triangle has
one page, its apex, that links to both others.

A hash gives each page one of G groups and, from that, one of C colours. A block has the links
from one group to one colour. A search takes one group's links to two colours, and reads only the
blocks between those colours. So a link is read G + C times, and G × C is the number of blocks.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.arrays import columns, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed, Saved, run, sorting
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: Up to this many blocks, a second colour costs more than it saves.
_FEW_BLOCKS = 16
_LEAST_TASKS = 8


@dataclass(frozen=True)
class Oriented:
    """The stored oriented blocks. A search's number encodes its group and its two colours."""

    saved: Saved[OrientedBlock]
    groups: int
    colours: int

    @cached_property
    def blocks(self) -> set[int]:
        """The numbers of the blocks that hold links."""
        return set(self.saved.partitions)

    @cached_property
    def searches(self) -> list[int]:
        return [
            one * self.colours + other % self.colours
            for _, group in itertools.groupby(sorted(self.blocks), lambda b: b // self.colours)
            for one, other in itertools.combinations_with_replacement(group, 2)
        ]

    def apexes(self, search: int) -> OrientedBlock:
        """The links whose wedges a search tries."""
        group, one, other = self._parts(search)
        links = self._read(group, one)
        return links if one == other else links.crossed(self._read(group, other))

    def bases(self, search: int) -> Iterator[OrientedBlock]:
        """The blocks that may close those wedges, read in place."""
        _, one, other = self._parts(search)
        for source, target in sorted({(one, other), (other, one)}):
            for group in range(source, self.groups, self.colours):
                if group * self.colours + target in self.blocks:
                    yield self._read(group, target)

    def _parts(self, search: int) -> tuple[int, int, int]:
        block, other = divmod(search, self.colours)
        return *divmod(block, self.colours), other

    def _read(self, group: int, colour: int) -> OrientedBlock:
        return self.saved(group * self.colours + colour)


def block_count(session: Session, graph: StoredGraph, links: int) -> int:
    """How many blocks to cut `links` into, when tasks read each other's blocks. Each block adds
    reading, so there are only as many as memory needs, or as keep the runner busy."""
    busy = min(graph.partitions, max(2 * session.slots, _LEAST_TASKS))
    return max(busy, math.ceil(links / session.budget.block_links))


def orient(
    session: Session, graph: StoredGraph, sampled: bool = False
) -> tuple[Oriented, list[Columns]]:
    """The oriented blocks; and if `sampled`, samples of their links for `sorting.Ranges`.

    Degrees are those stored, repeats included: any order gives the same triangles.
    """
    groups, colours, budget = block_count(session, graph, graph.links), 1, session.budget
    if groups > _FEW_BLOCKS:  # a search holds two blocks, so they have half the size
        colours = math.isqrt(groups)
        groups = colours * math.ceil(2 * groups / colours**2)

    def degrees(block: int) -> np.ndarray:
        stored = graph.degrees(block)
        return stored["out_degree"] + stored["in_degree"]

    def to_blocks(_: int, ends: TripletBlock[np.ndarray]) -> Iterator[Routed[Columns]]:
        links = _turned(ends, has_loops=bool(graph.counts.get("self_loops", 1)))
        # Ranges of pages are balanced for the links as they were; a hash balances any.
        owners = hashing.bucket(links["source"], groups) * colours
        owners += hashing.bucket(links["target"], colours)
        yield Partitioner.by(owners, groups * colours, links)

    def sample(block: int, links: OrientedBlock) -> Columns | None:
        if not sampled:
            return None
        # Each search that reads a link may find triangles on it, and it has few if an end does.
        counts = np.minimum(links.degrees[links.sources], groups + colours)
        return links.ends(sorting.sample(counts, np.random.default_rng(block), budget))

    ends = triplets(graph, Dataset.of(graph.page_blocks if graph.links else [], degrees))
    received = ends.exchange(to_blocks, groups * colours)
    blocks = received.map(lambda _, parts: OrientedBlock.of(columns.concat(parts)))
    labels = ["orient links", "index links"]
    saved, samples = run(session, labels, blocks.save(OrientedBlock), blocks.summarize(sample))
    return Oriented(saved, groups, colours), list(samples.values())


def _turned(degrees: TripletBlock[np.ndarray], has_loops: bool) -> Columns:
    """A block's links, each pointing at its end of higher degree, without self-loops."""
    source, target = degrees.links.pairs()
    narrow = np.min_scalar_type(max(degrees.source.max(), degrees.target.max()))
    at_source, at_target = degrees.links.at_ends(
        degrees.source.astype(narrow), degrees.target.astype(narrow)
    )
    turned = (at_target < at_source) | ((at_target == at_source) & (source < target))
    oriented = {
        "source": np.where(turned, target, source),
        "target": np.where(turned, source, target),
        "source_degree": np.minimum(at_source, at_target),
        "target_degree": np.maximum(at_source, at_target),
        "turned": turned,
    }
    return columns.take(oriented, np.flatnonzero(source != target)) if has_loops else oriented
