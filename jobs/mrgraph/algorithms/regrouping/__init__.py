"""Numbering pages afresh, so that each block is a connected region whatever the ids.

On a map of roads with arbitrary ids nearly every link leaves its block, so an iteration gets one
link further. As in Blogel (Yan, Cheng, Lu and Ng, 2014), pages gather in small cells around random
seeds. The cells, and the links between them, are a smaller graph; once one task holds that, it
lines the cells up breadth first. Blocks are then bands, each of which borders on the next.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.regrouping import bfs_order, renumbering, voronoi
from mrgraph.algorithms.regrouping.members import Members
from mrgraph.blocks import cuts
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session

#: Regrouping takes about this many steps, so an algorithm spends as many before it asks for it.
PATIENCE = 20
#: Blocks are regions already if at most this share of the links leave them.
CROSSING = 0.05


@dataclass(frozen=True)
class Regrouped:
    """Pages' `values` on a graph whose blocks are regions. It may lack self-loops and ids."""

    values: PageValues
    #: Gives values on that graph their pages' own numbers again.
    restore: Callable[[PageValues], PageValues]


def is_due(iteration: int, reached: float) -> bool:
    """Whether a search should regroup. One that has reached most pages is likely to end soon."""
    return iteration >= PATIENCE * (1 if reached < 0.5 else 3)


def regroup(
    session: Session, values: PageValues, is_start: Callable[[Columns], np.ndarray] | None = None
) -> Regrouped:
    """The bands spread out from the pages that `is_start` picks by their values."""
    graph = values.graph
    session.monitor.say("the graph is long and thin; grouping its pages into connected blocks")
    count = max(len(graph.page_blocks), -(-_weight(graph) // session.budget.block_links))
    numbers = _numbers(session, graph, partial(_loads, values, is_start), count)
    moved, origins = renumbering.renumber(session, values, numbers, numbers.facts["starts"])
    placed = renumbering.relabel_links(session, numbers, moved.graph, Shape(strategy="1d"))
    return Regrouped(
        replace(moved, graph=placed), partial(renumbering.restore, session, origins, graph)
    )


def regroup_unless_grouped(session: Session, values: PageValues) -> Regrouped:
    if is_grouped(session, values.graph):
        return Regrouped(values, lambda same: same)
    return regroup(session, values)


def _weight(graph: StoredGraph) -> int:
    return int(graph.links + cuts.PAGE_WEIGHT * graph.pages)


def _loads(
    values: PageValues, is_start: Callable[[Columns], np.ndarray] | None, block: int
) -> Columns:
    links = values.graph.degrees(block)["out_degree"]
    starts = is_start(values.read(block)) if is_start else np.zeros(len(links), bool)
    return {"pages": np.ones(len(links), np.int8), "links": links, "starts": starts}


def _numbers(
    session: Session,
    graph: StoredGraph,
    loads: Callable[[int], Columns],
    count: int,
    level: int = 0,
) -> PageValues:
    """For each page, the first new `number` of the `pages` that its `loads` say it stands for.
    The fact `starts` cuts the numbers into `count` blocks."""
    plain = replace(graph, link_columns={})
    grown = voronoi.MRGrowCells.iterate(session, plain, None, level)
    members = Members.of(session, grown, loads)
    both_ways = Shape(undirected=True, simple=True, strategy="1d")
    coarse = renumbering.relabel_links(session, voronoi.for_links(grown), plain, both_ways)
    if bfs_order.fits(session, coarse, grown.facts["cells"]):
        firsts = bfs_order.line_up(session, coarse, members, count)
    else:
        firsts = _numbers(session, coarse, members.loads, count, level + 1)
    placing.release(session, coarse)
    return replace(members.numbered(session, firsts), graph=graph)


@dataclass(frozen=True)
class Survey:
    """For each page block of a "1d" graph, its out-links and the pages that they touch."""

    links: list[int]
    pages: list[int]
    #: Whether the blocks are regions.
    grouped: bool


def survey(session: Session, graph: StoredGraph) -> Survey:
    done = session.run(MRSurvey, graph.page_blocks, "survey blocks", graph=graph)
    links, pages, crossing = map(list, zip(*done.notes["blocks"], strict=True))
    return Survey(links, pages, sum(crossing) <= CROSSING * graph.links)


def is_grouped(session: Session, graph: StoredGraph) -> bool:
    return graph.strategy == "1d" and survey(session, graph).grouped


class MRSurvey(BlockJob):
    """Notes each page block's links, the pages that they touch, and how many leave the block."""

    NAME = "survey blocks"

    graph: StoredGraph

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.count)]

    def count(self, block: int, _: Record) -> None:
        start, end = self.graph.starts[block : block + 2]
        count, pages, crossing = 0, end - start, 0
        for links in map(self.graph.link_block, self.graph.own_links(block)):
            outside = (links.targets < start) | (links.targets >= end)
            count += len(links)
            pages += int(outside.sum())
            crossing += int(np.count_nonzero(outside[links.target_rows]))
        self.note("blocks", block, [count, pages, crossing])
