"""The textbook jobs work as mrjob's manual teaches, and as docs/mrjob.md shows."""

import ast
import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from mrjob.inline import InlineMRJobRunner
from mrjob.protocol import JSONProtocol, TextValueProtocol
from mrjob.step import MRStep

from mrgraph import textbook
from tests.graphs import SAMPLES, Sample, parts
from tests.pythons import bare_python_3_9
from tests.textbook.running import JOBS, expected, options, run, values

ROOT = SAMPLES.parent
MANUAL = (ROOT / "docs/mrjob.md").read_text(encoding="utf-8")
SAMPLE = Sample.of("a>b:2 a>c:0.5 c>b:1 d")
#: A subclass with a step that reads a log before the job's own, and one that drops links after.
SUBCLASS = """
from mrjob.protocol import JSONProtocol, TextValueProtocol
from mrjob.step import MRStep
from {job.__module__} import {job.__name__}

class Mine({job.__name__}):
    INPUT_PROTOCOL = TextValueProtocol
    OUTPUT_PROTOCOL = JSONProtocol

    def steps(self):
        return [MRStep(mapper=self.read_log), *super().steps(), MRStep(mapper=self.drop_links)]

    def read_log(self, _, line):
        page, *link = line.split()
        yield page, (None, [(link[0], float(link[1]))] if link else [])

    def drop_links(self, key, value):
        yield key, value[0] if isinstance(value, list) else value

if __name__ == "__main__":
    Mine.run()
"""
LOG = "a b 2\na c 0.5\nc b 1\nd\n"


def python(*words, stdin=""):
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.scripts
@pytest.mark.parametrize("runner", ["inline", "local"])
@pytest.mark.parametrize("name", JOBS)
def test_a_subclass_adds_steps_before_and_after(name, runner, file):
    """The local runner's tasks have a bare Python 3.9, so all that they import is shipped."""
    script = file(SUBCLASS.format(job=JOBS[name]), "mine.py")
    flags = ["-r", runner, "--no-conf", "--num-cores=1", *options(name, SAMPLE)]
    if runner == "local":
        flags.append(bare_python_3_9())
    rows = (line.split("\t") for line in python(script, *flags, stdin=LOG).splitlines())
    pairs = ((json.loads(key), json.loads(value)) for key, value in rows)
    found = {tuple(key) if isinstance(key, list) else key: value for key, value in pairs}
    assert found == expected(name, SAMPLE)


@pytest.mark.scripts
@pytest.mark.parametrize(
    ("name", "runner"), [*((name, "inline") for name in JOBS), ("triangles", "local")]
)
def test_as_a_module_it_writes_what_the_command_does(name, runner, mrgraph, file):
    text = 'O\'Neil\\, "J":c|1,b|2.50\nb 0.5:c\nb:\\#d\n'
    flags = {
        "pagerank": ["--iterations=1", "-D", "damping=0.5"],
        "cdlp": ["--iterations=1"],
        "bfs": ['--source=O\'Neil, "J"'],
        "sssp": ["--source=b"],
        "neighbors": ["--hops=2"],
    }.get(name, [])
    flags += [file(text.replace(" 0.5", "") if name == "pagerank" else text), "-D", "num=4"]
    command = ["communities", "--method=cdlp"] if name == "cdlp" else [name.replace("_", "-")]
    alone = python("-m", f"mrgraph.textbook.{name}", "-r", runner, "--num-cores=1", *flags)
    tuned = mrgraph(*command, *flags, "--format=lines").out
    assert sorted(alone.splitlines()) == sorted(tuned.splitlines())


def test_a_job_that_needs_no_totals_gets_mrjobs_own_runner():
    job = JOBS["pagerank"](["--no-conf", "--iterations=1", "-D", "num=4"])
    assert type(job.sandbox().make_runner()) is InlineMRJobRunner


def test_jobconf_in_a_configuration_file(file):
    conf = file("runners: {inline: {jobconf: {damping: 1, num: 2}}}")
    args = ["a:b\nb:b", "-c", conf, "--iterations=1"]
    assert values(run(JOBS["pagerank"], *args)) == {"a": 0, "b": 1}
    assert values(run(JOBS["pagerank"], *args, "-D", "damping=0")) == {"a": 0.5, "b": 0.5}


@pytest.mark.scripts
def test_sandbox_make_runner_and_a_configuration_file_on_the_local_runner(file):
    conf = file("runners: {local: {jobconf: {damping: 1}}}")
    found = run(JOBS["pagerank"], "a:b\nb:b", "-r", "local", "-c", conf, "--iterations=1")
    assert values(found) == {"a": 0, "b": 1}


def test_a_folder_is_read_without_its_manifest_checksums_or_kept_iterations(mrgraph, tmp_path):
    result, plain = tmp_path / "result", tmp_path / "plain"
    web = SAMPLES / "four-pages.txt"
    mrgraph("pagerank", web, "--iterations=2", "--keep-iterations", "-o", result)
    (plain / "_logs").mkdir(parents=True)
    for name in ("_SUCCESS", ".part-00000.crc", "_logs/history"):
        (plain / name).write_bytes(b"crc\0\xff")
    (plain / "part-00000.gz").write_bytes(gzip.compress(web.read_bytes()))
    for folder in (result, plain):
        assert values(run(JOBS["degrees"], "", folder)) == {"A": 5, "B": 4, "C": 3, "D": 4}


