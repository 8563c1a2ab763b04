"""A user's Spark program with DataFrames in and out of mrgraph. Its argument is the master."""

import re
import sys
from pathlib import Path

import networkx as nx
import pytest
from pyspark.sql import SparkSession

from mrgraph import Graph, JobError
from mrgraph.storage import packets

master = sys.argv[1]
settings = {"spark.ui.enabled": "false", "spark.sql.session.timeZone": "Asia/Tokyo"}
settings |= {"spark.sql.shuffle.partitions": "2", "spark.ui.showConsoleProgress": "false"}
spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
context = spark.sparkContext
before = (context.applicationId, context.pythonExec, dict(context.environment))

# Rows that the driver saved or fetched would have passed through one of these.
frame_class, moved = type(spark.range(1)), []
for name in ("toPandas", "toArrow", "toLocalIterator", "_collect_as_arrow"):
    setattr(frame_class, name, lambda *_, name=name: moved.append(name))
save = packets.save
packets.save = lambda path, value: moved.append(path) if "table-" in path else save(path, value)

edges = spark.sql("""SELECT int(id % 40) AS src, int(id * id % 37) AS dst, smallint(id) AS n,
    float(id / 4) AS cost, decimal(id) / 8 AS price, id % 2 = 0 AS ok, binary('x') AS raw,
    date '2026-12-01' + int(id) AS `the day`, timestamp '9999-01-01 03:00:00.000001' AS sent,
    timestamp_ntz '2026-01-01 03:00:00' AS wall, make_dt_interval(0, int(id)) AS took,
    array(int(id)) AS some, map('k', id) AS keyed,
    named_struct('at', timestamp '2026-01-01') AS inner,
    IF(id = 3, NULL, string(id)) AS type FROM range(0, 100, 1, 3)""")
with Graph.from_spark(edges, partitions=2) as graph:
    same = graph.edges.to_spark()
    ranks = graph.pagerank(iterations=3).vertices.to_spark()
    grown = graph.map_edges(lambda e: {"n": e.n * 1000}).edges.select("n").to_spark()
    nothing = graph.edges.filter("false").select("src", "cost").to_spark()
    with pytest.raises(JobError, match="KeyError"):
        graph.map_vertices(lambda v: {}["lost"]).compute()
assert not moved
packets.save = save

assert same.dtypes == edges.dtypes, same.dtypes
assert same.orderBy("n").toJSON().collect() == edges.orderBy("n").toJSON().collect()
assert (grown.dtypes, nothing.dtypes) == ([("n", "bigint")], [("src", "int"), ("cost", "float")])
assert ranks.dtypes == [("id", "int"), ("rank", "double")] and not nothing.count()
with Graph.from_tables([(i % 40, i * i % 37) for i in range(100)]) as inline:
    expected = inline.pagerank(iterations=3).vertices
    assert dict(ranks.collect()) == pytest.approx(expected.to_dict(), rel=1e-12)
    assert dict(expected.to_spark().collect()) == expected.to_dict()
    assert expected.to_spark(other := spark.newSession()).sparkSession is other

if master.startswith("local"):
    digits = spark.sql("SELECT '1' AS src, '02' AS dst, NULL AS unknown")
    with Graph.from_spark(digits, digits.selectExpr("src AS id").limit(0)) as graph:
        assert graph.edges.to_list() == [{"src": "1", "dst": "02", "unknown": None}]

    recipes = (Path(__file__).parents[2] / "docs/recipes.md").read_text(encoding="utf-8")
    section = recipes.split("\n## Port a GraphFrames program\n")[1].split("\n## ")[0]
    exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```", section)), ported := {})
    web = nx.DiGraph([(row.src, row.dst) for row in ported["follows"].collect()])
    web.add_nodes_from(row.id for row in ported["people"].collect())
    found = {row.id: row.pagerank for row in ported["ranks"].collect()}
    ranked = {id: rank * len(web) for id, rank in nx.pagerank(web, tol=1e-12).items()}
    assert found == pytest.approx(ranked, abs=1e-2)
    assert {row.id: row.component for row in ported["parts"].collect()} == {
        id: min(part) for part in nx.weakly_connected_components(web) for id in part
    }
    assert {row.id: row.in_degree for row in ported["followers"].collect()} == dict(web.in_degree)
    assert [tuple(row) for row in ported["mutual"].collect()] == [("Bob", "Charlie")]
    assert ported["older"].count() == 2

assert (context.applicationId, context.pythonExec, context.environment) == before
assert context.parallelize([1, 2]).sum() == 3
spark.stop()
