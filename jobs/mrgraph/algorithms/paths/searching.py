"""Choosing how to search, by what one task can hold. All ways give the same distances, to the bit.

    the graph fits a task          Dijkstra, in one step
    its blocks have locality       Dijkstra on windows of consecutive blocks
    otherwise                      Bellman-Ford. If that does not end soon, it hands the open links
                                   to one task, or else repartitions the graph for locality

With a fixed number of iterations, each iteration must stay within a block.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from mrgraph.algorithms import repartitioning
from mrgraph.algorithms.paths import bellman_ford, kernels, opening, windows
from mrgraph.algorithms.paths.windows import Window
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.planner import Capacity
from mrgraph.runtime.session import Session


def distances(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    sources: list[int],
    target: int | None,
    by_weight: bool,
) -> PageValues:
    """Each page's `distance`. The facts are `bellman_ford.summary`'s, and `active`."""
    if limits.iterations == 0 or (limits.iterations and graph.strategy != "1d"):
        job = bellman_ford.MRShortestPaths if by_weight else bellman_ford.MRBreadthFirst
        return job.iterate(session, graph, limits, sources, target)
    loop = Loop(session, limits, "active", [lambda it: replace(it.select("distance"), graph=graph)])
    lengths = {"weight": graph.link_columns["weight"]} if by_weight else {}
    found = _search(loop, replace(graph, link_columns=lengths), sources, target)
    return loop.exact_result(found, bellman_ford.is_final(found.facts, target))


def _search(loop: Loop, graph: StoredGraph, sources: list[int], target: int | None) -> PageValues:
    session = loop.session
    footprint = kernels.BY_LENGTH if graph.link_columns else kernels.BY_HOPS
    capacity = session.planner.capacity(footprint, graph.largest_block)
    plan: windows.WindowPlan
    if loop.is_fixed:
        plan = partial(windows.block_by_block, graph)
    elif capacity.holds(graph.links, graph.pages):
        plan = _one_window(graph, Subgraph.all_of(graph))
    elif graph.strategy == "1d" and (survey := repartitioning.survey(session, graph)).grouped:
        plan = windows.Sliding(graph, survey, session.planner)
    else:
        return _after_bellman_ford(loop, graph, sources, target, capacity)

    def at_sources(block: int) -> Columns:
        return {"distance": np.where(np.isin(graph.numbers(block), sources), 0.0, np.inf)}

    start = _state(PageValues(graph=graph, names=("distance",), read=at_sources), 0, target)
    active = np.unique(graph.block_of(np.array(sources))).tolist()
    return windows.settle(loop, start, active, plan, target)


def _after_bellman_ford(
    loop: Loop, graph: StoredGraph, sources: list[int], target: int | None, capacity: Capacity
) -> PageValues:
    session, patience = loop.session, loop.session.planner.patience
    job = opening.MROpeningLengths if graph.link_columns else opening.MROpeningHops
    found = loop.iterate(job, graph, sources, target, capacity=capacity, patience=patience)
    if bellman_ford.is_final(found.facts, target) or not loop.left:
        return found
    frontier = found.facts["frontier"]
    start = _state(found, frontier, target)
    if opening.rest_fits(capacity, found.facts):
        rest = _one_window(graph, opening.open_links(session, found))
        return windows.settle(loop, start, graph.page_blocks, rest, target)

    grouped = repartitioning.repartition(
        session, start, lambda values: values["distance"] == frontier
    )
    loop.views.append(grouped.restore)
    graph = grouped.values.graph
    plan = windows.Sliding(graph, repartitioning.survey(session, graph), session.planner)
    return windows.settle(loop, grouped.values, graph.page_blocks, plan, target)


def _one_window(graph: StoredGraph, links: Subgraph) -> windows.WindowPlan:
    return lambda _: [Window(graph.page_blocks, links)]


def _state(found: PageValues, frontier: float, target: int | None) -> PageValues:
    """The starting values for `windows.settle`. Reached pages from `frontier` on are active."""

    def read(block: int) -> Columns:
        distance = found.read(block)["distance"]
        return {
            "distance": distance,
            "active": (distance >= frontier) & (distance < np.inf),
            "target": bellman_ford.is_page(found.graph.numbers(block), target),
        }

    return replace(found, read=read)
