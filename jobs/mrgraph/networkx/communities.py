"""NetworkX's community functions. A seed makes the result repeatable, but the communities need not
be those that NetworkX finds with it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from random import Random
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np

from mrgraph.algorithms.communities import leiden, louvain, lpa
from mrgraph.algorithms.communities.modularity import measure
from mrgraph.blocks.results import PageValues
from mrgraph.networkx import dispatch
from mrgraph.networkx.dispatch import MANY_PASSES, implements
from mrgraph.networkx.graph_adapters import GraphAdapter, Node
from mrgraph.networkx.iterations import NxHarmonic
from mrgraph.networkx.runs import TO_THE_END
from mrgraph.pregel import Limits, iterate

Partition = list[set[Node]]


def _if_no_resolution(call: SimpleNamespace) -> str | None:
    if not 0 <= call.resolution < math.inf:
        return "the resolution is negative or not finite"
    return None


_by_modularity = implements(
    dispatch.if_directed, dispatch.if_negative, _if_no_resolution, pays_from=MANY_PASSES
)


def _number(seed: Random | None) -> int:
    assert seed, "NetworkX makes a generator of any seed"
    return int(seed.random() * 2**53)


def _partitions(
    G: GraphAdapter,
    method: Any,
    weight: Any,
    resolution: float,
    seed: Random | None,
    threshold: float,
) -> list[Partition]:
    """The partition after each of the method's iterations, up to the first that adds no more than
    `threshold` to the modularity."""
    if not len(G):
        return [[]]
    found: list[np.ndarray] = []
    with G.run(weight) as run:
        run = run.each_edge_once()

        @cache
        def at_start() -> float:
            alone = run.given(community=np.arange(len(G)))
            return float(measure(run.session, alone, True, resolution).facts["modularity"])

        def keep(result: PageValues) -> None:
            earlier = result.history[:-1]
            # The start's modularity is 0 at most, and takes a step to measure.
            start = at_start() if earlier and earlier[0] <= threshold else 0
            if not (np.diff(earlier, prepend=start) <= threshold).any():
                found.extend(run.collect(result))

        limits = replace(TO_THE_END, on_iteration=keep)
        method(run.session, run.graph, limits, _number(seed), True, float(resolution))
    return [G.groups(labels) for labels in found or [np.arange(len(G))]]


def _at_level(partitions: Iterator[Partition], max_level: int | None) -> Partition:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    return list(partitions)[:max_level][-1]


@_by_modularity
def louvain_partitions(
    G: GraphAdapter,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    seed: Random | None = None,
) -> Iterator[Partition]:
    yield from _partitions(G, louvain.louvain, weight, resolution, seed, threshold)


@_by_modularity
def louvain_communities(
    G: GraphAdapter,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Random | None = None,
) -> Partition:
    return _at_level(louvain_partitions(G, weight, resolution, threshold, seed), max_level)


@_by_modularity
def leiden_partitions(
    G: GraphAdapter, weight: Any = "weight", resolution: float = 1, seed: Random | None = None
) -> Iterator[Partition]:
    """The partition after each of Leiden's passes."""
    yield from _partitions(G, leiden.leiden, weight, resolution, seed, -math.inf)


@_by_modularity
def leiden_communities(
    G: GraphAdapter,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Random | None = None,
) -> Partition:
    return _at_level(leiden_partitions(G, weight, resolution, seed), max_level)


@implements(dispatch.if_directed, dispatch.if_negative)
def modularity(
    G: GraphAdapter, communities: Iterable[Any], weight: Any = "weight", resolution: float = 1
) -> float:
    communities = list(communities)
    labels = np.full(len(G), -1)
    for community in communities:
        numbers = [G.numbers[node] for node in community if node in G.numbers]
        labels[numbers] = numbers[:1]
    if (labels < 0).any() or sum(map(len, communities)) != len(G):
        raise nx.community.quality.NotAPartition(G, communities)
    if len(G) and G.numeric(weight).most:
        with G.run(weight) as run:
            if run.graph.links:
                labelled = run.each_edge_once().given(community=labels)
                return float(measure(run.session, labelled, True, resolution).facts["modularity"])
    raise ZeroDivisionError("the edges weigh nothing, so there is no modularity")


def _if_repeats(call: SimpleNamespace) -> str | None:
    if call.G.multigraph:
        return "NetworkX gives repeated edges other votes than mrgraph does"
    return None


_by_labels = implements(
    dispatch.if_directed,
    dispatch.if_self_loops,
    _if_repeats,
    dispatch.if_weighted,
    pays_from=MANY_PASSES,
)


@_by_labels
def asyn_lpa_communities(
    G: GraphAdapter, weight: Any = None, seed: Random | None = None
) -> Iterator[set[Node]]:
    """Label propagation. As in NetworkX, it ends when no label outnumbers a node's own among its
    neighbours."""
    if not len(G):
        return iter(())
    with G.run() as run:
        run = run.each_edge_once()
        (labels,) = run.collect(lpa.lpa(run.session, run.graph, TO_THE_END, _number(seed)))
    return iter(G.groups(labels))


@_by_labels
def fast_label_propagation_communities(
    G: GraphAdapter, *, weight: Any = None, seed: Random | None = None
) -> Iterator[set[Node]]:
    return asyn_lpa_communities(G, weight, seed)


@implements(lambda call: dispatch.unless_nonnegative(call.G, "weight"))
def harmonic_function(G: GraphAdapter, max_iter: int = 30, label_name: Any = "label") -> list[Any]:
    if not len(G):
        raise nx.NetworkXError("Graph has no nodes or edges")
    if not (known := G.attribute(label_name)):
        raise nx.NetworkXError(f"No node on the input graph is labeled by '{label_name}'.")
    numbers = {label: number for number, label in enumerate(dict.fromkeys(known.values()))}
    given = np.array([numbers[known[node]] if node in known else -1 for node in G.nodes])
    with G.run("weight") as run:
        program = NxHarmonic(run.given(label=given), len(numbers), weighted=run.weighted)
        (best,) = run.collect(iterate(run.session, run.graph, program, Limits(max(max_iter, 0))))
    return np.array(list(numbers))[best].tolist()
