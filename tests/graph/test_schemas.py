"""A result has the same columns and types whatever the values, and without any."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from mrgraph import Graph, VertexProgram

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VERTICES = pa.table(
    {
        "id": list("abc"),
        "n": [1, 2, 3],
        "name": list("xyz"),
        "price": [Decimal("1.5")] * 3,
        "seen": [dt.datetime(2020, 1, 1)] * 3,
    }
)
EDGES = pa.table({"src": list("abca"), "dst": list("bcab"), "weight": [1, 2, 3, 4]})


def blanked(table, kept):
    nulls = {field.name: pa.nulls(len(table), field.type) for field in table.schema}
    return pa.table(nulls | {name: table[name] for name in kept})


@pytest.fixture(scope="module")
def graphs():
    with (
        Graph.from_tables(EDGES, VERTICES) as full,
        Graph.from_tables(blanked(EDGES, ["src", "dst"]), blanked(VERTICES, ["id"])) as blank,
    ):
        empty = full.subgraph(lambda v: v.n > 9).compute()
        yield full, blank, empty, full.subgraph(edges=lambda t: t.weight > 9).compute()


class Counts(VertexProgram):
    def initial(self, pages):
        return {"count": np.zeros(len(pages), np.int32), "me": pages.id}

    def offer(self, pages):
        return pages.value["count"]

    def apply(self, pages, _):
        return pages.value


USES = {
    "maps": lambda g: g.map_vertices(
        lambda v: {"loud": v.name + "!", "letters": [len(name or "") for name in v.name]}
    ).map_triplets(lambda t: t.src.loud + t.dst.loud, "both"),
    "group_edges": lambda g: g.group_edges("list", count="repeats"),
    "a merge function": lambda g: g.group_edges(lambda a, b: {"weight": a.weight + b.weight / 1}),
    "joins": lambda g: g.join_vertices([("a", 1), ("a", 2)], merge="mean").outer_join_vertices(
        g.degrees, lambda v, row: row.degree * v.price, into="cost"
    ),
    "messages": lambda g: g.aggregate_messages(
        lambda t: {"price": t.src.price, "seen": t.src.seen, "weights": t.weight},
        merge={"price": "sum", "seen": "max", "weights": "list"},
    ),
    "some messages": lambda g: g.aggregate_messages(lambda t: t.where(t.weight > 2, t.src.n > 1)),
    "collect_edges": lambda g: g.collect_edges(),
    "collect_neighbors": lambda g: g.collect_neighbors(),
    "a program": lambda g: g.run(Counts(), iterations=1),
    "values": lambda g: g.components().kcore().pagerank(iterations=1),
    "rows": lambda g: g.common_friends(listed=True),
    "figures": lambda g: g.degrees.agg({"degree": ["sum", "mean"]}),
    "union": lambda g: g.union(g),
}


def schema(result):
    if isinstance(result, Graph):
        return list(result.vertex_attributes.items()), list(result.edge_attributes.items())
    return result.to_arrow().schema


@pytest.mark.parametrize("name", USES)
def test_missing_values_and_empty_graphs_give_the_usual_schema(graphs, name):
    expected, *others = (schema(USES[name](graph)) for graph in graphs)
    assert others == [expected] * 3


def test_a_filter_that_keeps_nothing_keeps_the_schema(graphs):
    def nothing(rows):
        return np.zeros(len(rows), bool)

    full = graphs[0]
    assert schema(full.stats().filter(nothing)) == schema(full.stats())
    first = full.run(Counts(), iterations=1).subgraph(nothing).map_vertices(lambda v: v.me + "!")
    assert list(first.vertex_attributes.values())[-3:] == [pa.int32(), *[pa.large_string()] * 2]
