"""Hadoop may run a task twice. Only the attempt whose output is kept may count."""

import pytest

from mrgraph.catalog import ALGORITHMS
from mrgraph.runtime.job import BlockJob
from tests import declared
from tests.graphs import Sample

NEEDS = {
    "pagerank": "--iterations 12 --batch 5 --strategy 2d",
    "sssp": "--source 4 --paths",
    "hits": "--iterations 3",
    "eigenvector": "--iterations 3",
    "katz": "--iterations 3",
    "svdpp": "--iterations 2",
    "convert": "",
    "spread-labels": f"--labels {declared.LABELS} --iterations 2",
    "trace": "--source 1 --time-column weight",
    "find": "--pattern (a)-[]->(b);(b)-[]->(a)",
}


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", [*ALGORITHMS, "convert"])
def test_losers_that_finish_last_change_nothing(name, mrgraph, file, monkeypatch):
    def twice(run):
        def run_twice(job, pairs, step_num):
            pairs = list(pairs)
            committed = list(run(job, pairs, step_num))
            loser = type(job)(job._cl_args).sandbox()
            list(run(loser, pairs[::-1] if run is mapping else pairs, step_num))
            return committed

        return run_twice

    sample = Sample.of("4>1:2 1>2 2>4 2>3 3>2 3>5:3 5>6 6>7 7>5 7>8 1>4 9>8 10")
    flags = NEEDS[name] if name in NEEDS else declared.flags(ALGORITHMS[name], 4)
    words = (name, file(sample.text()), "--partitions", 3, *flags.split())
    expected, mapping = mrgraph(*words).out, BlockJob.map_pairs
    monkeypatch.setattr(BlockJob, "map_pairs", twice(BlockJob.map_pairs))
    monkeypatch.setattr(BlockJob, "reduce_pairs", twice(BlockJob.reduce_pairs))
    assert mrgraph(*words).out == expected != ""
