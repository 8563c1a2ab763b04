"""Records' clusters by another tool, from Parquet to Parquet rows `id, cluster, size`.

    resolve.py splink|floor RECORDS OUTPUT
    resolve.py graphframes RECORDS JARS OUTPUT

Each links a record to the first one with the same value, and so has no more links than it needs.
"""

from __future__ import annotations

import sys
from pathlib import Path

KEYS = ("email", "phone", "device")
LINKS = " UNION ALL ".join(
    f"""SELECT * FROM (
        SELECT min(id) OVER (PARTITION BY {key}) AS src, id AS dst FROM records
        WHERE {key} IS NOT NULL
    ) WHERE src <> dst"""
    for key in KEYS
)
SIZED = "SELECT id, {0} AS cluster, count(*) OVER (PARTITION BY {0}) AS size FROM {1}"


def splink(path: str, output: str) -> None:
    import duckdb
    from splink import DuckDBAPI
    from splink.clustering import cluster_pairwise_predictions_at_threshold

    database = duckdb.connect(config={"threads": 2})
    database.read_parquet(path).create_view("records")
    database.sql(f"CREATE TABLE links AS {LINKS}")
    database.sql("CREATE TABLE ids AS SELECT id FROM records")
    api = DuckDBAPI(database)
    found = cluster_pairwise_predictions_at_threshold(
        api.register("ids"), api.register("links"), api, "id", "src", "dst"
    )
    Path(output).mkdir()
    rows = database.sql(SIZED.format("cluster_id", found.physical_name))
    rows.write_parquet(f"{output}/part-00000.parquet")


def graphframes(path: str, jars: str, output: str) -> None:
    from pyspark.sql import SparkSession

    from bench.peers import data_frames, graphx

    context = graphx.start({"driver.extraClassPath": jars})
    spark = SparkSession(context)
    spark.conf.set("spark.sql.shuffle.partitions", graphx.PARTITIONS)
    records = spark.read.parquet(f"file://{path}")
    records.createTempView("records")
    found = data_frames.by_graphframes("components", spark.sql(LINKS).cache())
    every = records.select("id").join(found, "id", "left")  # with those that have no link
    every.selectExpr("id", "coalesce(component, -1 - id) AS label").createTempView("found")
    spark.sql(SIZED.format("label", "found")).write.parquet(f"file://{output}")
    graphx.stop(context)


def floor(path: str, output: str) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import parquet
    from scipy import sparse

    records = parquet.read_table(path)
    rows, values, count = [], [], len(records)
    for key in KEYS:  # a graph of records and values
        codes = records[key].combine_chunks().dictionary_encode()
        rows.append(np.flatnonzero(codes.is_valid()))
        values.append(count + codes.indices.drop_null().to_numpy())
        count += len(codes.dictionary)
    ends = np.concatenate(rows), np.concatenate(values)
    graph = sparse.coo_array((np.ones(len(ends[0]), bool), ends), (count, count))
    labels = sparse.csgraph.connected_components(graph, directed=False)[1][: len(records)]
    Path(output).mkdir()
    found = pa.table({"id": records["id"], "cluster": labels, "size": np.bincount(labels)[labels]})
    parquet.write_table(found, f"{output}/part-00000.parquet")


if __name__ == "__main__":
    {"splink": splink, "graphframes": graphframes, "floor": floor}[sys.argv[1]](*sys.argv[2:])  # type: ignore[operator]
