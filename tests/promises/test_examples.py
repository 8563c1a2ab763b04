"""The examples in the second release's manual and docstrings, run on today's code."""

import bz2
import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mrgraph as package
from tests.promises import releases, samples

TEXTS = releases.texts("second")
DOCSTRINGS = """
import json, mrgraph

found = {}
for name in mrgraph.__all__:
    kind = getattr(mrgraph, name)
    found[name] = kind.__doc__
    found |= {f"{name}.{key}": getattr(kind, key).__doc__ for key in dir(kind) if key[0] != "_"}
del found["VertexProgram.merge"]  # numpy's
print(json.dumps({name: text for name, text in found.items() if ">>> " in (text or "")}))
"""
pytestmark = pytest.mark.promises


def blocks(text, *languages):
    """The fenced blocks in these languages. "" is for those that name none."""
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text)
    return [block for language, block in found if language in languages]


def sessions():
    """Each page's `$ mrgraph` lines, with what it shows below them."""
    for page, text in TEXTS.items():
        if page.startswith("docs/algorithms/") or page == "docs/pregel.md":
            for block in blocks(text, "", "console"):
                for line, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block):
                    yield pytest.param(page, line, shown, id=line)


def scripts():
    """The blocks of command lines that show no output, without those for clusters or the web."""
    for page in (name for name in TEXTS if name.endswith(".md")):
        for number, block in enumerate(blocks(TEXTS[page], ""), 1):
            lines = re.findall(r"(?m)^mrgraph [a-z]+ [a-z].*", block)
            if local := [line for line in lines if not re.search("://|-r (hadoop|spark)", line)]:
                yield pytest.param(local, id=f"{page}, block {number}")


def failures(name, text, names):
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    assert examples.examples
    return doctest.DocTestRunner().run(examples).failed


@pytest.fixture(autouse=True)
def in_a_checkout(second, in_an_empty_folder):
    """With the release's samples, which the examples name."""
    for name in ("data", "examples"):
        shutil.copytree(second.folder / name, name)


@pytest.fixture
def shell(mrgraph):
    """Runs a line of a script, and returns what it prints and what mrgraph says beside that."""

    def run(line):
        out, err = "", ""
        if line.startswith("mrgraph "):
            command, *tail = re.split(r"(?= [|>] )", line, maxsplit=1)
            out, err = mrgraph(*shlex.split(command, comments=True)[1:])
            line = "cat" + "".join(tail)
        bash = ["bash", "-o", "pipefail", "-c", line]
        return subprocess.check_output(bash, input=out, text=True), err

    return run


@pytest.fixture
def cook(shell):
    """Runs a recipe's `sh` blocks. Returns its text, and what the last line printed."""

    def run(title):
        text = TEXTS["docs/recipes.md"].split(f"\n## {title}\n")[1].split("\n## ")[0]
        lines = "".join(blocks(text, "sh")).replace("\\\n", "").splitlines()
        return text, [shell(line)[0] for line in lines][-1]

    return run


@pytest.mark.parametrize("page", ["python.md", "python/functions.md", "python/graphx.md"])
def test_the_python_guide_prints_what_it_showed(page):
    assert not failures(page, "\n".join(blocks(TEXTS[f"docs/{page}"], "pycon")), {})


def test_the_docstrings_of_public_classes_print_what_they_showed(second):
    docstrings = json.loads(second.python(DOCSTRINGS))
    names = {"np": np} | {name: getattr(package, name) for name in package.__all__}
    assert len(docstrings) > 30
    assert [name for name, text in docstrings.items() if failures(name, text, dict(names))] == []


@pytest.mark.parametrize(("page", "line", "shown"), list(sessions()))
def test_a_command_prints_what_the_manual_showed(shell, page, line, shown):
    named_above = re.findall(r"(?ms)`(\w+\.\w+)`[^`]*:\n\n```\n(.*?)^```", TEXTS[page])
    named_inside = re.findall(r"(?ms)^```\w+\n# (\S+)\n(.*?)^```", TEXTS[page])
    for name, text in named_above + named_inside:
        Path(name).write_text(text)
    out, err = shell(line)
    facts = "".join(row for row in shown.splitlines(True) if re.match(r"[a-z ]+: ", row))
    assert facts in err
    if " find " in line:  # which promises no order
        out, shown = ("".join(sorted(text.splitlines(True))) for text in (out, shown))
    samples.assert_same_text(facts + out, shown)


