"""Shortest paths: Dijkstra on the links that a task can hold, and Bellman-Ford between tasks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.algorithms.paths import every_path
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
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.operators.adjacency import in_blocks_of
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.paths import BFS, SOURCES
from mrgraph.catalog.social import DIRECTION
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
    direction: str = DIRECTION.default,
    all_paths: bool = False,
    limit: int | None = None,
) -> PageValues | Rows:
    """Each page's `distance` in hops from the nearest source; infinite if there is no path.

    `paths` adds its `predecessor`. With `target`, the result is instead the rows `page, distance`
    of the path to that page, and has no rows if there is none. With `all_paths` too, each row has
    the `pages` of one shortest path, up to `limit`. `direction` is "out", "in" or "both".
    """
    query = _Query(sources, paths, target, direction, all_paths, limit, by_weight=False)
    return _search(session, graph, limits or Limits(), query)


def sssp(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    sources: Sequence[str | int],
    paths: bool = False,
    target: str | int | None = None,
    direction: str = DIRECTION.default,
    all_paths: bool = False,
    limit: int | None = None,
) -> PageValues | Rows:
    """As `bfs`, where a link is as long as its weight. None may be negative."""
    graph.check_weights()
    query = _Query(
        sources, paths, target, direction, all_paths, limit, "weight" in graph.link_columns
    )
    return _search(session, graph, limits or Limits(), query)


@dataclass(frozen=True)
class _Query:
    sources: Sequence[str | int]
    paths: bool
    target: str | int | None
    direction: str
    all_paths: bool
    limit: int | None
    by_weight: bool


def _search(
    session: Session, graph: StoredGraph, limits: Limits, query: _Query
) -> PageValues | Rows:
    from mrgraph.blocks import named_pages

    BFS.check(**vars(query), iterations=limits.iterations)
    target = query.target
    sources = [query.sources] if isinstance(query.sources, str | int) else query.sources
    starts = sorted(set(named_pages.numbers(graph, sources, flag("--source"))))
    if not starts:
        raise SOURCES.error(f"must name at least one {PAGE}")
    end = None if target is None else named_pages.numbers(graph, [target], flag("--target"))[0]
    lengths = replace(
        graph, link_columns={"weight": graph.link_columns["weight"]} if query.by_weight else {}
    )
    searched = graph
    if query.direction != "out":
        searched = lengths = reshape(session, lengths, Shape.along(query.direction))
        if keep := limits.on_iteration:
            limits = replace(limits, on_iteration=lambda it: keep(in_blocks_of(graph, it)))
    # A page as far away as the target may be on a path to it, over a link of length 0.
    stop = None if query.all_paths and query.by_weight else end
    found = distances(session, searched, limits, starts, stop, query.by_weight)
    distance = found.facts["farthest" if stop is None else "distance"]
    if end is not None and stop is None:
        distance = _distance_to(found, end)
    if distance == TOO_FAR:
        where = f"some {PAGE}" if target is None else target
        raise InputError(
            f"the weights on the way to {where} add up to "
            f"more than a number can hold ({TOO_FAR:.1e}); scale them down"
        )
    found = replace(found, graph=lengths)
    if (query.paths or end is not None) and distance < np.inf and not query.all_paths:
        found = with_predecessors(session, found, limits, starts)

    if end is None:
        facts = {name: found.facts[name] for name in ("reached", "farthest")}
        return replace(in_blocks_of(graph, found), facts=facts, lowest_first=True)
    if distance == np.inf:
        yet = f" was found in {found.iterations} iterations" if found.facts["active"] else ""
        session.monitor.warn(f"no path from {' or '.join(map(str, sources))} to {target}{yet}")
    if not query.all_paths:
        rows = Rows(
            graph=graph,
            names=("page", "distance"),
            page_valued=("page",),
            parts=[0] if distance < np.inf else [],
            read=PathTo(found, end, session.budget.alone),
            in_order=True,
        )
    elif distance < np.inf and found.converged:
        rows = every_path.all_paths(session, found, starts, end, distance, query.limit)
    else:
        rows = every_path.without_rows(graph)
    facts = {"distance": distance, **rows.facts}
    return replace(
        rows, graph=graph, facts=facts, converged=found.converged, iterations=found.iterations
    )


def _distance_to(found: PageValues, page: int) -> float:
    block = int(found.graph.block_of(np.array([page]))[0])
    return float(found.read(block)["distance"][page - found.graph.starts[block]])
