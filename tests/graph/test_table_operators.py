"""The edge cases of joins and new columns. `test_types.py` has every type beside DuckDB."""

import datetime as dt
import re
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from mrgraph import Graph, Table, UsageError
from mrgraph.graph.jobs import table_sorting
from mrgraph.graph.jobs.queries import PacketRows
from mrgraph.storage import packets
from tests.graph.people import NAMES, six_people, tuples

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NOON = dt.datetime(2024, 5, 1, 12, tzinfo=dt.UTC)


@pytest.fixture
def table_of(people):
    """Makes a table whose columns keep their types, as those of a file or a function do."""

    def make(**columns):
        rows, workspace = pa.table(columns), people._workspace
        path = packets.save(workspace.new_path(), rows)
        return Table(workspace, PacketRows.of([path], rows.schema).query())

    return make


def matches(table_of, left, right):
    a, b = table_of(key=left, a=range(len(left))), table_of(key=right, b=range(len(right)))
    found = tuples(a.join(b, "key").select("a", "b"))
    assert found == tuples(b.join(a, "key").select("a", "b"))
    return found


#: In each, only the first values of the two sides are equal.
ALIKE = {
    "widths": (pa.array([-7, 0], pa.int32()), pa.array([-7, 2**32])),
    "signs": (pa.array([7, 2**64 - 1], pa.uint64()), pa.array([7, -1])),
    "floats": (
        pa.array([2**53, 2**53 + 1, 2**63 - 1, 0, 1]),
        pa.array([2.0**53, 2.0**63, np.nan, np.inf, 1.5]),
    ),
    "float widths": (pa.array([0.5, 0.1], pa.float32()), pa.array([0.5, 0.1])),
    "decimals": (pa.array([Decimal("2.00"), Decimal("3.01")]), pa.array([2, 3, 2**62])),
    "scales": (
        pa.array([Decimal("0.10"), Decimal("0.12")]),
        pa.array([Decimal("0.1"), Decimal(10**36)]),
    ),
    "texts": (pa.array(["é", "", None], pa.string()), pa.array(["é", " ", None], "large_string")),
    "categories": (pa.array(["b", "a"], "large_string").dictionary_encode(), pa.array(["b", "c"])),
    "bytes": (pa.array([b"a\0", b"b\0"], pa.binary(2)), pa.array([b"a\0", b"b"])),
    "uuids": (pa.array([uuid.UUID(int=1).bytes], pa.uuid()),) * 2,
    "units": (
        pa.array([1, 2, 2**60], pa.timestamp("s")),
        pa.array([10**9, 2 * 10**9 + 1, 0], pa.timestamp("ns")),
    ),
    "zones": (pa.array([NOON]), pa.array([NOON], pa.timestamp("s", "Asia/Tokyo"))),
    "dates": (pa.array([1, 0], pa.date32()), pa.array([86_400_000, None], pa.date64())),
}


@pytest.mark.parametrize("name", ALIKE)
def test_keys_of_different_types_are_compared_exactly(table_of, name):
    assert matches(table_of, *ALIKE[name]) == [(0, 0)]


def test_nan_and_zero_match_as_in_duckdb(table_of, tiny_tasks):
    floats = pa.array([np.nan, -np.nan, 0.0, -0.0, None, np.inf, -np.inf, -1.5, 1.5])
    rows = duckdb.from_arrow(pa.table({"key": floats, "n": range(len(floats))}))
    expected = rows.set_alias("a").join(rows.set_alias("b"), "key").select("a.n, b.n").fetchall()
    assert matches(table_of, floats, floats) == sorted(expected)
    assert len(expected) == 12


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ([1], ["1"]),
        ([1], [True]),
        ([0.1], [Decimal("0.1")]),
        ([NOON], [NOON.replace(tzinfo=None)]),
        ([NOON], [NOON.date()]),
        ([[b"a"]], [[b"a"]]),
    ],
)
def test_keys_that_cannot_be_compared_are_refused_before_any_job(table_of, steps, left, right):
    with pytest.raises(UsageError, match=r"the keys 'a' \(.+\) and 'b' \(.+\) cannot be compared"):
        table_of(a=left).join(table_of(b=right), left_on="a", right_on="b")
    assert steps() == []


