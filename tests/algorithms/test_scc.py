import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import pytest

from mrgraph.algorithms.scc import scc
from mrgraph.pregel import Limits
from tests.algorithms.ways import hold, roads, steps
from tests.graphs import Sample, by_page, parts, placement, tsv


def expected_labels(sample):
    labels = {}
    for members in nx.strongly_connected_components(sample.networkx()):
        labels |= dict.fromkeys(members, min(members, key=sample.pages.index))
    return labels


def chain_of_pairs(ids):
    """2-cycles, each with a link to the next."""
    links = [*pairwise(ids), *zip(ids[1::2], ids[::2], strict=True)]
    return Sample.of(" ".join(f"{a}>{b}" for a, b in links))


@pytest.fixture
def rounds_only(monkeypatch):
    """As if every graph were too large for one task."""
    hold(monkeypatch, 0)


def check(session, sample, placed):
    result, expected = scc(session, sample.load(session, placed)), expected_labels(sample)
    assert by_page(session, result) == expected
    assert result.converged and result.facts == {"components": len(set(expected.values()))}
    return result


@pytest.mark.parametrize("seed", range(5))
def test_labels_are_the_smallest_ids_of_networkx_components(session, seed):
    check(session, Sample.random(seed, pages=50, links=55 + 5 * seed), placement(seed))


@pytest.mark.parametrize("placed", [("1d", 2), ("2d", 2)])
def test_rounds_alone_find_the_same(session, rounds_only, placed):
    check(session, chain_of_pairs([0, 4, 5, 2, 3, 1]), placed)
    assert steps(session).count("cut links") > 1


@pytest.mark.parametrize("seed", [1, 2])
def test_one_task_searches_what_a_round_leaves(session, monkeypatch, seed):
    hold(monkeypatch, 50)
    check(session, Sample.random(seed, pages=50, links=75), placement(seed))
    assert steps(session).count("cut links") == 1


@pytest.mark.parametrize("shuffled", [True, False])
def test_the_regions_of_a_wide_graph_are_contracted(session, monkeypatch, shuffled):
    sample, _ = roads(30, shuffled=shuffled, share=0.75)
    hold(monkeypatch, len(sample.links) // 2, patience=2)
    assert check(session, sample, ("1d", 6)).iterations == (3 if shuffled else 2)
    assert ("move values" in steps(session)) == shuffled


def deep(seed, pages, back, shuffled=False):
    """Short links forwards, and this share of them also backwards."""
    rng = random.Random(seed)
    ids = rng.sample(range(pages + 4), pages + 4) if shuffled else range(pages + 4)
    links = [(page, page + step) for page in range(pages) for step in (1, rng.randint(2, 4))]
    links += [link[::-1] for link in links if rng.random() < back]
    return Sample.of(" ".join(f"{ids[a]}>{ids[b]}" for a, b in links))


@pytest.mark.parametrize(("seed", "back"), list(enumerate([0, 0.05, 0.2, 0.5])))
def test_a_deep_graph_leaves_only_its_blocks_borders(session, monkeypatch, seed, back):
    hold(monkeypatch, 60)
    assert check(session, deep(seed, 1500, back), ("1d", 6)).iterations <= 2


def test_a_cycle_through_every_block_is_found(session, monkeypatch):
    hold(monkeypatch, 900)
    ring = Sample.of(" ".join(f"{n}>{n + 1}" for n in range(1000)) + " 900>100")
    check(session, ring, ("1d", 6))
    assert "link classes" in steps(session)


@pytest.mark.exhaustive
@pytest.mark.parametrize("back", [0, 0.1])
def test_a_deep_graph_with_shuffled_ids_is_repartitioned(session, monkeypatch, back):
    hold(monkeypatch, 400, patience=2)
    assert check(session, deep(0, 3000, back, shuffled=True), ("1d", 4)).iterations <= 7


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(20))
def test_blocks_with_some_locality_and_a_hub(session, monkeypatch, seed):
    rng, sample = random.Random(seed), deep(seed, 300, 0.1 * (seed % 4))
    far = [(rng.choice(sample.pages), rng.choice(sample.pages), 1) for _ in range(seed % 5)]
    hub = [("150", str(rng.randrange(140, 160)), 1) for _ in range(600 * (seed % 3 == 0))]
    hold(monkeypatch, 550)
    check(session, Sample(sample.pages, sample.links + far + hub), ("1d", 3 + seed % 5))


def test_a_long_chain_of_2_cycles_takes_few_steps(session):
    ids = random.Random(1).sample(range(4000), 4000)
    graph = chain_of_pairs(ids).load(session, ("1d", 4))
    labels = by_page(session, scc(session, graph))
    pairs = zip(ids[::2], ids[1::2], strict=True)
    assert labels == {str(page): str(min(pair)) for pair in pairs for page in pair}
    assert len(steps(session)) <= 6


def test_a_cap_gives_status_3_and_joins_no_strangers(mrgraph, file, rounds_only):
    path = file(chain_of_pairs(range(40)).text())
    words = ["--partitions=3", "--max-iterations=2", "--output-format=tsv"]
    done = mrgraph("scc", path, *words, status=3)
    assert "not converged after 2 iterations" in done.err
    labels = tsv(done.out, int)
    assert len(labels) == 40 and all(int(page) // 2 == label // 2 for page, label in labels.items())


def test_a_fixed_number_of_iterations_warns_if_too_few(mrgraph, file):
    done = mrgraph("scc", file("a:b\nb:a\n"), "--iterations=0")
    assert done.out == "a\ta:b\nb\tb:a\n" and "not final" in done.err


def test_iterations_are_numbered_on_through_the_rounds(session, rounds_only):
    seen = []
    graph = chain_of_pairs([0, 4, 2, 3, 5, 1]).load(session, ("1d", 2))
    limits = Limits(on_iteration=lambda result: seen.append(result.iterations))
    assert seen == list(range(1, scc(session, graph, limits).iterations + 1))


def test_the_last_kept_iteration_is_the_result(mrgraph, file, tmp_path):
    out = tmp_path / "out"
    mrgraph("scc", file("a:b\nb:a,c\n"), "-o", out, "--keep-iterations", "--iterations=2")
    assert parts(out / "iterations" / "2") == parts(out) == "a\ta:b\nb\ta:a,c\nc\tc:\n"


@pytest.mark.parametrize(
    ("name", "partitions", "count", "largest"),
    [
        ("graphx-wiki-edges.txt", 1, 19_998, 2_155),
        ("wikispeedia-links.tsv", 3, 519, 4_051),
        ("wiki-Vote.txt", 4, 5_816, 1_300),
    ],
)
def test_published_counts(mrgraph, datasets, name, partitions, count, largest):
    done = mrgraph("scc", datasets / name, "--partitions", partitions, "--output-format=tsv")
    sizes = Counter(tsv(done.out, str).values())
    assert (len(sizes), max(sizes.values())) == (count, largest)


def test_an_undirected_connected_graph_is_one_component(mrgraph, datasets):
    done = mrgraph("scc", datasets / "facebook_combined.txt", "--undirected", "--output-format=tsv")
    assert Counter(tsv(done.out, str).values()) == {"0": 4_039}
