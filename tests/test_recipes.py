"""Runs the commands of docs/recipes.md and docs/tutorial.md, and checks what they give."""

import json
import os
import re
import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import urlsplit

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from deltalake import DeltaTable
from pyarrow import parquet

from mrgraph.algorithms.closeness import harmonic
from mrgraph.blocks.load import from_paths
from mrgraph.cli.progress import Progress
from tests.graphs import tsv

RECIPES = (Path(__file__).parents[1] / "docs/recipes.md").read_text(encoding="utf-8")


@pytest.fixture
def cook(mrgraph, tmp_path, monkeypatch):
    """Runs a section's `sh` blocks in an empty folder. Returns what mrgraph printed each time."""

    def run(title):
        section = RECIPES.split(f"\n## {title}\n")[1].split("\n## ")[0]
        script = "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", section)).replace("\\\n", "")
        printed = []
        for line in script.splitlines():
            if not line.startswith("mrgraph "):
                subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True)
                continue
            command, _, path = line.partition(" > ")
            printed.append(mrgraph(*shlex.split(command)[1:]).out)
            if path:
                Path(path).write_text(printed[-1])
        return printed

    monkeypatch.chdir(tmp_path)
    return run


def test_rank_a_web_crawl(cook):
    *_, top = cook("Rank a web crawl")
    web = nx.read_edgelist("links.tsv", create_using=nx.DiGraph, nodetype=int)
    web.add_nodes_from(range(512))
    expected = {"pagerank": nx.pagerank(web, tol=1e-12), "harmonic": nx.harmonic_centrality(web)}
    for folder, scores in expected.items():
        pages, found, names = parquet.read_table(folder).to_pydict().values()
        assert dict(zip(pages, found, strict=True)) == pytest.approx(scores, abs=1e-6)
        assert names == [f"org.example.host{page}" for page in pages]
    best = max(web, key=expected["harmonic"].get)
    assert top.splitlines()[0].split("\t")[::2] == [str(best), f"org.example.host{best}"]


def test_the_cost_and_error_of_the_crawls_estimate(cook, session):
    cook("Rank a web crawl")
    web = nx.read_edgelist("links.tsv", create_using=nx.DiGraph, nodetype=int)
    exact = np.array([score for _, score in sorted(nx.harmonic_centrality(web).items())])
    longest = max(max(hops.values()) for _, hops in nx.all_pairs_shortest_path_length(web))
    graph = from_paths.load(session, ["hosts"]).graph
    for registers, error in ((256, 0.0675), (1024, 0.0675 / 2)):
        result = harmonic(session, graph, registers=registers)
        assert result.facts["relative error"] == pytest.approx(error, abs=1e-4)
        found = result.read(0)["harmonic"][sorted(web)]
        assert np.linalg.norm(found - exact) < 2 * error * np.linalg.norm(exact)
    hops = {step.label for step in session.monitor.steps if step.label.startswith("iteration")}
    assert longest <= len(hops) <= longest + session.runner.blind_batch


def test_deduplicate_customers_every_night(cook):
    title = "Deduplicate customers every night"
    cook(title)
    section = RECIPES.split(f"\n## {title}\n")[1].split("\n## ")[0]
    assert f"```\n{Path('changes.csv').read_text()}```" in section
    assert "phone,n/a,300" in next(Path("people/tuesday/_common-keys").glob("part-*")).read_text()
    facts = json.loads(Path("last-run.json").read_text())["facts"]
    assert (facts["clusters"], facts["merges"], facts["largest cluster"]) == (199, 1, 7)
    exec(re.search(r"(?ms)^```python\n(.*?)^```", section)[1], {})
    lines = "".join(map(Path.read_text, Path("newest-record-of-each").glob("part-*"))).split()
    assert len(lines) == 1 + 199 and "601,2,7,u1@example.com,555-8" in lines


def test_rank_and_map_a_crawls_hosts(cook):
    *_, ranked, largest = cook("Rank and map a crawl's hosts")
    links = [line.split("\t") for line in Path("crawl.tsv").read_text().splitlines()]
    between = nx.MultiDiGraph([[urlsplit(url).hostname for url in link] for link in links])
    between.remove_edges_from(list(nx.selfloop_edges(between)))
    best = dict(Counter(nx.pagerank(between, tol=1e-12)).most_common(5))
    assert tsv(ranked) == pytest.approx(best, abs=1e-5) and len(between) == 32
    urls = {url for link in links for url in link}
    sizes = Counter(urlsplit(url).hostname.partition(".")[2] for url in sorted(urls))
    assert tsv(largest, int) == dict(sizes.most_common(3)) and round(len(urls), -2) == 500
    page = Path("domains.html").read_text(encoding="utf-8")
    assert len(sizes) == 8 and all(f">{domain}<" in page for domain in sizes)


