"""Today's `--resume` finishes the runs that a release left, on graphs that fit one task."""

import os
from pathlib import Path

import networkx as nx
import pytest

from mrgraph import Graph
from tests.promises.samples import (
    BEGIN_STEP,
    CLIQUES,
    CUT,
    HOPS,
    WEB,
    assert_ranks,
    values,
    write_links,
    written,
)

TSV = (*CUT, "--output-format", "tsv")
PAGERANK = ("pagerank", "links.txt", "--batch", 2, *TSV)
pytestmark = pytest.mark.promises


def test_a_run_from_the_start_has_the_steps_that_a_resumed_run_must_skip(mrgraph, steps):
    write_links(WEB)
    mrgraph(*PAGERANK, "-o", "out")
    assert {"parse", "iteration 2", "write"} <= set(steps)


@pytest.mark.parametrize(
    ("after", "skipped"),
    [
        ("MRScan #1", None),
        ("MRNumberPages #1", None),
        ("MRPlaceLinks #1", "parse"),
        ("MRPageRank #1", "iteration 2"),
        ("written", "write"),
    ],
)
def test_the_first_releases_pagerank(first, mrgraph, steps, after, skipped):
    write_links(WEB)
    first.killed(*PAGERANK, "-o", "out", after=after)
    assert "resuming" in mrgraph(*PAGERANK, "-o", "out", "--resume").err
    assert_ranks(written("out"))
    assert skipped not in steps
    assert sorted(os.listdir()) == ["links.txt", "out"]


@pytest.mark.parametrize(
    ("method", "after"), [("lpa", "MRSettlingLabels #1"), ("louvain", "MRFinish #1")]
)
def test_the_first_releases_communities(first, mrgraph, resume, method, after):
    words = ("communities", write_links(CLIQUES), "--method", method, "--batch", 1, *TSV)
    first.killed(*words, "-o", "out", after=after)
    resume(*words)
    labels = written("out")
    assert labels == values(mrgraph(*words).out)
    assert all(labels[f"p{page}"] == labels[f"p{page // 6 * 6 + 2}"] for page in range(3, 72, 6))


def test_the_first_releases_kcore(first, resume):
    words = ("kcore", write_links(WEB), "--batch", 1, *TSV)
    first.killed(*words, "-o", "out", after="MRCoreNumbers #1")
    resume(*words)
    cores = nx.core_number(WEB.to_undirected())
    assert written("out") == {f"p{page}": str(core) for page, core in cores.items()}


@pytest.mark.parametrize(
    ("prefix", "strategy", "point", "next_step"),
    [
        ("p", "1d", {"after": "scan #1"}, "number pages"),
        ("p", "1d", {"before": "place links #1"}, "place links"),
        ("p", "1d", {"after": "place links #1"}, "iteration 1"),
        ("p", "1d", {"after": "pagerank #1"}, "iteration 3"),
        ("p", "1d", {"before": "pagerank #1", "nth": 4}, "iteration 7"),
        ("p", "2d", {"before": "pagerank #1", "nth": 3}, "iteration 5, values"),
        ("p", "1d", {"before": "write #1"}, "write"),
        ("p", "1d", {"before": "written"}, None),
        ("p", "1d", {"after": "written"}, None),
        ("", "1d", {"after": "scan #1"}, "place links"),
        ("", "1d", {"before": "number ends #1"}, "number pages"),
        ("", "1d", {"before": "pagerank #1", "nth": 3}, "iteration 5"),
    ],
    ids=str,
)
def test_the_second_releases_pagerank(second, resume, steps, prefix, strategy, point, next_step):
    write_links(WEB, prefix)
    words = (*PAGERANK, "--strategy", strategy)
    second.killed(*words, "-o", "out", **point)
    assert "warning" not in resume(*words)
    assert_ranks(written("out"), lambda page: f"{prefix}{page}")
    assert next(iter(steps), None) == next_step


@pytest.mark.parametrize(
    ("limit", "nth", "next_step"),
    [
        ("--tol=0.01", 2, "iteration 3"),
        ("--iterations=4", 1, "iteration 3"),
        ("--iterations=4", 2, "read the job's output"),
    ],
)
def test_the_second_releases_textbook_job(second, mrgraph, resume, steps, limit, nth, next_step):
    words = (*PAGERANK, "--textbook", limit)
    write_links(WEB)
    second.killed(*words, "-o", "out", after="textbook #1", nth=nth)
    resume(*words)
    assert steps[0] == next_step
    expected = values(mrgraph(*PAGERANK, limit).out)
    found = {page: float(rank) for page, rank in written("out").items()}
    assert found == pytest.approx({page: float(rank) for page, rank in expected.items()})


def test_a_run_that_was_stopped_in_good_order_resumes_after_a_restart(second, resume, steps):
    write_links(WEB)
    second.shut_down(*PAGERANK, "-o", "out", before="pagerank #1", nth=3)
    assert "warning" not in resume(*PAGERANK)
    assert_ranks(written("out"))
    assert steps[0] == "iteration 5"


@pytest.mark.parametrize("stopped_at", [3, 7])
def test_a_resumed_run_can_be_interrupted_and_resumed_again(
    release, mrgraph, resume, steps, monkeypatch, stopped_at
):
    def interrupt(_, label):
        if label == f"iteration {stopped_at}":
            raise KeyboardInterrupt

    write_links(WEB)
    key = {"first": "MRPageRank #1", "second": "pagerank #1"}[release.name]
    release.killed(*PAGERANK, "-o", "out", after=key)
    with monkeypatch.context() as patch:
        patch.setattr(BEGIN_STEP, interrupt)
        mrgraph(*PAGERANK, "-o", "out", "--resume", status=130)
    assert "warning" not in resume(*PAGERANK)
    assert_ranks(written("out"))
    assert steps[0] == f"iteration {stopped_at}"


