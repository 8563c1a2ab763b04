"""The graphs and results that a release stored, today's code opens with the same content."""

import datetime
import json
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph import Graph
from tests.promises.samples import CLIQUES, CUT, WEB, assert_ranks, values, write_links

#: How each kind of id is made from a page's number.
IDS = {
    "small integers": lambda page: page,
    "large integers": lambda page: (page - 150) * 2**55,
    "text": lambda page: f"p{page}é",
    "text of digits": lambda page: f"{page:03}",
    "fractions": lambda page: f"{page}.5",
}
TYPED = pa.table(
    {
        "count": [1, None, -(2**60)],
        "share": [0.5, None, float("inf")],
        "paid": [True, False, None],
        "code": ["007", None, 'a "b",\tc'],
        "day": [datetime.date(2024, 2, 29), None, datetime.date(1969, 12, 31)],
        "time": [
            datetime.datetime(2024, 2, 29, 12, 30, 1, 250),
            None,
            datetime.datetime(1970, 1, 1),
        ],
        "price": [Decimal("1.10"), None, Decimal("-20.25")],
        "tags": [[1, 2], [], None],
    }
)
TYPED_GRAPH = """
import pyarrow.parquet as pq
from mrgraph import Graph

graph = Graph.from_tables(*map(pq.read_table, ["edges.parquet", "vertices.parquet"]), partitions=2)
"""
pytestmark = pytest.mark.promises


