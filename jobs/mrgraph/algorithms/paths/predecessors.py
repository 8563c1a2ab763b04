"""Each page's predecessor on a shortest path, and the path to one page.

Predecessors are chosen afterwards, from the final distances. Chosen during the search, they would
depend on the order of updates, since two different distances can round to the same sum.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mrgraph.algorithms.paths import kernels
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.operators.one_task import Solution, filled, solve_in_task
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.pregel import Limits, Pages, PregelJob, Triplets, VertexProgram
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

#: The memory that one task needs to choose all predecessors.
_FOOTPRINT = Footprint(link_bytes=12, page_bytes=80)
#: What following a path needs for each page of a block that it keeps open.
_TREE_BYTES = 32


@dataclass
class Predecessors(VertexProgram):
    """Of the pages just before it on a shortest path, each page takes the smallest.

    A link that adds no distance is flat. Flat links could close a cycle, so a path that ends in the
    fewest of them is preferred: going back, either the distance falls or that count does.
    """

    sources: Sequence[int]
    distances: PageValues
    #: Whether a link is as long as its weight, or 1.
    by_weight: bool

    settles_in_block = True
    columns = ("distance", "predecessor")
    page_valued = ("predecessor",)

    def initial(self, pages: Pages) -> Any:
        flat = np.where(np.isin(pages.number, self.sources), 0, np.inf)
        return {**pages.read(self.distances), "flat": flat, "predecessor": -1}

    def active(self, pages: Pages) -> np.ndarray:
        if pages.iteration == 0:
            return pages.value["distance"] < np.inf
        return (pages.value["flat"] < pages.previous["flat"]) & self.by_weight

    def send(self, links: Triplets) -> Any:
        source = links.source.value
        with np.errstate(over="ignore"):
            distance = source["distance"] + (links.weight if self.by_weight else 1)
        # A link that is not flat would always send the same message, so it sends only once.
        sloping = np.where(source["predecessor"] < 0, 0, np.inf)
        flat = np.where(distance > source["distance"], sloping, source["flat"] + 1)
        offer = {"distance": distance, "flat": flat, "predecessor": links.source.number}
        return links.where(flat < np.inf, offer)

    def merge(self, a: Columns, b: Columns) -> Columns:
        first = _precedes(a, b, "distance", "flat", "predecessor")
        return {name: np.where(first, a[name], b[name]) for name in a}

    def apply(self, pages: Pages, offer: Columns) -> Columns:
        own = pages.value
        on_path = (offer["distance"] <= own["distance"]) & (own["distance"] < np.inf)
        better = pages.received & on_path & _precedes(offer, own, "flat", "predecessor")
        return own | {n: np.where(better, offer[n], own[n]) for n in ("flat", "predecessor")}


class MRPredecessors(PregelJob):
    NAME = "predecessors"
    PROGRAM = Predecessors


def _precedes(a: Columns, b: Columns, name: str, *ties: str) -> np.ndarray:
    less = a[name] < b[name]
    return less | ((a[name] == b[name]) & _precedes(a, b, *ties)) if ties else less


def _choose_in_task(distances: PageValues, sources: Sequence[int]) -> Solution:
    """The same choice as `Predecessors` makes. Runs of flat links take one search."""
    graph = distances.graph
    distance = np.concatenate([distances.read(block)["distance"] for block in graph.page_blocks])
    links = Subgraph.all_of(graph)
    before = _smallest_before(links, distance, "weight" in graph.link_columns)
    entered = before >= 0
    entered[sources] = True
    if (behind_flats := ~entered & (distance < np.inf)).any():
        flats, starts = links.where(partial(_is_flat, graph, distance)), np.flatnonzero(entered)
        in_a_row = kernels.hops(CSR.gather(flats, starts), starts)
        before[behind_flats] = _smallest_before(flats, in_a_row, False)[behind_flats]
    reached = np.flatnonzero(distance < np.inf)
    return {"page": reached, "distance": distance[reached], "predecessor": before[reached]}, {}


def _smallest_before(left: Subgraph, distance: np.ndarray, by_weight: bool) -> np.ndarray:
    """For each page, the smallest nearer page whose link gives it its distance; or -1."""
    before = np.full(len(distance), len(distance), np.int32)
    for part in left.parts:
        links = left.link_block(part)
        near, far = links.at_ends(distance[links.sources], distance[links.targets])
        sloping = (near < far) & (far < np.inf)
        with np.errstate(over="ignore"):
            near += left.weights(part) if by_weight else 1
        source, target = links.only(sloping & (near == far)).pairs()
        np.minimum.at(before, target, source)
    return np.where(before < len(distance), before, -1)


def _is_flat(graph: StoredGraph, distance: np.ndarray, part: int, links: LinkBlock) -> np.ndarray:
    """Whether each link is on a shortest path and adds no distance."""
    near, far = links.at_ends(distance[links.sources], distance[links.targets])
    with np.errstate(over="ignore"):
        return (near == far) & (near + graph.weights(part) == far)


def with_predecessors(
    session: Session, found: PageValues, limits: Limits, sources: list[int]
) -> PageValues:
    """Adds the column `predecessor`. Links are as long as their weights, if the graph has any."""
    graph = found.graph
    capacity = session.planner.capacity(_FOOTPRINT, graph.largest_block)
    if not found.facts["active"] and capacity.holds(graph.links, graph.pages):
        unreached = filled(graph, distance=np.inf, predecessor=-1)
        solve = partial(_choose_in_task, found, sources)
        tree = solve_in_task(session, "predecessors", unreached, solve)
    else:
        cap, by_weight = Limits(None, limits.max_iterations), "weight" in graph.link_columns
        tree = MRPredecessors.iterate(session, graph, cap, sources, found, by_weight)
    return replace(
        found,
        names=tree.names,
        read=tree.read,
        page_valued=("predecessor",),
        converged=found.converged and tree.converged,
    )


@dataclass(frozen=True)
class PathTo:
    """The `read` of a path. The task that writes it follows the predecessors back."""

    tree: PageValues
    target: int
    #: The bytes that it may spend on keeping blocks open.
    memory: int = 0

    def __call__(self, _: int) -> Iterator[Columns]:
        graph = self.tree.graph
        open_blocks = self.memory // (_TREE_BYTES * max(map(graph.size, graph.page_blocks)))
        read = lru_cache(max(open_blocks, 1))(self.tree.read)
        page, pages, distances = self.target, [], []
        while page >= 0:
            block = bisect_right(graph.starts, page) - 1
            values, row = read(block), page - graph.starts[block]
            pages.append(page)
            distances.append(values["distance"].item(row))
            page = values["predecessor"].item(row)
        yield {"page": np.array(pages[::-1]), "distance": np.array(distances[::-1])}
