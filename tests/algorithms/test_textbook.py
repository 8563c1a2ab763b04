import io
import random
import shutil
import subprocess
import sys
from pathlib import Path

import networkx
import pytest
from mrjob.protocol import JSONProtocol
from mrjob.step import MRStep

from mrgraph.algorithms import textbook
from mrgraph.algorithms.textbook import MRTextbookPageRank

CONF = Path(__file__).resolve().parents[2] / "conf"
WEB = ["A 0.25:B,C,D", "B 0.25:A,D", "C 0.25:A", "D 0.25:B,C"]
DEAD_END = ["A:B,C,D", "B:A,D", "C:", "D:B,C"]
SPIDER_TRAP = ["A:B,C,D", "B:A,D", "C:C", "D:B,C"]
PUBLISHED = {"A": 0.32456140075268647} | dict.fromkeys("BCD", 0.22514619974910452)


def run(lines, num, iterations, *options, damping=0.85):
    """The job's page lines, from mrjob's inline runner."""
    job = MRTextbookPageRank(
        [
            *("-c", str(CONF / "inline.conf"), "--num-cores", "1", f"--iterations={iterations}"),
            *("-D", f"num={num}", "-D", f"damping={damping}", *options),
        ]
    )
    job.sandbox(stdin=io.BytesIO("\n".join(lines).encode()))
    with job.make_runner() as runner:
        runner.run()
        return sorted(b"".join(runner.cat_output()).decode().splitlines())


def ranks(lines):
    rows = (line.split("\t", 1) for line in lines)
    return {page: float(rest.split(":")[0]) for page, rest in rows}


def test_the_four_page_web_gives_the_published_ranks():
    assert ranks(run(WEB, 4, 20)) == pytest.approx(PUBLISHED, abs=1e-12)


@pytest.mark.parametrize(
    ("lines", "iterations", "dangling", "parts", "whole"),
    [
        (WEB, 1, "spread", [9, 5, 5, 5], 24),
        (DEAD_END, 1, "drop", [3, 5, 5, 5], 24),
        (DEAD_END, 2, "drop", [5, 7, 7, 7], 48),
        (DEAD_END, 3, "drop", [21, 31, 31, 31], 288),
        (SPIDER_TRAP, 1, "spread", [3, 5, 11, 5], 24),
        (SPIDER_TRAP, 2, "spread", [5, 7, 29, 7], 48),
        (SPIDER_TRAP, 3, "spread", [21, 31, 205, 31], 288),
        (["B:A", "C:A", "D:A"], 1, "drop", [3, 0, 0, 0], 4),
        (["B:A,C", "C:A", "D:A,B,C"], 1, "drop", [11, 2, 5, 0], 24),
    ],
)
def test_undamped_iterations(lines, iterations, dangling, parts, whole):
    found = ranks(run(lines, 4, iterations, "--dangling", dangling, damping=1))
    assert found == pytest.approx({p: part / whole for p, part in zip("ABCD", parts, strict=True)})


def shuffled_run(lines, *options):
    """The steps' own methods, with three mappers and a reducer's values in any order."""
    job, chance = MRTextbookPageRank(["--iterations=60", *options]), random.Random(0)
    for step in range(len(job.steps())):
        parts = ([(None, line) for line in lines[start::3]] for start in range(3))
        records = [record for part in parts for record in job.map_pairs(part, step)]
        chance.shuffle(records)
        records.sort(key=lambda record: record[0])
        lines = [line for _, line in job.reduce_pairs(records, step)]
    return sorted(lines)


@pytest.mark.parametrize(
    ("lines", "dangling", "limit"),
    [
        (WEB, "spread", [3 / 9, 2 / 9, 2 / 9, 2 / 9]),
        (DEAD_END, "drop", [0, 0, 0, 0]),
        (SPIDER_TRAP, "spread", [0, 0, 1, 0]),
    ],
)
def test_undamped_limits(monkeypatch, lines, dangling, limit):
    monkeypatch.setenv("num", "4")
    monkeypatch.setenv("damping", "1")
    found = ranks(shuffled_run(lines, "--dangling", dangling))
    assert list(found.values()) == pytest.approx(limit, abs=1e-7)


def test_a_multigraph_with_dead_ends_agrees_with_networkx(monkeypatch):
    chance = random.Random(1)
    graph = networkx.MultiDiGraph(
        [(str(chance.randrange(25)), str(chance.randrange(40))) for _ in range(120)]
    )
    monkeypatch.setenv("num", str(len(graph)))
    lines = shuffled_run([f"{source}:{target}\t" for source, target in graph.edges()])
    expected = networkx.pagerank(graph, tol=1e-14, max_iter=1000)
    assert ranks(lines) == pytest.approx(expected, abs=1e-11)


def test_output_fed_back_gives_the_next_iteration():
    fed_back = run(run(DEAD_END, 4, 2), 4, 1, "--normalized")
    assert ranks(fed_back) == pytest.approx(ranks(run(DEAD_END, 4, 3)), abs=1e-15)


@pytest.mark.parametrize("dangling", ["spread", "drop"])
def test_an_iteration_is_one_step(dangling):
    job = MRTextbookPageRank(["--iterations=7", "--normalized", "--dangling", dangling])
    assert len(job.steps()) == 7


