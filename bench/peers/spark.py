"""What Spark itself costs: a Python job that does nothing, and GraphX on a cluster."""

from __future__ import annotations

import os
import socket
import sys
from typing import Any

import pyspark
from pyspark import SparkConf, SparkContext

from bench.peers import graphx


def nothing(_: str) -> None:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    context = _start({"master": "local[2]", "ui.enabled": "false", "driver.host": "127.0.0.1"})
    context.parallelize([0], 1).count()
    graphx.stop(context)


def pagerank(master: str, path: str, iterations: str, output: str) -> None:
    """From HDFS to HDFS; the answer is then fetched, as mrgraph's is."""
    jars = os.path.join(os.path.dirname(pyspark.__file__), "jars")
    if socket.gethostname() != "gateway":  # on the single node, nothing leaves loopback
        os.environ["SPARK_LOCAL_IP"] = os.environ["SPARK_LOCAL_HOSTNAME"] = "127.0.0.1"
    context = _start(
        {
            "master": master,
            "yarn.jars": f"local:{jars}/*",
            "ui.enabled": "false",
            # Two executors and the application master fill the test clusters' YARN.
            "executor.memory": "6g" if master == "yarn" else "4g",
            "executor.extraJavaOptions": "-XX:+UseParallelGC",
            "serializer": "org.apache.spark.serializer.KryoSerializer",
        }
    )
    ranks = context._jvm.org.apache.hadoop.fs.Path(f"{path}-ranks-{os.getpid()}")
    graphx.compute(context, "pagerank", path, int(iterations)).vertices().saveAsTextFile(str(ranks))
    system = ranks.getFileSystem(context._jsc.hadoopConfiguration())
    system.copyToLocalFile(True, ranks, context._jvm.org.apache.hadoop.fs.Path(output), True)
    graphx.stop(context)


def _start(settings: dict[str, str]) -> Any:
    settings |= {"app.name": "bench", "ui.showConsoleProgress": "false"}
    return SparkContext(conf=SparkConf().setAll([(f"spark.{k}", v) for k, v in settings.items()]))


if __name__ == "__main__":
    works: dict[str, Any] = {"nothing": nothing, "pagerank": pagerank}
    works[sys.argv[1]](*sys.argv[2:])
