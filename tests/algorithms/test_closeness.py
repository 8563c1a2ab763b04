import igraph
import networkx as nx
import numpy as np
import pytest

from mrgraph import Graph
from mrgraph.algorithms.closeness import closeness, counters, harmonic
from mrgraph.algorithms.many_sources import passes
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from tests.algorithms.many_sources import TRIALS, across_blocks, in_several_jobs, simple
from tests.graphs import Sample, by_page, placement, tsv


@pytest.mark.parametrize(("seed", "fits"), TRIALS)
def test_exact_scores_and_distances_match_networkx(session, monkeypatch, seed, fits):
    sample = Sample.random(seed, *((100, 200) if fits else (20, 80)))
    if not fits:
        across_blocks(monkeypatch, most=2 + seed % 3)
    elif seed % 3:
        in_several_jobs(monkeypatch)
    function, oracle = [(harmonic, nx.harmonic_centrality), (closeness, nx.closeness_centrality)][
        seed % 2
    ]
    result = function(session, sample.load(session, placement(seed)))
    assert by_page(session, result) == pytest.approx(oracle(simple(sample)), rel=1e-12)

    lengths = nx.all_pairs_shortest_path_length(simple(sample))
    hops = np.array([n for _, row in lengths for n in row.values() if n])
    assert result.facts["method"] == "exact"
    assert result.facts["mean distance"] == pytest.approx(hops.mean())
    whole, part = divmod(result.facts["effective diameter"], 1)
    assert (hops <= whole).mean() + part * (hops == whole + 1).mean() == pytest.approx(0.9)


def test_no_placement_or_number_of_passes_changes_an_estimate(session, monkeypatch):
    sample = Sample.random(1, 100, 600)
    expected = harmonic(session, sample.load(session), registers=96)
    across_blocks(monkeypatch, most=2)
    found = harmonic(session, sample.load(session, ("2d", 3)), registers=96)
    assert by_page(session, found) == pytest.approx(by_page(session, expected), rel=1e-12)
    assert found.facts == pytest.approx(expected.facts)


@pytest.mark.parametrize("size", [1, 10, 100, 600, 3000])
def test_counts_have_no_bias_and_keep_their_error(size):
    def count(seed):
        sketches = counters.Sketches(slice(0, 4), 128, 10**6, seed)
        return sketches.count(sketches.alone(np.arange(size)).max(axis=0, keepdims=True))[0]

    errors = np.array([count(seed) for seed in range(300)]) / size - 1
    stated = counters.standard_error(128)
    assert abs(errors.mean()) < 0.2 * stated and errors.std() < 1.1 * stated


@pytest.mark.parametrize(
    ("name", "flags"), [("wiki-Vote.txt", []), ("facebook_combined.txt", ["--undirected"])]
)
def test_the_estimate_keeps_its_stated_error_on_real_graphs(mrgraph, datasets, name, flags):
    def scores(command, *more):
        done = mrgraph(command, datasets / name, *flags, *more, "--output-format=tsv")
        return np.array(list(tsv(done.out).values())), done.err

    for command in ("harmonic", "closeness"):
        (exact, said), (found, stated) = scores(command), scores(command, "--registers=256")
        assert "method: exact" in said and "relative error: 0.0675" in stated
        assert (found[exact == 0] == 0).all()
        assert np.sqrt(np.mean((found[exact > 0] / exact[exact > 0] - 1) ** 2)) < 0.0675


@pytest.mark.slow
def test_wiki_vote_matches_igraph(mrgraph, datasets):
    lines = (datasets / "wiki-Vote.txt").read_text().splitlines()
    graph = igraph.Graph.TupleList((line.split() for line in lines if line[0] != "#"), True)
    expected = graph.harmonic_centrality(mode="in", normalized=False)
    found = tsv(mrgraph("harmonic", datasets / "wiki-Vote.txt", "--output-format=tsv").out)
    assert found == pytest.approx(dict(zip(graph.vs["name"], expected, strict=True)))


def test_a_long_path_takes_one_step(session):
    graph = Sample.of(" ".join(f"{n}>{n + 1}" for n in range(500))).load(session)
    session.monitor.steps.clear()
    result = harmonic(session, graph)
    assert len(session.monitor.steps) == 1
    assert by_page(session, result)["500"] == pytest.approx(sum(1 / n for n in range(1, 501)))


def test_less_memory_means_more_passes():
    with Session(RunOptions(memory="160M")) as session:
        graph = Sample.random(0, 300, 900).load(session)
        spans = passes.plan(session, graph, 10_000, page_bytes=40, message_bytes=8)
        assert [n for span in spans for n in range(10_000)[span]] == list(range(10_000))
        assert max(span.stop - span.start for span in spans) * 40 * 300 < session.budget.call


def test_closeness_without_the_share_that_reaches_a_vertex():
    edges = [(1, 2), (2, 3), (4, 5)]
    found = Graph.from_tables(edges).closeness(wf_improved=False).vertices.to_dict()
    assert found == pytest.approx(nx.closeness_centrality(nx.DiGraph(edges), wf_improved=False))


@pytest.mark.parametrize("how", ["--exact", "--registers=32"])
@pytest.mark.parametrize(("text", "out"), [("", ""), ("a:a\n", "a\t0\n"), ("a:\n", "a\t0\n")])
def test_graphs_without_paths(mrgraph, file, how, text, out):
    assert mrgraph("closeness", file(text), how, "--output-format=tsv").out == out


def test_bad_options(mrgraph, file):
    web = file("a b\n")
    assert "multiple of 32" in mrgraph("harmonic", web, "--registers=100", status=2).err
    assert "leave" in mrgraph("harmonic", web, "--registers=64", "--exact", status=2).err


@pytest.mark.parametrize(
    ("pairs", "method"), [(1000, "exact"), (100_001, "HyperBall, 256 registers")]
)
def test_it_estimates_unasked_once_pages_times_links_pass_20_billion(mrgraph, file, pairs, method):
    text = "".join(f"{2 * pair} {2 * pair + 1}\n" for pair in range(pairs))
    done = mrgraph("harmonic", file(text), "--output-format=tsv")
    assert f"method: {method}" in done.err and ("estimating" in done.err) == (method != "exact")
    scores = np.array([float(line.split("\t")[1]) for line in done.out.splitlines()])
    assert not scores[::2].any() and scores[1::2].mean() == pytest.approx(1, abs=0.02)
