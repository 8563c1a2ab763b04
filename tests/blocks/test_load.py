import json
import os
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mrjob import sim

from mrgraph.algorithms.pagerank import pagerank
from mrgraph.blocks import named_pages, saving
from mrgraph.blocks.load import from_paths, reshape
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.text import pieces
from mrgraph.pregel import Limits
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from tests.graphs import Sample, by_page, parts, placement

STORED = Path(__file__).parent / "stored-v1"


def ids_of(graph):
    return [str(page) for block in graph.page_blocks for page in graph.ids(block).to_pylist()]


def links_of(graph):
    ids, found = ids_of(graph), Counter()
    for block in graph.link_blocks:
        ends = graph.link_block(block).pairs()
        found.update(
            (ids[s], ids[t], w) for s, t, w in zip(*ends, graph.weights(block), strict=True)
        )
    return found


def shaped(links, undirected=False, reverse=False, simple=False):
    flipped = [(target, source, weight) for source, target, weight in links]
    links = links + flipped if undirected else flipped if reverse else links
    if simple:
        least = {(s, t): w for s, t, w in sorted(links, reverse=True) if s != t}
        links = [(*ends, weight) for ends, weight in least.items()]
    return Counter(links)


SHAPES = [
    {},
    {"reverse": True},
    {"simple": True},
    {"undirected": True},
    {"undirected": True, "simple": True},
]


@pytest.mark.parametrize("seed", range(10))
def test_every_shape_and_placement_stores_the_same_links(seed):
    sample, shape = Sample.random(seed), SHAPES[seed % len(SHAPES)]
    expected = shaped(sample.links, **shape)
    with Session(RunOptions(split_bytes=200)) as session:
        direct = sample.load(session, placement(seed), **shape)
        strategy, partitions = placement(seed + 2)
        again = Shape(strategy=strategy, partitions=partitions, **shape)
        for graph in direct, reshape.reshape(session, sample.load(session, placement(seed)), again):
            assert ids_of(graph) == sample.pages
            assert links_of(graph) == expected
            degrees = [d for block in graph.page_blocks for d in graph.degrees(block)["in_degree"]]
            arrivals = Counter(target for _, target, _ in expected.elements())
            assert degrees == [arrivals[page] for page in sample.pages]
            assert named_pages.numbers(graph, sample.pages[::7], "test") == list(range(0, 30, 7))


@pytest.mark.parametrize("prefix", ["", "p"])
@pytest.mark.parametrize("order", ["sorted", "by source", "one swap", "half shuffled", "twice"])
@pytest.mark.parametrize("partitions", [1, 3])
def test_links_in_runs_are_stored_sorted_whatever_their_order(
    file, monkeypatch, prefix, order, partitions
):
    """Small pieces and splits cut runs at the ends of batches and of chunks."""
    monkeypatch.setattr(pieces, "PIECE_BYTES", 300)
    rng = random.Random(f"{order}{partitions}")
    links = sorted((rng.randrange(10, 40), rng.randrange(10, 99)) for _ in range(900))
    if order == "by source":
        links.sort(key=lambda link: (link[0], rng.random()))
    elif order == "one swap":
        links[-1], links[-9] = links[-9], links[-1]
    elif order == "half shuffled":
        links[450:] = rng.sample(links[450:], 450)
    elif order == "twice":
        links *= 2
    path = file("".join(f"{prefix}{source}\t{prefix}{target}\n" for source, target in links))
    with Session(RunOptions(split_bytes=1000)) as session:
        options = ReadOptions(format="edges", header=False)
        graph = from_paths.load(session, [str(path)], options, Shape(partitions=partitions)).graph
        ids = [int(page.removeprefix(prefix)) for page in ids_of(graph)]
        blocks = [graph.link_block(block) for block in graph.link_blocks]
        stored = [(ids[s], ids[t]) for it in blocks for s, t in zip(*it.pairs(), strict=True)]
        assert stored == sorted(links)
        assert all(len(set(block.sources)) == len(block.sources) for block in blocks)
        assert graph.counts["self_loops"] == sum(source == target for source, target in links)


