"""Jobs fit the cluster that they find, and say what they are."""

import json
import os
import re
import subprocess
import sys
import urllib.request

import pytest
from mrjob.step import MRStep

from mrgraph import RunOptions
from mrgraph.errors import UsageError
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.runners import yarn
from mrgraph.runtime.session import Session
from mrgraph.storage import files, hadoop_settings
from tests.cluster.places import FLAGS, assert_same, on

pytestmark = pytest.mark.hadoop


def applications():
    """YARN's own record of each job, the latest first."""
    (address,) = yarn.addresses(hadoop_settings.read(hadoop_settings.ALL_SITES))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{address}/ws/v1/cluster/apps", timeout=60) as answer:
        return sorted(json.load(answer)["apps"]["app"], key=lambda it: -it["startedTime"])


def test_a_wave_is_what_yarn_has_room_for(hadoop):
    """Both test clusters have 16 GiB, of which the application master takes a container."""
    for memory, wave in {None: 7, "3G": 3}.items():
        with Session(RunOptions("hadoop", memory=memory)) as session:
            assert session.runner.groups(10 * wave).count == wave
            assert session.runner.groups(10 * wave, [0.01] * 10).count == 1
    with Session(RunOptions("hadoop", ("-D", "mapreduce.job.reduces=20"))) as session:
        assert session.runner.groups(70, [0.01]).count == 20


@pytest.mark.parametrize("flags", [FLAGS["hadoop"], FLAGS["yarn"]], ids=["hadoop", "spark"])
def test_tasks_fit_the_largest_container(hadoop, flags):
    pytest.importorskip("pyspark")
    with pytest.raises(UsageError, match="YARN's largest has") as refusal:
        Session(RunOptions(flags[1], flags[2:], memory="20G"))
    advised = re.search(r"at most --memory (\d+M)", str(refusal.value))[1]
    Session(RunOptions(flags[1], flags[2:], memory=advised)).close()
    small = (*flags[2:], "-D", "yarn.scheduler.maximum-allocation-mb=1600")
    with Session(RunOptions(flags[1], small)) as session:
        assert 160 <= session.budget.task >> 20 < 1000


def test_small_files_share_a_mapper_and_jobs_are_named(hadoop, hdfs_folder, mrgraph):
    for part in range(40):
        files.write(f"{hdfs_folder}/part-{part}", [b"%d %d\n" % (part, part // 2)])
    command = ("degrees", hdfs_folder, "--output-format=tsv")
    assert_same(mrgraph(*command, "-r", "hadoop").out, mrgraph(*command).out)
    parse = next(it for it in applications() if it["name"] == "mrgraph degrees: parse")
    status = hadoop.run("job", "-status", parse["id"].replace("application", "job"))
    assert "Number of maps: 1\n" in status


def test_a_cluster_run_mentions_acceleration_once(hadoop, file, mrgraph):
    command = ("pagerank", file("a b\nb a\n"))
    assert mrgraph(*command, "-r", "hadoop").err.count("--accelerate") == 1
    assert "--accelerate" not in mrgraph(*command).err


class Compiles(BlockJob):
    def steps(self):
        return [MRStep(mapper=self.count)]

    def count(self, key, _):
        import numpy as np

        from mrgraph.arrays import compiled_tiling, tiling

        tiles = tiling.of_rows(np.array([0, 1], np.int32), np.zeros(1, np.int32), 1, None, True)
        sums = compiled_tiling.push(tiles, 1, np.array([2.5]))
        kernels = [it for it in vars(compiled_tiling).values() if hasattr(it, "stats")]
        self.add_summary("found", key, [sums[0], sum(len(it.stats.cache_hits) for it in kernels)])


def test_only_the_first_task_compiles(hadoop):
    with Session(RunOptions("hadoop")) as session:
        files.remove(session.runner.kernel_store().path)
        found = [session.run(Compiles, [0], "compile").summaries["found"][0] for _ in range(2)]
    assert found == [[2.5, 0], [2.5, 1]]


@on("yarn")
def test_a_sites_large_executors_shrink_and_its_python_is_overruled(
    hosts, mrgraph, flags, file, tmp_path, monkeypatch
):
    import pyspark

    defaults = (hosts.home / "etc/spark/spark-defaults.conf").read_text()
    file(defaults + "spark.executor.memory 7g\nspark.executor.cores 4\n", "spark-defaults.conf")
    file("export PYSPARK_PYTHON=/no/python PYSPARK_DRIVER_PYTHON=/no/python\n", "spark-env.sh")
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    found = mrgraph("doctor", *flags, "-D", "spark.executor.instances=1").out
    assert f"Spark {pyspark.__version__}" in found and "tasks    4 at once" in found


@on("hadoop")
def test_the_doctor_finds_a_cluster_ready(hadoop, mrgraph, flags):
    found = mrgraph("doctor", *flags).out
    for finding in (
        "Hadoop 3.4.2",
        "tasks    7 at once",
        "scratch  hdfs://",
        "/python/bin/python3",
        "is ready",
    ):
        assert finding in found


def test_a_scratch_folder_that_is_not_ours_is_named_with_the_cure(hadoop):
    variables = {**os.environ, "HADOOP_USER_NAME": "stranger"}
    command = [sys.executable, "-m", "mrgraph", "doctor", "-r", "hadoop"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 2 and "--hadoop-tmp-dir" in done.stderr
