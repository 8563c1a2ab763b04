"""The steps of `scc` between its rounds: dropping links that lie on no cycle, contracting local
cycles, and searching what is left in one task."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mrgraph.algorithms import local_cycles, repartitioning
from mrgraph.algorithms.local_cycles import LocalCycles
from mrgraph.algorithms.repartitioning.members import Members
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators import contraction
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.operators.one_task import Solution, filled, own_labels, solve_in_task
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import run
from mrgraph.moved import keep_names
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

#: The memory that `search` needs.
FOOTPRINT = Footprint(link_bytes=4, page_bytes=48)
_LABELS = ("ancestor", "descendant")
#: Cycles within blocks are contracted if they have this share of the links.
_WORTH_CONTRACTING = 0.2

#: The components so far on a contracted graph, and a function that expands that graph's components
#: to all pages.
Contracted = tuple[PageValues, Callable[[PageValues], PageValues]]


def each_alone(graph: StoredGraph) -> PageValues:
    """Every page as a component of its own."""
    return own_labels(graph, "component").with_facts(components=graph.pages)


def cut(session: Session, labels: PageValues, known: PageValues) -> tuple[PageValues, Subgraph]:
    """The components after a finished round, and the links that the next one needs: those between
    pages that have the same labels, and no component yet."""

    def is_needed(_: int, ends: TripletBlock[Columns]) -> np.ndarray:
        links, source, target = ends.links, ends.source, ends.target
        kept = np.repeat(source["ancestor"] != source["descendant"], np.diff(links.offsets))
        for label in _LABELS:
            kept &= np.equal(*links.at_ends(source[label], target[label]))
        return kept

    values = labels.dataset()
    components = values.map(lambda _, own: {"component": own["component"]})
    ends = triplets(labels.graph, values.map(lambda _, own: {name: own[name] for name in _LABELS}))
    needed = Subgraph.save(labels.graph, ends.map(is_needed))
    saved, left = run(session, "cut links", components.save(), needed)
    return replace(known, read=saved), left


def place(session: Session, graph: StoredGraph, left: Subgraph) -> StoredGraph:
    """The graph with only the links of `left`, placed in new link blocks."""

    def read(part: int) -> placing.Links:
        source, target = left.link_block(part).pairs()
        return {"source": source, "target": target, "columns": {}}

    return placing.place(session, graph, read, left.parts, {}, Shape())


def search(
    session: Session, known: PageValues, left: Subgraph, label: str = "search"
) -> PageValues:
    """The final components, from one task's search of the remaining links."""

    def solve() -> Solution:
        pages, found = _strong_components(left)
        smallest = local_cycles.smallest(pages, found)
        joined = smallest != pages
        facts = {"components": known.facts["components"] - np.count_nonzero(joined)}
        return {"page": pages[joined], "component": smallest[joined]}, facts

    return solve_in_task(session, label, known, solve)


def _strong_components(left: Subgraph) -> tuple[np.ndarray, np.ndarray]:
    """The pages that the links touch, and a number for the component of each."""
    from scipy.sparse import csgraph

    # The search may never end if a link is repeated.
    matrix = CSR.gather(left.where(lambda _, links: links.is_first()))
    return matrix.pages, csgraph.connected_components(matrix.sparse(), connection="strong")[1][:-1]


def contract(session: Session, known: PageValues, cells: PageValues, joined: int) -> Contracted:
    """Contract each of the `cells` of `LocalCycles`, into which so many pages have `joined`, to its
    smallest page, which takes its links. Those of pages that are done are dropped."""
    graph = known.graph
    contracted = contraction.contract(session, cells.select("number"), graph, Shape(simple=True))
    # With a size of 0, every member gets the same number as its cell.
    members = Members.of(session, cells, filled(graph, pages=np.int8(0)).read)
    facts = {"components": known.facts["components"] - joined}
    return replace(known, graph=contracted, facts=facts), partial(members.numbered, session)


def contract_blocks(session: Session, known: PageValues) -> Contracted | None:
    """Contract the cycles within each block; or None if the blocks have too little locality."""
    graph = known.graph
    if graph.strategy != "1d":
        return None
    local = LocalCycles.find(session, known)
    few_cross = local.crossing <= repartitioning.CROSSING * graph.links
    if few_cross or local.on_cycles >= _WORTH_CONTRACTING * graph.links:
        return contract(session, known, local.cells(session), local.joined)
    local.release(session)
    return None


def contract_regions(session: Session, known: PageValues) -> Contracted:
    """As `contract_blocks`, after the graph is repartitioned so that its blocks have locality."""
    grouped = repartitioning.repartition(session, each_alone(known.graph))
    local = LocalCycles.find(session, grouped.values)
    return contract(session, known, grouped.restore(local.cells(session)), local.joined)


keep_names(__name__)