INTEGERS = st.integers(-(2**65), 2**65).map(str) | st.integers(-9, 30).map(str)
ODD = st.sampled_from(["007", "7", "+7", "-0", "0", "NA", "null", "a", "A", "页", "1e3", "%41"])


@settings(max_examples=25)
@given(st.lists(INTEGERS, min_size=2, max_size=14), st.lists(ODD, max_size=3), st.integers(1, 4))
def test_ids_stay_text_and_are_ordered_as_numbers_only_if_all_are(numbers, others, partitions):
    ids = numbers + others
    numeric = all(re.fullmatch(r"[-+]?\d+", page) for page in ids)
    with Session(RunOptions(split_bytes=40)) as session:
        path = Path(session.scratch) / "edges"
        path.write_text("".join(f"{ids[0]}\t{page}\n" for page in ids))
        options = ReadOptions(format="edges", header=False)
        graph = from_paths.load(session, [str(path)], options, Shape(partitions=partitions)).graph
        assert ids_of(graph) == sorted(set(ids), key=lambda x: (numeric and int(x), x.encode()))


def test_a_bad_line_is_counted_from_the_start_of_its_file(file):
    lines = [f"{n} 0.5:{n + 1}" for n in range(300)]
    first = file("\n".join(lines))
    lines[211] = lines[260] = "7\tlow:8"
    second = file("\n".join(lines))
    paths = [str(first), str(second)]
    with Session(RunOptions(split_bytes=500)) as session:
        with pytest.raises(InputError, match="--fresh") as raised:
            from_paths.load(session, paths, ReadOptions(values="rank"))
        assert (raised.value.path, raised.value.line) == (str(second), 212)
        loaded = from_paths.load(session, paths, ReadOptions(values="rank", skip_bad_lines=True))
        assert [bad[:2] for bad in loaded.skipped] == [(str(second), 212), (str(second), 261)]
        assert (loaded.skipped.count, loaded.graph.links) == (2, 598)


def test_a_million_link_hub_is_split_and_makes_only_small_records(file, monkeypatch):
    def measure(inputs, output, sort_values=False):
        sort(inputs, output)
        longest.append(max(map(len, Path(output).read_bytes().splitlines())))

    longest, sort = [], sim._sort_lines_in_memory
    monkeypatch.setattr(sim, "_sort_lines_in_memory", measure)
    hub = file("0:" + ",".join(map(str, range(1, 1_000_001))) + "\n")
    with Session(RunOptions(carry=True)) as session:
        graph = from_paths.load(session, [str(hub)], None, Shape(partitions=4)).graph
        assert graph.degrees(0)["out_degree"][0] == graph.links == 1_000_000
        assert max(graph.link_counts) < 400_000
        result = pagerank(session, graph, Limits(1), damping=1, dangling="drop")
        assert by_page(session, result)["1000000"] == pytest.approx(1e-6 / 1_000_001)
    assert 400_000 < max(longest) < 600_000


def test_a_stored_graph_can_be_moved_and_gives_the_same_results(mrgraph, file, tmp_path):
    web, names = file("a 0.5:b|2,c\nb 0.25:c\nc 0.25:a\n"), file("a\tFirst\nz\tLast\n")
    mrgraph("load", web, "--vertices", names, "--partitions=2", "-o", tmp_path / "graph")
    stored = (tmp_path / "graph").rename(tmp_path / "moved")
    for options in (["--weighted"], ["--reverse", "--strategy=2d", "--partitions=3", "--top=4"]):
        command = ("pagerank", "--iterations=2", *options)
        assert mrgraph(*command, stored).out == mrgraph(*command, web, "--vertices", names).out


