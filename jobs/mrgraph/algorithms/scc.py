"""Strong components, labelled by their smallest page.

In a round, every page learns the smallest page that reaches it and the smallest that it reaches
(the min-label algorithm of Yan et al., 2014). If those are one page, that is its component.
Otherwise its component lies among the pages that have the same two labels, so the links between
different labels are cut before the next round.

A round takes as many iterations as the graph is wide, and removes most links. Once one task can
hold those that are left, it searches them depth first.

Before any round, each block searches its own links: see `local_cycles`. That does most of the work
if pages with near numbers are near in the graph, as in a crawl. A graph that proves too wide for a
round, such as a chain or a map of roads, is repartitioned so that they are.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mrgraph.algorithms import cycles
from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.session import Session

#: A round counts as long while over this share of the pages still change. With fewer it may end
#: soon, so it gets three times the patience.
_ACTIVE_SHARE = 0.02


@dataclass
class MinLabels(VertexProgram):
    #: The components that earlier rounds found.
    known: PageValues
    #: A long round is given up after this many iterations.
    patience: float = np.inf

    merge = np.minimum
    columns = ("component", "ancestor", "descendant")

    def initial(self, pages: Pages) -> Columns:
        # A page on no cycle would only spoil the labels of the components around it.
        passable = (pages.in_degree > 0) & (pages.out_degree > 0)
        own = np.where(passable, pages.number, pages.count).astype(grouping.index_type(pages.count))
        return {"ancestor": own, "descendant": own}

    def offer(self, pages: Pages) -> Columns:
        return {**pages.value, "descendant": _no_label(pages)}

    def offer_back(self, pages: Pages) -> Columns:
        return {**pages.value, "ancestor": _no_label(pages)}

    def apply(self, pages: Pages, offered: Columns) -> Columns:
        return {name: np.minimum(label, offered[name]) for name, label in pages.value.items()}

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"joined": np.count_nonzero(_component(pages) != pages.number)}

    def converged(self, totals: Totals) -> bool:
        is_busy = totals["active"] > _ACTIVE_SHARE * self.known.graph.pages
        return totals["active"] == 0 or totals.iteration >= self.patience * (1 if is_busy else 3)

    def result(self, pages: Pages) -> Columns:
        known = pages.read(self.known)["component"]
        return {**pages.value, "component": np.minimum(known, _component(pages))}


class MRMinLabels(PregelJob):
    NAME = "min labels"
    PROGRAM = MinLabels


def _no_label(pages: Pages) -> np.ndarray:
    return np.full_like(pages.value["ancestor"], pages.count)


def _component(pages: Pages) -> np.ndarray:
    """The page's own number, unless its labels show a cycle through a smaller page."""
    ancestor, descendant = pages.value["ancestor"], pages.value["descendant"]
    return np.where(ancestor == descendant, np.minimum(ancestor, pages.number), pages.number)


def scc(session: Session, graph: StoredGraph, limits: Limits | None = None) -> PageValues:
    """Each page's `component`: the smallest id among the pages that it reaches and that reach it.

    If the limits cut it short, pages with one label are strongly connected, but a component may
    still have several labels.
    """
    loop = Loop(session, limits or Limits(), "active", [partial(_as_result, graph)])
    known = cycles.each_alone(replace(graph, link_columns={}))
    left = Subgraph.all_of(known.graph)
    is_large = left.links and loop.left and not _fits(session, graph, left)
    if is_large and (contracted := cycles.contract_blocks(session, known)):
        known, expand = contracted
        loop.views.append(expand)
        loop.count(known)
        left = Subgraph.linked(known.graph)
    return loop.exact_result(*_rounds(loop, known, left, session.planner.patience))


def _fits(session: Session, graph: StoredGraph, left: Subgraph) -> bool:
    capacity = session.planner.capacity(cycles.FOOTPRINT, graph.largest_block)
    return capacity.holds(left.links, left.pages)


def _rounds(
    loop: Loop, known: PageValues, left: Subgraph, patience: float
) -> tuple[PageValues, bool]:
    """The components, and whether they are final. `left` has all links of `known.graph`."""
    session, graph = loop.session, known.graph
    is_placed = True
    while left.links and loop.left:
        if _fits(session, graph, left):
            known = cycles.search(session, known, left, loop.label)
            loop.count(known)
            return known, True
        graph, is_placed = graph if is_placed else cycles.place(session, graph, left), False
        labels = loop.iterate(MRMinLabels, graph, known, patience)
        components = known.facts["components"] - labels.facts["joined"]
        if not labels.facts["active"]:
            known, left = cycles.cut(session, labels, known.with_facts(components=components))
        elif not loop.left:
            return labels.with_facts(components=components), False
        else:
            known, expand = cycles.contract_regions(session, replace(known, graph=graph))
            loop.views.append(expand)
            return _rounds(loop, known, Subgraph.linked(known.graph), np.inf)
    return known, not left.links


def _as_result(graph: StoredGraph, values: PageValues) -> PageValues:
    return replace(values.select("component"), graph=graph, page_valued=("component",))
