"""Commands on real HDFS and YARN. Every step is a job of some ten seconds."""

import base64
import os
import re
import signal
import subprocess
import threading
import time

import pytest
from mrjob.step import MRStep

from mrgraph import RunOptions
from mrgraph.cli.progress import Progress
from mrgraph.errors import UsageError
from mrgraph.runtime.inventory import Inventory
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.runners.hadoop import Hadoop
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from tests.cluster.places import assert_same, text_of
from tests.drivers import paused_driver
from tests.graphs import SAMPLES

pytestmark = pytest.mark.hadoop

ONE_ATTEMPT = ("-r", "hadoop", "-D", "mapreduce.map.maxattempts=1")
TWO_REDUCERS = ("-r", "hadoop", "-D", "mapreduce.job.reduces=2")


class FailsOnce(BlockJob):
    def steps(self):
        return [MRStep(mapper=self.attempt)]

    def attempt(self, key, _):
        in_master = os.environ.get("mapreduce_task_uberized", "false")  # noqa: SIM112
        if not files.stat(self.marker):
            files.write(self.marker, [in_master.encode()])
            raise OSError("a passing fault")
        self.add_summary("in_master", key, in_master)


class Counts(BlockJob):
    """Adds 1 in each step. The first is slow, so that the second has to wait for it."""

    def steps(self):
        return [MRStep(mapper=self.add, reducer=self.keep)] * 2

    def add(self, key, record):
        self.add_summary(f"input {record['count']}", key, os.environ["mapreduce_map_input_file"])  # noqa: SIM112
        yield key, {"count": record["count"] + 1}

    def keep(self, key, records):
        if self.in_last_step:
            self.add_summary("count", key, records[0]["count"])
            return
        time.sleep(10)
        if self.fails:
            raise UsageError("the first step fails")
        yield key, records[0]


def kill_a_task(hadoop, scratch, killed, stop):
    """Kills the Python of one of this run's reducers: a child of one of the cluster's JVMs."""
    while not stop.wait(0.1):
        listing = subprocess.check_output(["ps", "-ww", "-eo", "pid=,ppid=,args="], text=True)
        for pid, parent, args in (line.split(None, 2) for line in listing.splitlines()):
            plan = re.search(r"mrgraph_task\.py --step-num=\d+ --reducer --plan p(\S+)", args)
            ours = plan and scratch.encode() in base64.urlsafe_b64decode(plan[1])
            if ours and int(parent) in hadoop.processes():
                os.kill(int(pid), signal.SIGKILL)
                return killed.append(pid)


def test_pagerank_from_hdfs_to_hdfs_survives_a_killed_task(
    hadoop, hdfs_folder, datasets, mrgraph, file, monkeypatch
):
    """A real graph and a million-link hub, in a file that is cut between mappers."""
    hub = "".join(f"hub\t{n}\n" for n in range(1_000_000))
    web = file((datasets / "wikispeedia-links.tsv").read_text() + hub)
    source, out = f"{hdfs_folder}/in put[1].tsv", f"{hdfs_folder}/the $result"
    files.copy(str(web), source)
    expected = mrgraph("pagerank", web, "--iterations=2", "--partitions=2").out

    runs, killed, stop = [], [], threading.Event()
    monkeypatch.setattr(Progress, "clear", lambda progress: runs.append(progress))
    scratch = f"{hdfs_folder}/tmp"
    killer = threading.Thread(target=kill_a_task, args=(hadoop, scratch, killed, stop))
    killer.start()
    try:
        options = ("--iterations=2", "--partitions=2", "--hadoop-tmp-dir", scratch)
        short = re.sub("//[^/]+", "//", source, count=1)
        mrgraph("pagerank", short, *TWO_REDUCERS, *options, "-o", out)
    finally:
        stop.set()
        killer.join()
    assert killed
    assert_same(text_of(out), expected)
    assert files.stat(f"{out}/_SUCCESS")
    assert [entry.name for entry in files.entries(hdfs_folder)] == [
        "in put[1].tsv",
        "the $result",
        "tmp",
    ]
    assert [entry.name for entry in files.entries(scratch)] == ["mrgraph-archives"]
    shuffled = {step.label: step.hadoop_shuffle_bytes for step in runs[0].steps}
    assert sum(step.label.startswith("iteration") for step in runs[0].steps) == 2
    assert shuffled["iteration 2 of 2"] > 0