def test_starting_ranks_are_scaled_only_when_spreading():
    lines = ["a 3:b", "b:a"]
    assert ranks(run(lines, 2, 1, damping=1)) == pytest.approx({"a": 1 / 7, "b": 6 / 7})
    assert ranks(run(lines, 2, 1, "--dangling=drop", damping=1)) == {"a": 0.5, "b": 3}


@pytest.mark.parametrize(
    ("line", "page", "rank", "targets"),
    [
        ("A\t0.25:B,C\t", "A", 0.25, ["B", "C"]),
        ("New York:Boston, San Jose,", "New York", None, ["Boston", "San Jose"]),
        ("http://a.org:8080/x 0.5:http://b.org/", "http://a.org:8080/x", 0.5, ["http://b.org/"]),
        ("http://a.org:8080/x:007", "http://a.org:8080/x", None, ["007"]),
        ("甲 1e-3：乙，丙", "甲", 0.001, ["乙", "丙"]),
        (r"A:B|2.5,C\|2,D|x,E\\|1", "A", None, ["B", "C|2", "D|x", "E\\"]),
        (
            r"\#a\:b\t\x01\ :c\,d,\e,\se,f\g,h" + "\\",
            "#a:b\t\1 ",
            None,
            ["c,d", "", " e", "f\\g", "h\\"],
        ),
        ("%C3%85land:", "%C3%85land", None, []),
        (r"\e:", "", None, []),
    ],
)
def test_lines_are_read_and_written_back(line, page, rank, targets):
    [found] = textbook.parse(line)
    assert (*found[:2], list(map(textbook.target, found[2]))) == (page, rank, targets)
    assert list(textbook.parse(textbook.page_line(*found))) == [found]


def test_comments_are_skipped_and_spellings_of_one_id_meet():
    lines = ["# a:b", "", r"a\,b:c|2", r"c:a\,b", "a,b:c"]
    assert run(lines, 2, 1, damping=1) == ["a,b\t0.5:c,c|2", "c\t0.5:a\\,b"]


@pytest.mark.parametrize(
    ("lines", "num", "options", "message"),
    [
        (WEB, 5, [], "num is 5, but there are 4 pages"),
        (WEB, "four", [], "-D num=N, not 'four'"),
        (WEB, 4, ["-D", "damping=2"], "damping must be from 0 to 1"),
        (["a:a", "a:a"], 2, ["--normalized"], "'a' has two lines"),
        (["a:b"], 1, ["--normalized"], "'b' has no line"),
        (["a\t-1:a"], 1, [], "is no rank"),
        (["a\tred:a"], 1, [], "is no rank"),
        (["a b"], 1, [], "'a b' is not a line"),
        (["a 0:a"], 1, [], "all 0"),
    ],
)
def test_bad_input_is_named(lines, num, options, message):
    with pytest.raises(ValueError, match=message):
        run(lines, num, 1, *options)


def test_the_file_runs_alone_on_the_local_runner(tmp_path):
    script = shutil.copy(textbook.__file__, tmp_path)
    (tmp_path / "mrgraph.py").write_text("raise ImportError('the job must not need mrgraph')")
    options = ["-r", "local", "-c", CONF / "local.conf", "--num-cores=2", "--no-bootstrap-mrjob"]
    options += ["-D", "num=4", "-D", "damping=1", "--iterations=1", "--normalized"]
    output = subprocess.check_output(
        [sys.executable, script, *options], input="\n".join(DEAD_END), text=True
    )
    expected = {"A": 9 / 48} | dict.fromkeys("BCD", 13 / 48)
    assert ranks(output.splitlines()) == pytest.approx(expected)


class AroundText(MRTextbookPageRank):
    """Its steps take and yield lines of text."""

    def steps(self):
        before = MRStep(mapper=self.split, reducer=self.join)
        return [before, *super().steps(), MRStep(mapper=self.shout, reducer=self.copy)]

    def split(self, _, line):
        yield line.split()

    def join(self, page, targets):
        yield None, f"{page}:{','.join(targets)}"

    def shout(self, _, line):
        yield line.upper(), None

    def copy(self, line, _):
        yield "a key that is dropped", line


def test_added_steps_see_lines_of_text_and_the_output_parses():
    job = AroundText(["--no-conf", "--iterations=1", "-D", "num=2", "-D", "damping=1"])
    with job.sandbox(io.BytesIO(b"a b\nb b\n")).make_runner() as runner:
        runner.run()
        found = dict(job.parse_output(runner.cat_output()))
    assert found == {"A": (0, ["B"]), "B": (1, ["B"])}


class Counting(MRTextbookPageRank):
    OUTPUT_PROTOCOL = JSONProtocol

    def steps(self):
        return [*super().steps(), MRStep(mapper=self.one, reducer=self.total)]

    def one(self, _, line):
        yield "pages", 1

    def total(self, key, ones):
        yield key, sum(ones)


def test_an_added_step_writes_with_the_subclass_s_protocol():
    job = Counting(["--no-conf", "--iterations=1", "-D", "num=2"])
    job.sandbox(io.BytesIO(b"a:b\n")).execute()
    assert job.stdout.getvalue() == b'"pages"\t2\n'
