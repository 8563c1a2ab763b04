import random

import igraph
import networkx as nx
import pytest
from mrjob import sim

from mrgraph.algorithms.pagerank import pagerank
from mrgraph.arrays import tiling
from mrgraph.errors import UsageError
from mrgraph.pregel import Limits
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.session import Session
from tests.graphs import BERKELEY, SAMPLES, Sample, by_page, parts, placement, tsv

TSV = ("--output-format", "tsv")
RUNNERS = ["inline", pytest.param("local", marks=pytest.mark.slow)]


def line_values(text):
    return [float(line.split("\t")[1].split(":")[0]) for line in text.splitlines()]


@pytest.mark.parametrize(
    "how",
    [("-r", "inline"), pytest.param(("-r", "local"), marks=pytest.mark.slow), ("--textbook",)],
)
def test_the_published_four_page_result(mrgraph, how):
    out = mrgraph("pagerank", SAMPLES / "four-pages.txt", "--iterations", 20, *how).out
    expected = [0.32456140075268647] + [0.22514619974910452] * 3
    assert line_values(out) == pytest.approx(expected, abs=1e-12, rel=0)
    assert [line.split(":")[1] for line in out.splitlines()] == ["B,C,D", "A,D", "A", "B,C"]


@pytest.mark.parametrize("how", [("-r", "inline"), ("--textbook",)])
@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("four-pages.txt", [([9, 5, 5, 5], 24)]),
        ("dead-end.txt", [([3, 5, 5, 5], 24), ([5, 7, 7, 7], 48), ([21, 31, 31, 31], 288)]),
        ("spider-trap.txt", [([3, 5, 11, 5], 24), ([5, 7, 29, 7], 48), ([21, 31, 205, 31], 288)]),
    ],
)
def test_each_undamped_iteration(mrgraph, tmp_path, how, name, steps):
    out = tmp_path / "out"
    options = ("--damping", 1, "--dangling", "drop", "--iterations", len(steps), *how)
    mrgraph("pagerank", SAMPLES / name, *options, "--keep-iterations", "-o", out)
    for number, (shares, whole) in enumerate(steps, 1):
        found = line_values(parts(out / "iterations" / str(number)))
        assert found == pytest.approx([share / whole for share in shares], abs=1e-15)
    assert parts(out) == parts(out / "iterations" / str(len(steps)))


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("four-pages.txt", [3 / 9, 2 / 9, 2 / 9, 2 / 9]),
        ("dead-end.txt", [0, 0, 0, 0]),
        ("spider-trap.txt", [0, 0, 1, 0]),
    ],
)
def test_undamped_limits(mrgraph, name, limit):
    out = mrgraph("pagerank", SAMPLES / name, "--damping=1", "--dangling=drop", "--tol=1e-9").out
    assert line_values(out) == pytest.approx(limit, abs=1e-8)


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize(
    ("web", "expected"), [("B:A\nC:A\nD:A\n", 0.75), ("B:A,C\nC:A\nD:A,B,C\n", 11 / 24)]
)
def test_one_iteration_of_the_formula(mrgraph, file, runner, web, expected):
    options = ("--damping=1", "--dangling=drop", "--iterations=1", "-r", runner)
    assert tsv(mrgraph("pagerank", file(web), *options, *TSV).out)["A"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("web", "options", "expected"),
    [
        ("a:b,c\nb:c\n", [], [0.197580, 0.281551, 0.520869]),
        ("a:b,c\nb:c\nd:a\n", ["--personalize=a"], [0.452233, 0.192199, 0.355568, 0]),
        ("a:b,c\nb:c\nc:a\n", [], [0.387790, 0.214811, 0.397400]),
        ("a:b|1\nb:c|1\nc:a|0\n", ["--weighted"], [0.184417, 0.341171, 0.474412]),
    ],
)
def test_known_answers(mrgraph, file, web, options, expected):
    ranks = tsv(mrgraph("pagerank", file(web), *options, *TSV).out)
    assert list(ranks.values()) == pytest.approx(expected, abs=1.5e-6)