@pytest.fixture
def stored(mrgraph, datasets, tmp_path):
    mrgraph("load", datasets / "karate.mtx", "--partitions=2", "-o", tmp_path / "karate")
    return tmp_path / "karate"


def test_a_small_job_runs_in_its_master_and_is_still_retried(hadoop, hdfs_folder):
    options = RunOptions("hadoop", ("-D", "mapreduce.output.fileoutputformat.compress=true"))
    with Session(options) as session:
        done = session.run(FailsOnce, [0], "try", marker=f"{hdfs_folder}/failed")
    assert done.summaries["in_master"] == ["false"]
    assert files.read(f"{hdfs_folder}/failed") == b"true"


def test_a_small_jobs_next_step_starts_early_and_waits_for_its_input(hadoop):
    with Session(RunOptions("hadoop")) as session:
        done = session.run(Counts, [(0, {"count": 5})], "count", fails=False)
    assert done.summaries["count"] == [7] and done.summaries["input 6"][0].endswith("-awaited")


def test_a_step_that_started_early_is_killed_if_its_input_fails(hadoop, monkeypatch):
    killed, kill = [], Hadoop.kill
    monkeypatch.setattr(Hadoop, "kill", lambda runner, job: killed.append(job) or kill(runner, job))
    with Session(RunOptions("hadoop", ONE_ATTEMPT[2:])) as session, pytest.raises(UsageError):
        session.run(Counts, [(0, {"count": 5})], "count", fails=True)
    (job,) = killed
    assert "Job state: KILLED" in hadoop.run("job", "-status", job)


def test_a_failed_tasks_own_error_comes_with_the_job_id(hadoop, mrgraph, stored, file):
    source = "import mrgraph\nclass P(mrgraph.VertexProgram):\n  def initial(s, p): {}['lost']\n"
    error = mrgraph("run", file(source, "failing.py"), stored, *ONE_ATTEMPT, status=1).err
    assert re.search(r"(?s)Hadoop job job_\d+_\d+.*failing\.py.*KeyError: 'lost'", error)


def test_a_package_that_the_nodes_lack_is_named(hadoop, mrgraph, stored, file):
    source = (
        "import mrgraph, igraph\nclass P(mrgraph.VertexProgram):\n  def initial(s, p): igraph\n"
    )
    error = mrgraph("run", file(source, "needs.py"), stored, *ONE_ATTEMPT, status=1).err
    assert "No module named 'igraph'" in error and "nodes' Python" in error


def test_a_task_that_cannot_start_is_explained(hadoop, mrgraph, stored):
    flags = ("-r", "hadoop", "-D", "mapreduce.map.maxattempts=2", "--python-bin=no-python")
    error = mrgraph("degrees", stored, *flags, status=1).err
    assert re.search(
        r'(?s)Cannot run program "no-python".*--task-python-bin.*application_\d+', error
    )


def test_a_missing_streaming_jar_is_named_before_any_upload(hdfs_folder, mrgraph):
    options = ("--hadoop-streaming-jar=/no/such.jar", "--hadoop-tmp-dir", hdfs_folder)
    done = mrgraph("pagerank", SAMPLES / "four-pages.txt", "-r", "hadoop", *options, status=2)
    assert "--hadoop-streaming-jar" in done.err and files.entries(hdfs_folder) == []


def test_an_hdfs_output_is_locked_and_resumed(hdfs_folder, mrgraph):
    web, out = SAMPLES / "four-pages.txt", f"{hdfs_folder}/out"
    command = ["pagerank", str(web), "--iterations=6", "--batch=2", "-o", out]
    with paused_driver(command):
        assert "another run" in mrgraph(*command, status=2).err
    assert "resuming" in mrgraph(*command, "--resume").err
    assert text_of(out) == mrgraph(*command[:3]).out
    assert [entry.name for entry in files.entries(hdfs_folder)] == ["out"]


def test_scratch_files_on_hdfs_are_checked_by_size_and_time(hdfs_folder):
    files.write(block := f"{hdfs_folder}/job-1/links/000000", [b"good"])
    inventory = Inventory()
    inventory.update(hdfs_folder)
    files.write(f"{hdfs_folder}/job-2/half", [b"unfinished"])
    inventory.remove_others(hdfs_folder)
    assert inventory.damage(hdfs_folder) is None and len(files.tree(hdfs_folder)) == 1
    files.write(block, [b"else"])
    assert inventory.damage(hdfs_folder) == f"{block} is damaged"
    files.remove(block)
    assert inventory.damage(hdfs_folder) == f"{block} is missing"
