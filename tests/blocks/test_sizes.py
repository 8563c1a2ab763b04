"""`--memory` bounds blocks, whatever the graph's shape."""

import shutil

import numpy as np
import pytest

from mrgraph.blocks import saving
from mrgraph.blocks.load import from_paths
from mrgraph.errors import UsageError
from mrgraph.runtime import budget, task_reporting
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.planner import Planner
from mrgraph.runtime.session import Session
from tests.graphs import Sample, tsv

MIB = 1 << 20


@pytest.fixture
def small(monkeypatch):
    """A session whose blocks hold 5,000 links."""
    monkeypatch.setattr(budget, "_LINK_BYTES", 30 * MIB // 5000)
    with Session(RunOptions(memory="160M")) as session:
        assert session.budget.block_links == 5000
        yield session


@pytest.mark.parametrize(
    ("text", "size"), [("512M", 512 * MIB), ("1.5g", 1536 * MIB), ("4GiB", 4096 * MIB)]
)
def test_sizes_are_in_powers_of_1024(text, size):
    assert budget.parse_size(text) == size


@pytest.mark.parametrize("text", ["", "lots", "-1G", "512", "10M", "1e9"])
def test_a_size_that_cannot_work_is_refused(text):
    with pytest.raises(UsageError, match="--memory"):
        budget.parse_size(text)


def test_many_cores_do_not_shrink_blocks_to_nothing():
    assert Budget.of("512M", 64).threads == 3


@pytest.mark.parametrize("form", ["%d", "p%d"])
def test_dead_ends_count_toward_a_blocks_size(small, tmp_path, form):
    sources = np.random.default_rng(0).integers(50, size=40_000)
    np.savetxt(tmp_path / "links", np.c_[sources, 1000 + np.arange(40_000)], form)
    graph = from_paths.load(small, [str(tmp_path / "links")]).graph
    assert (graph.pages, graph.links) == (40_050, 40_000)
    assert max(*np.diff(graph.starts), *graph.link_counts) < 1.3 * 5000


def test_a_stored_graph_is_cut_again_if_its_blocks_are_too_large(small, mrgraph, tmp_path):
    links = np.random.default_rng(1).integers(3000, size=(30_000, 2))
    np.savetxt(tmp_path / "links", links, "%d")
    mrgraph("load", tmp_path / "links", "--partitions", 1, "-o", tmp_path / "stored")
    assert saving.reopen(str(tmp_path / "stored")).link_counts == [30_000]
    graph = from_paths.load(small, [str(tmp_path / "stored")]).graph
    assert max(graph.link_counts) < 1.3 * 5000
    found = np.concatenate([np.c_[graph.link_block(b).pairs()] for b in graph.link_blocks])
    assert sorted(found.tolist()) == sorted(np.unique(links, return_inverse=True)[1].tolist())


def test_too_little_scratch_space_is_warned_of_before_parsing(mrgraph, file, monkeypatch):
    links = file("".join(f"{page} {page + 1}\n" for page in range(1000)))
    assert "scratch space" not in mrgraph("degrees", links).err
    monkeypatch.setattr(shutil, "disk_usage", lambda _: type("Usage", (), {"free": 5000}))
    err = mrgraph("degrees", links, "--partitions", 2).err
    assert err.count("scratch space") == 1 and err.index("--local-tmp-dir") < err.index("parse")


def test_a_long_step_shows_how_far_it_is(mrgraph, file, monkeypatch):
    def at_once(_, action):
        looks.append(action)
        return every(60, action)

    def count(tally):
        counted(tally)
        looks[-1]()

    looks, every, counted = [], task_reporting.every, task_reporting.CallCounter.count
    monkeypatch.setattr(task_reporting, "_PROGRESS_SECONDS", 0)
    monkeypatch.setattr("mrgraph.cli.progress._LONG_STEP_SECONDS", 0)
    monkeypatch.setattr(task_reporting, "every", at_once)
    monkeypatch.setattr(task_reporting.CallCounter, "count", count)
    err = mrgraph("degrees", file("1 2\n2 3\n3 4\n4 1\n"), "--partitions", 4).err
    assert "write, 50%, about" in err and "left in this step" in err


@pytest.mark.parametrize(
    "words",
    [
        "components",
        "components --top 5 --output-format csv",
        "neighbors --hops 2",
        "common-friends --list",
        "bfs --source {} --paths",
    ],
)
def test_ids_that_come_through_the_shuffle_are_the_same(mrgraph, file, monkeypatch, words):
    sample = Sample.random(2, pages=40, links=50)
    name, *options = words.format(sample.links[0][0]).split()
    command = (name, file(sample.text()), *options, "--partitions", 4)
    expected = mrgraph(*command).out
    monkeypatch.setattr(Planner, "broadcast_blocks", 0)
    assert mrgraph(*command).out == expected != ""


@pytest.mark.parametrize("seed", range(6))
def test_small_integer_ids_load_as_any_others_do(mrgraph, file, seed):
    """One id beyond 31 bits sends all the chunks through the dictionary."""
    rng = np.random.default_rng(seed)
    links = np.c_[rng.integers(40, size=(300, 2)) ** 5, rng.integers(1, 9, 300)]
    links = np.r_[links[np.argsort(links[:, 0])] if seed % 2 else links, [[2**31 - 1] * 2 + [1]]]
    path = file("".join(f"{a} {b} {weight}\n" for a, b, weight in links))
    shape = [[], ["--simple"], ["--undirected"], ["--reverse", "--simple"]][seed % 4]
    names = "7\tseven\n1\tone\n7\tlast\n"

    def loaded(vertices, partitions):
        words = (path, "--vertices", file(vertices), *shape, "--partitions", partitions)
        rows = mrgraph("convert", *words, "--output-format=tsv").out.splitlines()
        return sorted(rows), mrgraph("degrees", *words, "--output-format=tsv").out

    expected = loaded(f"{names}{2**40}\tfar\n", 3)
    for partitions in (1, 3 + 7 * seed):
        rows, degrees = loaded(names, partitions)
        assert (rows, f"{degrees}{2**40}\t0\tfar\n") == expected
    assert tsv(degrees).keys() == {"1", "7", *map(str, links[:, :2].flat)} and "last" in degrees
