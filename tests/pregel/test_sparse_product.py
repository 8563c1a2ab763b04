"""The ways that only a large PageRank takes, on small graphs, against scipy."""

from collections import Counter

import numpy as np
import pytest
import scipy.sparse

from mrgraph.arrays import compiled_tiling, tiling
from mrgraph.blocks.load import building, from_paths, integers
from mrgraph.blocks.strategies import Shape
from mrgraph.pregel import sparse_product
from mrgraph.runtime import budget
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from tests.graphs import tsv


@pytest.fixture
def used(monkeypatch):
    """Lowers the sizes from which each way pays, and counts their uses."""
    counts = Counter()

    def count(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args: counts.update([name]) or function(*args))

    monkeypatch.setattr(building, "_TILED_LINKS", 1)
    monkeypatch.setattr(sparse_product, "_COMPILED_LINKS", 0)
    monkeypatch.setattr(tiling, "TILE_TARGETS", 8)
    monkeypatch.setattr(tiling, "TILE_SOURCES", 64)
    for name in ("of_rows", "of_columns", "target_rows", "for_targets"):
        count(tiling, name)
    count(compiled_tiling, "push")
    return counts


def links_of(sources, in_order, seed=0):
    """Links with repeats and self-loops among 900 scattered ids, of which some are sources."""
    rng = np.random.default_rng(seed)
    ids = rng.choice(2**31, 900, replace=False)
    links = ids[np.c_[rng.integers(sources, size=4000), rng.integers(900, size=4000)]]
    return links[np.argsort(links[:, 0], kind="stable")] if in_order else links


def ranks_of(links, iterations):
    ids, ends = np.unique(links, return_inverse=True)
    (source, target), size = ends.reshape(-1, 2).T, len(ids)
    matrix = scipy.sparse.csr_array((np.ones(len(links)), (target, source)), (size, size))
    degree, rank = np.bincount(source, minlength=size), np.full(size, 1 / size)
    for _ in range(iterations):
        spread = rank[degree == 0].sum() / size
        rank = 0.15 / size + 0.85 * (matrix @ (rank / np.maximum(degree, 1)) + spread)
    return dict(zip(map(str, ids), rank, strict=True))


@pytest.mark.parametrize("in_order", [False, True])
@pytest.mark.parametrize("sources", [30, 900])
@pytest.mark.parametrize(
    "options", ["--partitions 1", "--partitions 5", "--strategy 2d --partitions 4", "--reverse"]
)
def test_links_that_are_only_tiles(mrgraph, tmp_path, used, sources, in_order, options):
    np.savetxt(tmp_path / "links", links := links_of(sources, in_order), "%d")
    words = (tmp_path / "links", "--iterations=5", "--output-format=tsv", *options.split())
    expected = ranks_of(links[:, ::-1] if "--reverse" in options else links, 5)
    assert tsv(mrgraph("pagerank", *words).out) == pytest.approx(expected, rel=1e-12)
    assert used["of_columns"] and used["push"] and not used["of_rows"] + used["target_rows"]
    if options == "--partitions 5":
        assert bool(used["for_targets"]) == (sources == 30)


@pytest.mark.parametrize("is_long", [False, True])
def test_a_stored_crawl_sends_offers_in_place_of_sums(
    mrgraph, tmp_path, monkeypatch, used, is_long
):
    monkeypatch.setattr(sparse_product, "_COMPILED_LINKS", 0 if is_long else 10**9)
    np.savetxt(tmp_path / "links", links := links_of(30, False), "%d")
    mrgraph("load", tmp_path / "links", "--partitions=3", "-o", tmp_path / "graph")
    out = mrgraph("pagerank", tmp_path / "graph", "--iterations=4", "--output-format=tsv").out
    assert tsv(out) == pytest.approx(ranks_of(links, 4), rel=1e-12)
    assert (used["of_rows"], used["for_targets"], used["of_columns"]) == (3, 3 * 3 * 4, 0)


@pytest.mark.parametrize("in_order", [False, True])
def test_tiles_are_the_same_graph_to_any_other_reader(session, tmp_path, used, in_order):
    np.savetxt(tmp_path / "links", links_of(100, in_order), "%d")
    plain, tiled = (
        from_paths.load(session, [str(tmp_path / "links")], shape=shape).graph
        for shape in (Shape(partitions=3), Shape(partitions=3, summed=True))
    )
    pairs, tiled_pairs = (
        np.hstack([graph.link_block(block).pairs() for block in graph.link_blocks])
        for graph in (plain, tiled)
    )
    assert (
        (pairs == tiled_pairs).all() and plain.counts == tiled.counts and used["target_rows"] == 3
    )
    assert plain.counts["self_loops"] > 0


def test_only_plain_links_get_larger_blocks(tmp_path, monkeypatch, used):
    monkeypatch.setattr(budget, "_LINK_BYTES", (30 << 20) // 2000)
    links = np.random.default_rng(0).integers(500, size=(40_000, 3))

    def largest(columns, form="%d", **shape):
        np.savetxt(path := tmp_path / f"{columns}{form[0]}", links[:, :columns], form)
        with Session(RunOptions(memory="160M")) as session:
            graph = from_paths.load(session, [str(path)], shape=Shape(**shape)).graph
            return max(graph.link_counts) / session.budget.block_links

    assert 1.5 < largest(2, summed=True) < 2.6
    others = largest(2), largest(3, summed=True), largest(2, "p%d", summed=True)
    assert max(*others, largest(2, summed=True, simple=True)) < 1.3


@pytest.mark.parametrize("in_order", [False, True])
def test_sorted_links_are_not_shuffled(tmp_path, monkeypatch, in_order):
    def to_link_blocks(job, links):
        shuffled.append(1)
        return shuffle(job, links)

    shuffled, shuffle = [], integers.MRPlaceIntegers.to_link_blocks
    monkeypatch.setattr(integers.MRPlaceIntegers, "to_link_blocks", to_link_blocks)
    np.savetxt(tmp_path / "links", links := links_of(300, in_order), "%d")
    with Session(RunOptions(split_bytes=9000)) as session:
        graph = from_paths.load(session, [str(tmp_path / "links")], shape=Shape(partitions=7)).graph
        found = np.hstack([graph.link_block(block).pairs() for block in graph.link_blocks])
    assert found.T.tolist() == sorted(np.searchsorted(np.unique(links), links).tolist())
    assert bool(shuffled) != in_order
