"""Repartitioning for locality: renumbering pages so that each block is a connected region.

On a map of roads with arbitrary ids nearly every link leaves its block, so an iteration gets one
link further. As in Blogel (Yan, Cheng, Lu and Ng, 2014), pages gather in small Voronoi cells around
random seeds. The cells, and the links between them, are a smaller graph; once one task holds that,
it puts the cells in BFS order. Blocks are then bands, each of which borders on the next.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrgraph.algorithms.repartitioning import bfs_order, renumbering, voronoi
from mrgraph.algorithms.repartitioning.members import Members
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import cuts
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators.contraction import contract
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, collect
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES

#: A graph has locality already if at most this share of its links leave their block.
CROSSING = 0.05


@dataclass(frozen=True)
class Repartitioned:
    """Pages' `values` on a graph whose blocks are regions. It may lack self-loops and ids."""

    values: PageValues
    #: Maps values on that graph back to the original page numbers.
    restore: Callable[[PageValues], PageValues]


def is_due(iteration: int, reached: float, patience: int) -> bool:
    """Whether a search that has `reached` this share of the pages should repartition. One that has
    reached most is likely to end soon."""
    return iteration >= (patience if reached < 0.5 else 3 * patience)


def repartition(
    session: Session, values: PageValues, is_start: Callable[[Columns], np.ndarray] | None = None
) -> Repartitioned:
    """Move the graph and its values into blocks with locality. The BFS order starts from the pages
    that `is_start` picks by their values."""
    graph = values.graph
    session.monitor.say(f"the graph is long and thin; grouping its {PAGES} into connected blocks")
    count = max(len(graph.page_blocks), -(-_weight(graph) // session.budget.block_links))
    numbers = _numbers(session, graph, partial(_loads, values, is_start), count)
    moved, origins = renumbering.renumber(session, values, numbers, numbers.facts["starts"])
    placed = contract(session, numbers, moved.graph, Shape(strategy="1d"))
    return Repartitioned(
        replace(moved, graph=placed), partial(renumbering.restore, session, origins, graph)
    )


def repartition_unless_local(session: Session, values: PageValues) -> Repartitioned:
    if has_locality(session, values.graph):
        return Repartitioned(values, lambda same: same)
    return repartition(session, values)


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
    """Each page's new `number`. A page of a coarse level stands for several (`pages` in its
    `loads`), and gets the first of theirs. The fact `starts` cuts the numbers into `count`
    blocks."""
    plain = replace(graph, link_columns={})
    grown = voronoi.MRGrowCells.iterate(session, plain, None, level)
    members = Members.of(session, grown, loads)
    both_ways = Shape(undirected=True, simple=True, strategy="1d")
    coarse = contract(session, voronoi.for_links(grown), plain, both_ways)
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
    #: Whether the graph has locality: see `CROSSING`.
    grouped: bool


def survey(session: Session, graph: StoredGraph) -> Survey:
    def count(block: int) -> tuple[int, int, int]:
        """How many links the block has, how many pages they touch, and how many links leave it."""
        start, end = graph.starts[block : block + 2]
        count, pages, crossing = 0, end - start, 0
        for links in map(graph.link_block, graph.own_links(block)):
            outside = (links.targets < start) | (links.targets >= end)
            count += len(links)
            pages += int(outside.sum())
            crossing += int(np.count_nonzero(outside[links.target_rows]))
        return count, pages, crossing

    counts = collect(session, "survey blocks", Dataset.of(graph.page_blocks, count))
    links, pages, crossing = map(list, zip(*counts, strict=True))
    return Survey(links, pages, sum(crossing) <= CROSSING * graph.links)


def has_locality(session: Session, graph: StoredGraph) -> bool:
    return graph.strategy == "1d" and survey(session, graph).grouped
