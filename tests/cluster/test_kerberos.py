"""The several hosts under Kerberos. Only the gateway has the user's ticket."""

import os
import subprocess
import sys

import pytest
from mrjob.step import MRStep

from mrgraph import RunOptions
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.session import Session
from tests.cluster.places import ON_HOSTS, assert_same, on, text_of
from tests.graphs import SAMPLES

pytestmark = [*ON_HOSTS, pytest.mark.kerberos, pytest.mark.slow, pytest.mark.usefixtures("hosts")]


class Credentials(BlockJob):
    def steps(self):
        return [MRStep(mapper=self.look)]

    def look(self, key, _):
        self.add_summary("has_ticket", key, subprocess.run(["klist", "-s"]).returncode == 0)
        self.save("side", key, {})


def test_a_task_has_no_ticket_and_writes_as_the_user(hosts):
    with Session(RunOptions("hadoop")) as session:
        done = session.run(Credentials, [0], "look")
        assert done.summaries["has_ticket"] == [False]
        assert hosts.run("fs", "-stat", "%u", done.path("side/000000")) == "ranker\n"


@on("hadoop", "yarn")
def test_pagerank(mrgraph, hdfs_folder, flags):
    web, options = SAMPLES / "four-pages.txt", ("--iterations=2", "--output-format=tsv")
    mrgraph("load", web, "--partitions=2", "-o", f"{hdfs_folder}/in")
    mrgraph(
        "pagerank",
        f"{hdfs_folder}/in",
        *options,
        *flags,
        "-o",
        f"{hdfs_folder}/out",
    )
    assert_same(text_of(f"{hdfs_folder}/out"), mrgraph("pagerank", web, *options).out)


def test_without_a_ticket_the_driver_says_so(hdfs_folder, tmp_path):
    command = [sys.executable, "-m", "mrgraph", "pagerank", hdfs_folder, "-r", "hadoop"]
    environment = {**os.environ, "KRB5CCNAME": f"FILE:{tmp_path}/none"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode and "kinit" in done.stderr and "Traceback" not in done.stderr
