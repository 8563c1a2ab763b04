"""Spark with a local master, and the parts of its runner that need no Spark."""

import os
import random
import re
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from mrgraph import Graph, JobError, RunOptions
from mrgraph.runtime.runners.spark import application, pair_order
from tests.cluster.places import FLAGS, assert_same, text_of
from tests.drivers import paused_driver


@pytest.mark.spark
def test_it_equals_inline_and_resumes(mrgraph, datasets, tmp_path):
    out = tmp_path / "the $out"
    command = ["pagerank", str(datasets / "wiki-Vote.txt"), "--iterations=5", "--partitions=3"]
    on_spark = [*command, *FLAGS["spark"], "--batch=3", "-o", str(out)]
    with paused_driver(on_spark):
        assert not out.exists()
    assert "resuming" in mrgraph(*on_spark, "--resume").err
    assert_same(text_of(out), mrgraph(*command).out)


TIMES_THROUGH_SPARK = """
from pyspark.sql import SparkSession
from mrgraph.cli import main

settings = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
settings |= {"spark.ui.enabled": "false", "spark.sql.session.timeZone": "UTC"}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
spark.sql("select 1 src, 2 dst, timestamp '9999-12-31 01:02:03.000004' at").write.parquet("its")
assert main.run(["convert", "its", "--output-format=parquet", "-o", "converted"]) == 0
for folder in ("converted", "nanoseconds"):
    print(spark.read.parquet(folder).selectExpr("string(at)").first()[0])
"""


@pytest.mark.spark
def test_spark_reads_the_timestamps_that_it_wrote_and_those_in_nanoseconds(tmp_path):
    links = pa.table({"src": [1], "dst": [2], "at": pa.array([5000], pa.timestamp("ns", "UTC"))})
    with Graph.from_tables(links) as graph:
        graph.write(tmp_path / "nanoseconds", "parquet")
    environment = {name: value for name, value in os.environ.items() if "HADOOP" not in name}
    command = [sys.executable, "-c", TIMES_THROUGH_SPARK]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout == "9999-12-31 01:02:03.000004\n1970-01-01 00:00:00.000005\n", done.stderr


@pytest.mark.spark
def test_a_graph_keeps_its_workers_through_failures_and_new_settings(datasets):
    def worker(vertices):
        return {"parent": np.full(len(vertices), os.getppid())}

    def ranks(graph, damping):
        return [
            row["rank"] for row in graph.pagerank(iterations=3, damping=damping).vertices.to_list()
        ]

    def parents(graph):
        return {row["parent"] for row in graph.map_vertices(worker).vertices.to_list()}

    web, options = datasets / "wiki-Vote.txt", RunOptions("spark", FLAGS["spark"][2:], carry=True)
    with Graph.read(web, partitions=3, runner=options) as graph, Graph.read(web) as inline:
        before = parents(graph)
        for damping in (0.5, 0.9):
            assert ranks(graph, damping) == pytest.approx(ranks(inline, damping), rel=1e-12)
        with pytest.raises(JobError, match="KeyError: 'lost'"):
            graph.map_vertices(lambda v: {"x": {}["lost"]}).vertices.to_list()
        assert parents(graph) == before and len(before) == 1


@pytest.mark.spark
def test_sparks_own_complaint_is_shown(mrgraph, file):
    error = mrgraph(
        "degrees", file("a b\n"), "-r", "spark", "--spark-master=local[x]", status=1
    ).err
    assert re.search(r"Spark ended.*\n(.*\n)*.*local\[x\]", error) and "\tat " not in error


FAULTY_FILTER = """
import %s.servlet.*;

public class Faulty implements Filter {
    public void init(FilterConfig config) {
        java.io.File fault = new java.io.File(config.getInitParameter("fault"));
        String stack = java.util.Arrays.toString(new Throwable().getStackTrace());
        if (stack.contains("attachAllHandler") && fault.delete()) {
            throw new IllegalStateException("No filter named AmIpFilter");
        }
    }
    public void doFilter(ServletRequest request, ServletResponse response, FilterChain chain) {}
    public void destroy() {}
}
"""


@pytest.mark.spark
def test_a_start_that_fails_in_the_web_ui_is_tried_again(mrgraph, file, tmp_path, monkeypatch):
    """On YARN that is a rare race. Here a filter of the UI fails once, at the same point."""
    import pyspark

    jars = os.path.join(os.path.dirname(pyspark.__file__), "jars", "*")
    source = file(
        FAULTY_FILTER % ("javax" if pyspark.__version__ < "4" else "jakarta"), "Faulty.java"
    )
    subprocess.run(["javac", "-proc:none", "-cp", jars, source], check=True)
    fault = file("", "fault")
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    settings = ["spark.ui.enabled=true", "spark.ui.port=0", "spark.ui.filters=Faulty"]
    settings += [f"spark.Faulty.param.fault={fault}", f"spark.driver.extraClassPath={tmp_path}"]
    command = ["degrees", file("a b\n")]
    on_spark = mrgraph(*command, *FLAGS["spark"], *(f"-D{it}" for it in settings))
    assert on_spark.out == mrgraph(*command).out and not os.path.exists(fault)


@pytest.mark.spark
def test_neither_the_shell_nor_the_site_chooses_the_python(mrgraph, file, tmp_path, monkeypatch):
    import pyspark

    file("export PYSPARK_PYTHON=/no/python\n", "spark-env.sh")
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    monkeypatch.setenv("PYSPARK_DRIVER_PYTHON", "/no/jupyter")
    found = mrgraph("doctor", *FLAGS["spark"]).out
    assert f"{sys.executable}, under Spark {pyspark.__version__}" in found


@pytest.mark.parametrize("memory", [0, 2000, 10**9])
def test_pairs_come_out_whole_and_by_key_in_whatever_order_they_arrive(memory, monkeypatch):
    monkeypatch.setattr(pair_order, "PIECE_BYTES", 16)
    rng = random.Random(memory)
    sent = [
        [(b"%d" % rng.randrange(12), rng.randbytes(rng.randrange(60))) for _ in range(80)]
        for _ in range(3)
    ]
    arriving = [
        piece for task, pairs in enumerate(sent) for piece in pair_order.pieces(pairs, task)
    ]
    rng.shuffle(arriving)
    found = list(pair_order.in_order(arriving, memory))
    assert sorted(found) == sorted(pair for pairs in sent for pair in pairs)
    assert [key for key, _ in found] == sorted(key for key, _ in found)


@pytest.mark.parametrize(
    "given",
    [["--archives", "a b.zip"], ["--archives=a b.zip"], ["--conf", "spark.archives=a b.zip"]],
)
def test_the_users_archives_are_shipped_too(given):
    command = application._with_archives(["submit", *given, application._SCRIPT, "x"], ["ours"])
    assert command[-4:] == ["--archives", "a b.zip,ours", application._SCRIPT, "x"]
