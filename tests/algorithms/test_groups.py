"""`groups` and `contract`, as commands and as methods."""

import datetime
import json
import random
import re
import shlex
from collections import Counter
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pytest
from pyarrow import parquet

from mrgraph import Graph, InputError, UsageError
from mrgraph.algorithms.groups import table
from mrgraph.cli import main
from mrgraph.dataflow import sorting
from mrgraph.runtime.planner import Planner
from mrgraph.runtime.session import Session
from tests.algorithms.test_group_measures import expected
from tests.graphs import Sample, parts, placement, tsv

TRIANGLE_AND_PATH = "1 2\n2 3\n3 1\n4 5\n"


@pytest.fixture
def groups(mrgraph, tmp_path, monkeypatch):
    """Runs `groups` in a folder that has `links.txt`, and gives `{group: pages}` and warnings."""

    def run(*words, links="links.txt"):
        done = mrgraph("groups", links, "--output-format=jsonl", *words)
        rows = map(json.loads, done.out.splitlines())
        return {it["group"]: it["pages"] for it in rows}, re.findall("warning: (.*)", done.err)

    monkeypatch.chdir(tmp_path)
    Path("links.txt").write_text(TRIANGLE_AND_PATH)
    return run


def messy(seed, file, monkeypatch):
    """A graph in NetworkX, the members of each label, and the words that give both to a command."""
    sample, rng = Sample.random(seed, pages=40, links=120), random.Random(seed)
    undirected, weighted = seed % 4 > 1, seed % 3 == 0
    choices = [-5, 0, 0, 0, 9, 10, 2**60] if seed % 2 else ["a", "a", "A", "é", "07", "7", "x y"]
    own = range(100, 140) if seed % 2 else [f"g{n}" for n in range(40)]
    labels = {page: rng.choice([None, *choices, own[n]]) for n, page in enumerate(sample.pages)}
    members = {}
    for page, label in labels.items():
        if label is not None:
            members.setdefault(label, []).append(page)
    graph = nx.MultiGraph() if undirected else nx.MultiDiGraph()
    graph.add_nodes_from(sample.pages)
    graph.add_weighted_edges_from(sample.links)
    if seed >= 4:  # as if no task could hold all labels, or all groups
        monkeypatch.setattr(Planner, "broadcast_pages", 0)
        monkeypatch.setattr(Planner, "broadcast_blocks", 0)
        monkeypatch.setattr(sorting, "PART_ROWS", 4)
        monkeypatch.setattr(table, "_BATCH_ROWS", 2)
    rows = "".join(f"{page},{'' if it is None else it}\n" for page, it in labels.items())
    strategy, partitions = placement(seed)
    words = [file(sample.text()), "--format=lines", "--by", file(f"id,team\n{rows}", "teams.csv")]
    words += [f"--strategy={strategy}", f"--partitions={partitions}", "--output-format=jsonl"]
    words += ["--undirected"] if undirected else []
    words += ["--weighted"] if weighted else []
    return graph, members, "weight" if weighted else None, words


@pytest.mark.parametrize("seed", range(8))
def test_groups_are_measured_as_by_networkx_largest_first(mrgraph, file, monkeypatch, seed):
    graph, members, weight, words = messy(seed, file, monkeypatch)
    rows = [json.loads(line) for line in mrgraph("groups", *words).out.splitlines()]
    assert [row["group"] for row in rows] == sorted(members, key=lambda it: (-len(members[it]), it))
    for row in rows:
        own, top = members[row.pop("group")], row.pop("top")
        row = {name: row.get(name) for name in expected(graph, own, weight)}
        row["conductance"] = float("nan" if row["conductance"] is None else row["conductance"])
        assert row == pytest.approx(expected(graph, own, weight), nan_ok=True)
        assert list(map(str, top)) == sorted(own, key=lambda page: -graph.degree(page))[:5]


