"""The textbook jobs, run as any mrjob script is, with the configurations in conf/."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from mrgraph.algorithms import textbook
from mrgraph.storage import files
from tests.cluster.places import text_of
from tests.pythons import bare_python_3_9

CONF = Path(__file__).resolve().parents[2] / "conf"
# C is a dead end, and is seen only as a target. A has two lines.
WEB = "A:B,C\nB:A,D\nA:D\nD:B,C\n"
# One undamped iteration: the published 3/24 and 5/24, and a quarter of C's 1/4 each.
EXPECTED = {"A": 9 / 48} | dict.fromkeys("BCD", 13 / 48)
# Hadoop would spoil this id on a task's command line.
SOURCE = """O'Brien "Zürich" $x"""


def values(output):
    rows = (line.split("\t") for line in output.splitlines())
    return {page: float(rest.split(":")[0]) for page, rest in rows}


def run(script, runner, text, *options):
    command = [sys.executable, *script, "-r", runner, "-c", CONF / f"{runner}.conf", *options]
    done = subprocess.run(command, input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def on_hadoop(name, text, folder, *options):
    """The tasks have a bare Python, and get no archive of dependencies. On the single node it is
    3.9. The several hosts cannot see this machine's Pythons, and use their own."""
    options += ("--hadoop-tmp-dir", f"{folder}/tmp", "-o", f"{folder}/out")
    if socket.gethostname() != "gateway":
        options += (bare_python_3_9(),)
    run(["-m", f"mrgraph.textbook.{name}"], "hadoop", text, *options)
    return values(text_of(f"{folder}/out"))


@pytest.mark.hadoop
def test_pagerank_on_hadoop_with_two_reducers(hdfs_folder):
    options = ["--iterations=1", "-D", "num=4", "-D", "damping=1", "-D", "mapreduce.job.reduces=2"]
    assert on_hadoop("pagerank", WEB, hdfs_folder, *options) == pytest.approx(EXPECTED)
    assert len([entry for entry in files.visible(f"{hdfs_folder}/out") if entry.size]) == 2


@pytest.mark.hadoop
def test_the_driver_runs_a_search_on_hadoop_until_it_converges(hdfs_folder):
    found = on_hadoop("bfs", f"{SOURCE}:b\nc:b\n", hdfs_folder, "--source", SOURCE)
    assert found == {SOURCE: 0, "b": 1, "c": float("inf")}
    assert not files.entries(f"{hdfs_folder}/tmp")


@pytest.mark.spark
@pytest.mark.parametrize(
    ("script", "options"),
    [
        ([textbook.__file__], ["--cmdenv", "num=4", "--cmdenv", "damping=1"]),
        (["-m", "mrgraph.textbook.pagerank"], ["-D", "damping=1"]),
    ],
)
def test_on_spark(monkeypatch, script, options):
    pyspark = pytest.importorskip("pyspark")
    monkeypatch.setenv("SPARK_HOME", os.path.dirname(pyspark.__file__))
    assert values(run(script, "spark", WEB, "--iterations=1", *options)) == pytest.approx(EXPECTED)