def test_an_outer_joins_key_holds_those_of_both_sides(table_of):
    left, right = (table_of(key=key) for key in ALIKE["signs"])
    assert tuples(left.join(right, "key", "outer")) == [(-1,), (7,), (2**64 - 1,)]
    left, right = (table_of(key=key) for key in ALIKE["categories"])
    assert tuples(left.join(right, "key", "outer")) == [("a",), ("b",), ("c",)]


@pytest.mark.parametrize("how", ["inner", "left", "full", "semi", "anti"])
def test_columns_and_rows_are_those_of_polars(people, how):
    cities = pl.DataFrame({"who": [2, 2, 9, None], "name": ["Oslo", "Rome", "Bern", "Riga"]})
    keys = {"left_on": "id", "right_on": "who", "how": how}
    found = people.vertices.join(cities, **keys)
    expected = pl.DataFrame(people.vertices).join(cities, **keys)
    assert found.columns == expected.columns
    assert sorted(map(repr, found.to_list())) == sorted(map(repr, expected.to_dicts()))


def test_sparks_spellings(people):
    sizes = {"left_outer": 6, "rightouter": 2, "FULL OUTER": 7, "left_semi": 1, "leftanti": 5}
    assert {how: len(people.vertices.join({1: 0, 9: 0}, "id", how)) for how in sizes} == sizes


def test_sides_without_rows_or_keys(people, tiny_tasks):
    nobody = people.vertices.filter("age > 99")
    assert people.vertices.join(nobody, "id", "left").to_dict() == dict.fromkeys(NAMES)
    assert nobody.join(people.vertices, "id", "outer").to_dict("name_right") == NAMES
    assert nobody.join(nobody, "id", "outer").to_arrow().schema.field(4).type == pa.int64()
    assert len(people.vertices.join({"id": [None]}, "id", "anti")) == 6
    assert people.edges.group_by("src").top(0).to_list() == []


def test_a_key_that_fills_many_ranges_on_both_sides(table_of, tiny_tasks):
    keys = {"a": [0, *[1] * 60, 2, *[None] * 40], "b": [*[1] * 50, *[3] * 30]}
    left, right = (table_of(key=key, **{n: range(len(key))}) for n, key in keys.items())
    joined = left.join(right, "key")
    rows = joined._query.rows
    assert np.diff(rows.bounds).sum(axis=0).max() < 40 and len(rows.parts) > 9
    pairs = [(row["a"], row["b"]) for row in joined.select("a", "b").to_list()]
    assert pairs == [(a, b) for a in range(1, 61) for b in range(50)]


def test_long_values_make_batches_shorter(table_of, monkeypatch):
    monkeypatch.setattr(table_sorting, "batch_bytes", lambda _: 100_000)
    texts = table_of(key=range(200), text=["x" * 10_000, *[""] * 199])
    lists = table_of(key=range(200), items=[[], [{"x": "y" * 10_000}], *[[]] * 198])
    joined = table_of(key=[0, 1] * 50).join(texts, "key").join(lists, "key")
    sizes = [batch.nbytes for batch in joined.to_batches()]
    assert max(sizes) <= 100_000 and sum(sizes) > 1_000_000


def test_counting_a_join_makes_none_of_its_rows(table_of):
    same = table_of(key=np.zeros(200_000, np.int64))
    assert len(same.join(same, "key")) == 200_000**2


def test_a_join_takes_other_graphs_tables_and_makes_a_graph(people):
    with six_people(partitions=3, strategy="2d") as other:
        steps = people.edges.join(other.edges, left_on="dst", right_on="src")
        oldest = other.vertices.top(1)
    assert people.edges.join(oldest, left_on="src", right_on="id").to_list()[0]["name"] == "Charlie"
    assert steps.head(2).to_list() == [
        {"src": 3, "dst": 2, "weight": 4, "dst_right": 1, "weight_right": 7},
        {"src": 3, "dst": 2, "weight": 4, "dst_right": 4, "weight_right": 2},
    ]
    with Graph.from_tables(steps.select("src", "dst_right").rename(dst_right="dst")) as two_hops:
        assert two_hops.out_degrees.to_dict() == {1: 0, 2: 1, 3: 2, 4: 0, 5: 4, 6: 0}


