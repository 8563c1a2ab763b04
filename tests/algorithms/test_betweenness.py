import random

import igraph
import networkx as nx
import numpy as np
import pytest

from mrgraph import Graph, InputError
from mrgraph.algorithms.betweenness import betweenness, levels
from tests.algorithms.many_sources import TRIALS, across_blocks, in_several_jobs, simple
from tests.graphs import Sample, by_page, placement, tsv


def positive(sample):
    """Few different weights, so that many paths tie."""
    return Sample(sample.pages, [(s, t, 1 + weight // 2) for s, t, weight in sample.links])


@pytest.mark.parametrize(("seed", "fits"), TRIALS)
@pytest.mark.parametrize("weight", [None, "weight"])
def test_exact_scores_match_networkx(session, monkeypatch, seed, weight, fits):
    sample = positive(Sample.random(seed, *((30, 80) if fits else (10, 35))))
    if not fits:
        across_blocks(monkeypatch, most=6 if seed == 1 else None)
    elif seed % 2:
        in_several_jobs(monkeypatch)
    undirected, normalize, endpoints = seed in (2, 5), seed in (0, 4, 5), seed in (3, 4)
    graph = sample.load(session, placement(seed), undirected=undirected)
    options = {"weighted": bool(weight), "normalize": normalize, "endpoints": endpoints}
    theirs = simple(sample, nx.Graph if undirected else nx.DiGraph)
    expected = nx.betweenness_centrality(theirs, None, normalize, weight, endpoints)
    assert by_page(session, betweenness(session, graph, **options)) == pytest.approx(expected)


@pytest.mark.parametrize("fits", [True, False])
def test_a_sample_is_its_sources_scaled_up(session, monkeypatch, fits):
    sample = Sample.random(1, 40, 150)
    if not fits:
        across_blocks(monkeypatch)
    result = betweenness(session, sample.load(session, ("1d", 2)), samples=8, seed=5)
    each = [
        nx.betweenness_centrality_subset(simple(sample), [sample.pages[number]], sample.pages)
        for number in random.Random(5).sample(range(40), 8)
    ]
    each = np.array([[scores[page] for page in sample.pages] for scores in each]) * 40
    assert list(by_page(session, result).values()) == pytest.approx(each.mean(axis=0))
    variance = each.var(axis=0, ddof=1).sum() / 8 * (1 - 8 / 40)
    error = variance**0.5 / np.linalg.norm(each.mean(axis=0))
    assert result.facts["relative error"] == pytest.approx(error, abs=1e-4)


def test_wiki_vote_is_exact_and_its_estimate_is_near_the_stated_error(mrgraph, datasets):
    path = datasets / "wiki-Vote.txt"
    lines = path.read_text().splitlines()
    graph = igraph.Graph.TupleList((line.split() for line in lines if line[0] != "#"), True)
    exact = tsv(mrgraph("betweenness", path, "--output-format=tsv").out)
    assert exact == pytest.approx(dict(zip(graph.vs["name"], graph.betweenness(), strict=True)))
    done = mrgraph("betweenness", path, "--samples=1000", "--output-format=tsv")
    found, exact = (np.array(list(scores.values())) for scores in (tsv(done.out), exact))
    stated = float(done.err.partition("relative error: ")[2].split()[0])
    assert 0.5 < np.linalg.norm(found - exact) / np.linalg.norm(exact) / stated < 1.5


def test_more_paths_than_float64_counts(session, monkeypatch):
    """A chain of diamonds has 2^n shortest paths."""

    def diamonds(count):
        ways = [(n, n + side) for n in range(0, 3 * count, 3) for side in (1, 2)]
        return Sample.of(" ".join(f"{n}>{by} {by}>{n + 3}" for n, by in ways)).load(session)

    found = by_page(session, betweenness(session, diamonds(1100)))
    assert (found["1500"], found["1501"]) == pytest.approx((1500 * 1800, 1501 * 1798 / 2))
    across_blocks(monkeypatch)
    monkeypatch.setattr(levels, "_MOST_PATHS", 3)
    with pytest.raises(InputError, match="raise --memory"):
        betweenness(session, diamonds(2))


@pytest.mark.parametrize("fits", [True, False])
@pytest.mark.parametrize(
    ("arrows", "message"),
    [
        ("a>b:0 b>a:0", "weighs 0, which adds nothing"),
        ("a>b:1 b>c:1e-310", "'b' to 'c' weighs 1e-310, which adds nothing"),
        ("a>b:1e308 b>c:1e308", "'b' to 'c' weighs 1e.308, which overflows"),
    ],
)
def test_weights_that_cannot_be_added_are_refused(session, monkeypatch, fits, arrows, message):
    if not fits:
        across_blocks(monkeypatch)
    with pytest.raises(InputError, match=message):
        betweenness(session, Sample.of(arrows).load(session), weighted=True)


@pytest.mark.parametrize("unit", [1e-310, 1e307])
def test_the_scale_of_the_weights_changes_nothing(unit):
    edges = [("a", "b", unit), ("b", "c", unit), ("a", "c", 3 * unit), ("b", "b", 0.0)]
    found = Graph.from_tables(edges).betweenness(weight="weight").vertices.to_dict()
    assert found == {"a": 0, "b": 1, "c": 0}


@pytest.mark.parametrize(("text", "out"), [("", ""), ("a:\n", "a\t0\n")])
def test_graphs_without_paths(mrgraph, file, text, out):
    assert mrgraph("betweenness", file(text), "--normalize", "--output-format=tsv").out == out


@pytest.mark.parametrize(("paths", "is_exact"), [(1000, True), (12_000, False)])
def test_it_samples_unasked_once_the_visits_to_links_pass_2_billion(mrgraph, file, paths, is_exact):
    text = "".join(f"{n} {n + 1}\n{n + 1} {n + 2}\n" for n in range(0, 3 * paths, 3))
    done = mrgraph("betweenness", file(text), "--output-format=tsv")
    assert ("method: exact" in done.err) == is_exact == ("sampled sources" not in done.err)
    scores = np.array([float(line.split("\t")[1]) for line in done.out.splitlines()])
    assert not scores[::3].any() and scores[1::3].mean() == pytest.approx(1, abs=0.02)
