"""Random walks, as DeepWalk takes them (Perozzi, Al-Rfou and Skiena, 2014).

Each choice is a hash of the seed, the walk's number and the hop, and picks from a list that is in
the order of ids. So no walk depends on the task that makes it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.operators import adjacency_lists
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.blocks.operators.frontier import explore
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.learning import WALKS
from mrgraph.dataflow import Dataset, by_range, run, sorting
from mrgraph.runtime.session import Session

#: So many walks hop together, which keeps their arrays in the CPU's cache.
_BATCH_WALKS = 1 << 15
#: Weights become integers, whose sums are exact in any order. A page's heaviest link gets this one.
_HEAVIEST = 2**32


@dataclass(frozen=True)
class _Walking:
    """The `Search`. A row is a "walk", and the "page" that it is on after so many "hops"."""

    length: int
    walks: int
    restart: float
    seed: int

    def found(self, block: ListBlock, rows: Columns) -> list[Columns]:
        return [rows]

    def onward(self, block: ListBlock, rows: Columns) -> Iterator[Columns]:
        if (hop := int(rows["hops"][0])) == self.length:
            return
        walk, (firsts, ends) = rows["walk"], block.spans(rows["page"])
        restarts = np.zeros(len(walk), bool)
        if self.restart:
            restarts = hashing.uniform(self.seed, hop, 1, walk) < self.restart
        moves = np.flatnonzero((ends > firsts) & ~restarts)
        draws = hashing.uniform(self.seed, hop, 0, walk[moves])
        pages = np.where(restarts, walk // self.walks, -1).astype(rows["page"].dtype)
        pages[moves] = block.links["to"][_chosen(block, firsts[moves], ends[moves], draws)]
        moved = {"walk": walk, "page": pages, "hops": rows["hops"] + 1}
        yield columns.take(moved, np.flatnonzero(pages >= 0))


def _chosen(
    block: ListBlock, firsts: np.ndarray, ends: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """A link from each list, for draws from [0, 1)."""
    if (reach := block.links.get("reach")) is None:
        return firsts + (draws * (ends - firsts)).astype(np.int64)
    before = np.where(firsts > 0, reach[firsts - 1], 0)
    totals = reach[ends - 1] - before
    marks = np.minimum((draws * totals).astype(np.int64), totals - 1)
    return reach.searchsorted(before + marks, "right")


def _with_reach(_: int, block: ListBlock) -> ListBlock:
    """The block with the running total of its links' weights."""
    weights, degrees = block.links["weight"], block.degrees
    heaviest = np.maximum.reduceat(weights, block.offsets[:-1][degrees > 0])
    shares = weights / np.repeat(heaviest, degrees[degrees > 0])
    reach = np.cumsum(np.maximum(np.rint(shares * _HEAVIEST), 1).astype(np.int64))
    return replace(block, links={"to": block.links["to"], "reach": reach})


def _lists(session: Session, graph: StoredGraph, weighted: bool) -> AdjacencyLists:
    def links_of(block: int) -> Columns:
        links = dict(zip(("page", "to"), graph.link_block(block).pairs(), strict=True))
        if not weighted:
            return links
        links["weight"] = graph.weights(block)
        return columns.take(links, np.flatnonzero(links["weight"] > 0))

    bounds = adjacency_lists.cut(session, graph, Shape(), graph.links)
    links, more = Dataset.of(graph.link_blocks, links_of), {"weight": float} if weighted else {}
    blocks = adjacency_lists.gather(links, bounds, more=more)
    blocks = blocks.map(_with_reach) if weighted else blocks
    return run(session, "gather links", AdjacencyLists.save(blocks, bounds))


def walks(
    session: Session,
    graph: StoredGraph,
    length: int,
    walks: int = WALKS.option("walks").default,
    restart: float = WALKS.option("restart").default,
    weighted: bool = False,
    seed: int = 0,
) -> Rows:
    """Rows `start, pages`: so many `walks` from each page, each of `length` hops unless it meets a
    dead end. With the chance `restart`, a hop goes back to the start."""
    WALKS.check(length=length, walks=walks, restart=restart, seed=seed)
    if weighted:
        graph.check_weights()
    result = Rows(
        graph=graph,
        names=("start", "pages"),
        page_valued=("start", "pages"),
        types={"pages": "list"},
        parts=[],
        read=lambda _: [],
        facts={"walks": 0, "hops": 0},
    )
    if not (count := graph.pages * walks):
        return result
    lists = _lists(session, graph, weighted and "weight" in graph.link_columns)
    size = max(
        min(sorting.part_rows(session.budget) // (length + 1), -(-count // session.slots)), 1
    )
    bounds = np.append(np.arange(0, count, size), count)
    number = grouping.index_type(graph.pages)

    def seeds(part: int) -> Iterator[Columns]:
        for first in range(bounds[part], bounds[part + 1], _BATCH_WALKS):
            walk = np.arange(first, min(first + _BATCH_WALKS, bounds[part + 1]))
            pages = (walk // walks).astype(number)
            yield {"walk": walk, "page": pages, "hops": np.zeros(len(walk), np.int32)}

    def joined(part: int, visits: Columns) -> Columns:
        rows = visits["walk"] - bounds[part]
        offsets = grouping.offsets_of(np.bincount(rows))
        pages = np.empty_like(visits["page"])
        pages[offsets[rows] + visits["hops"]] = visits["page"]
        return {"start": pages[offsets[:-1]], "pages": Lists(offsets, pages)}

    walking = _Walking(int(length), int(walks), restart, int(seed))
    visits = explore(session, "walk", lists, walking, seeds, len(bounds) - 1)
    whole = by_range(Dataset.of(visits.parts, visits), "walk", bounds).map(joined)
    saved = run(session, "join walks", whole.save())
    visits.release(session)
    lists.read.release(session)
    facts = {"walks": count, "hops": visits.rows - count}
    return replace(result, parts=saved.partitions, read=saved.rows, facts=facts)
