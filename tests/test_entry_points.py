"""The tuned jobs, for someone who knows mrjob."""

import importlib
import re
import subprocess
import sys

import pytest

from mrgraph import Graph, UsageError, entry_points
from mrgraph.algorithms import degrees
from mrgraph.algorithms.pagerank import MRPageRank
from mrgraph.catalog import ALGORITHMS
from mrgraph.pregel import PregelJob
from tests.graphs import tsv

WEB = "a b\nb c\nc a\na c\n"


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["-m", "mrgraph.algorithms.components"], "`mrgraph components`, or Graph.components"),
        (["-u", "-mmrgraph.algorithms.paths"], "`python -m mrgraph.textbook.sssp`"),
        (["-m", "mrgraph.algorithms.wiki"], "Graph.read_wiki"),
        (["-m", "mrgraph.pregel.job"], "`mrgraph run`"),
        ([degrees.__file__], "`mrgraph degrees`"),
    ],
)
def test_a_module_that_is_run_says_what_to_use(words, advice):
    done = subprocess.run([sys.executable, *words, "in.txt", "-q"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "") and advice in done.stderr


def test_a_job_that_is_given_mrjobs_arguments_says_what_to_use():
    class MRMine(PregelJob):
        pass

    with pytest.raises(UsageError, match=r"`mrgraph pagerank`, or Graph\.pagerank"):
        MRPageRank(["in.txt", "-r", "inline"])
    with pytest.raises(UsageError, match=r"MRMine does not run alone.*`mrgraph run`"):
        MRMine.run()


@pytest.mark.parametrize("algorithm", ALGORITHMS.values(), ids=ALGORITHMS)
def test_the_advice_names_each_algorithm_and_only_what_exists(algorithm):
    advice = entry_points.advice(f"mrgraph.algorithms.{algorithm.function.partition(':')[0]}")
    assert f"`mrgraph {algorithm.name}`, or Graph.{algorithm.method}" in advice
    assert hasattr(Graph, algorithm.method)
    for module in re.findall(r"-m ([\w.]+)", advice):
        importlib.import_module(module)


@pytest.fixture
def conf(file):
    return lambda jobconf: file(f"runners: {{inline: {{jobconf: {{{jobconf}}}}}}}")


@pytest.mark.parametrize("more", [[], ["--textbook"], ["--each=a"], ["--graphx"]])
def test_damping_in_a_configuration_file_means_what_the_flag_does(mrgraph, file, conf, more):
    words = ["pagerank", file(WEB), "--iterations=2", *more]
    configured = mrgraph(*words, "-c", conf("damping: 0.5")).out
    assert configured == mrgraph(*words, "--damping=0.5").out != mrgraph(*words).out


def test_the_file_is_found_as_mrjob_finds_it_and_flags_overrule_it(
    mrgraph, file, conf, monkeypatch
):
    monkeypatch.setenv("MRJOB_CONF", str(conf("damping: 0")))
    words = ["pagerank", file("a b\nb b\n"), "--iterations=1", "--output-format=tsv"]
    assert tsv(mrgraph(*words).out) == {"a": 0.5, "b": 0.5}
    for flags in (["--damping=1"], ["-D", "damping=1"]):
        assert tsv(mrgraph(*words, *flags).out) == {"a": 0, "b": 1}
    assert tsv(mrgraph(*words, "--no-conf").out) == pytest.approx({"a": 0.075, "b": 0.925})


@pytest.mark.parametrize(
    ("jobconf", "message"),
    [
        ("num: 4", "is 4, but the graph has 3 pages; that number is from the job configuration"),
        ("damping: high", "damping, in the configuration file's jobconf"),
        ("damping: 2", "must be from 0 to 1"),
    ],
)
def test_a_bad_setting_in_the_file_is_refused(mrgraph, file, conf, jobconf, message):
    assert message in mrgraph("pagerank", file(WEB), "-c", conf(jobconf), status=2).err


def test_in_python_the_job_configuration_counts_unless_the_call_has_a_damping(file, conf):
    def rank_of_a(table):
        return next(row["rank"] for row in table.to_arrow().to_pylist() if row["id"] == "a")

    for args in (["-c", str(conf("damping: 0"))], ["-D", "damping=0"]):
        with Graph.read(file("a b\nb b\n"), runner_args=args) as graph:
            assert rank_of_a(graph.pagerank().vertices) == 0.5
            assert rank_of_a(graph.pagerank_each(["a"])) == 1
            assert rank_of_a(graph.pagerank(damping=0.85).vertices) == pytest.approx(0.075)


@pytest.mark.parametrize("runner", ["emr", "dataproc"])
def test_the_cloud_runners_point_to_the_recipe(mrgraph, file, runner):
    assert "docs/stores.md" in mrgraph("degrees", file(WEB), "-r", runner, status=2).err
    with pytest.raises(UsageError, match=r"docs/stores\.md"):
        Graph.read(file(WEB), runner=runner)
