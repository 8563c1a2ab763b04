"""Each textbook job alone, against networkx."""

import io
import math
import random
from collections import Counter

import pytest

from mrgraph.textbook.driver import Driver
from tests.graphs import Sample
from tests.textbook.running import JOBS, expected, options, run, values

ITERATING = ["pagerank", "components", "bfs", "sssp", "cdlp"]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", JOBS)
def test_it_agrees_with_networkx(name, seed):
    sample = Sample.random(seed)
    assert values(run(JOBS[name], sample.text(), *options(name, sample))) == expected(name, sample)


@pytest.mark.parametrize("name", JOBS)
def test_the_order_of_values_and_the_combiner_change_nothing(name, monkeypatch):
    """The steps' own methods, with three mappers, of which one has no combiner."""
    sample, chance = Sample.random(3), random.Random(0)
    job = JOBS[name]([*["--iterations=12"] * (name in ITERATING), *options(name, sample)])
    monkeypatch.setenv("num", str(len(sample.pages)))

    def phase(number, kind, method, lines):
        read, write = job.pick_protocols(number, kind)
        if kind != "mapper":
            chance.shuffle(lines)
            lines.sort(key=lambda line: line.split(b"\t")[0])
        return [write(*pair) for pair in method(map(read, lines), number)]

    lines = sample.text().encode().splitlines()
    for number, step in enumerate(job.steps()):
        parts = [phase(number, "mapper", job.map_pairs, lines[start::3]) for start in range(3)]
        if step.has_explicit_combiner:
            parts[1:] = [phase(number, "combiner", job.combine_pairs, part) for part in parts[1:]]
        lines = [line for part in parts for line in part]
        if step.has_explicit_reducer:
            lines = phase(number, "reducer", job.reduce_pairs, lines)
    assert values(job.parse_output(line + b"\n" for line in lines)) == expected(name, sample)


@pytest.mark.parametrize("name", ITERATING)
def test_an_iteration_is_one_step_between_page_lines(name, mrgraph, tmp_path):
    sample = Sample.of("a>b:2 b>c c>a d>c e")
    args = [*options(name, sample), "--iterations=3"]
    more = JOBS[name]([*args, "--iterations=5"])
    assert len(more.steps()) - len(JOBS[name](args).steps()) == 2
    run(JOBS[name], sample.text(), *args, "--step-output-dir", tmp_path)
    folders = sorted(tmp_path.iterdir())
    assert len(folders) >= 3
    for folder in folders:
        assert mrgraph("degrees", folder, "--format=lines").out == (
            "a\t2:b|2\nb\t2:c|1\nc\t3:a|1\nd\t1:c|1\ne\t0:\n"
        )


@pytest.mark.parametrize(
    ("text", "label"),
    [("10:9\n9:11", "9"), ("10:9\n9:11\nx:", "10"), ("7:007,+8", "007"), ("é:z\nz:𝄞", "z")],
)
def test_the_smallest_id_is_by_number_only_if_all_are_integers(text, label):
    assert {*values(run(JOBS["components"], text)).values()} - {"x"} == {label}


def test_pagerank_converges_with_a_page_that_is_only_a_target():
    ranks = values(run(JOBS["pagerank"], "a:b,c\t\nb:c\t\n", "--tol=1e-7"))
    assert ranks == pytest.approx({"a": 0.197580, "b": 0.281551, "c": 0.520869}, abs=1e-6)


def test_a_hub_lists_no_wedges(tmp_path):
    leaves = ",".join(map(str, range(1, 500)))
    found = run(JOBS["triangles"], f"0:{leaves}", "--step-output-dir", tmp_path)
    assert Counter(values(found).values()) == {0: 500}
    shuffled = b"".join(part.read_bytes() for part in tmp_path.glob("0001/part-*"))
    assert (shuffled.count(b'"linked"'), shuffled.count(b'"wedge"')) == (499, 0)


@pytest.mark.parametrize("name", sorted(JOBS.keys() - {"bfs", "sssp"}))
def test_an_empty_graph_has_an_empty_result(name):
    assert run(JOBS[name], "# nothing\n\n", *["--hops=1"] * (name == "neighbors")) == []


def finished(name, text, *args):
    """The job, after it has run as from a command line, and its exit status."""
    job = JOBS[name](["--no-conf", "--num-cores=1", "-q", *args])
    try:
        job.sandbox(io.BytesIO(text.encode())).execute()
    except SystemExit as stop:
        return job, stop.code
    return job, 0