def test_a_folder_of_something_else_is_refused(mrgraph, tmp_path):
    mrgraph("load", SAMPLES / "four-pages.txt", "-o", tmp_path / "stored")
    mrgraph("degrees", tmp_path / "stored", "--output-format=csv", "-o", tmp_path / "table")
    (tmp_path / "empty").mkdir()
    for name in ("stored", "table", "empty"):
        with pytest.raises(ValueError, match=f"{name} (holds no page lines|has no files)"):
            run(JOBS["degrees"], "a:b", tmp_path / name)


@pytest.mark.parametrize("flag", ["-o", "--step-output-dir"])
def test_an_earlier_run_s_parts_never_join_the_answer(tmp_path, flag):
    run(JOBS["components"], "a:b\nc:d\ne:f", flag, tmp_path)
    with pytest.raises(ValueError, match="is not empty"):
        run(JOBS["components"], "x:y", flag, tmp_path)


class Pairs:
    def read(self, line):
        source, target = json.loads(line)
        return source, [None, [target]]


class OwnInput(JOBS["bfs"]):
    """It counts the pages with records of nothing, and tells what its tasks know."""

    OUTPUT_PROTOCOL = JSONProtocol

    def input_protocol(self):
        return Pairs()

    def steps(self):
        count = MRStep(mapper=self.copy, reducer=self.count)
        return [*super().steps(), MRStep(mapper=self.nothing), count]

    def nothing(self, page, line):
        yield None, None

    def copy(self, key, value):
        yield key, value

    def count(self, _, values):
        yield len(list(values)), [self.options.source, self.options.max_iterations]


def test_a_subclass_s_protocol_method_records_and_options():
    found = run(OwnInput, "[10, 20]\n[20, 30]\n", "--source=10", "--max-iterations=9")
    assert found == [(3, [["10"], 9])]


class OwnSource(JOBS["degrees"]):
    def configure_args(self):
        super().configure_args()
        self.add_passthru_arg("--source")


def test_a_subclass_s_own_source_option_names_no_page():
    assert values(run(OwnSource, "a:b", "--source=crawl")) == {"a": 1, "b": 1}


class AmongCommands(JOBS["components"]):
    INPUT_PROTOCOL = TextValueProtocol

    def steps(self):
        cat = MRStep(mapper_cmd="cat")
        return [cat, MRStep(mapper=self.read), cat, *super().steps(), cat]

    def read(self, _, text):
        yield text, (None, ["b"])


def test_steps_that_are_commands_do_not_count_as_the_first_or_the_last():
    job = AmongCommands(["--iterations=0"])
    read, write = job.pick_protocols(1, "mapper")
    assert write(*next(job.map_pairs([read(b"a")], 1))) == b"a\t:b"
    assert job.pick_protocols(4, "mapper")[1]("a", ("a", ["b"])) == b"a\ta:b"


def test_the_driver_has_a_runner_s_file_system_before_it_runs():
    with JOBS["components"](["--no-conf"]).sandbox().make_runner() as runner:
        assert runner.fs.exists(str(SAMPLES)) and runner.alias == "inline"


def test_the_driver_leaves_only_the_output(tmp_path):
    args = ["--local-tmp-dir", tmp_path / "tmp", "-o", tmp_path / "out"]
    run(JOBS["components"], "b:a\nc:b", *args)
    assert sorted(parts(tmp_path / "out").splitlines()) == ["a\ta:", "b\ta:a", "c\ta:b"]
    assert os.listdir(tmp_path / "tmp") == []


def test_the_package_imports_only_mrjob_and_the_standard_library():
    imported = set()
    for path in Path(textbook.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    tops = {name.split(".")[0] for name in imported if not name.startswith("mrgraph.textbook")}
    assert tops - sys.stdlib_module_names == {"mrjob"}


def blocks(language):
    """The manual's blocks of code, each with the name that follows its language."""
    return re.findall(rf"(?ms)^```{language} ?(\S*)\n(.*?)^```", MANUAL)


def rounded(text):
    return sorted(re.sub(r"\d\.\d+", lambda it: f"{float(it[0]):.6g}", text).splitlines())


@pytest.mark.scripts
def test_the_manuals_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    for name in ("data", "examples", "jobs"):
        Path(name).symlink_to(ROOT / name)
    for _, script in blocks("sh"):
        subprocess.run(["bash", "-e", "-c", script], check=True, capture_output=True)
    assert len(blocks("text")) == 4
    for folder, shown in blocks("text"):
        assert rounded(parts(folder)) == rounded(shown)
    (_, search), (name, subclass) = blocks("python")
    exec(search, {})
    Path(name).write_text(subclass)
    sizes = python(name, stdin="a -> b\nc -> b\nx -> y\n")
    assert sorted(sizes.splitlines()) == ['"a"\t3', '"x"\t2']


@pytest.mark.scripts
def test_an_example_job_brings_the_protocol_to_its_nodes(file):
    ranks = file("/a/1\t0.25:/b\n/a/2\t0.25:\n/b\t0.5:\n")
    flags = ["-r", "local", "--num-cores=1", bare_python_3_9()]
    output = python(ROOT / "examples/section_ranks.py", ranks, *flags)
    assert sorted(output.splitlines()) == ['"a"\t0.5', '"b"\t0.5']