def test_new_columns_are_lazy_and_see_the_old_ones(people, steps):
    swapped = people.edges.with_columns(src="dst", dst=lambda e: e.src).rename(weight="w")
    swapped = swapped.with_columns(kind="'x'", none=None).filter(lambda e: e.w > 7)
    assert steps() == []
    assert swapped.to_list() == [{"src": 3, "dst": 5, "w": 8, "kind": "x", "none": None}]
    assert len(steps()) == 1


def test_a_function_whose_type_shows_only_on_real_rows(people):
    named = people.edges.with_columns(name=lambda e: pd.Series(e.src).map({5: "ed"}))
    named = named.with_columns(name=pc.utf8_title(pc.field("name"))).filter("name LIKE 'E%'")
    assert named.join(people.vertices, "name").select("dst", "age").to_dict() == {
        2: 55,
        3: 55,
        6: 55,
    }


def test_a_column_that_becomes_the_id_is_joined_by_its_values(people):
    shifted = people.vertices.with_columns(id="id + 1").select("id", "age").rename(age="before")
    assert people.join_vertices(shifted).vertices.to_dict()[2] == 28
    doubled = people.vertices.filter("age > 60").with_columns(age=lambda v: 2 * v.age)
    assert people.join_vertices(doubled).vertices.top(2).to_dict() == {3: 130, 5: 55}


def test_a_random_column_is_drawn_once(people):
    drawn = people.edges.with_columns(r=lambda e: np.random.rand(len(e)))
    assert drawn.to_list() == drawn.filter("r < 2").to_list()


def test_without_edges_finds_the_columns_of_ids(people):
    for table in (
        {"to": [1], "score": [4], "from": [2]},
        {"a": [2], "b": [1]},
        {"to": [1], "a": [2]},
    ):
        assert people.without_edges(table).in_degrees.to_dict()[1] == 1
    assert people.without_edges(people.triplets.filter("weight > 2")).num_edges == 3
    assert people.without_edges(people).num_vertices == people.without_edges([]).num_edges - 2 == 6


def test_a_guess_of_the_ids_that_is_shown_wrong_is_an_error():
    rows = pd.DataFrame({"name": ["Ann"], "city": ["Oslo"], "account": ["a1"]})
    with Graph.from_tables([("a1", "a2")]) as graph:
        with pytest.warns(UserWarning), pytest.raises(UsageError, match="pass on='account'"):
            graph.join_vertices(rows)
        with pytest.warns(UserWarning):
            assert graph.join_vertices(rows[["name", "city"]]).vertices.to_dict()["a1"] is None
        assert graph.join_vertices({"page": ["a1"], "x": ["a2"]}).vertices.to_dict()["a1"] == "a2"


MISTAKES = {
    "how is one of inner, left": lambda t: t.join(t, "src", "cross"),
    "with on, or else with both": lambda t: t.join(t, "src", left_on="dst"),
    "name the join's keys": lambda t: t.join(t),
    "left_on names 2 and right_on 1": lambda t: t.join(t, left_on=["src", "dst"], right_on="src"),
    "names of one or more columns": lambda t: t.join(t, []),
    "the right table has no column 'dst'; there are: src": lambda t: t.join(t.select("src"), "dst"),
    "two columns called 'dst_right'": lambda t: t.join(t, "src").join(t, "src"),
    "this graph's vertices or edges": lambda t: t.join(Graph.from_tables([(1, 2)]), "src"),
    "two columns would be called 'dst'": lambda t: t.rename(src="dst"),
    "there is no column 'source'": lambda t: t.rename(source="a"),
    "there is no column 'weight'": lambda t: t.rename(weight="w").filter("weight > 1"),
    "name is some text, not 1": lambda t: t.rename(src=1),
    "did you mean 'weight'": lambda t: t.with_columns(x="wieght + 1"),
    "the expression 'w' cannot be used": lambda t: t.with_columns(x=pc.field("w")),
    "or one value, not a list": lambda t: t.with_columns(x=[1] * 8),
    "or one value, not a Expr": lambda t: t.with_columns(x=pl.col("src")),
    "each column by its name": lambda t: t.with_columns(lambda e: {"x": 1}),
    "one column, and not several": lambda t: t.with_columns(x=lambda e: {"y": e.src}).to_list(),
    "there is no column 'x'": lambda t: t.group_by("src").top(1, "x"),
    "src= and dst= name": lambda t: Graph.from_tables(t).without_edges(t.rename(src="a", dst="b")),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(people, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        MISTAKES[message](people.edges)
