"""The two searches behind NetworkX's functions about distance: to all nodes, and to one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np

from mrgraph.algorithms.paths import bfs, sssp
from mrgraph.blocks.results import Rows
from mrgraph.blocks.strategies import Shape
from mrgraph.networkx import dispatch
from mrgraph.networkx.graph_adapters import GraphAdapter, Node
from mrgraph.networkx.runs import TO_THE_END

LengthsByNode = dict[Node, Any]
PathsByNode = dict[Node, list[Node]]

_FIRST_ROUTES = 10_000


def unless_lengths(G: GraphAdapter, weight: Any) -> str | None:
    if reason := dispatch.unless_nonnegative(G, weight):
        return reason
    weights = G.numeric(weight)
    if weights.most * len(G) >= (2**53 if weights.are_integers else math.inf):
        return "the length of a path may be more than a float holds exactly"
    return None


def if_no_lengths(call: SimpleNamespace) -> str | None:
    return unless_lengths(call.G, call.weight)


def require(G: GraphAdapter, node: Node, message: str) -> None:
    if node not in G:
        raise nx.NodeNotFound(message.format(node))


def tree(
    G: GraphAdapter,
    sources: Iterable[Node],
    weight: Any = None,
    cutoff: float | None = None,
    *,
    along: str = "out",
    paths: bool = False,
) -> tuple[LengthsByNode, PathsByNode]:
    """The length of a shortest path to each node within the cutoff, nearest first; and those
    `paths`, if they are wanted."""
    with G.run(weight) as run:
        run = run.reshaped(Shape.along(along)) if G.directed else run
        search = sssp if run.weighted else bfs
        found = search(run.session, run.graph, TO_THE_END, sources=G.ids(sources), paths=paths)
        distance, *predecessors = run.collect(found)
    rows = np.flatnonzero(distance < np.inf if cutoff is None else distance <= max(cutoff, 0))
    rows = rows[np.argsort(distance[rows], kind="stable")]
    rows = rows[distance[rows] < np.inf]
    nodes = G.nodes_at(rows)
    lengths = dict(zip(nodes, _lengths(G, weight, distance[rows]), strict=True))
    return lengths, _paths(rows.tolist(), nodes, predecessors[0].tolist()) if paths else {}


def route(
    G: GraphAdapter, sources: Iterable[Node], target: Node, weight: Any = None
) -> tuple[Any, list[Node]] | None:
    """A shortest path's length and nodes, if there is one."""
    if target not in G:
        return None
    with G.run(weight) as run:
        run, search = run.quiet(), sssp if run.weighted else bfs
        (end,), starts = G.ids([target]), G.ids(sources)
        found = search(run.session, run.graph, TO_THE_END, sources=starts, target=end)
        if found.facts["distance"] == np.inf:
            return None
        pages, distance = run.collect(found)
    return _lengths(G, weight, distance)[-1], G.nodes_at(pages)


def every_route(G: GraphAdapter, source: Node, target: Node, weight: Any) -> Iterator[list[Node]]:
    """The shortest paths. There may be too many to list, and the caller may want only a few, so
    each search asks for a hundred times as many as the one before."""
    seen: set[bytes] = set()
    limit = _FIRST_ROUTES
    while target in G:
        with G.run(weight) as run:
            run, search = run.quiet(), sssp if run.weighted else bfs
            starts, (end,) = G.ids([source]), G.ids([target])
            rows = search(
                run.session,
                run.graph,
                TO_THE_END,
                sources=starts,
                target=end,
                all_paths=True,
                limit=limit,
            )
            assert isinstance(rows, Rows)
            found = run.lists(rows, "pages")
        yield from G.lists_of_nodes([path for path in found if path.tobytes() not in seen])
        seen.update(path.tobytes() for path in found)
        if len(found) < limit:
            break
        limit *= 100
    if not seen:
        raise nx.NetworkXNoPath(f"Target {target} cannot be reached from given sources")


def _lengths(G: GraphAdapter, weight: Any, distance: np.ndarray) -> list[Any]:
    return distance.astype(int if G.numeric(weight).are_integers else float).tolist()


def _paths(numbers: list[int], nodes: list[Node], predecessors: list[int]) -> PathsByNode:
    """The path to each node, from the predecessors. The nodes come nearest first, but over an edge
    of length 0 a node may come before its predecessor."""
    node_at = dict(zip(numbers, nodes, strict=True))
    known: dict[int, list[Node]] = {-1: []}
    for number in numbers:
        waiting = []
        while number not in known:
            waiting.append(number)
            number = predecessors[number]
        for step in reversed(waiting):
            known[step] = [*known[predecessors[step]], node_at[step]]
    return {node: known[number] for number, node in node_at.items()}