def test_stored_blocks_are_the_same_linked_or_copied_and_share_no_file(
    mrgraph, file, tmp_path, monkeypatch
):
    def blocks(name):
        found = list((tmp_path / name).glob("*/*"))
        assert {path.stat().st_nlink for path in found} == {1}
        return {path.relative_to(tmp_path / name): path.read_bytes() for path in found}

    def refuse(*_):
        raise PermissionError("this file system has no hard links")

    edges = file("".join(f"{n % 50}\t{n * n % 97}\n" for n in range(400)))
    mrgraph("load", edges, "--partitions", "3", "-o", tmp_path / "linked")
    mrgraph("load", tmp_path / "linked", "-o", tmp_path / "stored again")
    monkeypatch.setattr(os, "link", refuse)
    mrgraph("load", edges, "--partitions", "3", "-o", tmp_path / "copied")
    assert blocks("linked") == blocks("copied") == blocks("stored again") != {}


def test_a_graph_stored_in_format_1_opens(session):
    graph = from_paths.load(session, [str(STORED)]).graph
    assert links_of(graph) == Counter([("a", "b", 2), ("a", "c", 1), ("b", "c", 1), ("c", "a", 1)])
    names = [graph.page_columns["name"].read(block).to_pylist() for block in graph.page_blocks]
    assert [name for block in names for name in block] == ["First", None, None, "Last"]
    ranks = by_page(session, pagerank(session, graph, Limits(1), damping=1, dangling="drop"))
    assert ranks == {"a": 0.25, "b": 0.25, "c": 0.5, "z": 0}


def test_a_newer_or_damaged_stored_graph_is_refused(mrgraph, file, tmp_path):
    stored = tmp_path / "graph"
    mrgraph("load", file("a:b\n"), "-o", stored)
    links = stored / "links" / "000000"
    links.write_bytes(links.read_bytes()[:-3])
    assert "links/000000: damaged" in mrgraph("pagerank", stored, status=2).err
    links.unlink()
    assert "is missing" in mrgraph("pagerank", stored, status=2).err
    manifest = stored / saving.MANIFEST
    manifest.write_text(json.dumps({**json.loads(manifest.read_text()), "version": 99}))
    assert "newer mrgraph" in mrgraph("pagerank", stored, status=2).err


def test_a_result_folder_from_hadoop_is_the_same_graph(mrgraph, tmp_path):
    folder = tmp_path / "result"
    folder.mkdir()
    (folder / "part-00000").write_text("a 0.5:b\t\n")
    (folder / "part-00001").write_text("b\t0.5:a,b\n")
    (folder / "_SUCCESS").touch()
    (folder / ".part-00000.crc").write_bytes(b"crc\0\0\2\xff\xfe")
    mrgraph("pagerank", folder, "--iterations=0", "-o", tmp_path / "out")
    assert parts(tmp_path / "out") == "a\t0.5:b\nb\t0.5:a,b\n"


@pytest.mark.parametrize(
    ("name", "options", "pages", "links"),
    [
        ("graphx-wiki-edges.txt", {}, 22_424, 31_312),
        ("wikispeedia-links.tsv", {}, 4_592, 119_882),
        ("wikispeedia-links.tsv", {"vertices": "wikispeedia-articles.tsv"}, 4_604, 119_882),
        ("wiki-Vote.txt", {}, 7_115, 103_689),
        ("facebook_combined.txt", {}, 4_039, 88_234),
        ("karate.mtx", {}, 34, 2 * 78),
    ],
)
def test_public_graphs_have_their_published_counts(session, datasets, name, options, pages, links):
    options = {key: str(datasets / value) for key, value in options.items()}
    graph = from_paths.load(session, [str(datasets / name)], **options).graph
    assert (graph.pages, graph.links) == (pages, links)


def test_negative_ratings_are_counted(session, datasets):
    path = str(datasets / "soc-sign-bitcoinalpha.csv")
    assert from_paths.load(session, [path]).graph.counts["bad_weights"] == 1_536
