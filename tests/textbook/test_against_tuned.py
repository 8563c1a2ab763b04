"""`--textbook` gives the tuned command's answer. The two share no algorithm, so each checks the
other."""

import logging
import random
import re

import pyarrow.parquet as pq
import pytest

from mrgraph import Graph, JobError
from mrgraph.cli import main
from tests.cluster.places import assert_same
from tests.graphs import Sample, parts, placement

#: Each command, with its choices of further options. `{}` stands for a page.
COMMANDS = {
    "pagerank": ["--tol=0.01", "--iterations=2 --dangling=drop", "--iterations=1 --damping=0.5"],
    "components": [""],
    "bfs --source={}": ["", "--source={}"],
    "sssp --source={}": ["", "--source={}"],
    "degrees": ["", "--direction=in", "--direction=out --normalize"],
    "communities --method=cdlp": ["", "--iterations=3"],
    "triangles": [""],
    "common-friends": ["--list", "--score=jaccard", "--score=cosine", "--score=adamic-adar --list"],
    "neighbors": [
        "--hops=2",
        "--hops=3 --exact --direction=in",
        "--hops=99999999999 --source={} --direction=both",
    ],
}
GRAPHS = ["", "--undirected", "--reverse", "--simple", "--id-type=text"]
OUTPUTS = ["", "--output-format=csv", "--output-format=jsonl"]
AWKWARD = ["a b", "x,y", "#1", "c:d", "\\", '"q"', "e|2", "10", "9", "http://h:1/", "é\t"]


def awkward_graph(chance):
    links = [(chance.choice(AWKWARD), chance.choice(AWKWARD)) for _ in range(20)]
    quoted = {page: '"' + page.replace('"', '""') + '"' for page in AWKWARD}
    rows = [f"{quoted[a]},{quoted[b]},{chance.randrange(4)}\n" for a, b in links]
    return "source,target,weight\n" + "".join(rows), [a for a, _ in links]


def compare(capfd, file, command, seed):
    chance = random.Random(f"{command} {seed}")
    if seed % 3 == 2:
        text, pages = awkward_graph(chance)
    else:
        sample = Sample.random(seed, pages=16, links=24)
        text, pages = sample.text(), sample.pages
    strategy, partitions = placement(chance.randrange(99))
    choices = COMMANDS[command]
    words = [command, choices[seed % len(choices)], chance.choice(GRAPHS), chance.choice(OUTPUTS)]
    words = [word.format(chance.choice(pages)) for word in " ".join(words).split()]
    words += [str(file(text)), "-q", f"--strategy={strategy}", f"--partitions={partitions}"]
    outcomes = []
    for more in ([], ["--textbook", "--num-cores=1"]):
        status = main.run([*words, *more])
        out, err = capfd.readouterr()
        facts = "".join(re.findall(r"(?m)^(?!warning)\w+: .*\n", err))
        outcomes.append(f"{status}\n{facts}{out}")
        assert status in (0, 3), err
    assert_same(*outcomes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("command", COMMANDS)
def test_on_random_graphs(capfd, file, command, seed):
    compare(capfd, file, command, seed)


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_on_many_random_graphs(capfd, file, command):
    for seed in range(4, 40):
        compare(capfd, file, command, seed)


@pytest.mark.parametrize("text", ["", "1 2\n"])
@pytest.mark.parametrize(
    "command", ["components", "triangles", "common-friends --list", "neighbors --hops=2 --exact"]
)
def test_a_result_with_few_rows_or_none_has_the_same_columns(
    mrgraph, file, tmp_path, command, text
):
    words = [*command.split(), file(text), "--output-format=parquet", "-o"]
    mrgraph(*words, tmp_path / "tuned")
    mrgraph(*words, tmp_path / "plain", "--textbook")
    assert pq.read_table(tmp_path / "plain") == pq.read_table(tmp_path / "tuned")


def test_kept_iterations_top_and_report(mrgraph, file, tmp_path):
    out = tmp_path / "out"
    words = ["components", file("c:b\nb:a\n"), "--textbook", "--keep-iterations", "-o", out]
    mrgraph(*words, "--top=1", "--report", tmp_path / "report.html")
    assert parts(out / "iterations/1") == "a\ta:\nb\ta:a\nc\tb:b\n"
    assert parts(out / "iterations/3") == "a\ta:\nb\ta:a\nc\ta:b\n"
    assert parts(out) == "a\ta:\n" and (tmp_path / "report.html").exists()


def test_a_cap_gives_status_3_and_too_few_iterations_a_warning(mrgraph, file):
    words = ["bfs", file("a:b\nb:c\n"), "--source=a", "--textbook"]
    assert "c\tinf:" in mrgraph(*words, "--max-iterations=1", status=3).out
    assert "too few" in mrgraph(*words, "--iterations=1").err


def test_an_unknown_source_is_bad_usage(mrgraph, file):
    done = mrgraph("sssp", file("Paris:Rome"), "--source=paris", "--textbook", status=2)
    assert "did you mean 'Paris'" in done.err


def test_a_method_of_graph_runs_the_plain_job(caplog):
    with Graph.from_tables([("a", "b", 5), ("b", "c", 1), ("a", "c", 2)]) as graph:
        with caplog.at_level(logging.INFO, "mrgraph"):
            found = graph.map_edges(lambda e: e.weight * 2, "toll").sssp(
                "a", weight="toll", textbook=True
            )
        assert found.vertices.to_dict() == {"a": 0, "b": 10, "c": 4}
        ranks = graph.pagerank(damping=0.5, iterations=2, textbook=True).vertices.to_dict()
        assert ranks == pytest.approx(graph.pagerank(damping=0.5, iterations=2).vertices.to_dict())
    assert "step: merge lines" in caplog.messages


def test_a_failed_run_leaves_nothing_for_the_next_on_the_same_graph():
    edges = [(1, 2, float("inf")), *((n, n + 1, 1.0) for n in range(2, 9))]
    with Graph.from_tables(edges, partitions=3) as graph:
        with pytest.raises(JobError, match="not finite"):
            graph.sssp(1, textbook=True)
        small = graph.subgraph(lambda v: v.id < 3).partition_by("1d", 1)
        assert small.components(textbook=True).vertices.to_dict() == {1: 1, 2: 1}


@pytest.mark.scripts
def test_on_the_local_runner(mrgraph, file):
    words = ["neighbors", file("a b:c\nc:d"), "--format=lines", "--source=a b", "--hops=1"]
    assert mrgraph(*words, "--textbook", "-r", "local", "--num-cores=1").out == "a b\tc\t1\n"
