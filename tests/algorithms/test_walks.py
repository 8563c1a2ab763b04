"""`walks`: every hop is a link, each is taken as often as it should be, and a seed fixes all."""

import itertools
from collections import Counter

import pytest
from scipy import stats

from mrgraph.algorithms.walks import walks
from mrgraph.dataflow import sorting
from tests.algorithms import ways
from tests.graphs import Sample, listed, placement


@pytest.mark.parametrize("seed", range(1, 6))
def test_walks_follow_links_and_ignore_the_placement(session, monkeypatch, seed):
    sample = Sample.random(seed)
    options = {"length": 4, "walks": 3, "weighted": seed % 2 == 0, "restart": 0.2 * (seed == 3)}
    found = listed(session, walks(session, sample.load(session), **options))
    links = {(a, b) for a, b, weight in sample.links if weight or not options["weighted"]}
    assert [start for start, _ in found] == [page for page in sample.pages for _ in range(3)]
    for start, pages in found:
        hops = [it for it in itertools.pairwise(pages) if not options["restart"] or it[1] != start]
        assert pages[0] == start and {*hops} <= links
        assert len(pages) == 5 or (len(pages) < 5 and all(a != pages[-1] for a, _ in links))

    ways.hold(monkeypatch, 10)
    monkeypatch.setattr(sorting, "PART_ROWS", 64)
    graph = sample.load(session, placement(seed))
    assert listed(session, walks(session, graph, **options)) == found
    assert sum(step.startswith("walk, hop") for step in ways.steps(session)) == 5
    assert listed(session, walks(session, graph, **options, seed=1)) != found


@pytest.mark.parametrize(("weighted", "restart"), [(False, 0), (True, 0), (True, 0.3)])
def test_two_hops_are_as_frequent_as_their_chances_say(session, weighted, restart):
    sample = Sample.of("a>b:1 a>b:2 a>c:5 a>a:0.5 a>d:0 b>a:1 b>c:3 c>a:2 c>d:1 d>b:7")

    def chance(start, page, following):
        own = [(b, weight if weighted else 1) for a, b, weight in sample.links if a == page]
        share = sum(weight for b, weight in own if b == following) / sum(it for _, it in own)
        return (1 - restart) * share + restart * (following == start)

    result = walks(session, sample.load(session), 2, 5000, restart, weighted)
    seen = Counter(pages for _, pages in listed(session, result))
    every = itertools.product(sample.pages, repeat=3)
    expected = {(a, b, c): 5000 * chance(a, a, b) * chance(a, b, c) for a, b, c in every}
    expected = {walk: count for walk, count in expected.items() if count}
    assert seen.keys() == expected.keys()
    assert stats.chisquare([seen[walk] for walk in expected], [*expected.values()]).pvalue > 0.001
    assert result.facts == {"walks": 20_000, "hops": 40_000}