@pytest.mark.parametrize("seed", range(12))
def test_random_multigraphs_match_networkx(session, seed):
    sample = Sample.random(seed)
    weighted, favoured = seed % 3 == 0, sample.pages[: seed % 4]
    options = {"damping": 0.5, "tol": 1e-11, "weighted": weighted, "personalize": favoured}
    result = pagerank(session, sample.load(session, placement(seed)), **options)
    expected = nx.pagerank(
        sample.networkx(),
        0.5,
        dict.fromkeys(favoured, 1) or None,
        weight="weight" if weighted else None,
        tol=1e-14,
    )
    assert by_page(session, result) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_no_order_or_count_changes_an_iteration(monkeypatch, seed):
    """Of lines, partitions, cores, iterations in a job, or a reducer's values."""

    def ranks(options, where):
        with Session(options) as session:
            result = pagerank(session, sample.load(session, where), Limits(5))
            return by_page(session, result)

    def sort_only_keys(inputs, output, sort_values=False):
        sort(inputs, output)
        with open(output, "rb+") as file:
            lines = file.readlines()
            rng.shuffle(lines)
            file.seek(0)
            file.writelines(sorted(lines, key=lambda line: line.split(b"\t")[0]))

    sample, rng, sort = Sample.random(seed), random.Random(seed), sim._sort_lines_in_memory
    expected = ranks(RunOptions(), ("1d", 1))
    rng.shuffle(sample.links)
    monkeypatch.setattr(sim, "_sort_lines_in_memory", sort_only_keys)
    options = RunOptions(args=(f"--num-cores={1 + seed % 4}",), batch=1 + seed, split_bytes=300)
    assert ranks(options, placement(seed + 1)) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("seed", range(4))
def test_tiled_links_give_the_same_ranks(session, monkeypatch, seed):
    graph = Sample.random(seed).load(session, placement(seed))
    options, tiled, tile = {"weighted": seed % 2 == 0}, [], tiling.of_rows
    expected = by_page(session, pagerank(session, graph, Limits(5), **options))
    monkeypatch.setattr(tiling, "TILE_TARGETS", 1)
    monkeypatch.setattr(tiling, "of_rows", lambda *matrix: tiled.append(1) or tile(*matrix))
    found = by_page(session, pagerank(session, graph, Limits(5), **options))
    assert found == pytest.approx(expected, rel=1e-14) and 0 < len(tiled) <= len(graph.link_blocks)


def test_the_batch_size_changes_neither_result_nor_iteration_count():
    found = []
    for batch in (1, 7, 50):
        with Session(RunOptions(batch=batch)) as session:
            result = pagerank(session, Sample.random(3).load(session, ("1d", 2)), tol=1e-4)
            found.append((result.history, by_page(session, result)))
    assert found[0] == found[1] == found[2]
    assert found[0][0][-1] < 1e-4 <= found[0][0][-2]


@pytest.mark.exhaustive
def test_many_tasks_on_the_local_runner_agree_with_inline(mrgraph, file):
    command = ("pagerank", file(Sample.random(4).text()), "--iterations=2", "--partitions=3")
    assert mrgraph(*command, "-r", "local", "--num-cores=2").out == mrgraph(*command).out


@pytest.mark.parametrize("dangling", ["spread", "drop"])
def test_an_iteration_fed_back_gives_the_next(mrgraph, file, tmp_path, dangling):
    command = ("pagerank", "--weighted", "--dangling", dangling, "--partitions=3", "--iterations")
    web, out = file(Sample.random(2).text()), tmp_path / "out"
    mrgraph(*command, 3, web, "--keep-iterations", "-o", out)
    again = mrgraph(*command, 1, out / "iterations" / "2").out
    assert line_values(again) == pytest.approx(line_values(parts(out)), abs=1e-15)


def test_starting_values_are_filled_in_and_scaled(mrgraph, file):
    web = file("a 3.5:b\nb:a\n")
    assert line_values(mrgraph("pagerank", web, "--iterations=0").out) == [0.875, 0.125]
    assert line_values(mrgraph("pagerank", web, "--iterations=1", "--damping=1").out) == [
        0.125,
        0.875,
    ]
    assert line_values(mrgraph("pagerank", web, "--iterations=1", "--fresh").out) == [0.5, 0.5]


@pytest.mark.parametrize("favoured", [[], ["1"]])
def test_graphx_static_follows_its_formula(session, favoured):
    sample = Sample.of("1>2 1>3 2>3 3>1 3>4 5>1")
    reset = {page: float(page in favoured or not favoured) for page in sample.pages}
    ranks, out = reset, sample.networkx().out_degree
    for _ in range(4):
        inflow = {p: sum(ranks[s] / out[s] for s, t, _ in sample.links if t == p) for p in ranks}
        ranks = {page: 0.15 * reset[page] + 0.85 * inflow[page] for page in ranks}
    graph, options = sample.load(session, ("2d", 4)), {"graphx": True, "personalize": favoured}
    raw = pagerank(session, graph, Limits(4), normalize=False, **options)
    assert by_page(session, raw) == pytest.approx(ranks)
    scale = (1 if favoured else 5) / sum(ranks.values())
    scaled = by_page(session, pagerank(session, graph, Limits(4), **options))
    assert scaled == pytest.approx({page: rank * scale for page, rank in ranks.items()})


def test_the_textbook_job_converges_as_the_engine_does(mrgraph, file):
    command = ("pagerank", file(Sample.random(6).text()), "--tol=1e-3", *TSV)
    plain, fast = mrgraph(*command, "--textbook"), mrgraph(*command)
    assert tsv(plain.out) == pytest.approx(tsv(fast.out), abs=1e-14)


