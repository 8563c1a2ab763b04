import json

import networkx as nx
import numpy as np
import pytest

from mrgraph.algorithms.common_friends import common_friends
from mrgraph.algorithms.similarity import product
from mrgraph.blocks.write import result_writer
from mrgraph.catalog.social import SCORE
from mrgraph.dataflow import sorting
from mrgraph.errors import UsageError
from mrgraph.runtime.budget import Budget
from tests.algorithms.wedges import vary_the_search
from tests.graphs import Sample, placement

MESSY = "a:b\nb:a,c,c,b\nc:a,d\nz:\n"


def rows(session, result):
    """`(a, b, score, *friends)`, with ids as text."""
    return [
        (str(a), str(b), round(score, 11), *map(str, *friends or [()]))
        for a, b, score, *friends in map(
            dict.values, result_writer.collect(session, result).to_pylist()
        )
    ]


def score_of(graph, a, b, score):
    count = len(nx.common_neighbors(graph, a, b))
    if score in ("count", "cosine"):
        return count / (1 if score == "count" else (len(graph[a]) * len(graph[b])) ** 0.5)
    function = nx.jaccard_coefficient if score == "jaccard" else nx.adamic_adar_index
    return next(function(graph, [(a, b)]))[2]


def expected_rows(sample, listed=False, recommend=None, score="count"):
    graph, number = nx.Graph(sample.networkx()), sample.pages.index
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    for a in sample.pages:
        if recommend:
            chosen = {b for friend in graph[a] for b in graph[friend]} - {a, *graph[a]}
        else:
            chosen = {b for b in graph[a] if number(a) < number(b)}
        scores = {b: round(score_of(graph, a, b, score), 11) for b in sorted(chosen, key=number)}
        for b in sorted(scores, key=lambda b: -scores[b])[:recommend] if recommend else scores:
            yield a, b, scores[b], *sorted(nx.common_neighbors(graph, a, b), key=number) * listed


@pytest.mark.parametrize("seed", range(6))
def test_rows_equal_networkx(session, monkeypatch, seed):
    vary_the_search(monkeypatch, seed)
    if seed >= 2:  # many parts and batches, as in a large graph
        monkeypatch.setattr(sorting, "PART_ROWS", 300)
        monkeypatch.setattr(Budget, "block_links", 400)
    sample = Sample.random(seed, pages=40, links=60 + 50 * seed)
    graph = sample.load(session, placement(seed))
    recommend = {"recommend": (1, 3, 10**20)[seed % 3], "listed": seed % 2 == 0}
    for turn, options in enumerate(({}, {"listed": True}, recommend)):
        options["score"] = SCORE.choices[(seed + turn) % 4]
        found = rows(session, common_friends(session, graph, **options))
        assert found == list(expected_rows(sample, **options))


@pytest.mark.parametrize("seed", range(4))
def test_recommendations_around_hubs(session, monkeypatch, seed):
    monkeypatch.setattr(product, "_HUB_FACTOR", 1)
    sample = Sample.random(seed, pages=90, links=80)
    sample.links += [(page, sample.pages[7], 1) for page in sample.pages[10:80]]
    sample.links += [(sample.pages[50], page, 1) for page in sample.pages[::4]]
    options = {"recommend": 3, "score": SCORE.choices[seed]}
    result = common_friends(session, sample.load(session, ("1d", 1 + seed % 2)), **options)
    assert rows(session, result) == list(expected_rows(sample, **options))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", "a b 1|a c 1|b c 1|c d 0"),
        ("--list", "a b 1 c|a c 1 b|b c 1 a|c d 0 "),
        ("--score jaccard --top 2", "a b 0.3333333333333333|a c 0.25"),
        ("--recommend 1", "a d 1|b d 1|d a 1"),
        ("--recommend 2 --list", "a d 1 c|b d 1 c|d a 1 c|d b 1 c"),
    ],
)
def test_messy_links_count_once(mrgraph, file, words, expected):
    done = mrgraph("common-friends", file(MESSY), *words.split())
    assert done.out.splitlines() == expected.replace(" ", "\t").split("|")


def test_lists_are_arrays_in_json(mrgraph, file):
    square = file("1 2\n1 10\n1 9\n2 10\n2 9\n")
    done = mrgraph("common-friends", square, "--list", "--top=1", "--output-format=jsonl")
    assert json.loads(done.out) == {"a": 1, "b": 2, "count": 2, "friends": [9, 10]}


@pytest.mark.parametrize("words", [[], ["--recommend=2", "--list"]])
@pytest.mark.parametrize("text", ["", "a:a\nb:\n"])
def test_no_pairs(mrgraph, file, text, words):
    assert mrgraph("common-friends", file(text), "--partitions=2", *words).out == ""


def test_a_hub_costs_nothing_quadratic(mrgraph, file, tmp_path):
    leaves = [leaf for leaf in range(100_001) if leaf != 50_000]
    star = tmp_path / "star"
    mrgraph("load", file("".join(f"50000 {leaf}\n" for leaf in leaves)), "-o", star)
    linked = [f"{min(leaf, 50_000)}\t{max(leaf, 50_000)}\t0" for leaf in leaves]
    assert mrgraph("common-friends", star, "--partitions=3").out.splitlines() == linked
    assert mrgraph("common-friends", star, "--list").out.split("\t\n")[:-1] == linked
    smallest = [f"{leaf}\t{int(leaf == 0)}\t1" for leaf in leaves]
    assert mrgraph("common-friends", star, "--recommend=1").out.splitlines() == smallest


def test_counts_add_up_to_the_published_triangles(mrgraph, datasets):
    done = mrgraph("common-friends", datasets / "facebook_combined.txt", "--partitions=3")
    counts = [int(line.split("\t")[2]) for line in done.out.splitlines()]
    assert (len(counts), sum(counts)) == (88_234, 3 * 1_612_010)


def test_pairs_too_wide_for_one_key_sort_alike():
    wide = {"a": np.array([2**40, 5, 2**40, 5]), "b": np.array([2**41, 2**40, 7, 0])}
    ordered = sorting.in_order(wide, "a", "b")
    assert list(zip(*ordered.values(), strict=True)) == sorted(zip(*wide.values(), strict=True))


def test_bad_options(session, mrgraph, file):
    assert "at least 1" in mrgraph("common-friends", file(MESSY), "--recommend=0", status=2).err
    with pytest.raises(UsageError, match="at least 1"):
        common_friends(session, Sample.of("a>b").load(session), recommend=0)
    with pytest.raises(UsageError, match="jaccard, cosine"):
        common_friends(session, Sample.of("a>b").load(session), score="dice")
