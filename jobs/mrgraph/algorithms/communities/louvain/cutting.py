"""Finer page blocks for the large levels.

A graph's page blocks are cut by the links that leave them. In local moving a page hears along all
its links, in and out, and a block holds all that its pages hear.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session

#: The most that local moving takes for each end of a link.
_END_BYTES = 200


def finer(session: Session, graph: StoredGraph, budget: Budget) -> StoredGraph:
    """The graph's pages without their ids and attributes, in blocks that divide its own. Their
    `out_links` count both ends."""
    starts, ends = graph.starts, np.add(graph.out_links, graph.in_links).tolist()
    if max(ends, default=0) > (most := budget.call // _END_BYTES):
        done = session.run(MRCutFiner, graph.page_blocks, "cut pages", graph=graph, most=most)
        session.release(done)
        starts = [*(start for note in done.notes["cuts"] for start in note["starts"]), graph.pages]
        ends = [count for note in done.notes["cuts"] for count in note["ends"]]
    partitions = max(graph.partitions, -(-sum(ends) // most))
    pages = replace(graph, starts=starts, page_columns={}, partitions=partitions)
    return replace(pages, out_links=ends, in_links=ends, undirected=False)


class MRCutFiner(BlockJob):
    """Notes the `cuts` of each page block into ranges with at `most` so many ends of links."""

    NAME = "cut finer"

    graph: StoredGraph
    most: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.cut)]

    def cut(self, block: int, _: Record) -> None:
        degrees = self.graph.degrees(block)
        offsets = grouping.offsets_of(degrees["out_degree"] + degrees["in_degree"])
        firsts = np.array([run.start for run in grouping.batches(offsets, self.most)])
        ends = np.diff(offsets[firsts], append=offsets[-1])
        self.note("cuts", block, {"starts": firsts + self.graph.starts[block], "ends": ends})


@dataclass(frozen=True)
class FromFinerBlocks:
    """A `read` for the blocks of `graph`, from values in finer ones."""

    fine: PageValues
    graph: StoredGraph

    def __call__(self, block: int) -> Columns:
        first, end = np.searchsorted(self.fine.graph.bounds, self.graph.bounds[block : block + 2])
        return columns.concat([self.fine.read(piece) for piece in range(first, end)])
