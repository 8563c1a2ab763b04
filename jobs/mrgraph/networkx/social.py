"""NetworkX's triangles, clustering and link prediction."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from mrgraph.algorithms import clustering as coefficients
from mrgraph.algorithms import triangles as counting
from mrgraph.algorithms.degrees import degrees
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.strategies import Shape
from mrgraph.networkx import dispatch, pair_scores, searches
from mrgraph.networkx.dispatch import MANY_PASSES, implements
from mrgraph.networkx.graph_adapters import GraphAdapter, Node

Pair = tuple[Node, Node]
Scored = Iterator[tuple[Node, Node, float]]

#: So many pairs are scored at a time.
_PAIRS = 1_000_000


def _refuse_multigraph(G: GraphAdapter) -> None:
    if G.multigraph:
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")


def _of_nodes(G: GraphAdapter, algorithm: Callable[..., Any], nodes: Any) -> Any:
    """The value of one node, or a dict for several or all."""
    values = {}
    if len(G):
        with G.run() as run:
            values = G.by_node(*run.collect(algorithm(run.session, run.graph)))
    return values[nodes] if nodes in G else G.among(values, nodes)


@implements(pays_from=MANY_PASSES)
def triangles(G: GraphAdapter, nodes: Any = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
    return _of_nodes(G, counting.triangles, nodes)


@implements(dispatch.if_directed, dispatch.if_weighted, pays_from=MANY_PASSES)
def clustering(G: GraphAdapter, nodes: Any = None, weight: Any = None) -> Any:
    _refuse_multigraph(G)
    return _of_nodes(G, coefficients.clustering, nodes)


@implements(dispatch.if_directed, dispatch.if_weighted, pays_from=MANY_PASSES)
def average_clustering(
    G: GraphAdapter, nodes: Any = None, weight: Any = None, count_zeros: bool = True
) -> float:
    values = [value for value in clustering(G, nodes).values() if count_zeros or value]
    return sum(values) / len(values)


@implements(dispatch.if_directed, pays_from=MANY_PASSES)
def transitivity(G: GraphAdapter) -> float:
    _refuse_multigraph(G)
    if not len(G):
        return 0
    with G.run() as run:
        run = run.reshaped(Shape(simple=G.self_loops > 0))
        count = counting.triangles(run.session, run.graph).facts["triangles"]
        (degree,) = run.collect(degrees(run.session, run.graph, direction="out"))
    return 6 * count / float((degree * (degree - 1.0)).sum()) if count else 0


def _predicted(
    G: GraphAdapter,
    ebunch: Iterable[Pair] | None,
    score: Callable[[Columns, np.ndarray], np.ndarray],
) -> Scored:
    """Link prediction for the pairs in `ebunch`, or for all unlinked pairs. `score` takes the
    columns from `shared_friends`, and the sum of each pair's degrees."""
    if ebunch is None:
        return _scored(G, nx.non_edges(G.to_networkx()), score)
    asked = [(u, v) for u, v in ebunch]
    for node in itertools.chain.from_iterable(asked):
        if node not in G.numbers:
            searches.require(G, node, "Node {} not in G.")
    return _scored(G, iter(asked), score)


def _scored(
    G: GraphAdapter, asked: Iterator[Pair], score: Callable[[Columns, np.ndarray], np.ndarray]
) -> Scored:
    while some := list(itertools.islice(asked, _PAIRS)):
        a, b = (np.array([G.numbers[pair[end]] for pair in some]) for end in (0, 1))
        with G.run() as run:
            (degree,) = run.collect(degrees(run.session, run.graph, direction="out"))
            scores = score(pair_scores.shared_friends(run, a, b, degree), degree[a] + degree[b])
        yield from ((*pair, value) for pair, value in zip(some, scores.tolist(), strict=True))


@implements(dispatch.if_self_loops)
def jaccard_coefficient(G: GraphAdapter, ebunch: Iterable[Pair] | None = None) -> Scored:
    def jaccard(shared: Columns, ends: np.ndarray) -> np.ndarray:
        return shared["count"] / np.maximum(ends - shared["count"], 1)

    return _predicted(G, ebunch, jaccard)


@implements(dispatch.if_self_loops)
def adamic_adar_index(G: GraphAdapter, ebunch: Iterable[Pair] | None = None) -> Scored:
    def adamic_adar(shared: Columns, _: np.ndarray) -> np.ndarray:
        if np.isinf(shared["adamic-adar"]).any():
            raise ZeroDivisionError("a node is paired with itself, and has a neighbour of degree 1")
        return shared["adamic-adar"]

    return _predicted(G, ebunch, adamic_adar)
