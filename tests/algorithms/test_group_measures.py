"""The measures of groups, against NetworkX."""

import random

import networkx as nx
import numpy as np
import pytest

from mrgraph.algorithms.groups.measures import measure
from mrgraph.blocks.results import PageValues
from tests.graphs import Sample, placement


def expected(graph, members, weight):
    try:
        conductance = nx.conductance(graph, members, weight=weight)
    except ZeroDivisionError:
        conductance = np.nan
    inside = graph.subgraph(members)
    return {
        "pages": len(members),
        "inner_links": inside.size(weight),
        "outer_links": nx.cut_size(graph, members, set(graph) - set(members), weight),
        "density": nx.density(inside),
        "conductance": conductance,
    }


def measured(session, graph, labels, **options):
    column = np.array(labels)
    values = PageValues(graph=graph, names=("a",), read=lambda b: {"a": column[graph.numbers(b)]})
    measures = measure(session, values, **options)
    parts = map(measures.read, measures.counts)
    return [{n: part[n][row] for n in part} for part in parts for row in range(len(part["label"]))]


@pytest.mark.parametrize("seed", range(12))
def test_measures_are_those_of_networkx(session, seed):
    sample, rng = Sample.random(seed), random.Random(seed)
    undirected, weight = seed % 4 > 1, "weight" if seed % 3 == 0 else None
    if seed >= 6:
        session.planner.broadcast_pages = 0
    labels = [rng.choice([-1, -7, 0, 0, 0, 4, 2**50, 100 + n]) for n in range(len(sample.pages))]
    oracle = nx.MultiGraph() if undirected else nx.MultiDiGraph()
    oracle.add_nodes_from(sample.pages)
    oracle.add_weighted_edges_from(sample.links)
    graph = sample.load(session, placement(seed), undirected=undirected)

    rows = measured(session, graph, labels, weighted=bool(weight))

    assert sorted(row["label"] for row in rows) == sorted({it for it in labels if it >= 0})
    for row in rows:
        label, top = row.pop("label"), row.pop("top")
        members = [page for page, own in zip(sample.pages, labels, strict=True) if own == label]
        assert row == pytest.approx(expected(oracle, members, weight), nan_ok=True)
        best = sorted(members, key=lambda page: -oracle.degree(page))[:5]
        assert [sample.pages[number] for number in top if number >= 0] == best


def test_a_group_with_all_the_weight_has_no_conductance_despite_rounding(session):
    arrows = " ".join(f"{n}>{(n + 1) % 40}:{0.1 * n + 0.01}" for n in range(40))
    graph = Sample.of(f"{arrows} 0>40:0.3").load(session, ("random", 3))
    rows = measured(session, graph, [0] * 40 + [-1], weighted=True)
    assert [(row["outer_links"], np.isnan(row["conductance"])) for row in rows] == [(0.3, True)]


def test_pages_without_labels_make_no_group(session):
    assert measured(session, Sample.of("a>b c").load(session), [-1, -1, -1]) == []
