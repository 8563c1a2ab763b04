"""Filters in SQL on vertices, triplets and matches, in Python and in the command `find`."""

import random

import duckdb
import pyarrow as pa
import pytest
from pyarrow import parquet

from mrgraph import Graph, UsageError

RNG = random.Random(2)
PEOPLE = pa.table({"id": range(20), "age": [RNG.choice([None, *range(20, 60)]) for _ in range(20)]})
PAID = pa.table(
    {
        name: [RNG.randrange(top) for _ in range(120)]
        for name, top in (("src", 20), ("dst", 20), ("amount", 100))
    }
)
PATTERN = "(a)-[e]->(b); (b)-[f]->(c)"
CONDITIONS = [
    "a.age > 30 AND e.amount > 50",
    "e.amount > f.amount + 20 AND b.age IS NOT NULL AND NOT c.age < 25",
    "a.age < 30 OR c.id IN (1, 2)",
]


def joined(columns, where):
    tables = "PEOPLE a, PEOPLE b, PEOPLE c, PAID e, PAID f"
    ends = "e.src = a.id AND e.dst = b.id AND f.src = b.id AND f.dst = c.id"
    return sorted(
        duckdb.sql(f"SELECT {columns} FROM {tables} WHERE {ends} AND ({where})").fetchall()
    )


@pytest.fixture(scope="module")
def graph():
    with Graph.from_tables(PAID, PEOPLE, partitions=2) as made:
        yield made


@pytest.fixture
def find(mrgraph, tmp_path):
    parquet.write_table(PAID, tmp_path / "paid")
    parquet.write_table(PEOPLE, tmp_path / "people")

    def run(*words, status=0):
        given = [tmp_path / "paid", "--vertices", tmp_path / "people", "--partitions=2"]
        done = mrgraph("find", *given, "--pattern", PATTERN, *words, status=status)
        rows = (tuple(map(int, row.split("\t"))) for row in done.out.splitlines())
        return done.err if status else sorted(rows)

    return run


@pytest.mark.parametrize("where", CONDITIONS)
def test_matches_are_those_of_a_join(graph, find, where):
    columns = ["a.id", "c.id", "e.amount"]
    expected = joined(", ".join(columns), where)
    for matches in (graph.find(PATTERN, where=where), graph.find(PATTERN).filter(where)):
        assert sorted(tuple(it.values()) for it in matches.select(*columns).to_list()) == expected
    assert graph.find(PATTERN, where=where, limit=5).count() == 5
    assert find("--where", where, "--select", "a, c.id,e.amount") == expected
    assert find("--where", where, "--count") == [(len(expected),)]
    few = find("--where", where, "--limit=5")
    assert len(few) == 5 and {*few} <= {*joined("a.id, b.id, c.id", where)}


def test_plain_names_choose_the_links_that_find_reads(find):
    expected = joined("a.id, b.id, c.id", "e.amount > 60 AND f.amount > 60 AND a.id < c.id")
    assert find("--where", "amount > 60 AND a < c") == expected
    assert find("--where", "a.age > 99", "--select=*") == []
    assert "needs a name of the pattern" in find("--where", "amount > a.age", status=2)
    assert "did you mean 'a.age'" in find("--where", "a.agee > 1", status=2)
    assert "no column 'a.name'" in find("--select", "a.name", status=2)


def test_a_filter_on_one_hop_of_a_walk(graph):
    walks = graph.find("(a)-[e*1..2]->(c)", where="e2.amount > 90")
    assert walks.count() == len(joined("a.id", "f.amount > 90"))


def test_subgraph(graph):
    kept = graph.subgraph("age >= 30", "amount > 20 AND src.age > dst.age")
    sql = "FROM PAID, PEOPLE a, PEOPLE b WHERE src = a.id AND dst = b.id AND b.age >= 30"
    expected = duckdb.sql(f"SELECT src, dst, amount {sql} AND amount > 20 AND a.age > b.age")
    assert sorted(tuple(it.values()) for it in kept.edges.to_list()) == sorted(expected.fetchall())


def test_a_mistake_is_raised_by_the_call(graph):
    for call in (graph.subgraph, graph.vertices.filter, graph.find(PATTERN).filter):
        with pytest.raises(UsageError, match="no column 'agee'"):
            call("agee > 1")
    later = graph.map_vertices(lambda v: v.age, "years")
    assert later.subgraph("years > 30").num_vertices == graph.subgraph("age > 30").num_vertices
    with pytest.raises(UsageError, match="no column 'yars'"):
        later.subgraph("yars > 30").compute()