@pytest.mark.parametrize("seed", range(8))
def test_contract_gives_the_quotient_graph(mrgraph, file, monkeypatch, seed):
    graph, members, weight, words = messy(seed, file, monkeypatch)
    names = {frozenset(own): label for label, own in members.items()}
    labelled = graph.subgraph(page for own in names for page in own)
    simple = nx.DiGraph if graph.is_directed() else nx.Graph
    quotient = nx.quotient_graph(
        labelled, list(names), create_using=simple, edge_data=lambda *_: {}
    )
    wanted = [
        (
            names[a],
            names[b],
            sum(w if weight else 1 for *_, w in nx.edge_boundary(graph, a, b, "weight")),
        )
        for a, b in quotient.edges
    ]
    inside = {names[own]: graph.subgraph(own) for own in names}
    wanted += [(label, label, it.size(weight)) for label, it in inside.items() if it.edges]
    if not graph.is_directed():
        wanted += [(b, a, size) for a, b, size in wanted]
    rows = map(json.loads, mrgraph("contract", *words).out.splitlines())
    assert sorted(tuple(row.values()) for row in rows) == sorted(wanted)


@pytest.mark.parametrize("format", ["lines", "tsv", "csv", "jsonl", "parquet", "orc"])
def test_labels_are_read_from_a_result_in_any_format(mrgraph, groups, file, format):
    names = ["--vertices", file("1\tAnn\n2\tBo\n")]
    mrgraph("components", "links.txt", *names, f"--output-format={format}", "-o", "out")
    assert groups("--by=out") == ({1: 3, 4: 2}, [])


@pytest.mark.parametrize(
    ("text", "options", "sizes"),
    [
        ("id,v\n1,1.10\n2,1.1\n3,1.1\n4,01\n5,1\n", [], {"1.1": 2, "01": 1, "1": 1, "1.10": 1}),
        ("1 7\n2 7\n3 7\n4 -8\n5 -8\n5 -8\n", [], {7: 3, -8: 2}),
        ("id,age,label\n1,9,4\n2,8,4\n3,7,4\n4,6,4\n5,5,4\n", [], {4: 5}),
        ("id,a,b\n1,x,p\n2,y,p\n3,x,p\n4,y,p\n5,x,q\n", ["--label-column=B"], {"p": 4, "q": 1}),
        ("1\tx\tp\n2\ty\tp\n3\tx\tp\n4\ty\tp\n5\tx\tq\n", ["--label-column=2"], {"x": 3, "y": 2}),
    ],
)
def test_labels_are_read_exactly_from_a_table(groups, file, text, options, sizes):
    assert groups("--by", file(text), *options) == (sizes, [])


def test_missing_labels_and_unknown_ids_are_counted(groups, file):
    sizes, warnings = groups("--by", file("id,team\n1,a\n2,\n2,a\n3,\n9,b\nx,b\n"))
    assert sizes == {"a": 2}
    assert warnings == [
        "ignored 2 labels of ids that the graph lacks",
        "there is no label, and so no group, for 3 of 5 pages, such as '3'",
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,team\n1,a\n2,a\n2,b\n", [], "2 has two labels, 'a' and 'b'"),
        ("id,team\n8,a\n9,a\n", [], "none of the labels' ids is among the graph's pages"),
        ("id,team\n1,\n", [], "no page has a label"),
        ("id,title,team\n1,a,b\n", [], "says which of these holds them: title, team"),
        ("1\ta\tb\n2\ta\tb\n", [], "--label-column gives the position"),
        (
            "id,team\n1,a\n",
            ["--label-column=tea"],
            "tea is no column of labels; the ids are read from column 1",
        ),
        ("1\n2\n", [], "only one column"),
        ("", [], "it has no labels"),
        ('{"id": 1, "team": 1}\n' * 9 + "{\n", [], "line 10"),
    ],
)
def test_labels_that_cannot_be_used_are_refused(mrgraph, file, text, options, message):
    words = ["contract", file(TRIANGLE_AND_PATH), "--by", file(text), *options]
    done = mrgraph(*words, status=2)
    assert message in done.err and not done.out


@pytest.mark.parametrize(
    ("links", "by", "message"),
    [
        ("1 2\n", "host", "needs ids that are URLs"),
        ("ann bo\n", "domain", "no page has a domain; the first is 'ann'"),
        ("1 2\n", "team", "no file or folder, and no column of the pages"),
    ],
)
def test_a_name_that_gives_no_labels_is_refused(mrgraph, file, links, by, message):
    assert message in mrgraph("groups", file(links), "--by", by, status=2).err


