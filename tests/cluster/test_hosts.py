"""What tasks find on a cluster like a user's, and what they leave there."""

import os
import pwd
import socket
import time
from collections import Counter

import numpy as np
import pytest
from mrjob.step import MRStep

from mrgraph import RunOptions
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from tests.cluster.places import FLAGS, ON_HOSTS, assert_same, on, text_of
from tests.graphs import SAMPLES

pytestmark = [*ON_HOSTS, pytest.mark.usefixtures("hosts")]


class Probe(BlockJob):
    """Each key tells where it was reduced. The first also takes all the memory that it may.

    Nothing here may use `assert`, which pytest rewrites into calls of its own.
    """

    def steps(self):
        return [MRStep(mapper=self.spread, reducer=self.look)]

    def spread(self, _, __):
        return [(key, {"bytes": np.zeros(300_000, np.uint8)}) for key in range(self.keys)]

    def look(self, key, records):
        (record,) = records
        if key == 0:
            self.strain()
        place = {
            "bytes": len(record["bytes"]),
            "task": os.environ.get("mapreduce_task_partition"),  # noqa: SIM112
            "host": socket.gethostname(),
            "account": pwd.getpwuid(os.getuid()).pw_name,
            "sees_checkout": os.path.exists(self.checkout_file),
            "numpy": np.__file__,
        }
        self.add_summary("places", key, place)

    def strain(self):
        import pyarrow.compute
        import pyarrow.parquet
        import scipy.sparse.csgraph  # noqa: F401

        from mrgraph.arrays.compiled import kernel

        kernel(lambda number: number + 1)(1)
        held = np.ones(self.budget.call, np.uint8)
        self.save("side", 0, {"held": pyarrow.compute.max(pyarrow.array(held)).as_py()})
        time.sleep(7)  # YARN looks every three seconds, and kills at its second look


def probe(hosts, flags, keys, memory):
    args = (
        *flags[2:],
        "-D",
        "fs.permissions.umask-mode=027",
        "-D",
        "mapreduce.reduce.maxattempts=1",
    )
    with Session(RunOptions(flags[1], args, memory=memory)) as session:
        file = str(SAMPLES / "four-pages.txt")
        done = session.run(Probe, [0], "probe", reducers=keys, keys=keys, checkout_file=file)
        paths = [session.scratch, done.path("side"), done.path("side/000000")]
        shown = hosts.run("fs", "-stat", "%u %a", *paths).splitlines()
    assert shown == ["root 750", "root 750", "root 640"]
    for place in done.summaries["places"]:
        assert place["host"] in ("worker1", "worker2") and place["account"] == "nobody"
        assert place["bytes"] == 300_000
        assert "mrgraph-dependencies" in place["numpy"] and not place["sees_checkout"]
    return done.summaries["places"]


def test_hadoops_reducers_all_get_work_and_stay_within_the_memory_checks(hosts):
    """As plain numbers, two of these twelve keys would go to the reducers of others."""
    places = probe(
        hosts, (*FLAGS["hadoop"], "-D", "mapreduce.job.reduces=12"), keys=12, memory="300M"
    )
    assert Counter(place["task"] for place in places) == Counter(map(str, range(12)))


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["160M", "2G"])
def test_so_does_a_job_inside_its_application_master(hosts, memory):
    assert len(probe(hosts, FLAGS["hadoop"], keys=1, memory=memory)) == 1


@on("standalone", "yarn")
def test_sparks_executors_act_for_the_user_on_a_bare_python(hosts, flags):
    before = hosts.applications().keys()
    assert len(probe(hosts, flags, keys=3, memory="300M")) == 3
    assert len(hosts.applications().keys() - before) == 1


@on("hadoop", "standalone")
def test_pagerank_from_hdfs_to_hdfs(mrgraph, datasets, hdfs_folder, flags):
    web = datasets / "wiki-Vote.txt"
    mrgraph("load", web, "--partitions=2", "-o", f"{hdfs_folder}/graph")
    options = ("--iterations=2", "--output-format=tsv")
    mrgraph("pagerank", f"{hdfs_folder}/graph", *options, *flags, "-o", f"{hdfs_folder}/out")
    assert_same(text_of(f"{hdfs_folder}/out"), mrgraph("pagerank", web, *options).out)
    assert files.stat(f"{hdfs_folder}/out/_SUCCESS")


@pytest.mark.spark
def test_an_executor_without_the_packages_says_which(mrgraph):
    flags = (*FLAGS["standalone"], "--no-ship-dependencies", "-D", "spark.task.maxFailures=1")
    error = mrgraph("pagerank", SAMPLES / "four-pages.txt", *flags, "-q", status=1).err
    assert "ModuleNotFoundError: No module named" in error and "--no-ship-dependencies" in error
    assert "Hadoop" not in error and "py4j" not in error and "\tat " not in error


@pytest.mark.slow
@pytest.mark.spark
def test_cluster_mode_on_yarn(mrgraph, file, tmp_path):
    mrgraph("load", file("a b\nb c\nc a\nc d\n"), "--partitions=2", "-o", tmp_path / "graph")
    command = ("degrees", tmp_path / "graph", "--output-format=tsv")
    found = mrgraph(*command, *FLAGS["yarn"], "--spark-deploy-mode=cluster")
    assert_same(found.out, mrgraph(*command).out)