@pytest.mark.parametrize("lines", list(scripts()))
def test_the_other_command_lines_still_give_a_result(shell, mrgraph, lines):
    samples.write_inputs()
    for name in ("edges.csv", "payments.csv"):
        shutil.copy("links.csv", name)
    shutil.copy(samples.write_links(nx.karate_club_graph()), "friends.txt")
    shutil.copy("names.tsv", "titles.tsv")
    Path("roads.csv").write_text("source,target,weight\nParis,Turin,7\nTurin,Rome,6\n")
    Path("dump.xml.bz2").write_bytes(bz2.compress(Path("dump.xml").read_bytes()))
    if any(" convert ranks " in line for line in lines):
        mrgraph("pagerank", "links.txt", "-o", "ranks")
    for line in lines:
        out, _ = shell(line)
        written = re.findall(r" (?:-o|>|--report) (\S+)", line)
        assert written or out
        for path in map(Path, written):
            assert (path / "_SUCCESS").exists() if path.is_dir() else path.read_text()


def test_the_textbook_job_runs_from_its_file():
    (line,) = re.findall(r"(?m)^python (jobs/.*)", TEXTS["docs/algorithms/pagerank.md"])
    path, *words = line.split()
    command = [sys.executable, releases.HERE.parents[1] / path, *words]
    lines = samples.values(subprocess.check_output(command, text=True))
    links = {page: text.split(":")[1].split(",") for page, text in lines.items()}
    assert links["A"] == ["B", "C", "D"]
    ranks = {page: text.split(":")[0] for page, text in lines.items()}
    samples.assert_ranks(ranks, str, nx.DiGraph(links))


def test_the_readmes_pipeline_prints_what_it_did(second, datasets, capfd):
    (code,) = blocks(TEXTS["README.md"], "python")
    os.chdir(datasets)
    exec(code, {})
    assert capfd.readouterr().out == second.python(code) != ""


def test_the_networkx_page():
    names = {}
    exec("".join(blocks(TEXTS["docs/networkx.md"], "python")), names)
    karate = nx.karate_club_graph()
    assert names["ranks"] == pytest.approx(nx.pagerank(karate))
    assert names["cores"] == nx.core_number(karate)
    assert nx.community.modularity(karate, names["groups"]) > 0.4


def test_the_patterns_page():
    (code,) = blocks(TEXTS["docs/algorithms/patterns.md"], "python")
    *before, last = code.splitlines()
    people = {"id": [1, 2, 3], "name": ["Ann", "Bo", "Cy"], "age": [28, 65, 42]}
    with package.Graph.from_tables([(1, 2, 9), (2, 1, 9), (2, 3, 1), (3, 2, 9)], people) as graph:
        exec("\n".join(before), names := {"graph": graph})
        assert eval(last, names).values.tolist() == [["Bo", "Ann"]]


def test_the_notebook():
    os.chdir("examples")
    cells = json.loads(TEXTS["examples/tour.ipynb"])["cells"]
    *code, closing = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    exec("\n".join(code), names := {})
    imports = nx.DiGraph(names["imports"].to_networkx())
    assert len(imports) > 200
    samples.assert_ranks(names["ranked"].vertices.to_dict("rank"), str, imports)
    exec(closing, names)


def test_the_recipe_for_a_web_crawl(cook):
    _, top = cook("Rank a web crawl")
    web = nx.read_edgelist("links.tsv", create_using=nx.DiGraph, nodetype=int)
    web.add_nodes_from(range(512))
    pages, ranks, names = samples.columns("pagerank")
    samples.assert_ranks(dict(zip(pages, ranks, strict=True)), int, web)
    assert list(names) == [f"org.example.host{page}" for page in range(512)]
    harmonic = nx.harmonic_centrality(web)
    assert samples.columns("harmonic")[1] == pytest.approx([harmonic[page] for page in pages])
    assert list(map(int, samples.values(top))) == sorted(web, key=harmonic.get, reverse=True)[:5]


def test_the_recipe_for_rings_of_payments(cook, capfd):
    text, count = cook("Find rings in a table of payments")
    ends = np.loadtxt("payments.csv", int, delimiter=",", skiprows=1, usecols=(0, 1))
    matrix = nx.to_numpy_array(nx.DiGraph(ends.tolist()))
    assert int(count) == np.trace(matrix @ matrix @ matrix)
    (code,) = blocks(text, "python")
    exec(code, {})
    assert capfd.readouterr().out == code.rpartition("# ")[2]


def test_the_recipe_for_ratings(cook):
    cook("Recommend from ratings")
    header, *rows = Path("best.csv").read_text().splitlines()
    pairs = np.array([re.findall(r"/(\d+)", row) for row in rows], int)
    assert header == "user,item,rating" and pairs.shape == (2 * 150, 2)
    assert np.mean(pairs[:, 0] % 3 == pairs[:, 1] % 3) > 0.9  # the films that a user likes
