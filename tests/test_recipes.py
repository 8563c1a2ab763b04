"""Runs the commands of docs/recipes.md and docs/tutorial.md, and checks what they give."""

import itertools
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


def code_of(title):
    section = RECIPES.split(f"\n## {title}\n")[1].split("\n## ")[0]
    return re.findall(r"(?ms)^```python\n(.*?)^```", section)


def test_score_accounts_from_known_fraud(cook):
    top, guessed = cook("Score accounts from known fraud")
    paid = nx.MultiGraph()
    paid.add_weighted_edges_from(
        np.loadtxt("payments.csv", int, delimiter=",", skiprows=1).tolist()
    )
    paid.add_edges_from(list(nx.selfloop_edges(paid, data=True)))
    ranks = nx.pagerank(paid, personalization=dict.fromkeys(range(480, 500, 4), 1), tol=1e-12)
    gang = {str(page): ranks[page] for page in range(480, 500)}
    assert tsv(top) == pytest.approx(gang, abs=1e-6)
    suspects = {page for page, label in tsv(guessed, str).items() if label == "fraud"}
    assert len(suspects) == 19 and suspects < gang.keys()


def test_find_rings_of_payments_in_time_order(cook):
    _, quick, large, reached = cook("Find rings of payments in time order")
    assert f"```\n{large}```" in RECIPES
    rows = [line.split(",") for line in Path("payments.csv").read_text().splitlines()[1:]]
    paid = nx.MultiDiGraph([(a, b, {"day": int(day[-2:])}) for a, b, _, day in rows])
    rings, expected = [it for it in nx.simple_cycles(paid, 4) if len(it) > 2], Counter()
    for ring in (it[n:] + it[:n] for it in rings for n in range(len(it))):
        links = [paid[a][b].values() for a, b in zip(ring, ring[1:] + ring[:1], strict=True)]
        for days in ([link["day"] for link in it] for it in itertools.product(*links)):
            expected[",".join(ring)] += days == sorted({*days}) and days[-1] - days[0] <= 3
    assert Counter(line.split("\t")[1] for line in quick.splitlines()) == +expected
    assert 10_000 < len(rings) < 100_000 and 24 <= expected.total() < 100
    assert {"40\t2026-03-03\t7", "12\t2026-03-04\t40"} <= {*reached.splitlines()}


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


def test_recommend_from_purchases(cook, capfd):
    sample, evaluation = code_of("Recommend from purchases")
    exec(sample, {})
    exec(evaluation, {})
    printed = capfd.readouterr().out
    ours, popular = map(float, re.findall(r"\d\.\d+", printed))
    assert evaluation.endswith(f"# {printed}") and ours > 2 * popular
    (best,) = cook("Recommend from purchases")
    offers = re.findall(r"user/(\d+),item/(\d+),", best)
    bought = {tuple(line.split(",")) for line in Path("bought.csv").read_text().split()}
    assert len(offers) == 10 * 1000 and not bought & {*offers}


def test_train_word2vec_on_random_walks(cook):
    cook("Train word2vec on random walks")
    exec(code_of("Train word2vec on random walks")[0], made := {})
    assert len(made["nearest"]) == 10 and all(int(page) < 50 for page in made["nearest"])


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
    sample, night = code_of("Rank a table every night")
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
