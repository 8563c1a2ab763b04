"""Stored results, and the tables and chart that are made of them."""

from xml.etree import ElementTree

import pytest

from bench import results, tables
from bench.__main__ import PAGE, README, main
from bench.cases import all_cases
from bench.errors import BenchError
from bench.publishing import END, START, publish, publish_headline
from bench.questions import HEADLINE_CASES, QUESTIONS
from bench.results import GIB, Result, Timing

CASES = all_cases()


def timing(*seconds, date="2026-01-02T03:04:05+00:00", stopped=False):
    return Timing(list(seconds), list(seconds), 3 * GIB, GIB // 2, date, stopped)


def result(hardware="a laptop", **timings):
    return Result(hardware, "Python 3", timings)


def rows(**stored):
    """The cells of every table's header and rows."""
    lines = tables.markdown(CASES, stored).splitlines()
    return [line[2:-2].split(" | ") for line in lines if line.startswith("| ")]


def in_turns():
    times = result(mrgraph=timing(1, 2, 9), graphx=timing(77), igraph=timing(5, 5, 5))
    return dict.fromkeys(HEADLINE_CASES, times)


def judged(name, found):
    (case,) = [case for case in CASES if case.name == name]
    return [[target.text, *vars(target.judge(found.timings)).values()] for target in case.targets]


def test_targets_are_judged_on_medians_and_a_winning_peer_is_shown():
    pagerank = result(mrgraph=timing(9, 2, 1), graphx=timing(10, 10, 10), igraph=timing(1, 1, 1))
    table = rows(pagerank=pagerank, local=result(mrgraph=timing(5, 5, 5)))
    assert table[1][1:] == ["2.00 s<br>3.00 GiB", "10.0 s<br>3.00 GiB", "**1.00 s**<br>3.00 GiB"]
    verdicts = judged("pagerank", pagerank) + judged("pagerank-urls", result())
    verdicts += judged("local", result(mrgraph=timing(5, 5, 5)))
    assert ["4× faster than GraphX", "5.00× faster", "met"] in verdicts
    assert ["no slower than igraph", "2.00× the time", "missed"] in verdicts
    assert ["peak memory under 2 GiB", "3.00 GiB", "missed"] in verdicts
    assert ["every process under 1 GiB", "0.50 GiB", "met"] in verdicts
    assert ["2× faster than igraph", "", "not measured"] in verdicts


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [(50, ["over 5.00× faster", "met"]), (20, ["over 2.00× faster", "unknown"])],
)
def test_a_stopped_peer_gives_only_a_bound(limit, verdict):
    cdlp = result(mrgraph=timing(10, 10, 10), graphx=timing(limit, stopped=True))
    assert rows(cdlp=cdlp)[1][2:] == [
        f"GraphX: over {limit}.0 s<sup>1</sup><br>3.00 GiB",
        verdict[0],
    ]
    assert verdict in [row[1:] for row in judged("cdlp", cdlp)]


def test_single_and_separate_runs_are_marked():
    bfs = result(mrgraph=timing(1, 1, 1), graphx=timing(70, date="2026-01-01"))
    assert rows(bfs=bfs)[1][2].startswith("70.0 s<sup>1,2</sup>")
    assert "1. Run once.\n2. Measured apart from mrgraph" in tables.markdown(CASES, {"bfs": bfs})


def test_every_case_answers_one_question_unless_it_only_compares_releases():
    asked = [name for question in QUESTIONS for name in question.cases]
    of_releases = [f"{name}-release" for name in ("crawl", "hadoop", "parquet", "text", "urls")]
    assert sorted(asked + of_releases) == sorted(case.name for case in CASES)


def test_a_table_has_its_question_and_only_the_columns_that_it_uses():
    stored = {
        "bfs": result(mrgraph=timing(1), igraph=timing(2)),
        "local": result(mrgraph=timing(3)),
    }
    assert [row for row in rows(**stored) if row[0] == "work"] == [
        ["work", "mrgraph", "igraph"],
        ["work", "mrgraph"],
    ]
    text = tables.markdown(CASES, stored)
    assert text.count("?\n\n| work") == text.count("?") == 2


def test_a_command_that_several_cases_measure_has_one_figure():
    growth = result(mrgraph=timing(24, 24, 24), baseline=timing(3, 3, 3))
    assert rows(growth=growth)[1][2:] == ["scale 20: 3.00 s<br>3.00 GiB", "8.00× the time"]
    pagerank = result(mrgraph=timing(4, 4, 4), graphx=timing(60, 60, 60))
    spark = result(mrgraph=timing(10, 10, 10), graphx=timing(50, 50, 50))
    table = rows(growth=growth, pagerank=pagerank, spark=spark)
    assert table[3][2:] == ["scale 20", "8.00× the time"]
    assert table[5][2:] == ["GraphX", "5.00× faster"]


