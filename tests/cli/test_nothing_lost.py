"""Results appear whole, replace only results, and survive the driver's death."""

import os
import random
import resource
import subprocess
import sys

import pytest

from mrgraph.cli.progress import Progress
from tests.drivers import paused_driver, run_until
from tests.graphs import SAMPLES, Sample, parts

WEB = SAMPLES / "four-pages.txt"


def tree(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("part-*")}


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("words", "last"),
    [
        (["pagerank", "--tol=0.02", "--keep-iterations", "--partitions=2"], 12),
        (["components", "--partitions=3", "--strategy=2d", "--batch=2"], 0),
        (["triangles", "--partitions=2"], 0),
        (["pagerank", "--textbook", "--iterations=4"], 0),
        pytest.param(["components", "--textbook", "--keep-iterations"], 0, marks=pytest.mark.slow),
    ],
)
def test_killed_at_any_moment_it_resumes_to_the_same_result(mrgraph, file, tmp_path, words, last):
    """At seeded moments, and at each of the `last` ones, when an old result is being replaced."""
    web, out = file(Sample.random(1).text(), "web.txt"), tmp_path / "out"
    command = [*words, web, "--num-cores=1", "--overwrite", "-o", out]

    def put_back_an_old_result():
        mrgraph("pagerank", WEB, "--iterations=1", "--overwrite", "-o", out)
        return tree(out)

    old = put_back_an_old_result()
    changes = run_until(0, *command)
    expected = tree(out)
    moments = random.Random(0).sample(range(1, changes), 3)
    for moment in [*moments, *range(changes - last + 1, changes + 1)]:
        put_back_an_old_result()
        run_until(moment, *command)
        assert not out.exists() or (tree(out) in (old, expected) and (out / "_SUCCESS").exists())
        mrgraph(*command, "--resume")
        assert tree(out) == expected, moment
        assert sorted(os.listdir(tmp_path)) == ["out", "web.txt"]


@pytest.mark.parametrize("runner", ["inline", "local"])
def test_a_resumed_run_repeats_no_finished_batch(mrgraph, tmp_path, monkeypatch, runner):
    out, begun = tmp_path / "out", []
    command = ["pagerank", str(WEB), "--iterations=4", "--batch=2", "-r", runner, "-o", str(out)]
    with paused_driver(command):
        assert not out.exists()
    monkeypatch.setattr(Progress, "begin_step", lambda _, label: begun.append(label))
    mrgraph(*command, "--resume")
    assert begun == ["iteration 3 of 4", "iteration 4 of 4", "write"]
    assert parts(out) == mrgraph("pagerank", WEB, "--iterations=4").out


def test_a_second_run_and_a_changed_run_are_refused(mrgraph, file, tmp_path):
    web = file(WEB.read_text())
    command = ["pagerank", str(web), "--iterations=6", "--batch=2", "-o", str(tmp_path / "out")]
    with paused_driver(command):
        assert "another run" in mrgraph(*command, "--overwrite", status=2).err
    assert "--damping was 0.85" in mrgraph(*command, "--resume", "--damping=0.5", status=2).err
    before = web.stat()
    web.write_text(WEB.read_text().replace("C 0.25:A", "C 0.25:B"))
    assert "input has changed" in mrgraph(*command, "--resume", status=2).err
    web.write_text(WEB.read_text())
    os.utime(web, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "resuming" in mrgraph(*command, "--resume").err


def test_overwrite_replaces_only_a_result(mrgraph, file, tmp_path):
    out = tmp_path / "out"
    command = ("pagerank", WEB, "--iterations=1", "-o", out)
    mrgraph(*command)
    first = parts(out)
    assert "--overwrite" in mrgraph(*command, status=2).err
    assert "holds the input" in mrgraph("pagerank", out, "-o", out, "--overwrite", status=2).err
    mrgraph("pagerank", file("a:b\n\0\0\0"), "-o", out, "--overwrite", status=2)
    (out / "notes.txt").write_text("mine")
    assert "notes.txt" in mrgraph(*command, "--overwrite", status=2).err
    assert (
        "is a file"
        in mrgraph("pagerank", WEB, "-o", out / "notes.txt", "--overwrite", status=2).err
    )
    assert parts(out) == first and (out / "notes.txt").read_text() == "mine"
    (out / "notes.txt").unlink()
    mrgraph(*command, "--damping=0.5", "--overwrite")
    assert parts(out) != first


def test_a_write_that_the_disk_refuses_keeps_the_old_result(mrgraph, file, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    out = tmp_path / "out"
    mrgraph("pagerank", WEB, "--iterations=1", "-o", out)
    old = parts(out)
    web = file("".join(f"{10**15 + n % 400} {10**15 + n // 400}\n" for n in range(20_000)))
    words = ["pagerank", str(web), "--iterations=1", "--overwrite", "-o", str(out)]
    command = [sys.executable, "-m", "mrgraph", *words]
    done = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert done.returncode == 1 and '"write" failed' in done.stderr and "too large" in done.stderr
    assert "Traceback" not in done.stderr and parts(out) == old
    mrgraph(*words, "--resume")
    assert len(parts(out).splitlines()) == 400


@pytest.mark.parametrize("runner", ["inline", "local"])
def test_paths_with_shell_characters_stay_paths(mrgraph, tmp_path, monkeypatch, runner):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "a b;$(touch x) '[1]*,#%20"
    folder.mkdir()
    (folder / "in & out.txt").write_text(WEB.read_text())
    mrgraph(
        "pagerank",
        folder / "in & out.txt",
        "--iterations=1",
        "-r",
        runner,
        "-o",
        folder / "$HOME ?",
    )
    assert parts(folder / "$HOME ?") == mrgraph("pagerank", WEB, "--iterations=1").out
    assert os.listdir(tmp_path) == [folder.name] and len(os.listdir(folder)) == 2


def test_scratch_space_does_not_grow_with_iterations(mrgraph, file, tmp_path, monkeypatch):
    scratch, counts = tmp_path / "scratch", []
    monkeypatch.setattr(
        Progress, "iterated", lambda *_: counts.append(len(list(scratch.rglob("*"))))
    )
    options = ("--iterations=24", "--batch=3", "--partitions=3", "--local-tmp-dir", scratch)
    mrgraph("pagerank", file(Sample.random(1).text()), *options)
    assert len(counts) == 8 and max(counts[2:]) <= counts[1] and os.listdir(scratch) == []
