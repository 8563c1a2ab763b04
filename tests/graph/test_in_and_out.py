"""Every way to make a graph, and to get its rows back."""

import gzip
import json
import os
import threading

import networkx as nx
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mrgraph import Graph, InputError, UsageError
from tests.graph.people import EDGES, VERTICES, tuples
from tests.graphs import parts

EDGE_FRAME = pd.DataFrame(EDGES, columns=["Source", "Target", "weight"])
VERTEX_FRAME = pd.DataFrame(VERTICES, columns=["id", "name", "age"])


@pytest.mark.parametrize(
    ("edges", "vertices", "options"),
    [
        (EDGE_FRAME[["weight", "Target", "Source"]], VERTEX_FRAME.set_index("id"), {}),
        (
            pa.Table.from_pandas(
                EDGE_FRAME.set_axis(["fan", "idol", "weight"], axis=1).iloc[:, ::-1]
            ),
            pa.Table.from_pandas(
                VERTEX_FRAME.rename(columns={"id": "key"})[["name", "age", "key"]]
            ),
            {"src": "fan", "dst": "idol", "id": "key"},
        ),
        (
            ((a, b, {"weight": weight}) for a, b, weight in EDGES),
            {id: {"name": name, "age": age} for id, name, age in VERTICES},
            {},
        ),
    ],
    ids=["pandas", "arrow", "dicts"],
)
def test_tables_in_memory(edges, vertices, options):
    with Graph.from_tables(edges, vertices, **options) as graph:
        assert (tuples(graph.vertices), tuples(graph.edges)) == (VERTICES, EDGES)


def test_tables_of_another_graph_outlive_it():
    with Graph.from_tables(EDGES) as first:
        second = Graph.from_tables(first.edges.filter(lambda e: e.weight > 5), first.in_degrees)
    with second:
        assert tuples(second.triplets) == [(2, 2, 1, 2, 7), (5, 0, 3, 1, 8)]


def test_only_a_vertex_without_a_row_gets_the_default():
    vertices = [("a", "Ann"), ("b", None)]
    with Graph.from_tables([("a", "b"), ("b", "c")], vertices, default={"value": "?"}) as graph:
        assert graph.vertices.to_list() == [
            {"id": "a", "value": "Ann"},
            {"id": "b", "value": None},
            {"id": "c", "value": "?"},
        ]


def test_types_and_large_integers_survive_with_gaps():
    vertices = pd.DataFrame(
        {
            "id": ["007", "7"],
            "big": [2**62 + 1, 5],
            "seen": pd.to_datetime(["2020-01-02", "2021-03-04"]),
            "tags": [["x", "y"], []],
            "open": [True, False],
        }
    )
    with Graph.from_tables([("007", "8")], vertices) as graph:
        found = graph.map_vertices(lambda v: {"copy": v.big, "year": v.seen.astype("M8[D]")})
        frame = found.vertices.to_pandas()
    assert frame.id.tolist() == ["007", "7", "8"]
    assert frame["copy"].tolist() == frame.big.tolist() == [2**62 + 1, 5, pd.NA]
    assert frame.seen[:2].tolist() == vertices.seen.tolist()
    assert [list(tags) for tags in frame.tags[:2]] == [["x", "y"], []]
    assert frame.open.tolist() == [True, False, None]


def test_a_loop_and_an_empty_join_agree_on_what_is_missing(people):
    found = people.pregel(
        initial=lambda v: float("nan"),
        to_dst=lambda t: t.where(t.weight > 7, t.src.age),
        update=lambda v, age: age,
        into="heard",
        iterations=1,
    ).outer_join_vertices({}, default=0)
    assert found.vertices.to_dict("heard") == {**dict.fromkeys(range(1, 7)), 3: 55}
    assert found.vertices.to_dict("value") == dict.fromkeys(range(1, 7), 0)


def test_networkx_round_trip():
    given = nx.MultiDiGraph([("a", "b", {"kind": "likes"}), ("a", "b", {"weight": 2.5})])
    given.add_edge("b", "b")
    given.add_node("alone", age=3)
    with Graph.from_networkx(given) as graph:
        assert nx.utils.graphs_equal(graph.to_networkx(), given)


def test_files_keep_their_other_columns(file):
    edges = file(gzip.compress(b"from;to;year\na;b;1999\nb;c;2001\n"), "edges.csv.gz")
    with Graph.read(edges, vertices=file("a\tAnn\nb\tBo\n"), default={"name": "?"}) as graph:
        assert tuples(graph.triplets) == [
            ("a", "Ann", "b", "Bo", 1999),
            ("b", "Bo", "c", "?", 2001),
        ]


