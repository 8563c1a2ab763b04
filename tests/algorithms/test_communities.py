import random
from collections import Counter, defaultdict

import networkx as nx
import numpy as np
import pytest

from mrgraph.algorithms.communities import METHODS, communities, lpa, modularity, votes
from mrgraph.errors import UsageError
from mrgraph.pregel import Limits
from tests.algorithms import ways
from tests.algorithms.groupings import SPREAD, fact, facts, groups
from tests.graphs import SAMPLES, Sample, by_page, parts, tsv


def heard(links, labels):
    counts = defaultdict(Counter)
    for source, target, _ in links:
        counts[source][labels[target]] += 1
        counts[target][labels[source]] += 1
    return counts


def assert_settled(sample, labels):
    between = [link for link in sample.links if link[0] != link[1]]
    for page, counts in heard(between, labels).items():
        assert counts[labels[page]] == max(counts.values())


@pytest.mark.parametrize("kind", ["dir", "undir"])
def test_cdlp_matches_graphalytics(mrgraph, datasets, kind):
    folder = datasets / "graphalytics" / "cdlp"
    options = ["--format=adjacency", "--method=cdlp", "--iterations=5", "--output-format=tsv"]
    done = mrgraph("communities", folder / f"{kind}-input", *options)
    expected = dict(map(str.split, (folder / f"{kind}-output").read_text().splitlines()))
    assert tsv(done.out, str) == expected


@pytest.mark.parametrize(("seed", "where"), list(enumerate(SPREAD)))
def test_cdlp_follows_its_definition(session, seed, where):
    sample, iterations = Sample.random(seed, pages=40, links=90), 4 - seed
    labels = {page: page for page in sample.pages}
    for _ in range(iterations):
        for page, counts in heard(sample.links, labels).items():
            labels[page] = max(sorted(counts, key=sample.pages.index), key=counts.get)
    graph = sample.load(session, where)
    result = communities(session, graph, Limits(iterations), method="cdlp")
    assert by_page(session, result) == labels
    assert result.facts == facts(sample, labels)


def with_a_hub():
    rng = random.Random(0)
    spokes = [f"0>{rng.randrange(1, 30)}" for _ in range(300)]
    return Sample.of(" ".join(spokes + [f"{n}>{n + 1}" for n in range(1, 30)] * 8))


def test_lpa_settles_a_hub_in_several_link_blocks(session, monkeypatch):
    ways.sweep(monkeypatch, 100)
    result = communities(session, (sample := with_a_hub()).load(session))
    assert result.converged
    assert_settled(sample, by_page(session, result))


def test_cdlp_counts_all_votes_of_a_hub_in_several_link_blocks(session):
    sample = with_a_hub()
    whole, split = (sample.load(session, ("1d", count)) for count in (1, 8))
    assert len(split.own_links(0)) > 1
    expected, actual = (
        by_page(session, communities(session, graph, Limits(2), method="cdlp"))
        for graph in (whole, split)
    )
    assert actual == expected


def test_an_iteration_shuffles_labels_but_no_links(session):
    links = np.random.default_rng(0).integers(100, size=(20_000, 2)).tolist()
    graph = Sample.of(" ".join(f"{a}>{b}" for a, b in links)).load(session, ("1d", 2))
    session.monitor.steps.clear()
    communities(session, graph, Limits(3), method="cdlp")
    steps = session.monitor.steps
    assert len(steps) == 2 + 3 + 1
    assert all(0 < step.shuffle_bytes < len(links) for step in steps if "iteration" in step.label)


def test_kept_iterations_have_the_links_of_the_input(mrgraph, file, tmp_path):
    path, out = file("a\t:b|2.5\nb:c\nc:a\n"), tmp_path / "out"
    mrgraph("communities", path, "--method=cdlp", "--iterations=2", "--keep-iterations", "-o", out)
    assert parts(out / "iterations" / "1") == "a\tb:b|2.5\nb\ta:c\nc\ta:a\n"
    assert parts(out) == "a\ta:b|2.5\nb\ta:c\nc\ta:a\n"


def test_cdlp_stops_when_labels_flip_for_ever(mrgraph, file):
    done = mrgraph("communities", file("a:b,c,d\n"), "--method=cdlp", status=3)
    assert "4 pages flip between two labels" in done.err and "after 3 iterations" in done.err
    assert len(done.out.splitlines()) == 4


def test_cdlp_stops_when_labels_rest(mrgraph, file):
    done = mrgraph("communities", file("a:b\nb:c\nc:a\n"), "--method=cdlp")
    assert done.out == "a\ta:b\nb\ta:c\nc\ta:a\n"


@pytest.mark.parametrize("method", ["lpa", "louvain", "leiden"])
def test_a_star_a_triangle_and_a_pair_are_one_community_each(session, method):
    sample = Sample.of("a>b a>c a>d a>e p>q q>r r>p x>y z")
    result = communities(session, sample.load(session), method=method)
    assert result.converged
    assert groups(by_page(session, result)) == [set("abcde"), set("pqr"), set("xy"), set("z")]


@pytest.mark.parametrize("method", METHODS)
def test_a_bridge_does_not_join_two_triangles(session, method):
    graph = Sample.of("a>b a>c b>c c>d d>e d>f e>f").load(session)
    result = communities(session, graph, method=method)
    assert groups(by_page(session, result)) == [set("abc"), set("def")]