def test_the_published_berkeley_table(mrgraph, datasets):
    names = ("--vertices", datasets / "graphx-wiki-vertices.txt")
    options = ("--graphx", "--tol", 0.001, "--no-normalize", "--top", 10)
    done = mrgraph("pagerank", datasets / "graphx-wiki-edges.txt", *names, *options)
    rows = [line.split("\t") for line in done.out.splitlines()]
    assert [title for _, _, title in rows] == list(BERKELEY)
    assert [float(rank) for _, rank, _ in rows] == pytest.approx(list(BERKELEY.values()), rel=1e-9)
    assert "20 iterations" in done.err


@pytest.mark.parametrize("name", ["wikispeedia-links.tsv", "wiki-Vote.txt"])
def test_real_graphs_match_igraph(mrgraph, datasets, name):
    lines = (datasets / name).read_text().splitlines()
    graph = igraph.Graph.TupleList([x.split("\t") for x in lines if x and x[0] != "#"], True)
    ranks = tsv(mrgraph("pagerank", datasets / name, "--tol=1e-10", "--partitions=3", *TSV).out)
    expected = dict(zip(graph.vs["name"], graph.pagerank(), strict=True))
    assert ranks == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize(
    ("arguments", "top"),
    [
        (["graphx-wiki-edges.txt"], {"8830299306937918434": 0.139326800}),
        (
            ["wikispeedia-links.tsv"],
            {"United_States": 0.009564838, "France": 0.006444544, "Europe": 0.006351681},
        ),
        (["wiki-Vote.txt"], {"4037": 0.004607174, "15": 0.003679864, "6634": 0.003586852}),
        (
            ["facebook_combined.txt", "--undirected"],
            {"3437": 0.007574567, "107": 0.006888376, "1684": 0.006308489},
        ),
    ],
)
def test_published_top_pages(mrgraph, datasets, arguments, top):
    options = (*arguments[1:], "--tol=1e-10", "--top", len(top), *TSV)
    ranks = tsv(mrgraph("pagerank", datasets / arguments[0], *options).out)
    assert list(ranks) == list(top) and ranks == pytest.approx(top, abs=1e-9, rel=0)


@pytest.mark.parametrize(("kind", "iterations"), [("dir", 14), ("undir", 26)])
def test_graphalytics(mrgraph, datasets, kind, iterations):
    folder = datasets / "graphalytics" / "pr"
    options = ("--format=adjacency", "--iterations", iterations, *TSV)
    expected = tsv((folder / f"{kind}-output").read_text().replace(" ", "\t"))
    ranks = tsv(mrgraph("pagerank", folder / f"{kind}-input", *options).out)
    assert ranks == pytest.approx(expected, rel=1e-4)


def test_personalizing_by_weights_matches_networkx(session):
    sample = Sample.random(1)
    given = dict(zip(sample.pages[::-7], [3, 0, 0.5, 1, 2], strict=True))
    graph, expected = (
        sample.load(session, ("1d", 3)),
        nx.pagerank(sample.networkx(), 0.3, given, tol=1e-14, weight=None),
    )
    for unit in (1, 5e307):
        scaled = {page: weight * unit for page, weight in given.items()}
        result = pagerank(session, graph, damping=0.3, tol=1e-9, personalize=scaled)
        assert by_page(session, result) == pytest.approx(expected, abs=1e-9)
    for bad in (0, -1, float("nan"), float("inf"), "1", None):
        with pytest.raises(UsageError, match="weight"):
            pagerank(session, graph, personalize={sample.pages[0]: bad})


@pytest.mark.parametrize("unit", [1e-307, 4e307])
def test_the_scale_of_a_pages_weights_changes_nothing(mrgraph, file, unit):
    web = file(f"a:b|{unit},c|{3 * unit}\nb:a|1e-200\nc:a|1e308\n")
    out = mrgraph("pagerank", web, "--weighted", "--damping=1", "--iterations=1").out
    assert line_values(out) == pytest.approx([2 / 3, 1 / 12, 1 / 4], rel=1e-12)


@pytest.mark.parametrize(
    ("web", "flags", "message"),
    [
        ("a:b|1e-310\nb:a\n", [], "from 'a' sum to 1e-310"),
        ("a:b|1e-310\nb:a\n", ["--each=b"], "from 'a' sum to 1e-310"),
        ("a:b|1e308,c|1e308\n", ["--graphx"], "from 'a' sum to more than"),
        ("a 1e308:b\nb 1e308:a\n", [], "starting ranks' sum"),
    ],
)
def test_numbers_out_of_range_never_become_ranks(mrgraph, file, web, flags, message):
    assert message in mrgraph("pagerank", file(web), "--weighted", *flags, status=2).err