CHAIN = "a:b\nb:c\nc:d\n"


@pytest.mark.parametrize(
    ("name", "text", "args", "status", "warning"),
    [
        ("components", CHAIN, ["--max-iterations=2"], 3, "not converged after 2 iterations"),
        ("components", CHAIN, ["--iterations=2"], 0, "--iterations 2 may be too few"),
        ("components", CHAIN, ["--iterations=0"], 0, "--iterations 0 may be too few"),
        ("bfs", CHAIN, ["--source=a", "--iterations=2"], 0, "may be too few"),
        ("pagerank", CHAIN, ["--max-iterations=2"], 3, "raise --max-iterations"),
        ("cdlp", "a:b,c,d\n", [], 3, "4 pages flip between two labels for ever"),
        ("triangles", CHAIN, ["--iterations=2"], 0, "--iterations has no effect"),
        ("components", CHAIN, ["--iterations=4"], 0, None),
        ("cdlp", "a:b,c,d\n", ["--iterations=2"], 0, None),
    ],
)
def test_a_result_that_is_not_final_says_so(name, text, args, status, warning):
    job, actual = finished(name, text, *args)
    assert (actual, job.stdout.getvalue().count(b"\n")) == (status, 4)
    said = job.stderr.getvalue().decode()
    assert warning in said if warning else not said


def test_a_search_for_neighbours_ends_when_nothing_is_left():
    job, _ = finished("neighbors", CHAIN, "--hops=1000")
    assert (job.driver.progress.iterations, job.stdout.getvalue().count(b"\n")) == (4, 6)
    assert run(JOBS["neighbors"], CHAIN, "--hops=1000", "--exact") == []


def test_an_overflowing_offer_counts_only_if_none_is_better():
    text = "a:b|1e308,d|1\nb:c|1e308\nd:e\ne:c\nf:\n"
    distances = values(run(JOBS["sssp"], text, "--source=a"))
    assert (distances["c"], distances["f"]) == (3, math.inf)


@pytest.mark.parametrize(
    ("name", "text", "args", "message"),
    [
        ("degrees", "a:b\nb c\n", [], "STDIN: 'b c' is not a line .* no colon"),
        ("components", "http://a.org\thttp://b.org", [], "a row of URLs"),
        ("components", "http://a.org,https://b.org", [], "a row of URLs"),
        ("degrees", '{"page":"a","rank":0.5}', [], "looks like JSON"),
        ("triangles", ":b", [], "':b' .* id is empty"),
        ("components", "a:b\tc", [], "a link holds a tab"),
        ("components", "a:b\rb:c\r", [], "carriage return"),
        ("components", "a:b".encode("utf-16"), [], "can't decode"),
        ("cdlp", b"caf\xe9:b", [], "'caf.:b' .* can't decode"),
        ("pagerank", "a -1:b", [], "'a -1:b' .* is no rank"),
        ("pagerank", "a 1:b\na 2:c", [], "'a' has several ranks"),
        ("sssp", "a:b|-1", ["--source=a"], r"'a:b\|-1' .* negative"),
        ("sssp", "a:b|nan", ["--source=a"], "not finite"),
        ("sssp", "a:b|1e308\nb:c|1e308", ["--source=a"], "way to 'c' add up to more"),
        ("bfs", "a:b", ["--source=A"], "no page 'A'"),
        ("neighbors", "a:b", ["--source=A", "--hops=1"], "no page 'A'"),
        ("bfs", "a:b", [], "--source P"),
        ("neighbors", "a:b", [], "--hops N"),
        ("components", "a:b", ["--iterations=-1"], "at least 0"),
        ("pagerank", "a:b", ["--tol=0"], "--tol must be above 0"),
        ("degrees", "a:b", ["--normalize", "-D", "num=1"], "num is 1, but there are 2 pages"),
        ("components", "a:b", ["-r", "emr"], "docs/stores.md"),
    ],
)
def test_bad_input_is_named(name, text, args, message):
    with pytest.raises(ValueError, match=message):
        run(JOBS[name], text, *args)


def test_output_that_the_driver_cannot_read_is_no_convergence(monkeypatch):
    """As if the site compressed it with a codec that mrjob lacks."""
    monkeypatch.setattr(Driver, "output_lines", lambda _: [b"\x00\x04\x00\x00"])
    with pytest.raises(ValueError, match="compress=false"):
        run(JOBS["components"], CHAIN)
