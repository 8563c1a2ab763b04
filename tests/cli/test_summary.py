"""`--summary`, and the same facts in a result's manifest."""

import json

import pytest

RING = "a b\nb c\nc a\nc d\n"
FACTS = {"pages", "links", "facts", "iterations", "converged", "seconds", "steps", "inputs"}
FACTS |= {"warnings", "status"}


@pytest.fixture
def summarized(mrgraph, tmp_path):
    def run(*words, status=0):
        mrgraph(*words, "--summary", path := tmp_path / "runs/last.json", status=status)
        summary = json.loads(path.read_text())
        assert summary.keys() == {*FACTS, "version", "error"} and summary["status"] == status
        return summary

    return run


def test_it_tells_what_was_read_done_and_found(summarized, file, tmp_path):
    command = ["triangles", path := file(RING), "--partitions=2", "-o", tmp_path / "out.csv"]
    summary = summarized(*command)
    assert (summary["pages"], summary["links"], summary["facts"]["triangles"]) == (4, 4, 1)
    assert summary["inputs"] == [{"path": str(path), "holds": "links", "files": 1, "bytes": 16}]
    assert summary["converged"] and "ends in .csv" in summary["warnings"][0]
    steps = summary["steps"]
    assert (steps[0]["name"], steps[-1]["name"]) == ("parse", "write")
    assert sum(step["seconds"] for step in steps) <= summary["seconds"]
    assert sum(step["shuffled_bytes"] for step in steps) > 0
    manifest = json.loads((tmp_path / "out.csv/_mrgraph.json").read_text())
    assert all(manifest[name] == summary[name] for name in FACTS - {"seconds"})
    again = summarized(*command, "--resume")
    assert again["facts"] == summary["facts"] and not again["steps"]


def test_a_run_that_has_not_converged_says_so(summarized, file, tmp_path):
    summary = summarized(
        "pagerank", file(RING), "--max-iterations=2", "-o", tmp_path / "o", status=3
    )
    assert (summary["iterations"], summary["converged"]) == (2, False)
    assert json.loads((tmp_path / "o/_mrgraph.json").read_text())["status"] == 3


@pytest.mark.parametrize(
    ("words", "said"),
    [(["missing"], "no such file"), (["bad"], "line 3"), (["bad", "--damping=x"], "--damping")],
)
def test_a_failure_replaces_the_last_summary(summarized, file, tmp_path, monkeypatch, words, said):
    monkeypatch.chdir(tmp_path)
    summarized("degrees", file(RING))
    file("source,target\na,b\nc\n", "bad")
    summary = summarized("pagerank", *words, status=2)
    assert said in summary["error"] and summary["pages"] is summary["converged"] is None


def test_it_replaces_nothing_else(mrgraph, file, tmp_path):
    links = file('{"source": 1, "target": 2}\n')
    mrgraph("degrees", links, "-o", tmp_path / "out")
    for place in (links, tmp_path, tmp_path / "out/_mrgraph.json", "/dev/null"):
        assert "would replace" in mrgraph("degrees", links, "--summary", place, status=2).err
    words = ["--report", tmp_path / "r.html", "--summary", tmp_path / "r.html"]
    assert "also uses" in mrgraph("degrees", links, *words, status=2).err
    words = ["-o", tmp_path / "new", "--summary", tmp_path / "new/run.json"]
    assert "manifest" in mrgraph("degrees", links, *words, status=2).err
    assert links.exists() and not (tmp_path / "new").exists()