def test_a_column_of_a_file_cannot_hide_the_ids(file):
    path = file("fan,idol,src\na,b,web\n")
    with pytest.warns(UserWarning, match="now called 'attribute_src'"):
        graph = Graph.read(path, source_column="fan", target_column=2)
    assert graph.edges.to_list() == [{"src": "a", "dst": "b", "attribute_src": "web"}]


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["A:B,C\n"], daemon=True).start()
    with Graph.read(pipe, reverse=True) as graph:
        assert tuples(graph.edges) == [("B", "A"), ("C", "A")]


def test_a_bad_line_is_named_or_skipped(file):
    path = file("src,dst,weight\na,b,1\nb,c,heavy\nc,a,2\n")
    with pytest.raises(InputError) as caught:
        Graph.read(path)
    assert (caught.value.path, caught.value.line) == (str(path), 3)
    with pytest.warns(UserWarning, match=r"(?s)skipped 1 bad line.*line 3"):
        assert Graph.read(path, skip_bad_lines=True).num_edges == 2


def test_a_wiki_dump_is_read(file):
    page = "<page><title>{}</title><ns>0</ns><revision><text>{}</text></revision></page>"
    dump = f"<mediawiki>{page.format('A', '[[b]] [[Gone]]')}{page.format('B', '')}</mediawiki>"
    with Graph.read_wiki(file(dump, "dump.xml")) as graph:
        assert tuples(graph.edges) == [("A", "B")]


def test_a_saved_graph_reopens_here_and_on_the_command_line(people, tmp_path, mrgraph):
    saved = tmp_path / "saved"
    people.map_edges(lambda e: e.weight * 10).select(vertices=["age"]).save(saved)
    assert not any(b"Alice" in path.read_bytes() for path in saved.rglob("*") if path.is_file())
    assert "1\t50" in mrgraph("sssp", saved, "--source=5", "--output-format=tsv").out
    with Graph.read(saved) as graph:
        assert tuples(graph.vertices) == [(id, age) for id, _, age in VERTICES]
        assert tuples(graph.edges) == [(a, b, 10 * weight) for a, b, weight in EDGES]
        with pytest.raises(UsageError, match="holds the input"):
            graph.save(saved, overwrite=True)


def test_a_written_graph_reads_back(people, tmp_path):
    people.write(tmp_path / "out", "parquet")
    with Graph.read(tmp_path / "out") as graph:
        assert (tuples(graph.vertices), tuples(graph.edges)) == (VERTICES, EDGES)


def test_a_table_replaces_a_result_only_when_told_to(people, tmp_path):
    out, young = tmp_path / "out", people.vertices.filter(lambda v: v.age < 28)
    young.write(out)
    with pytest.raises(UsageError, match="holds a result"):
        young.write(out, "tsv")
    assert parts(out) == "id,name,age\n2,Bob,27\n"
    with pytest.warns(UserWarning, match="is empty"):
        young.filter(lambda v: v.age < 0).write(out, overwrite=True)
    assert parts(out) == "id,name,age\n"


def test_parquet_parts_have_one_schema(people, tmp_path):
    halved = people.join_vertices({1: 0.5})
    halved.vertices.select("id", "value").write(tmp_path / "out", "parquet")
    assert len({pq.read_schema(path) for path in (tmp_path / "out").glob("part-*")}) == 1
    assert pq.read_table(tmp_path / "out")["value"].to_pylist() == [0.5, *[None] * 5]


def test_records_are_json_in_a_text_file(people, tmp_path):
    people.collect_neighbors("in", "name").filter(lambda v: v.id == 4).write(tmp_path / "out")
    (part,) = (tmp_path / "out").glob("part-*")
    assert json.loads(pd.read_csv(part).neighbors[0]) == [{"id": 2, "name": "Bob"}]


def test_a_graph_with_nothing_left_still_works(people, tmp_path):
    nobody = people.subgraph(lambda v: v.age > 100).map_vertices(lambda v: v.age / 2, "half")
    assert nobody.pagerank().vertices.to_arrow().column_names == [
        "id",
        "name",
        "age",
        "half",
        "rank",
    ]
    assert nobody.aggregate_messages(lambda t: t.src.half).count() == 0
    assert nobody.triplets.top(3).to_list() == []
    nobody.save(tmp_path / "saved")
    with Graph.read(tmp_path / "saved") as graph:
        assert (graph.num_vertices, list(graph.edge_attributes)) == (0, ["weight"])
    with pytest.warns(UserWarning, match="no vertices"), Graph.from_tables([]) as graph:
        assert graph.edges.to_pandas().shape == (0, 2)
