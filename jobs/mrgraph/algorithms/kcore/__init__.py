"""Core numbers. H-index iterations run until one task can hold the rest, and peel it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from mrgraph.algorithms import repartitioning
from mrgraph.algorithms.kcore import peeling
from mrgraph.algorithms.kcore.estimates import (
    CoreNumbers,
    MRCoreNumbers,
    MRFirstEstimates,
    rest_fits,
)
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.pregel import Limits
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.session import Session

__all__ = ["CoreNumbers", "MRCoreNumbers", "kcore"]


def kcore(session: Session, graph: StoredGraph, limits: Limits | None = None) -> PageValues:
    """Each page's `core`: the largest k such that it is in a subgraph where every page has k
    neighbours. Direction, repeated links and self-loops are ignored."""
    limits = limits or Limits()
    simple = reshape(session, replace(graph, link_columns={}), Shape(undirected=True, simple=True))
    if limits.iterations is not None or not graph.pages:
        return _as_result(graph, MRCoreNumbers.iterate(session, simple, limits))
    loop = Loop(session, limits, "lowered", [partial(_as_result, graph)])
    found = _cores(loop, simple)
    return loop.exact_result(found, not found.facts["lowered"])


def _cores(loop: Loop, graph: StoredGraph) -> PageValues:
    session, planner = loop.session, loop.session.planner
    capacity = planner.capacity(peeling.FOOTPRINT, graph.largest_block)
    if capacity.holds(graph.links, graph.pages):
        loop.count(found := peeling.peel_all(session, loop.label, graph))
        return found

    def goes_on(found: PageValues) -> bool:
        return bool(found.facts["lowered"] and loop.left)

    found = loop.iterate(MRFirstEstimates, graph, capacity, planner.patience)
    if goes_on(found) and not rest_fits(capacity, found.facts):
        grouped = repartitioning.repartition_unless_local(session, found)
        loop.views.append(grouped.restore)
        graph = grouped.values.graph
        capacity = planner.capacity(peeling.FOOTPRINT, graph.largest_block)
        found = loop.iterate(MRFirstEstimates, graph, capacity, start=grouped.values)
    if goes_on(found):
        loop.count(found := peeling.peel_rest(session, loop.label, found))
    return found


def _as_result(graph: StoredGraph, values: PageValues) -> PageValues:
    facts = {"top core": values.facts.get("top core", 0)}
    return replace(values, graph=graph, types={"core": "int32"}, facts=facts)
