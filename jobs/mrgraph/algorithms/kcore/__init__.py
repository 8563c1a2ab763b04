"""Core numbers: by peeling where one task holds the graph, and by the h-index until one does."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from mrgraph.algorithms import regrouping
from mrgraph.algorithms.kcore import peeling
from mrgraph.algorithms.kcore.estimates import (
    CoreNumbers,
    MRCoreNumbers,
    MRFirstEstimates,
    rest_fits,
)
from mrgraph.algorithms.remaining.stages import Stages
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session

__all__ = ["CoreNumbers", "MRCoreNumbers", "kcore"]


def kcore(session: Session, graph: StoredGraph, limits: Limits | None = None) -> PageValues:
    """Each page's `core`: the largest k such that it is in a subgraph where every page has k
    neighbours. Direction, repeated links and self-loops are ignored."""
    limits = limits or Limits()
    simple = reshape(session, replace(graph, link_columns={}), Shape(undirected=True, simple=True))
    if limits.iterations is not None or not graph.pages:
        return _as_result(graph, MRCoreNumbers.iterate(session, simple, limits))
    stages = Stages(session, limits, "lowered", [partial(_as_result, graph)])
    found = _cores(stages, simple)
    return stages.result(found, not found.facts["lowered"])


def _cores(stages: Stages, graph: StoredGraph) -> PageValues:
    session = stages.session
    room = peeling.room(session, graph)
    if room.holds(graph.links, graph.pages):
        return peeling.peel_all(stages, graph)

    def goes_on(found: PageValues) -> bool:
        return bool(found.facts["lowered"] and stages.left)

    found = stages.iterate(MRFirstEstimates, graph, room, regrouping.PATIENCE)
    if goes_on(found) and not rest_fits(room, found.facts):
        grouped = regrouping.regroup_unless_grouped(session, found)
        stages.views.append(grouped.restore)
        graph = grouped.values.graph
        found = stages.iterate(
            MRFirstEstimates, graph, peeling.room(session, graph), start=grouped.values
        )
    return peeling.peel_rest(stages, found) if goes_on(found) else found


def _as_result(graph: StoredGraph, values: PageValues) -> PageValues:
    facts = {"top core": values.facts.get("top core", 0)}
    return replace(values, graph=graph, types={"core": "int32"}, facts=facts)