@pytest.mark.parametrize(("seed", "where"), list(enumerate(SPREAD)))
def test_lpa_settles_on_the_same_labels_in_any_placement(session, monkeypatch, seed, where):
    ways.sweep(monkeypatch, 25)
    sample = Sample.random(seed, pages=20, links=30)
    whole, spread = (
        communities(session, sample.load(session, at), seed=seed) for at in (("1d", 1), where)
    )
    labels = by_page(session, whole)
    assert whole.converged and by_page(session, spread) == labels
    assert_settled(sample, labels)
    assert spread.facts == facts(sample, labels)


def test_lpa_settles_even_if_bold_iterations_only_swap_labels(session, monkeypatch):
    monkeypatch.setattr(lpa, "BOLD_SHARE", 1.0)
    ways.sweep(monkeypatch, 6)
    sample = Sample.of("a>x a>y a>z b>x b>y b>z p>q")
    result = communities(session, sample.load(session), Limits(max_iterations=60))
    assert result.converged
    assert_settled(sample, by_page(session, result))


@pytest.mark.parametrize("method", ["lpa", "louvain", "leiden"])
def test_the_seed_matters(session, method):
    graph = Sample.of(" ".join(f"{n}>{(n + 1) % 16}" for n in range(16))).load(session)
    first, second = (communities(session, graph, method=method, seed=s) for s in (1, -(2**70)))
    assert groups(by_page(session, first)) != groups(by_page(session, second))


@pytest.mark.parametrize("method", ["lpa", "louvain", "leiden"])
def test_a_cap_gives_status_3(mrgraph, file, method):
    ring = file("".join(f"{n} {(n + 1) % 200}\n" for n in range(200)))
    done = mrgraph("communities", ring, "--method", method, "--max-iterations=1", status=3)
    assert "not converged" in done.err and len(done.out.splitlines()) == 200


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pages", ["", "abc"])
def test_without_links_every_page_is_alone(mrgraph, file, method, pages):
    path = file("".join(f"{page}:\n" for page in pages))
    done = mrgraph("communities", path, "--method", method, "--output-format=tsv", "--partitions=2")
    assert tsv(done.out, str) == {page: page for page in pages}
    assert (fact(done.err, "modularity"), fact(done.err, "communities")) == (0, len(pages))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "infomap"},
        {"seed": 0.5},
        *({"resolution": bad} for bad in (-1, float("nan"), float("inf"), "2")),
    ],
)
def test_bad_options_are_refused(session, options):
    with pytest.raises(UsageError, match=repr(*options.values())):
        communities(session, Sample.of("a>b").load(session), **options)


def test_a_resolution_is_refused_where_it_would_do_nothing(mrgraph, file):
    done = mrgraph("communities", file("a b\n"), "--resolution=2", status=2)
    assert "--resolution is for --method leiden" in done.err


def test_too_little_memory_for_compiled_loops_is_said_at_the_start(mrgraph, file):
    path = file("a b\nb c\nc a\n")
    first, *_ = mrgraph("communities", path, "--memory=200M").err.splitlines()
    assert "communities needs --memory 256M" in first and "200M" in first
    assert "needs" not in mrgraph("communities", path, "--memory=256M").err
    assert "needs" not in mrgraph("communities", path, "--memory=160M", "--method=cdlp").err


def test_lpa_says_when_one_label_takes_nearly_all(mrgraph, file):
    lonely = file("".join(f"nobody{n}:\n" for n in range(1000)))
    assert "--method leiden" in mrgraph("communities", SAMPLES / "python-imports.txt", lonely).err
    cliques = file("".join(f"{a} {b}\n" for a, b in nx.ring_of_cliques(2, 12).edges))
    assert "leiden" not in mrgraph("communities", cliques).err


@pytest.mark.parametrize("scale", [2.0**-1070, 2.0**1021])
def test_modularity_does_not_depend_on_the_unit_of_weight(session, scale):
    sample = Sample.random(2)
    scaled = Sample(sample.pages, [(a, b, weight * scale) for a, b, weight in sample.links])
    labels = communities(session, scaled.load(session, ("2d", 4)), Limits(1), method="cdlp")
    measured = modularity.with_modularity(session, labels, weighted=True)
    assert measured.facts == facts(sample, by_page(session, labels), "weight")


def test_votes_are_counted_for_numbers_too_large_to_pack():
    pages, labels = np.array([2**40, 5, 2**40, 2**40]), np.array([2**50, 7, 3, 2**50])
    counted = [column.tolist() for column in votes.tally(pages, labels)]
    assert counted == [[5, 2**40, 2**40], [7, 3, 2**50], [1, 1, 2]]


@pytest.mark.parametrize("bits", [(3, 3), (14, 18), (15, 18), (1, 31), (0, 32), (31, 32)])
def test_votes_are_counted_at_every_width(bits):
    rng = np.random.default_rng(0)
    pages, labels = (rng.choice([0, 2**width // 2, 2**width - 1], 200) for width in bits)
    pages += 2**33
    expected = sorted(Counter(zip(pages.tolist(), labels.tolist(), strict=True)).items())
    counted = np.transpose(votes.tally(pages, labels)).tolist()
    assert counted == [[*pair, count] for pair, count in expected]


def test_lpa_on_facebook(mrgraph, datasets):
    path = datasets / "facebook_combined.txt"
    done = mrgraph("communities", path, "--output-format=tsv")
    expected = nx.community.modularity(nx.read_edgelist(path), groups(tsv(done.out, str)))
    assert expected >= 0.7 and fact(done.err, "modularity") == pytest.approx(expected)
