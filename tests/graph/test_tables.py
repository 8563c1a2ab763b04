"""Sorting, grouping and streaming tables, beside pandas, in one task and in several."""

import random

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from mrgraph import ClosedError, Graph, UsageError
from mrgraph.graph.jobs import table_sorting
from tests.arrays.samples import KINDS, column, order_of

SIZE = 120


@pytest.fixture(scope="module")
def rows():
    """The edges as they come in order: by source, then target, then as given."""
    rng = random.Random(5)
    ends = {end: [rng.randrange(12) for _ in range(SIZE)] for end in ("src", "dst")}
    table = pa.table(ends | {name: column(name, rng, SIZE) for name in KINDS})
    table = table.set_column(table.column_names.index("word"), "word", table["word"].cast("string"))
    return table.sort_by([("src", "ascending"), ("dst", "ascending")])


@pytest.fixture(scope="module")
def graph(rows):
    with Graph.from_tables(rows, partitions=4, strategy="random") as made:
        yield made


@pytest.fixture(params=["one task", "ranges"])
def edges(request, graph, monkeypatch, steps):
    if request.param == "ranges":
        monkeypatch.setattr(table_sorting, "LEAST_RANGE_BYTES", 1)
    yield graph.edges
    assert any(cost.label.endswith(": partition") for cost in steps()) == (
        request.param == "ranges"
    )


def test_length_and_head(graph, rows):
    heavy = graph.edges.filter(lambda e: e.small > 0)
    expected = rows.filter(pc.field("small") > 0).to_pylist()
    assert (len(heavy), heavy.head(7).to_list()) == (len(expected), expected[:7])
    assert heavy.head(7).head(2).to_list() == expected[:2]
    assert graph.vertices.head(n=3).to_list() == [{"id": 0}, {"id": 1}, {"id": 2}]
    assert len(graph.vertices.top(n=2)) == len(graph.vertices.top(count=2)) == 2


@pytest.mark.parametrize("by", [["size", "money"], ["flag", "word"], ["moment"]])
def test_sort(edges, rows, by):
    expected, ascending = rows.to_pylist(), [False, True][: len(by)]
    for name, ascends in reversed(list(zip(by, ascending, strict=True))):
        present = [row for row in expected if row[name] is not None]
        present.sort(key=lambda row, name=name: order_of(name)(row[name]), reverse=not ascends)
        expected = present + [row for row in expected if row[name] is None]
    assert edges.sort(by, ascending=ascending).to_list() == expected


def test_distinct(edges, rows):
    expected = rows.to_pandas()[["size", "flag"]].drop_duplicates().sort_values(["size", "flag"])
    found = edges.distinct("size", "flag").to_pandas()
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_categorical=False)
    assert list(found["size"].cat.categories) == list(expected["size"].cat.categories)


def test_group_by(edges, rows):
    words = [
        "count",
        "sum",
        "min",
        "max",
        "mean",
        "median",
        "std",
        "var",
        "nunique",
        "first",
        "last",
    ]
    wanted = {f"{name} {word}": (name, word) for name in ("ratio", "small") for word in words}
    wanted |= {f"wait {word}": ("wait", word) for word in ("sum", "max")}
    wanted |= {"when": ("moment", "mean"), "words": ("word", "nunique"), "last": ("word", "max")}
    found = edges.group_by("size", "flag").agg(**wanted, n="count").to_pandas()
    groups = rows.to_pandas().groupby(["size", "flag"], dropna=False, observed=True)
    expected = groups.agg(**wanted, n=("src", "size")).reset_index()
    expected = expected.sort_values(["size", "flag"], ignore_index=True)
    assert (found.pop("when") - expected.pop("when")).abs().max() < pd.Timedelta(1, "us")
    for name in expected:
        a, b = ([None if pd.isna(v) else v for v in frame[name]] for frame in (found, expected))
        assert a == (pytest.approx(b) if name[:5] in ("ratio", "small") else b), name


def test_lists_of_a_group_keep_the_order_of_the_rows(edges, rows):
    found = edges.group_by("dst").agg({"big": "list"}).to_dict()
    assert found == {id: rows.filter(pc.field("dst") == id)["big"].to_pylist() for id in range(12)}


def test_figures_of_all_rows_and_of_none(people):
    assert people.vertices.agg({"age": ["min", "sum"]}).to_list() == [
        {"age_min": 27, "age_sum": 267}
    ]
    nobody = people.vertices.filter(lambda v: v.age > 99)
    assert nobody.agg(n="count", age=("age", "mean")).to_list() == [{"n": 0, "age": None}]
    assert nobody.group_by("name").max().to_arrow().shape == (0, 2)
    assert nobody.sort("age").to_list() == []
    sent = people.edges.group_by("src").sum()
    assert people.join_vertices(sent, on="src").vertices.to_dict()[5] == 13
    with pytest.raises(UsageError, match="does not fit in 64 bits"):
        people.map_vertices(lambda v: 2**62).vertices.agg({"value": "sum"})


def test_polars_and_duckdb_read_batches(graph, rows, steps):
    links = graph.edges
    frame = pl.DataFrame(links).sort("src", "dst", maintain_order=True)
    assert frame.to_dicts() == rows.to_pylist()
    found = duckdb.sql("select sum(big), sum(money) from links").fetchall()
    assert found == [tuple(sum(rows[name].drop_null().to_pylist()) for name in ("big", "money"))]
    assert (len(list(links.to_batches())), len(steps())) == (4, 1)
    with Graph.from_tables(frame.with_columns(tags=pl.concat_list("word", "word"))) as again:
        assert again.edges.select(rows.column_names).to_list() == rows.to_pylist()
        stream = again.edges.to_batches()
    with pytest.raises(ClosedError):
        stream.read_all()


def test_an_expression_finds_no_missing_values_equal():
    vertices = {"id": [1, 2, 3, 4], "team": [None, None, "red", "red"], "essay": ["long"] * 4}
    with Graph.from_tables([(1, 2), (3, 4), (4, 4)], vertices, partitions=2) as graph:
        assert graph.subgraph(edges=lambda t: t.src.team == t.dst.team).num_edges == 3
        alike = pc.field("src.team") == pc.field("dst", "team")
        assert len(graph.triplets.filter(alike)) == 2
        part = graph.subgraph(pc.field("team").is_valid(), pc.field("src") != pc.field("dst"))
        assert part.edges.to_list() == [{"src": 3, "dst": 4}]
        with pytest.raises(UsageError, match="there are: id, team, essay"):
            len(graph.vertices.filter(pc.field("taem") == "red"))


def test_tasks_combine_their_rows_before_the_shuffle(monkeypatch, steps):
    monkeypatch.setattr(table_sorting, "LEAST_RANGE_BYTES", 1)
    ids = np.arange(50_000)
    with Graph.from_tables({"src": ids, "dst": ids % 3}, partitions=3) as large:
        steps()
        assert large.edges.group_by("dst").count().to_dict() == {0: 16667, 1: 16667, 2: 16666}
    assert sum(cost.shuffle_bytes or 0 for cost in steps()[1:]) < 20_000
