"""NetworkX's centralities."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from random import Random
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np

from mrgraph.algorithms import betweenness, closeness
from mrgraph.algorithms.degrees import degrees
from mrgraph.blocks.results import PageValues
from mrgraph.graph import boundary
from mrgraph.networkx import dispatch, iterations, searches
from mrgraph.networkx.dispatch import MANY_PASSES, MANY_SEARCHES, implements
from mrgraph.networkx.graph_adapters import GraphAdapter, Node
from mrgraph.networkx.runs import Run
from mrgraph.pregel import Limits, VertexProgram, iterate

Scores = dict[Node, float]
Vector = Mapping[Node, float] | None

#: NetworkX's HITS counts the restarts of a solver, each worth about so many of our iterations.
_HITS_ITERATIONS = 100
#: The least change that sums of floats can be relied on to reach.
_FINEST = 1e-14


def _converged(run: Run, program: VertexProgram, most: int, max_iter: int) -> PageValues:
    if max_iter > 0:
        result = iterate(run.session, run.graph, program, Limits(max_iterations=most))
        if result.converged and math.isfinite(result.facts["change"]):
            return result
    raise nx.PowerIterationFailedConvergence(max_iter)


def _shares(G: GraphAdapter, values: Vector) -> np.ndarray:
    vector = np.ones(len(G)) if values is None else G.vector(values)
    if (total := vector.sum()) == 0:
        raise ZeroDivisionError("the values given for the nodes sum to 0")
    return vector / total


@implements(dispatch.if_negative, pays_from=MANY_PASSES)
def pagerank(
    G: GraphAdapter,
    alpha: float = 0.85,
    personalization: Vector = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Vector = None,
    weight: Any = "weight",
    dangling: Vector = None,
) -> Scores:
    if not len(G):
        return {}
    start, reset = _shares(G, nstart), _shares(G, personalization)
    from_dead_ends = reset if dangling is None else _shares(G, dangling)
    with G.run(weight) as run:
        given = run.given(start=start, reset=reset, dangling=from_dead_ends)
        program = iterations.NxPageRank(float(alpha), len(G) * tol, run.weighted, given=given)
        return G.by_node(*run.collect(_converged(run, program, max_iter, max_iter)))


@implements(lambda call: dispatch.unless_nonnegative(call.G, "weight"), pays_from=MANY_PASSES)
def hits(
    G: GraphAdapter,
    max_iter: int = 100,
    tol: float = 1e-8,
    nstart: Vector = None,
    normalized: bool = True,
) -> tuple[Scores, Scores]:
    if nstart is not None:
        boundary.warn("nstart has no effect: mrgraph's HITS always starts from equal hub scores")
    if not len(G):
        return {}, {}
    with G.run("weight") as run:
        entering = iterate(
            run.session, run.graph, iterations.InWeight(weighted=run.weighted), Limits(1)
        )
        if not entering.facts["weight"]:
            raise nx.NetworkXPointlessConcept("a graph without edges has no hubs or authorities")
        program = iterations.NxHits(max(tol, _FINEST), weighted=run.weighted, entering=entering)
        result = _converged(run, program, _HITS_ITERATIONS * max_iter, max_iter)
        authority, hub = run.collect(result)
    if not normalized:  # the authorities have length 1, and the hubs the top singular value
        lengths = np.linalg.norm(authority), np.linalg.norm(hub)
        ratio = lengths[0] / lengths[1] if len(result.history) % 2 else lengths[1] / lengths[0]
        authority, hub = authority / lengths[0], hub / lengths[1] * result.facts["offered"] * ratio
    return G.by_node(hub), G.by_node(authority)


def _if_unfit(call: SimpleNamespace) -> str | None:
    if call.nstart is not None and call.nstart.keys() != call.G.numbers.keys():
        return "nstart lacks some nodes"
    return dispatch.unless_finite(call.G, call.weight)


@implements(_if_unfit, pays_from=MANY_PASSES)
def eigenvector_centrality(
    G: GraphAdapter,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Vector = None,
    weight: Any = None,
) -> Scores:
    if not len(G):
        raise nx.NetworkXPointlessConcept("cannot compute centrality for the null graph")
    if nstart is not None and not any(nstart.values()):
        raise nx.NetworkXError("initial vector cannot have all zero values")
    with G.run(weight or None) as run:
        given = run.given(start=_shares(G, nstart))
        program = iterations.NxEigenvector(given, len(G) * tol, weighted=run.weighted)
        return G.by_node(*run.collect(_converged(run, program, max_iter + 1, max_iter)))


@implements(_if_unfit, pays_from=MANY_PASSES)
def katz_centrality(
    G: GraphAdapter,
    alpha: float = 0.1,
    beta: Any = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: Vector = None,
    normalized: bool = True,
    weight: Any = None,
) -> Scores:
    if not len(G):
        return {}
    try:
        betas = np.full(len(G), float(beta))
    except (TypeError, ValueError, AttributeError) as error:
        if set(beta) != set(G.nodes):
            raise nx.NetworkXError("beta dictionary must have a value for every node") from error
        betas = G.vector(beta)
    with G.run(weight) as run:
        given = run.given(start=G.vector(nstart or {}), beta=betas)
        program = iterations.NxKatz(given, float(alpha), len(G) * tol, weighted=run.weighted)
        (scores,) = run.collect(_converged(run, program, max_iter, max_iter))
    if normalized and (length := np.hypot.reduce(scores, initial=0)):
        scores = scores / length
    return G.by_node(scores)


def _degree_centrality(G: GraphAdapter, direction: str) -> Scores:
    if len(G) <= 1:
        return dict.fromkeys(G.nodes, 1)
    with G.run() as run:
        if not G.directed:  # a self-loop has two ends, but one link
            run, direction = (run.each_edge_once(), "both") if G.self_loops else (run, "out")
        (degree,) = run.collect(degrees(run.session, run.graph, direction=direction))
    return G.by_node(degree * (1 / (len(G) - 1)))


@implements()
def degree_centrality(G: GraphAdapter) -> Scores:
    return _degree_centrality(G, "both")


@implements()
def in_degree_centrality(G: GraphAdapter) -> Scores:
    return _degree_centrality(G, "in")


@implements()
def out_degree_centrality(G: GraphAdapter) -> Scores:
    return _degree_centrality(G, "out")


@implements(
    lambda call: dispatch.unless_unweighted(call.G, call.distance),
    lambda call: None if call.sources is None else "mrgraph counts the paths from all nodes",
    pays_from=MANY_SEARCHES,
)
def harmonic_centrality(
    G: GraphAdapter, nbunch: Any = None, distance: Any = None, sources: Any = None
) -> Scores:
    if not len(G):
        return G.among({}, nbunch)
    with G.run() as run:
        (scores,) = run.collect(closeness.harmonic(run.session, run.graph, exact=True))
    return G.among(G.by_node(scores), nbunch)


def _if_lengths(call: SimpleNamespace) -> str | None:
    check = dispatch.unless_unweighted if call.u is None else searches.unless_lengths
    return check(call.G, call.distance)


@implements(_if_lengths, pays_from=MANY_SEARCHES)
def closeness_centrality(
    G: GraphAdapter, u: Node = None, distance: Any = None, wf_improved: bool = True
) -> Scores | float:
    if u is not None:
        searches.require(G, u, "Source {} is not in G")
        lengths, _ = searches.tree(G, [u], distance, along="in")
        others, total = len(lengths) - 1, sum(lengths.values())
        if not total:
            return 0.0
        share = others / (len(G) - 1) if wf_improved else 1
        return others / total * share
    if not len(G):
        return {}
    with G.run() as run:
        found = closeness.closeness(run.session, run.graph, exact=True, wf_improved=wf_improved)
        return G.by_node(*run.collect(found))


def _if_free_edges(call: SimpleNamespace) -> str | None:
    if call.G.numeric(call.weight).least == 0:
        return "with edges of length 0, NetworkX's counts depend on their order"
    return None


@implements(searches.if_no_lengths, _if_free_edges, pays_from=MANY_SEARCHES)
def betweenness_centrality(
    G: GraphAdapter,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Random | None = None,
) -> Scores:
    sources = np.arange(len(G))
    if k is not None and k != len(G):
        assert seed, "NetworkX makes a generator of any seed"
        sources = np.sort(seed.sample(list(range(len(G))), k))
    if not len(G):
        return {}
    if not len(sources):
        raise ZeroDivisionError("k is 0, so there is no path to count")
    with G.run(weight) as run:
        graph = replace(run.graph, undirected=False)
        sums = betweenness.dependencies(
            run.session, graph, sources.tolist(), run.weighted, endpoints
        )
        (total,) = run.collect(PageValues(graph=graph, names=("dependency",), read=sums))
    ends = len(G) if endpoints else len(G) - 1
    if ends < 2:
        return G.by_node(total)
    # Each node's total is averaged over the sources, which exclude it unless endpoints count.
    count = np.full(len(G), float(len(sources)))
    if not endpoints:
        count[sources] -= 1
    scale = 1 / (ends - 1) if normalized else ends / (1 if G.directed else 2)
    return G.by_node(total * (scale / np.where(count > 0, count, np.nan)))
