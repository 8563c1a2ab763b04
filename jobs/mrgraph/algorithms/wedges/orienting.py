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
from mrjob.step import MRStep

from mrgraph.algorithms import routing
from mrgraph.algorithms.wedges import pairs
from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import packets

#: Up to this many blocks, a second colour costs more than it saves.
_FEW_BLOCKS = 16


@dataclass(frozen=True)
class Oriented:
    """Where the oriented blocks are. A search is numbered by its group and its two colours."""

    job: Finished

    @cached_property
    def blocks(self) -> set[int]:
        """Those that hold links."""
        return {note["block"] for note in self.job.notes.get("blocks", [])}

    @property
    def groups(self) -> int:
        return self.job.notes["blocks"][0]["groups"]

    @property
    def colours(self) -> int:
        return self.job.notes["blocks"][0]["colours"]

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
        path = block_path(self.job.path("links"), group * self.colours + colour)
        return OrientedBlock(**packets.load(path))


def orient(session: Session, graph: StoredGraph, samples: bool = False) -> Oriented:
    """With `samples`, the job notes a sample of the links, for `pairs.Ranges`."""
    groups, colours = pairs.block_count(session, graph, graph.links), 1
    if groups > _FEW_BLOCKS:  # a search holds two blocks, so they have half the size
        colours = math.isqrt(groups)
        groups = colours * math.ceil(2 * groups / colours**2)
    done = session.run(
        MROrientLinks,
        graph.page_blocks if graph.links else [],
        ["orient links", "index links"],
        reducers=max(groups * colours, len(graph.link_counts)),
        graph=graph,
        groups=groups,
        colours=colours,
        samples=samples,
    )
    return Oriented(done)


class MROrientLinks(BlockJob):
    """Saves `links`, an `OrientedBlock`, for each group and colour. Degrees are those stored,
    repeats included: any order gives the same triangles."""

    NAME = "orient links by colour"

    graph: StoredGraph
    groups: int
    colours: int
    samples: bool

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send_degrees, reducer=self.turn), MRStep(reducer=self.build)]

    def send_degrees(self, block: int, _: Record) -> Pairs:
        stored = self.graph.degrees(block)
        degrees = {"degree": stored["out_degree"] + stored["in_degree"]}
        return routing.to_links(self.graph, block, source=degrees, target=degrees)

    def turn(self, block: int, records: list[Record]) -> Pairs:
        links = self.graph.link_block(block)
        source, target = links.pairs()
        at_source, at_target = (routing.at(end, records)["degree"] for end in routing.ENDS)
        narrow = np.min_scalar_type(max(at_source.max(), at_target.max()))
        at_source = np.repeat(at_source.astype(narrow), np.diff(links.offsets))
        at_target = at_target.astype(narrow)[links.target_rows]
        turned = (at_target < at_source) | ((at_target == at_source) & (source < target))
        oriented = {
            "source": np.where(turned, target, source),
            "target": np.where(turned, source, target),
            "source_degree": np.minimum(at_source, at_target),
            "target_degree": np.maximum(at_source, at_target),
            "turned": turned,
        }
        if self.graph.counts.get("self_loops", 1):
            oriented = columns.take(oriented, np.flatnonzero(source != target))
        # Ranges of pages are balanced for the links as they were; a hash balances any.
        owners = routing.scatter(oriented["source"], self.groups) * self.colours
        owners += routing.scatter(oriented["target"], self.colours)
        yield Partitioner.by(owners, self.groups * self.colours, oriented)

    def build(self, block: int, records: list[Record]) -> None:
        built = OrientedBlock.of(columns.concat([record.values for record in records]))
        self.save("links", block, vars(built))
        self.note("blocks", block, {"block": block, "groups": self.groups, "colours": self.colours})
        if self.samples:
            self.note("samples", block, self._sample(built, block))

    def _sample(self, links: OrientedBlock, seed: int) -> Columns:
        # Each search that reads a link may find triangles on it, and it has few if an end does.
        counts = np.minimum(links.degrees[links.sources], self.groups + self.colours)
        return links.ends(pairs.sample(counts, np.random.default_rng(seed), self.budget))
