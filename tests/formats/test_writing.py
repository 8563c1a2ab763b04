"""What is written reads back the same, in mrgraph and in other programs."""

import csv
import io
import json
import math

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrgraph.formats import gexf, graphml, json_lines, writing
from tests.formats.loading import load

AWKWARD = [
    *" \t\n\r\0\x1a\\,:;|#%\"'{[=-@：，\ufeffaest1",
    "//",
    "http://",
    'E"',
    "x00",
    "%2F",
    "source",
]
ids = st.lists(st.sampled_from(AWKWARD), max_size=4).map("".join) | st.text(max_size=4)
weights = st.none() | st.floats(allow_nan=False)


def texts(values):
    return pa.array(values, pa.large_string())


def test_plain_lines_stay_plain():
    targets = texts(["http://b.org/", "B", "北京", "%C3%85"])
    links = writing.link_lists(targets, pa.array([None, 2.5, 3.0, None]), np.array([0, 1, 4, 4]))
    pages = texts(["http://a.org:8080/x", "New York", "%C3%85"])
    assert bytes(writing.page_lines(pages, pa.array([0.5, math.inf, None]), links)).decode() == (
        "http://a.org:8080/x\t0.5:http://b.org/\nNew York\tinf:B|2.5,北京|3,%C3%85\n%C3%85\t:\n"
    )


@settings(max_examples=200)
@given(
    st.dictionaries(ids, st.lists(st.tuples(ids, weights), max_size=3), min_size=1, max_size=3),
    st.lists(st.none() | ids, min_size=3, max_size=3) | st.lists(weights, min_size=3, max_size=3),
)
def test_any_page_lines_are_detected_and_read_back(tmp_path, graph, values):
    values = values[: len(graph)]
    links = [(page, *link) for page, own in graph.items() for link in own]
    lists = writing.link_lists(
        texts([target for _, target, _ in links]),
        pa.array([weight for *_, weight in links], pa.float64()),
        np.cumsum([0, *map(len, graph.values())]),
    )
    (tmp_path / "out").write_bytes(writing.page_lines(texts(list(graph)), pa.array(values), lists))
    loaded = load(tmp_path / "out")
    assert (loaded.weighted, loaded.bad) == (sorted(links, key=repr), [])
    for page, value in zip(graph, values, strict=True):
        found = loaded.page_rows[page].get("value")
        assert (float(found) if isinstance(value, float) else found) == value


@pytest.mark.parametrize("format", ["tsv", "csv", "jsonl", "parquet", "orc"])
@settings(max_examples=80)
@given(st.lists(st.tuples(ids, ids, weights), min_size=1, max_size=3))
def test_any_table_of_links_reads_back(tmp_path, format, links):
    source, target, weight = zip(*links, strict=True)
    table = pa.table([texts(source), texts(target), pa.array(weight, pa.float64())],
                     ["source", "target", "weight"])  # fmt: skip
    (tmp_path / "part-00000").write_bytes(writing.encode(table, format))
    if format == "tsv":  # it has no header to say what it is
        (tmp_path / "_mrgraph.json").write_text('{"version": 1, "format": "tsv"}')
    loaded = load(tmp_path)
    assert (loaded.weighted, loaded.bad) == (sorted(links, key=repr), [])


def test_large_jsonl_is_read_in_bulk_with_the_same_result(save, monkeypatch):
    table = pa.table({"source": ["007", "2020-01-01"], "target": [1, 2], "weight": [0.1, None]})
    path = save(writing.encode(table, "jsonl"))
    monkeypatch.setattr(json_lines, "_BULK_BYTES", 0)
    monkeypatch.delattr(json_lines, "_record")
    assert load(path).weighted == [("007", "1", 0.1), ("2020-01-01", "2", None)]


def test_csv_keeps_formulas_as_text_while_tsv_is_exact():
    pages = ["=1+1", "+x", "-x", "@x", "\t=x", "a;=x", "-5", "C:\\temp"]
    table = pa.table({"page": pages, "=v": [-0.5] * len(pages)})
    rows = list(csv.reader(io.StringIO(bytes(writing.encode(table, "csv")).decode())))
    assert rows[0] == ["page", "'=v"]
    assert [row[0] for row in rows[1:]] == ["'" + page for page in pages[:5]] + pages[5:]
    assert {row[1] for row in rows[1:]} == {"-0.5"}
    lines = bytes(writing.encode(table, "tsv")).decode().splitlines()
    assert lines == [f"{page}\t-0.5".replace("\t=x", 'E"\\t=x"') for page in pages]


def test_every_kind_of_column():
    table = pa.table(
        {
            "a": [1, 2],
            "ok": [True, None],
            "d": [math.inf, 0.1],
            "who": [["x,y", "z"], []],
            "no": [None] * 2,
        }
    )
    assert bytes(writing.encode(table, "tsv")) == b"1\ttrue\tinf\tx\\,y,z\t\n2\t\t0.1\t\t\n"
    assert bytes(writing.encode(table[1:], "csv", header=False)) == b"2,,0.1,,\n"
    assert bytes(writing.encode(table[:0], "csv")) == b"a,ok,d,who,no\n"
    assert [json.loads(line) for line in bytes(writing.encode(table, "jsonl")).splitlines()] == [
        {"a": 1, "ok": True, "d": "inf", "who": ["x,y", "z"], "no": None},
        {"a": 2, "ok": None, "d": 0.1, "who": [], "no": None},
    ]


@pytest.mark.parametrize(("writer", "read"), [(graphml, nx.read_graphml), (gexf, nx.read_gexf)])
def test_networkx_reads_the_graph_files(writer, read):
    odd = '<a href="x">&\t\n'
    pages = pa.table(
        {"page": [odd, "\1", "\\u0001"], "rank": [0.1, math.inf, None], "<n>": [1, 2, 3]}
    )
    links = pa.table({"source": [odd], "target": ["\1"], "weight": [2.5], "seen": [True]})
    parts = [writer.opening(pages.schema, links.schema), writer.nodes(pages[:1])]
    parts += [writer.nodes(pages[1:]), writer.between(), writer.edges(links[:0])]
    graph = read(io.BytesIO(b"".join([*parts, writer.edges(links), writer.closing()])))
    assert graph.is_directed()
    assert dict(graph.nodes(data="rank")) == {odd: 0.1, "\\u0001": math.inf, "\\u005cu0001": None}
    assert graph.nodes[odd]["<n>"] == 1
    assert list(graph.edges) == [(odd, "\\u0001")]
    assert {"weight": 2.5, "seen": True}.items() <= graph.edges[odd, "\\u0001"].items()


@pytest.mark.parametrize("format", ["tsv", "csv"])
def test_many_numbers_are_written_as_few_are(monkeypatch, format):
    floats = [0.0, -0.0, 1e-7, 1e21, 1 / 3, 5e-324, float("nan"), float("-inf"), None, 2.0]
    table = pa.table({"a,b": [-(2**63), None, *range(8)], "=x": floats, "n": [None] + [1] * 9})
    tables = table, table.select([1]), table.cast(table.schema.set(2, pa.field("n", pa.uint8())))
    expected = [bytes(writing.encode(each, format)) for each in tables]
    monkeypatch.setattr(writing, "_MANY_ROWS", 1)
    assert [bytes(writing.encode(each, format)) for each in tables] == expected
