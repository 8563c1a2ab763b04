"""What the released code stored, today's code opens and resumes to the same answer."""

import json

import networkx as nx
import pyarrow.parquet as pq
import pytest

from mrgraph import Graph

WEB = nx.DiGraph(nx.scale_free_graph(300, seed=5))
WEB.remove_edges_from(list(nx.selfloop_edges(WEB)))
CLIQUES = nx.ring_of_cliques(12, 6)
CUT = ("--partitions", 3)
pytestmark = pytest.mark.promises


def edge_list(graph):
    return "".join(f"p{a} p{b}\n" for a, b in graph.edges)


def values(text):
    return dict(line.split("\t")[:2] for line in text.splitlines())


def written(folder):
    return values("".join(part.read_text() for part in sorted(folder.glob("part-*"))))


def assert_ranks(found):
    wanted = nx.pagerank(WEB, tol=1e-12, max_iter=1000)
    assert {page: float(rank) for page, rank in found.items()} == pytest.approx(
        {f"p{page}": rank for page, rank in wanted.items()}, abs=1e-5
    )


@pytest.mark.parametrize("strategy", ["1d", "2d"])
def test_a_stored_graph_opens_whole(first, mrgraph, file, tmp_path, strategy):
    rows = "".join(f"p{a},p{b},{a % 7 + 1},k{b % 3}\n" for a, b in WEB.edges)
    links = file("source,target,weight,kind\n" + rows, "links.csv")
    names = file("".join(f"p{page}\tPage {page}\n" for page in WEB), "names.tsv")
    stored = tmp_path / "stored"
    first.mrgraph("load", links, "--vertices", names, *CUT, "--strategy", strategy, "-o", stored)

    assert_ranks(values(mrgraph("pagerank", stored, "--output-format", "tsv").out))
    for command in ("convert", "components"):
        assert mrgraph(command, stored).out == first.mrgraph(command, stored)
    with Graph.read(stored) as graph:
        edges = sorted((e["src"], e["dst"], e["weight"], e["kind"]) for e in graph.edges.to_list())
        assert edges == sorted((f"p{a}", f"p{b}", a % 7 + 1, f"k{b % 3}") for a, b in WEB.edges)
        assert graph.vertices.to_dict("name") == {f"p{page}": f"Page {page}" for page in WEB}


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl", "parquet"])
def test_a_result_opens_and_counts_as_complete(first, mrgraph, file, tmp_path, format):
    links, graph, ranks = file(edge_list(WEB)), tmp_path / "graph", tmp_path / "ranks"
    first.mrgraph("convert", links, *CUT, "--output-format", format, "-o", graph)
    assert_ranks(values(mrgraph("pagerank", graph, "--output-format", "tsv").out))

    words = ("pagerank", links, *CUT, "--output-format", format, "-o", ranks)
    first.mrgraph(*words)
    assert "complete already" in mrgraph(*words, "--resume").err
    if format == "lines":
        again = mrgraph("pagerank", ranks, "--iterations", 0, "--output-format", "tsv")
        assert_ranks(values(again.out))
    else:
        with Graph.read(links, vertices=ranks) as ranked:
            (column,) = ranked.vertex_attributes
            assert_ranks(ranked.vertices.to_dict(column))
    mrgraph(*words, "--overwrite")
    if format == "parquet":
        assert pq.read_table(ranks).column_names == ["page", "rank"]
    assert json.loads((ranks / "_mrgraph.json").read_text())["format"] == format


@pytest.mark.parametrize(
    ("until", "skipped"),
    [
        ("MRScan #1", None),
        ("MRNumberPages #1", None),
        ("MRPlaceLinks #1", "parse"),
        ("MRPageRank #1", "iteration 2"),
        ("written", "write"),
    ],
)
def test_a_killed_pagerank_resumes(first, mrgraph, file, tmp_path, steps, until, skipped):
    words = ("pagerank", file(edge_list(WEB)), *CUT, "--batch", 2, "--output-format", "tsv")
    first.killed(*words, "-o", tmp_path / "out", after=until)
    assert "resuming" in mrgraph(*words, "-o", tmp_path / "out", "--resume").err
    assert_ranks(written(tmp_path / "out"))
    assert skipped not in steps
    assert sorted(path.name for path in tmp_path.iterdir()) == ["input-0.txt", "out"]


@pytest.mark.parametrize(
    ("method", "until"), [("lpa", "MRSettlingLabels #1"), ("louvain", "MRFinish #1")]
)
def test_killed_communities_resume(first, mrgraph, file, tmp_path, steps, method, until):
    words = ("communities", file(edge_list(CLIQUES)), "--method", method, *CUT, "--batch", 1)
    words += ("--output-format", "tsv")
    first.killed(*words, "-o", tmp_path / "out", after=until)
    mrgraph(*words, "-o", tmp_path / "out", "--resume")
    assert "parse" not in steps
    labels = written(tmp_path / "out")
    assert labels == values(mrgraph(*words).out)
    assert all(labels[f"p{page}"] == labels[f"p{page // 6 * 6 + 2}"] for page in range(3, 72, 6))


def test_a_killed_kcore_resumes(first, mrgraph, file, tmp_path, steps):
    words = ("kcore", file(edge_list(WEB)), *CUT, "--batch", 1, "--output-format", "tsv")
    first.killed(*words, "-o", tmp_path / "out", after="MRCoreNumbers #1")
    mrgraph(*words, "-o", tmp_path / "out", "--resume")
    assert "parse" not in steps
    cores = nx.core_number(WEB.to_undirected())
    assert written(tmp_path / "out") == {f"p{page}": str(core) for page, core in cores.items()}


@pytest.fixture
def steps(monkeypatch):
    """The labels of the steps that commands begin."""
    begun = []
    monkeypatch.setattr(
        "mrgraph.cli.progress.Progress.begin_step", lambda _, label: begun.append(label)
    )
    return begun