def test_an_attribute_comes_from_vertices_a_stored_graph_or_page_lines(mrgraph, groups, file):
    table = file("id,label,even\n" + "".join(f"{n},{n // 4},{n % 2 == 0}\n" for n in range(1, 6)))
    assert groups("--vertices", table, "--by=even") == ({False: 3, True: 2}, [])
    sizes, (warning,) = groups("--vertices", table, "--by=label")
    assert sizes == {0: 3, 1: 2} and "uses 'name'" in warning
    mrgraph("load", "links.txt", "--vertices", table, "-o", "stored")
    assert groups("--by=even", links="stored") == ({False: 3, True: 2}, [])
    mrgraph("components", "links.txt", "-o", "lines")
    assert groups("--by=value", links="lines") == ({1: 3, 4: 2}, [])


def test_an_ambiguous_name_is_warned_of_and_each_meaning_can_be_had(groups, file):
    crawl = file("http://a.org/\thttp://b.org/\n")
    pages = ["--vertices", file("id,host\nhttp://a.org/,x\nhttp://b.org/,x\n", "pages.csv")]
    sizes, (warning,) = groups(*pages, "--by=host", links=crawl)
    assert sizes == {"x": 2} and "--by url:host" in warning
    assert groups(*pages, "--by=url:host", links=crawl) == ({"a.org": 1, "b.org": 1}, [])
    file("http://a.org/\ty\nhttp://b.org/\ty\n", "host")
    sizes, (warning,) = groups("--by=host", links=crawl)
    assert sizes == {"a.org": 1, "b.org": 1} and "--by ./host" in warning
    assert groups("--by=./host", links=crawl) == ({"y": 2}, [])


@pytest.mark.parametrize("format", ["lines", "tsv", "parquet"])
def test_two_commands_rank_hosts(mrgraph, file, tmp_path, format):
    rng = random.Random(0)
    sites = {"A.org": "a.org", "a.org:81": "a.org", "[::1]": "::1", "b.org": "b.org"}
    links = [(rng.choice([*sites]), rng.choice([*sites, "end.org"])) for _ in range(60)]
    lines = [f"http://{a}/{rng.randrange(5)}\thttp://{b}/{rng.randrange(5)}\n" for a, b in links]
    crawl = file("".join(lines) + "http://alone.org/\tnonsense\n")
    mrgraph("contract", crawl, "--by=host", f"--output-format={format}", "-o", tmp_path / "hosts")
    done = mrgraph("pagerank", tmp_path / "hosts", "--weighted", "--output-format=tsv")
    hosts = nx.MultiDiGraph([(sites[a], sites.get(b, b)) for a, b in links])
    hosts.add_node("alone.org")
    assert tsv(done.out) == pytest.approx(nx.pagerank(hosts, tol=1e-12), abs=1e-5)
    assert "warning" not in done.err


@pytest.mark.parametrize("command", ["groups", "contract"])
def test_a_run_resumes_after_any_job_unless_the_labels_have_changed(
    mrgraph, file, tmp_path, monkeypatch, command
):
    labels = file("1\ta\n2\ta\n3\tb\n4\tb\n5\tc\n")
    words = [command, file(TRIANGLE_AND_PATH), "--by", labels, "--partitions=2"]
    whole, launch, left = mrgraph(*words).out, Session.launch, [0]
    words += ["-o", tmp_path / "out", "--resume"]

    def launch_one_job(*args, **keywords):
        if not left[0]:
            raise KeyboardInterrupt
        left[0] -= 1
        return launch(*args, **keywords)

    monkeypatch.setattr(Session, "launch", launch_one_job)
    runs = 0
    while not (tmp_path / "out").exists():
        left[0], runs = 1, runs + 1
        assert main.run(list(map(str, words))) in (0, main.INTERRUPTED) and runs < 20
    assert runs > 8 and parts(tmp_path / "out") == whole

    words[-2] = tmp_path / "other"
    left[0] = 5
    mrgraph(*words, status=main.INTERRUPTED)
    labels.write_text("1\tanother\n")
    assert "the input has changed" in mrgraph(*words, status=2).err


