"""A pipeline of lambdas on the six-person graph, in tasks that cannot import this module."""

import numpy as np
import pytest

from mrgraph import Graph, RunOptions
from mrgraph.graph.jobs import table_sorting
from tests.graph.people import NAMES, OLDEST_FOLLOWER, six_people


def check_oldest_followers(folder, runner):
    """Three steps: both maps, the messages, and collecting them."""
    with six_people(partitions=2) as people:
        people.save(folder)
    years = 10
    with Graph.read(folder, runner=runner) as graph:
        later = graph.map_vertices(lambda v: {"age": v.age + years})
        gaps = later.map_triplets(lambda t: t.src.age - t.dst.age, "gap")
        oldest = gaps.aggregate_messages(
            to_dst=lambda t: {"name": t.src.name, "age": t.src.age, "gap": t.gap},
            merge=lambda a, b: {key: np.where(a.age > b.age, a[key], b[key]) for key in a},
        ).to_list()
    assert {NAMES[row["id"]]: row["name"] for row in oldest} == OLDEST_FOLLOWER
    assert [(row["age"], row["gap"]) for row in oldest] == [
        (52, 14),
        (75, 38),
        (65, -10),
        (37, -15),
        (75, 15),
    ]


def check_tables(folder, runner):
    """A join in ranges, a function on its rows, the best of each group, and dropping those."""
    with six_people(partitions=2) as people:
        people.save(folder)
    with Graph.read(folder, runner=runner) as graph:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(table_sorting, "ranges_for", lambda *_: 3)
            aged = graph.edges.join(graph.vertices.rename(id="src"), "src")
        oldest = aged.with_columns(born=lambda e: -e.age).group_by("dst").top(1, ascending=True)
        assert {NAMES[row["dst"]]: row["name"] for row in oldest.to_list()} == OLDEST_FOLLOWER
        assert graph.without_edges(oldest).num_edges == 3


@pytest.mark.hadoop
def test_tables_on_hadoop(hadoop, tmp_path):
    check_tables(tmp_path / "six", RunOptions("hadoop", ("-D", "mapreduce.job.reduces=2")))


@pytest.mark.slow
def test_tables_in_local_processes(tmp_path):
    check_tables(tmp_path / "six", RunOptions("local", ("--num-cores", "1"), carry=True))


@pytest.mark.hadoop
def test_lambdas_reach_hadoop(hadoop, tmp_path):
    check_oldest_followers(
        tmp_path / "six", RunOptions("hadoop", ("-D", "mapreduce.job.reduces=2"))
    )


def test_lambdas_reach_local_processes(tmp_path):
    check_oldest_followers(tmp_path / "six", RunOptions("local", ("--num-cores", "1"), carry=True))
