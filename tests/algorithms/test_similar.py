"""`similar` and `recommend` against scipy's sparse products."""

import random

import networkx as nx
import numpy as np
import pytest

from mrgraph import Graph, UsageError
from mrgraph.algorithms.similarity import neighbourhoods, product, recommend, similar
from mrgraph.catalog.learning import SIMILARITY
from mrgraph.runtime.budget import Budget
from tests.graphs import Sample, listed, placement


def matrix_of(sample, loops):
    matrix = (nx.to_scipy_sparse_array(sample.networkx(), sample.pages, weight=None) > 0).tolil()
    if not loops:
        matrix.setdiag(False)
    return matrix.tocsr().astype(int)


def similarities(matrix, score, max_degree=None):
    sizes = np.maximum(matrix.sum(axis=1), 1)
    counted = matrix[:, matrix.sum(axis=0) <= (max_degree or np.inf)]
    shared = (counted @ counted.T).toarray()
    divisors = {
        "jaccard": np.maximum(np.add.outer(sizes, sizes) - shared, 1),
        "cosine": np.sqrt(np.outer(sizes, sizes)),
        "overlap": np.minimum.outer(sizes, sizes),
        "count": 1,
    }
    return shared / divisors[score] * (1 - np.eye(len(shared)))


def best(scores, k):
    """Each row's k highest that are not 0, with ties by the smallest column."""
    order = np.argsort(-scores.round(11), axis=1, kind="stable")[:, :k]
    return [(a, b) for a, row in enumerate(order) for b in row if scores[a, b] > 0]


def assert_rows(session, result, sample, scores, k):
    found, pairs = listed(session, result), best(scores, k)
    assert [row[:2] for row in found] == [(sample.pages[a], sample.pages[b]) for a, b in pairs]
    assert [row[2] for row in found] == pytest.approx([scores[pair] for pair in pairs], rel=1e-12)


def with_hubs(seed):
    sample = Sample.random(seed, pages=50, links=90)
    sample.links += [(page, sample.pages[7], 1) for page in sample.pages[10:45]]
    sample.links += [(sample.pages[20], page, 1) for page in sample.pages[::2]]
    return sample


@pytest.mark.parametrize("seed", range(8))
def test_similar_equals_scipy(session, monkeypatch, seed):
    sample = with_hubs(seed)
    graph = sample.load(session, placement(seed))
    monkeypatch.setattr(product, "_HUB_FACTOR", 1)
    if seed >= 4:  # many blocks, each with several colours
        monkeypatch.setattr(Budget, "block_links", 60)
    score, k, cap = SIMILARITY.choices[seed % 4], (2, 1, 10**20)[seed % 3], 20 * (seed == 5) or None
    matrix = matrix_of(sample, loops=False)
    for direction, rows in (("out", matrix), ("in", matrix.T)):
        result = similar(session, graph, k, direction, score, cap)
        assert_rows(session, result, sample, similarities(rows, score, cap), min(k, 50))


@pytest.mark.parametrize("seed", range(4))
def test_recommend_equals_scipy(session, monkeypatch, seed):
    sample, score = with_hubs(seed), SIMILARITY.choices[seed]
    graph, has = sample.load(session, placement(seed)), matrix_of(sample, loops=True)
    if seed % 2:
        monkeypatch.setattr(Budget, "block_links", 80)
    alike, kept = similarities(has.T, score), np.zeros((50, 50))
    kept[tuple(np.array(best(alike, 6)).T)] = 1
    scores = has @ (alike * kept) * (1 - has.toarray()) * (1 - np.eye(50))
    assert_rows(session, recommend(session, graph, 3, 6, score), sample, scores, 3)


def test_a_popular_neighbour_is_named_first_and_can_be_skipped(mrgraph, file, monkeypatch):
    monkeypatch.setattr(neighbourhoods, "_MANY_PAIRS", 1000)
    monkeypatch.setattr(neighbourhoods, "_PAIRS_PER_LINK", 10)
    bought = file("".join(f"u{n} milk\n" for n in range(100)) + "u1 tea\nu2 tea\n")
    said = mrgraph("similar", bought).err
    assert "up to 10,004 pairs" in said and "'milk' is a neighbour of 100 pages; --max-deg" in said
    done = mrgraph("similar", bought, "--max-degree=99", "--score=count")
    assert done.out == "u1\tu2\t1\nu2\tu1\t1\n" and "skipped links: 100" in done.err
    assert "--max-degree 99 skips 1 neighbour" in done.err and "take long" not in done.err


def test_what_is_shuffled_does_not_grow_with_the_blocks(session, monkeypatch):
    rng, pages, shuffled = random.Random(0), [str(n) for n in range(4000)], []
    sample = Sample(pages, [(a, rng.choice(pages), 1) for a in pages * 2])
    graph = sample.load(session)
    for size in (4000, 1000):
        monkeypatch.setattr(Budget, "block_links", size)
        before = len(session.monitor.steps)
        similar(session, graph, 1)
        shuffled.append(sum(step.shuffled for step in session.monitor.steps[before:]))
    assert shuffled[1] < 2 * shuffled[0]


@pytest.mark.parametrize("undirected", [False, True])
def test_a_split_has_each_pair_in_one_part_whatever_the_placement(undirected):
    links, parts = Sample.random(1, pages=40, links=300).links, []
    for strategy, partitions in (("1d", 1), ("random", 3)):
        graph = Graph.from_tables(links, strategy=strategy, partitions=partitions)
        graph = graph.undirected() if undirected else graph
        halves = graph.split_edges(0.8, seed=3)
        assert all(it.is_directed() != undirected for it in halves)
        assert all(it.num_vertices == graph.num_vertices for it in halves)
        whole, train, test = (
            sorted(tuple(row.values()) for row in it.edges.to_list()) for it in (graph, *halves)
        )
        assert sorted(train + test) == whole and 0.7 < len(train) / len(whole) < 0.9
        assert not {frozenset(it[:2]) for it in train} & {frozenset(it[:2]) for it in test}
        parts.append(test)
    assert parts[0] == parts[1] and graph.split_edges(0.8, 4)[1].num_edges != len(test)
    with pytest.raises(UsageError, match="from 0 to 1, not 80"):
        graph.split_edges(80)