def test_the_first_release_is_not_published():
    both = result(mrgraph=timing(123), baseline=timing(260))
    text = tables.markdown(CASES, {"hadoop": both, "crawl-release": both})
    assert text.count("123 s") == 1
    assert "260" not in text and "release" not in text


def test_the_readme_gets_the_times_of_tools_that_took_turns(file):
    readme = file(f"before\n{START}\nold\n{END}\nafter\n", "README.md")
    assert publish_headline(in_turns(), readme).startswith("published")
    text = readme.read_text(encoding="utf-8")
    assert text.count("links | 2.00 s | 77.0 s | 5.00 s |") == 3
    assert text.startswith("before") and text.endswith("after\n") and "old" not in text


@pytest.mark.parametrize(
    ("triangles", "reason"),
    [
        (
            result(mrgraph=timing(1), graphx=timing(2), igraph=timing(3, date="2026-01-02T09:00")),
            "in triangles, igraph was measured apart",
        ),
        (result(mrgraph=timing(1), igraph=timing(3)), "triangles has no time for graphx"),
        (result("a server", **in_turns()["triangles"].timings), "different hardware"),
    ],
)
def test_the_readme_is_left_alone_with_the_reason(file, triangles, reason):
    readme = file(text := README.read_text(encoding="utf-8"), "README.md")
    assert reason in publish_headline(in_turns() | {"triangles": triangles}, readme)
    assert readme.read_text(encoding="utf-8") == text


@pytest.mark.parametrize("shrink", [0, 8])
def test_the_command_publishes_in_the_readme_unless_it_is_a_trial(
    file, tmp_path, monkeypatch, shrink
):
    readme = file(README.read_text(encoding="utf-8"), "README.md")
    monkeypatch.setattr("bench.__main__.README", readme)
    monkeypatch.setattr("bench.__main__.PAGE", file(f"{START}{END}", "performance.md"))
    monkeypatch.setattr(results, "load", lambda _: in_turns())
    (tmp_path / "shrink-8").mkdir()
    assert main(["--runs", "0", "--publish", "--shrink", str(shrink), "--data", str(tmp_path)]) == 0
    assert ("77.0 s" in readme.read_text(encoding="utf-8")) == (not shrink)


def test_a_run_replaces_only_what_it_measured_and_machines_never_mix(tmp_path):
    path = tmp_path / "results.json"
    results.store(path, "bfs", result(mrgraph=timing(1), graphx=timing(2)))
    results.store(path, "cdlp", result(mrgraph=timing(3), graphx=timing(4)))
    results.store(path, "bfs", result(mrgraph=timing(5)))
    results.store(path, "cdlp", result("a server", mrgraph=timing(6)))
    assert results.load(path) == {
        "bfs": result(mrgraph=timing(5), graphx=timing(2)),
        "cdlp": result("a server", mrgraph=timing(6)),
    }


@pytest.mark.parametrize("text", ["{", "[]", '{"version": 2, "cases": {}}'])
def test_results_that_cannot_be_read_are_not_overwritten(file, text):
    path = file(text)
    with pytest.raises(BenchError, match=path.name):
        results.store(path, "bfs", result(mrgraph=timing(1)))
    assert path.read_text() == text


def test_publishing_rewrites_only_the_marked_part_and_draws_bars_to_scale(file):
    text = PAGE.read_text(encoding="utf-8")
    page = file(text, "performance.md")
    for seconds in (777, 10):
        publish(CASES, {"bfs": result(mrgraph=timing(seconds), graphx=timing(40))}, page, page)
    written = page.read_text(encoding="utf-8")
    assert written.partition(START)[0] == text.partition(START)[0]
    assert written.partition(END)[2] == text.partition(END)[2]
    assert "10.0 s" in written and "777" not in written
    _, ours, theirs = ElementTree.parse(page.with_suffix(".svg")).findall("{*}rect")
    assert 4 * int(ours.get("width")) == int(theirs.get("width"))


def test_a_page_without_both_markers_is_left_alone(file):
    page = file(f"{END}\nkept\n{START}\n", "performance.md")
    with pytest.raises(BenchError, match="needs the line"):
        publish(CASES, {"bfs": result(mrgraph=timing(1))}, page, page)
    assert "kept" in page.read_text()