@pytest.mark.parametrize(
    "values",
    [
        pa.array([7, 7, -1, None]),
        pa.array([2**64 - 1, 2**64 - 1, 2**64 - 2, None], pa.uint64()),
        pa.array([0.0, -0.0, 0.1, float("nan")]),
        pa.array([True, True, False, None]),
        pa.array(["1", "1", "2", ""], pa.large_string()),
        pa.array([datetime.date(2026, 1, day) for day in (2, 2, 1)] + [None]),
        pa.array([Decimal("1.50"), Decimal("1.5"), Decimal("2"), None]),
    ],
    ids=lambda values: str(values.type),
)
def test_labels_keep_their_type(tmp_path, values):
    rows = pa.table({"id": [1, 2, 3, 4], "kind": values})
    parquet.write_table(rows, path := tmp_path / "labels.parquet")
    with Graph.from_tables([(1, 3), (2, 3), (3, 4)], rows) as graph:
        in_blocks = graph.partition_by("1d", 3)
        for by in ("kind", graph.vertices, path):
            with pytest.warns(UserWarning, match="for 1 of 4 vertices, such as '4'"):
                found = in_blocks.groups(by).to_arrow()
            assert found["group"].type == values.type and found["pages"].to_pylist() == [2, 1]
            assert found["group"].to_pylist() == values.to_pylist()[1:3]


def test_the_contracted_graph_has_sizes_and_can_be_worked_on(mrgraph, tmp_path):
    edges = {"src": [1, 2, 1, 3], "dst": [2, 3, 3, 4], "cost": [1.5, 2, -4, 8]}
    with Graph.from_tables(edges, [1, 2, 3, 4, 5]) as graph:
        teams = graph.contract({1: "a", 2: "a", 3: "b", 4: "b", 5: "c"}, weight="cost")
        assert teams.vertices.to_dict() == {"a": 2, "b": 2, "c": 1}
        rows = [tuple(row.values()) for row in teams.edges.to_list()]
        assert rows == [("a", "a", 1.5), ("a", "b", -2), ("b", "b", 8)]
        teams.save(tmp_path / "teams")
        assert mrgraph("convert", tmp_path / "teams").out == "a\t:a|1.5,b|-2\nb\t:b|8\nc\t:\n"
        again = teams.components().groups("component").select("group", "pages").to_dict()
        assert again == {"a": 2, "c": 1}
        with pytest.raises(InputError, match="negative"):
            graph.groups(graph.components().vertices, weight="cost")
        with pytest.raises(UsageError, match="no attribute"):
            graph.contract("team")
        with pytest.raises(UsageError, match="a label is a single value"):
            graph.contract(pa.table({"id": [1], "teams": [["a", "b"]]}))


def test_an_undirected_graph_from_networkx_counts_each_edge_and_loop_once():
    club = nx.MultiGraph(nx.karate_club_graph())
    club.add_edges_from([(0, 0), (0, 0), (33, 33)], weight=2)
    sides = nx.get_node_attributes(club, "club")
    wanted = Counter()
    for a, b, weight in club.edges(data="weight"):
        wanted[tuple(sorted((sides[a], sides[b])))] += weight
    with Graph.from_networkx(club) as graph:
        found = graph.contract("club", weight="weight").to_networkx(directed=False)
        rows = graph.groups("club").to_list()
    assert sorted(found.edges(data="weight")) == sorted((*it, wanted[it]) for it in wanted)
    for row in rows:
        own = expected(club, [page for page in club if sides[page] == row["group"]], None)
        assert {name: row[name] for name in own} == pytest.approx(own)


def test_the_manual_prints_what_it_shows(mrgraph, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/algorithms/groups.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    Path("friends.txt").write_text(re.findall(r"(?ms)^```\n(.*?)^```", manual)[0])
    steps = re.findall(r"(?m)^\$ mrgraph (.*)\n((?:[^$`].*\n)*)", manual)
    assert len(steps) == 3
    for line, shown in steps:
        assert re.sub(r"(\.\d{3})\d+", r"\1", mrgraph(*shlex.split(line)).out) == shown
