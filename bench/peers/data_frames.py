"""mrgraph or GraphFrames on the Spark of `graphx`, from a cached DataFrame of edges to a written
one. The time of that part is left in `OUTPUT/_seconds`.

    data_frames.py TOOL WORK JARS EDGES OUTPUT
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from bench.peers import graphx

#: The fastest of GraphFrames' three algorithms on this graph.
_COMPONENTS = "randomized_contraction"


def by_mrgraph(work: str, edges: Any) -> Any:
    from mrgraph import Graph

    with Graph.from_spark(edges) as graph:
        done = graph.pagerank(iterations=20) if work == "pagerank" else graph.components()
        return done.vertices.to_spark()


def by_graphframes(work: str, edges: Any) -> Any:
    spark = edges.sparkSession
    graph = spark._jvm.org.graphframes.GraphFrame.fromEdges(edges._jdf)
    if work == "pagerank":
        found = graph.pageRank().resetProbability(0.15).maxIter(20).run().vertices()
    else:
        spark.sparkContext.setCheckpointDir(f"file://{tempfile.mkdtemp()}")
        search = graph.connectedComponents().setAlgorithm(_COMPONENTS).setBroadcastThreshold(-1)
        found = search.setUseLocalCheckpoints(True).run()
    return DataFrame(found, spark)


def main() -> None:
    tool, work, jars, path, output = sys.argv[1:]
    context = graphx.start({"driver.extraClassPath": jars})
    spark = SparkSession(context)
    spark.conf.set("spark.sql.shuffle.partitions", graphx.PARTITIONS)  # 200 is for a cluster
    edges = spark.read.csv(f"file://{path}", "src LONG, dst LONG", sep="\t")
    edges = edges.coalesce(graphx.PARTITIONS).cache()
    edges.count()
    started = time.perf_counter()
    result = (by_mrgraph if tool == "mrgraph" else by_graphframes)(work, edges)
    result.write.csv(written := f"file://{tempfile.mkdtemp()}/result")
    seconds, result = time.perf_counter() - started, spark.read.csv(written, result.schema)
    if (tool, work) == ("graphframes", "components"):  # whose labels are arbitrary
        result = result.selectExpr("id", "min(id) OVER (PARTITION BY component)")
    result.write.csv(f"file://{output}", sep="\t")
    Path(output, "_seconds").write_text(repr(seconds))
    graphx.stop(context)


if __name__ == "__main__":
    main()