@pytest.mark.parametrize(
    ("ids", "strategy", "partitions"),
    [
        ("small integers", "1d", 1),
        ("small integers", "1d", 3),
        ("large integers", "random", 3),
        ("text", "1d", 3),
        ("text", "2d", 3),
        ("text of digits", "canonical", 3),
        ("fractions", "2d", 2),
    ],
)
def test_a_stored_graph_opens_whole(release, mrgraph, ids, strategy, partitions):
    id = IDS[ids]
    links = sorted((id(a), id(b), a % 7 + 1, f"k{b % 3}") for a, b in WEB.edges)
    names = {id(page): f"Page {page}" for page in WEB}
    rows = [("source", "target", "weight", "kind"), *links]
    Path("links.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    Path("names.tsv").write_text("".join(f"{page}\t{name}\n" for page, name in names.items()))
    placed = ("--partitions", partitions, "--strategy", strategy)
    release.mrgraph("load", "links.csv", "--vertices", "names.tsv", *placed, "-o", "stored")

    ranks = values(mrgraph("pagerank", "stored", "--output-format", "tsv").out)
    assert_ranks(ranks, lambda page: str(id(page)))
    for command in ("convert", "components"):
        assert mrgraph(command, "stored").out == release.mrgraph(command, "stored")
    with Graph.read("stored") as graph:
        assert sorted(tuple(edge.values()) for edge in graph.edges.to_list()) == links
        assert graph.vertices.to_dict("name") == names


@pytest.mark.parametrize("saved_by", ["load", "Graph.save"])
def test_an_undirected_graph_stays_undirected(second, mrgraph, saved_by):
    links = write_links(CLIQUES, prefix="")
    if saved_by == "load":
        second.mrgraph("load", links, "--undirected", *CUT, "-o", "stored")
    else:
        second.python(f"import mrgraph; mrgraph.Graph.read({links!r}).undirected().save('stored')")
    with Graph.read("stored") as graph:
        assert not graph.is_directed() and graph.num_edges == 2 * len(CLIQUES.edges)
    found = values(mrgraph("betweenness", "stored", "--output-format", "tsv").out)
    wanted = nx.betweenness_centrality(CLIQUES, normalized=False)
    assert {int(page): float(value) for page, value in found.items()} == pytest.approx(wanted)


def test_a_stored_graph_without_links(second):
    Path("pages.txt").write_text("a:\nb:\n")
    second.mrgraph("load", "pages.txt", "-o", "stored")
    with Graph.read("stored") as graph:
        assert (graph.vertices.to_list(), graph.num_edges) == ([{"id": "a"}, {"id": "b"}], 0)


@pytest.mark.parametrize("format", ["stored", "parquet", "csv", "tsv", "jsonl"])
@pytest.mark.parametrize("ids", [[1, 2, 3], ["1", "2", "3"]], ids=["integers", "digits"])
def test_a_graph_from_python_keeps_its_ids_and_typed_attributes(second, format, ids):
    typed = TYPED if format in ("stored", "parquet") else TYPED.drop_columns("tags")  # text there
    call = "save('out')" if format == "stored" else f"write('out', {format!r})"
    edges = typed.add_column(0, "src", [ids]).add_column(1, "dst", [[ids[1], ids[2], ids[2]]])
    vertices = typed.add_column(0, "id", [ids])
    pq.write_table(edges, "edges.parquet")
    pq.write_table(vertices, "vertices.parquet")
    second.python(f"{TYPED_GRAPH}graph.{call}")
    with Graph.read("out") as graph:
        # As text, 1 differs from 1.0 and from True.
        assert str(graph.edges.sort("src").to_list()) == str(edges.to_pylist())
        assert str(graph.vertices.to_list()) == str(vertices.to_pylist())


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl", "parquet", "graphml", "gexf"])
def test_a_converted_graph_opens_with_its_weights_names_and_lone_pages(second, format):
    Path("links.csv").write_text("source,target,weight\na,b,2.5\nb,c d,1\nc d,a,4\n")
    Path("names.tsv").write_text("a\tAnn\nb\tBo\nc d\tCy\nz\tZed\n")
    words = ("--vertices", "names.tsv", "--partitions", 2, "--output-format", format)
    second.mrgraph("convert", "links.csv", *words, "-o", "out")
    with Graph.read("out") as graph:
        edges = sorted((e["src"], e["dst"], e["weight"]) for e in graph.edges.to_list())
        assert edges == [("a", "b", 2.5), ("b", "c d", 1), ("c d", "a", 4)]
        assert graph.vertices.to_dict("name") == {"a": "Ann", "b": "Bo", "c d": "Cy", "z": "Zed"}


@pytest.mark.parametrize("format", ["tsv", "csv", "jsonl", "parquet"])
def test_written_tables_open_as_edges_and_vertices(second, format):
    second.python(
        "import mrgraph\n"
        f"graph = mrgraph.Graph.read({write_links(WEB)!r}, partitions=3).pagerank()\n"
        f"graph.edges.write('edges', {format!r})\n"
        f"graph.vertices.write('ranks', {format!r})"
    )
    with Graph.read("edges", vertices="ranks") as graph:
        edges = sorted(tuple(edge.values()) for edge in graph.edges.to_list())
        assert edges == sorted((f"p{a}", f"p{b}") for a, b in WEB.edges)
        (column,) = graph.vertex_attributes
        assert_ranks(graph.vertices.to_dict(column))


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl", "parquet"])
def test_a_result_opens_and_counts_as_complete(release, mrgraph, format):
    links = write_links(WEB)
    release.mrgraph("convert", links, *CUT, "--output-format", format, "-o", "graph")
    assert_ranks(values(mrgraph("pagerank", "graph", "--output-format", "tsv").out))

    words = ("pagerank", links, *CUT, "--output-format", format, "-o", "ranks")
    release.mrgraph(*words)
    assert "complete already" in mrgraph(*words, "--resume").err
    if format == "lines":
        again = mrgraph("pagerank", "ranks", "--iterations", 0, "--output-format", "tsv")
        assert_ranks(values(again.out))
    else:
        with Graph.read(links, vertices="ranks") as ranked:
            (column,) = ranked.vertex_attributes
            assert_ranks(ranked.vertices.to_dict(column))
    mrgraph(*words, "--overwrite")
    if format == "parquet":
        assert pq.read_table("ranks").column_names == ["page", "rank"]
    assert json.loads(Path("ranks/_mrgraph.json").read_text())["format"] == format


@pytest.mark.parametrize("command", ["load", "convert"])
def test_the_second_releases_checksums_still_show_damage(second, mrgraph, command):
    second.mrgraph(command, write_links(WEB), "-o", "out")
    (path,) = Path("out").glob("links/*" if command == "load" else "part-*")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert "checksum" in mrgraph("pagerank", "out", status=2).err
