"""Shortest paths: Dijkstra on the links that a task can hold, and Bellman-Ford between tasks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mrgraph.algorithms.paths.bellman_ford import (
    BreadthFirst,
    MRBreadthFirst,
    MRShortestPaths,
    ShortestPaths,
)
from mrgraph.algorithms.paths.kernels import TOO_FAR
from mrgraph.algorithms.paths.predecessors import (
    MRPredecessors,
    PathTo,
    Predecessors,
    with_predecessors,
)
from mrgraph.algorithms.paths.searching import distances
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.paths import SOURCES
from mrgraph.errors import InputError
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGE, flag

__all__ = [
    "BreadthFirst",
    "MRBreadthFirst",
    "MRPredecessors",
    "MRShortestPaths",
    "PathTo",
    "Predecessors",
    "ShortestPaths",
    "bfs",
    "sssp",
]


def bfs(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    sources: Sequence[str | int],
    paths: bool = False,
    target: str | int | None = None,
) -> PageValues | Rows:
    """Each page's `distance` in hops from the nearest source; infinite if there is no path.

    `paths` adds its `predecessor`. With `target`, the result is instead the rows `page, distance`
    of the path to that page, and has no rows if there is none.
    """
    return _search(session, graph, limits or Limits(), sources, paths, target, by_weight=False)


def sssp(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    sources: Sequence[str | int],
    paths: bool = False,
    target: str | int | None = None,
) -> PageValues | Rows:
    """As `bfs`, where a link is as long as its weight. None may be negative."""
    graph.check_weights()
    by_weight = "weight" in graph.link_columns
    return _search(session, graph, limits or Limits(), sources, paths, target, by_weight)


def _search(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    sources: Sequence[str | int],
    paths: bool,
    target: str | int | None,
    by_weight: bool,
) -> PageValues | Rows:
    from mrgraph.blocks import named_pages

    sources = [sources] if isinstance(sources, str | int) else sources
    starts = sorted(set(named_pages.numbers(graph, sources, flag("--source"))))
    if not starts:
        raise SOURCES.error(f"must name at least one {PAGE}")
    end = None if target is None else named_pages.numbers(graph, [target], flag("--target"))[0]
    found = distances(session, graph, limits, starts, end, by_weight)
    distance = found.facts["farthest" if end is None else "distance"]
    if distance == TOO_FAR:
        where = f"some {PAGE}" if target is None else target
        raise InputError(
            f"the weights on the way to {where} add up to "
            f"more than a number can hold ({TOO_FAR:.1e}); scale them down"
        )
    if (paths or end is not None) and distance < np.inf:
        lengths = replace(found, graph=graph if by_weight else replace(graph, link_columns={}))
        found = with_predecessors(session, lengths, limits, starts)

    if end is None:
        facts = {name: found.facts[name] for name in ("reached", "farthest")}
        return replace(found, graph=graph, facts=facts, lowest_first=True)
    if distance == np.inf:
        yet = f" was found in {found.iterations} iterations" if found.facts["active"] else ""
        session.monitor.warn(f"no path from {' or '.join(map(str, sources))} to {target}{yet}")
    return Rows(
        graph=graph,
        names=("page", "distance"),
        page_valued=("page",),
        parts=[0] if distance < np.inf else [],
        read=PathTo(found, end, session.budget.alone),
        in_order=True,
        facts={"distance": distance},
        converged=found.converged,
        iterations=found.iterations,
    )