def test_page_lines_with_names_kept_iterations_and_scratch_elsewhere(second, resume, steps):
    Path("names.tsv").write_text("".join(f"p{page}\tPage {page}\n" for page in WEB))
    os.mkdir("scratch")
    words = ("pagerank", write_links(WEB), "--vertices", "names.tsv", *CUT, "--iterations", 4)
    words += ("--keep-iterations", "--local-tmp-dir", "scratch")
    second.killed(*words, "-o", "out", after="pagerank #1", nth=2)
    assert "warning" not in resume(*words)
    assert steps[0] == "iteration 3 of 4" and os.listdir("scratch") == []
    ranks = [1 / len(WEB)] * len(WEB) @ (matrix := nx.google_matrix(WEB))
    for iteration in "1234":
        lines = written(f"out/iterations/{iteration}")
        assert [float(lines[f"p{page}"].split(":")[0]) for page in WEB] == pytest.approx(ranks)
        ranks = ranks @ matrix
    assert written("out") == lines


def test_a_run_on_a_stored_graph(second, resume, steps):
    second.mrgraph("load", write_links(WEB), *CUT, "-o", "stored")
    words = ("pagerank", "stored", "--batch", 2, "--output-format", "tsv")
    second.killed(*words, "-o", "out", before="pagerank #1", nth=2)
    assert "warning" not in resume(*words)
    assert_ranks(written("out"))
    assert steps[0] == "iteration 3"


def test_a_run_on_the_local_runner(second, resume, steps):
    words = ("pagerank", write_links(nx.path_graph(2, nx.DiGraph)), "--iterations", 2, "--batch", 1)
    words += ("-r", "local", "--num-cores", 1, "--damping", 1, "--output-format", "tsv")
    second.killed(*words, "-o", "out", after="pagerank #1")
    assert "warning" not in resume(*words)
    assert written("out") == {"p0": "0.375", "p1": "0.625"}
    assert steps[0] == "iteration 2 of 2"


def test_a_load(second, resume):
    words = ("load", write_links(WEB), *CUT)
    second.killed(*words, "-o", "out", after="place links #1")
    assert "warning" not in resume(*words)
    with Graph.read("out") as graph:
        assert sorted(graph.to_networkx().edges()) == sorted(
            (f"p{a}", f"p{b}") for a, b in WEB.edges
        )


def test_a_users_program(second, resume, steps):
    Path("hops.py").write_text(HOPS)
    chain = nx.path_graph(8, nx.DiGraph)
    words = ("run", "hops.py", write_links(chain), "--set", "source=p0", "--batch", 1, *TSV)
    second.killed(*words, "-o", "out", before="program #1", nth=4)
    assert "warning" not in resume(*words)
    assert written("out") == {f"p{page}": str(page) for page in chain}
    assert steps[0] == "iteration 4"


def smallest_of(groups):
    return {page: min(group) for group in groups for page in group}


@pytest.mark.parametrize(
    ("command", "after", "oracle"),
    [
        ("components", "components #1", lambda g: smallest_of(nx.weakly_connected_components(g))),
        ("scc", "search cycles #1", lambda g: smallest_of(nx.strongly_connected_components(g))),
        ("kcore", "peel #1", lambda g: nx.core_number(g.to_undirected())),
        ("triangles", "triangles #1", lambda g: nx.triangles(g.to_undirected())),
        ("hits", "hits #1", lambda g: nx.hits(g)[1]),
        ("harmonic", "search in tasks #1", nx.harmonic_centrality),
    ],
)
def test_other_algorithms(second, resume, command, after, oracle):
    graph = nx.disjoint_union(WEB, nx.cycle_graph(40, nx.DiGraph))
    words = (command, write_links(graph, prefix=""), "--batch", 1, *TSV)
    second.killed(*words, "-o", "out", after=after)
    resume(*words)
    found = {int(page): float(value) for page, value in written("out").items()}
    assert found == pytest.approx(oracle(graph), abs=1e-5)


def test_label_propagation_is_repeated_since_it_now_has_other_blocks(second, mrgraph, resume):
    words = ("communities", write_links(CLIQUES), "--partitions", 3, "--batch", 1, *TSV)
    second.killed(*words, "-o", "out", after="settling labels #1")
    assert "are repeated" in resume(*words)
    assert written("out") == values(mrgraph(*words).out)


def test_only_the_last_steps_are_repeated_if_the_iterations_were_over(
    second, mrgraph, resume, steps
):
    words = ("communities", write_links(CLIQUES), "--method", "cdlp", "--iterations", 2, *TSV)
    second.killed(*words, "--keep-iterations", "-o", "out", after="modularity #1")
    assert "warning" not in resume(*words, "--keep-iterations")
    assert steps == ["modularity", "write"]
    kept = {page: line.partition(":")[0] for page, line in written("out/iterations/2").items()}
    assert written("out") == kept == values(mrgraph(*words).out)


@pytest.mark.parametrize("partitions", [1, 3])
def test_a_job_whose_outputs_have_changed_takes_the_run_back_to_its_load(
    second, resume, steps, partitions
):
    words = ("kcore", write_links(WEB), "--partitions", partitions, "--output-format", "tsv")
    second.killed(*words, "-o", "out", after="write #1")
    assert "the steps after loading are repeated" in resume(*words)
    assert steps == ["place links", "route pages", "iteration 1", "write"]
    cores = nx.core_number(WEB.to_undirected())
    assert written("out") == {f"p{page}": str(core) for page, core in cores.items()}