def test_find_rings_in_a_table_of_payments(cook, mrgraph, capfd):
    *_, threes, fours = cook("Find rings in a table of payments")
    rows = [line.split(",") for line in Path("payments.csv").read_text().splitlines()[1:]]
    paid = nx.DiGraph([row[:2] for row in rows])
    assert Counter(int(row[2]) > 9000 for row in rows) == {False: 2000, True: 3}
    assert round(len(paid), -2) == 200
    rings = Counter(map(len, nx.simple_cycles(paid, 4)))
    assert (int(threes), int(fours)) == (3 * rings[3], 4 * rings[4]) and rings[3] > 2000
    walks = mrgraph("find", "payments.csv", "--simple", "--count", "--pattern=(a)-[*4]->(a)").out
    assert int(walks) == np.linalg.matrix_power(nx.to_numpy_array(paid), 4).trace() > int(fours)
    code = re.findall(r"(?ms)^```python\n(.*?)^```", RECIPES)[0]
    exec(code, {})
    assert code.endswith(f"# {capfd.readouterr().out}")


def test_recommend_from_ratings(cook, monkeypatch):
    said = []
    monkeypatch.setattr(Progress, "tell", lambda _, message: said.append(message))
    *_, best = cook("Recommend from ratings")
    biases, factors = (float(text.split()[-1]) for text in said if text.startswith("test RMSE"))
    assert factors < 0.6 * biases
    rated = {tuple(line.split(",")[:2]) for line in Path("train.csv").read_text().splitlines()}
    pairs = re.findall(r"(?m)^user/(\d+),film/(\d+),", best)
    assert len(pairs) == 2 * 150 and not rated & {*pairs}
    assert sum(int(user) % 3 == int(film) % 3 for user, film in pairs) > 0.9 * len(pairs)


def test_recommend_without_ratings(cook, mrgraph):
    cook("Recommend without ratings")
    has = np.zeros((60, 30), int)
    has[tuple(np.loadtxt("bought.csv", int, delimiter=",", skiprows=1).T)] = 1
    paths = has @ has.T @ has * (1 - has)
    best = np.array(re.findall(r"user/(\d+),item/(\d+),(\d+)", Path("best.csv").read_text()), int)
    for user in range(60):
        _, items, counts = best[best[:, 0] == user].T
        assert counts.tolist() == paths[user, items].tolist() == sorted(paths[user])[:-3:-1]
        assert not has[user, items].any()
    assert (best[:, 0] % 3 == best[:, 1] % 3).mean() > 0.9

    words = ["bought.csv", "--bipartite", "--undirected", "--each=user/0", "--top=3"]
    first, *others = (row.split("\t")[1] for row in mrgraph("pagerank", *words).out.splitlines())
    assert first == "user/0" and {*others} <= {f"item/{item}" for item in np.flatnonzero(has[0])}


def test_the_tutorial_prints_what_it_shows(mrgraph, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tutorial = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")
    steps = re.findall(r"(?m)^\$ (.*)\n((?:[^$`].*\n)*)", tutorial)
    assert len(steps) == 4
    for line, shown in steps:
        if line.startswith("mrgraph "):
            printed = mrgraph(*shlex.split(line)[1:]).out
            assert re.sub(r"(\.\d{3})\d+", r"\1", printed) == shown
        else:
            subprocess.run(["bash", "-c", line], check=True)


def test_rank_a_table_every_night(cook, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    section = RECIPES.split("\n## Rank a table every night\n")[1].split("\n## ")[0]
    sample, night = re.findall(r"(?ms)^```python\n(.*?)^```", section)
    exec(sample, {})
    for _ in range(2):
        exec(night, {})
    cold, warm = (json.loads(it["mrgraph"]) for it in [*DeltaTable("ranks").history()][::-1])
    assert warm["iterations"] == 1 < cold["iterations"] and cold["inputs"][0]["files"] == 7
    paid = pa.table(DeltaTable("payments").scan().read_all()).to_pylist()
    week = sorted({row["dt"] for row in paid})[-7:]
    web = nx.MultiDiGraph([(row["src"], row["dst"]) for row in paid if row["dt"] in week])
    ranks = pa.table(DeltaTable("ranks").scan().read_all()).to_pydict()
    assert dict(zip(*ranks.values(), strict=True)) == pytest.approx(
        nx.pagerank(web, tol=1e-12), abs=1e-6
    )
