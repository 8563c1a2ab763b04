"""What a person at a shell meets."""

import csv
import io
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from mrgraph.catalog import ALGORITHMS
from mrgraph.cli import grammar
from mrgraph.cli.commands import COMMANDS
from tests import declared
from tests.graphs import SAMPLES, Sample, parts, tsv

WEB = SAMPLES / "four-pages.txt"
MRGRAPH = [sys.executable, "-m", "mrgraph"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pagerank", WEB, "--personalize", "a"], "no page 'a'; did you mean 'A'?"),
        (["pagerank", WEB, "--num", "4.5"], "'4.5' is not a whole number"),
        (["pagerank", WEB, "--num", "5"], "--num is 5, but the graph has 4 pages"),
        (["pagerank", WEB, "-D", "num=5"], "--num is 5, but the graph has 4 pages"),
        (["pagerank", WEB, "--damping", "1.5"], "--damping must be from 0 to 1, not 1.5"),
        (["pagerank", WEB, "--damping", "nan"], "--damping must be from 0 to 1, not nan"),
        (["pagerank", "missing.txt"], "missing.txt: no such file"),
        (["pagerank", WEB, "--resume"], "--resume needs -o"),
        (["pagerank", WEB, "--dampng", "1"], "unrecognized arguments: --dampng"),
        (["pagerank", WEB, "-c", "missing.conf"], "missing.conf"),
        (["pagerank", WEB, "-r", "hadoop", "--hadoop-bin", "/no/hadoop"], "--hadoop-bin"),
        (["pagerank", WEB, "-r", "spark", "--spark-submit-bin", "/no/it"], "--spark-submit-bin"),
        (["pagernk", WEB], "did you mean pagerank?"),
    ],
)
def test_bad_usage_gets_one_message_and_status_2(mrgraph, words, message):
    done = mrgraph(*words, "-q", status=2)
    assert message in done.err and len(done.err.splitlines()) == 1 and not done.out


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a:b\nb:a\nnonsense\n", [], "line 3"),
        ("a\t0.5:b\nb\tred:a\n", [], "line 2.*--fresh"),
        ("a:b|1\nb:a|-2\n", ["--weighted"], "line 2.*-2"),
        ("a 0:b\nb 0:a\n", [], "every starting rank is 0"),
    ],
)
def test_bad_input_names_the_line_and_leaves_nothing(
    mrgraph, file, tmp_path, text, options, message
):
    path = file(text, "web.txt")
    done = mrgraph("pagerank", path, *options, "-q", "-o", tmp_path / "out", status=2)
    assert re.search(message, done.err) and ("web.txt" in done.err or "line" not in message)
    assert os.listdir(tmp_path) == ["web.txt"]


def test_skipped_lines_are_counted_and_saved(mrgraph, file, tmp_path):
    out = tmp_path / "out"
    done = mrgraph("pagerank", file("a:b\nb:a\nnonsense\n"), "--skip-bad-lines", "-o", out)
    assert "skipped 1 bad line;" in done.err
    _, line, _, text = (out / "_bad-lines.tsv").read_text().rstrip("\n").split("\t")
    assert (line, text, parts(out)) == ("3", "nonsense", "a\t0.5:b\nb\t0.5:a\n")


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_empty_file_gives_a_warning(mrgraph, file, name):
    flags = declared.flags(ALGORITHMS[name], "no-page")
    is_refused = "no-page" in flags or name == "svdpp"
    done = mrgraph(name, file(""), *flags.split(), status=2 if is_refused else 0)
    assert "warning" in done.err and (not done.out or name in ("stats", "partition"))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_parse(capsys, name):
    with pytest.raises(SystemExit) as raised:
        grammar.parse([name, "--help"])
    assert raised.value.code == 0
    lines = capsys.readouterr().out.partition("examples:")[2].splitlines()
    examples = [
        shlex.split(line.split(" | ")[0].split(" > ")[0])[1:]
        for line in lines
        if line.startswith("  mrgraph")
    ]
    assert examples and all(grammar.parse(words)[0].name == name for words in examples)


def test_every_format_holds_the_same_exact_values(mrgraph, file, tmp_path):
    command = ("pagerank", file(Sample.random(0).text()), "--iterations=3", "--partitions=3")
    expected = tsv(mrgraph(*command, "--output-format=tsv").out)
    rows = list(csv.reader(io.StringIO(mrgraph(*command, "--output-format=csv").out)))
    assert rows[0] == ["page", "rank"]
    assert [float(rank) for _, rank in rows[1:]] == list(expected.values())
    objects = map(json.loads, mrgraph(*command, "--output-format=jsonl").out.splitlines())
    assert {row["page"]: row["rank"] for row in objects} == expected
    mrgraph(*command, "--output-format=parquet", "-o", tmp_path / "out")
    assert dict(zip(*pq.read_table(tmp_path / "out").to_pydict().values(), strict=True)) == expected


@pytest.mark.parametrize("strategy", ["1d", "random"])
def test_top_descends_with_ties_by_smallest_id(mrgraph, file, strategy):
    web = file("100:5\n9:5\n20:5\n5:100,20,9\n")
    options = ("--top=3", "--partitions=4", "--strategy", strategy, "--iterations=1", "--damping=1")
    lines = mrgraph("pagerank", web, *options).out.splitlines()
    assert [line.split("\t")[0] for line in lines] == ["5", "9", "20"]
    assert sorted(lines[0].split(":")[1].split(",")) == ["100", "20", "9"]


def test_standard_input_and_a_closed_pipe(file):
    links = "".join(f"{n} {n + 1}\n" for n in range(60_000))
    command = shlex.join([*MRGRAPH, "pagerank", "-", "--iterations=1", "-q"])
    done = subprocess.run(
        f"{command} | head -1", shell=True, input=links, text=True, capture_output=True
    )
    assert done.stdout.startswith("0\t") and done.stderr == ""


@pytest.mark.parametrize("runner", ["inline", "local"])
def test_ctrl_c_leaves_no_traceback_and_no_files(tmp_path, runner):
    command = [*MRGRAPH, "pagerank", WEB, "--iterations=500", "--batch=2", "-r", runner]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        start_new_session=True,
        # Tests that a shell started in the background would pass on that SIGINT is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "iteration 2:" in line)
        os.killpg(process.pid, signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130 and rest.endswith("mrgraph: interrupted\n")
    assert "Traceback" not in rest and os.listdir(tmp_path) == []


def test_a_terminal_gets_a_table_in_which_text_stays_text(file):
    web = file("".join(f"p{n}:hub\n" for n in range(40)))
    names = file("hub\t[red]x\x1b[2J\n")
    ours, theirs = pty.openpty()
    command = [*MRGRAPH, "pagerank", web, "--vertices", names, "--iterations=1"]
    subprocess.run(command, stdout=theirs, stderr=theirs, check=True)
    shown = b""
    while b"iteration, " not in shown:
        shown += os.read(ours, 1 << 16)
    os.close(ours), os.close(theirs)
    assert rb"[red]x\x1b[2J" in shown and b"\x1b[2J" not in shown
    assert b"The top 20" in shown and shown.count(b"0.00") >= 19
