"""Core numbers. H-index iterations run until tasks can hold what is left, and those peel it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from mrgraph.algorithms import repartitioning
from mrgraph.algorithms.kcore import peeling
from mrgraph.algorithms.kcore.estimates import CoreNumbers, MRCoreNumbers, MRFirstEstimates
from mrgraph.algorithms.kcore.shells import Shells
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.operators import adjacency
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
    limits, plain = limits or Limits(), replace(graph, link_columns={})
    capacity = session.planner.capacity(peeling.FOOTPRINT, graph.largest_block)
    if limits.iterations is not None or capacity.holds(2 * graph.links, graph.pages):
        simple = reshape(session, plain, Shape(undirected=True, simple=True))
    else:
        size = session.planner.block_size(2 * graph.links + graph.pages, graph.partitions)
        simple = adjacency.undirected(session, plain, size, simple=True)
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

    capacity = planner.capacity(peeling.FOOTPRINT, memory=session.budget.call)
    found = loop.iterate(MRFirstEstimates, graph, capacity, planner.patience)
    if goes_on(found) and not Shells.of(found.facts, capacity):
        grouped = repartitioning.repartition_unless_local(session, found)
        loop.views.append(grouped.restore)
        found = loop.iterate(MRFirstEstimates, grouped.values.graph, capacity, start=grouped.values)
    if goes_on(found) and (shells := Shells.of(found.facts, capacity)):
        loop.count(found := peeling.peel_shells(session, loop.label, found, shells))
    return found


def _as_result(graph: StoredGraph, values: PageValues) -> PageValues:
    facts = {"top core": values.facts.get("top core", 0)}
    return replace(adjacency.in_blocks_of(graph, values), types={"core": "int32"}, facts=facts)
