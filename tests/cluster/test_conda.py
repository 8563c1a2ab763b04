"""A driver in a conda environment, on nodes whose own Python has another version and no packages.

`make test-conda` makes the environment, and packs a copy of it with conda-pack.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cluster.places import FLAGS, ON_HOSTS, assert_same, on

pytestmark = [*ON_HOSTS, pytest.mark.conda, pytest.mark.slow, pytest.mark.usefixtures("hosts")]
PREFIX = Path(sys.prefix, "conda")
SHIPPED = pytest.mark.parametrize(
    "shipped", [(), (f"--environment={PREFIX}.tar.gz",)], ids=["by itself", "packed"]
)


def in_conda(*words, status=0):
    """Spark is the site's, as the environment has no pyspark."""
    import pyspark

    environment = {**os.environ, "SPARK_HOME": os.path.dirname(pyspark.__file__)}
    command = [PREFIX / "bin/mrgraph", *words]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


@SHIPPED
@on("hadoop", "standalone", "yarn")
def test_tasks_run_on_the_python_that_was_shipped(flags, shipped):
    found = in_conda("doctor", *flags, *shipped).stdout
    tasks = [line for line in found.splitlines() if line.startswith("task ")]
    assert tasks and all("mrgraph-dependencies/bin/python" in line for line in tasks)
    assert f"Python 3.{sys.version_info.minor}." not in found


def test_parquet_and_compiled_loops_give_the_same_result(mrgraph, datasets, tmp_path):
    mrgraph("convert", datasets / "karate.mtx", "--output-format=parquet", "-o", tmp_path / "in")
    command = ("triangles", tmp_path / "in", "--output-format=tsv")
    assert_same(in_conda(*command, *FLAGS["hadoop"]).stdout, mrgraph(*command).out)


@on("hadoop", "standalone")
def test_the_nodes_own_python_is_refused_with_the_cure(flags):
    few = ("-D", "mapreduce.map.maxattempts=2", "-D", "spark.task.maxFailures=1")
    error = in_conda("doctor", *flags, *few, "--no-ship-dependencies", status=1).stderr
    assert f"3.{sys.version_info.minor}" in error and "--environment" in error
