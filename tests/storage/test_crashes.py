"""Power cuts, killed runs and full disks."""

import os
import resource
import subprocess
import sys
import tempfile

import pytest

from mrgraph.cli.progress import Progress
from mrgraph.runtime import journal
from mrgraph.storage import files, local, temporary
from tests.drivers import paused_driver
from tests.graphs import SAMPLES, parts

WEB = SAMPLES / "four-pages.txt"
RANK = ("pagerank", WEB, "--iterations=4", "--batch=2")


@pytest.fixture
def synced(monkeypatch):
    """The inodes that were synced."""
    inodes = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: inodes.add(os.fstat(descriptor).st_ino))
    return inodes


@pytest.fixture
def interrupt(mrgraph, tmp_path, monkeypatch):
    """Stops a run as iteration 4 begins. Returns its scratch folder."""

    def begin_step(_, label):
        if label.startswith("iteration 4"):
            raise KeyboardInterrupt

    def run(close=journal.Journal.close):
        with monkeypatch.context() as patch:
            patch.setattr(Progress, "begin_step", begin_step)
            patch.setattr(journal.Journal, "close", close)
            mrgraph(*RANK, "-o", tmp_path / "out", status=130)
        (scratch,) = (tmp_path / ".out.mrgraph").glob("mrgraph-*")
        return scratch

    return run


def test_a_result_is_synced_before_it_appears(mrgraph, tmp_path, synced, monkeypatch):
    out, rename, unsynced = tmp_path / "out", os.rename, []

    def watched(old, new):
        if new == str(out):
            paths = [old, *(entry.path for entry in files.tree(old).values()), f"{old}/iterations"]
            unsynced.append([path for path in paths if os.stat(path).st_ino not in synced])
            synced.clear()
        rename(old, new)

    monkeypatch.setattr(os, "rename", watched)
    mrgraph("pagerank", WEB, "--iterations=1", "--keep-iterations", "-o", out)
    assert unsynced == [[]] and tmp_path.stat().st_ino in synced


def test_a_journal_is_synced_and_knows_when_it_is_damaged(mrgraph, tmp_path, synced, interrupt):
    path = interrupt().parent / "journal.json"
    assert {path.stat().st_ino, path.parent.stat().st_ino} <= synced
    path.write_text(path.read_text().replace('"iteration": 2', '"iteration": 3'))
    words = (*RANK, "-o", tmp_path / "out")
    assert "journal.json: damaged" in mrgraph(*words, "--resume", status=2).err
    mrgraph(*words)
    assert os.listdir(tmp_path) == ["out"]


def test_after_a_power_cut_nothing_unsynced_is_trusted(mrgraph, tmp_path, interrupt):
    for entry in files.tree(str(interrupt(close=lambda *_: None))).values():
        with open(entry.path, "r+b") as file:  # as XFS leaves them
            file.write(bytes(entry.size))
    assert "starting again" in mrgraph(*RANK, "-o", tmp_path / "out", "--resume").err
    assert parts(tmp_path / "out") == mrgraph(*RANK).out


@pytest.mark.parametrize("is_long", [False, True])
def test_a_stopped_or_long_run_is_synced_for_resuming(
    mrgraph, tmp_path, interrupt, synced, monkeypatch, is_long
):
    if is_long:
        monkeypatch.setattr(journal, "CHECKPOINT_SECONDS", 0)
    scratch = interrupt(lambda kept, _: kept._checkpoint.wait()) if is_long else interrupt()
    (scratch / "written later").write_text("torn")
    assert journal.Journal.open(str(scratch.parent / "journal.json")).restore_scratch() is None
    assert {os.stat(entry.path).st_ino for entry in files.tree(str(scratch)).values()} <= synced
    assert not (scratch / "written later").exists()
    assert "resuming" in mrgraph(*RANK, "-o", tmp_path / "out", "--resume").err
    assert parts(tmp_path / "out") == mrgraph(*RANK).out


def test_the_next_run_deletes_what_a_killed_one_left(mrgraph, tmp_path, monkeypatch):
    system, chosen = tmp_path / "system", tmp_path / "a folder that needs an alias"
    system.mkdir()
    monkeypatch.setenv("TMPDIR", str(system))
    monkeypatch.setattr(tempfile, "tempdir", str(system))
    words = ("pagerank", "--iterations=4", "--local-tmp-dir", str(chosen))
    with paused_driver([*words, "/dev/null", str(WEB)]):  # a device is spooled
        in_use = {*system.iterdir(), *chosen.iterdir()}
        mrgraph(*words, WEB)
        assert {*system.iterdir(), *chosen.iterdir()} == in_use
    assert sum(path.is_dir() for path in in_use) == 3
    mrgraph(*words, WEB)
    assert [*system.iterdir(), *chosen.iterdir()] == []


def test_a_sweep_leaves_what_has_no_ticket(tmp_path):
    (resumable := tmp_path / temporary.new_name()).mkdir()
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine.ticket").touch()
    temporary.sweep(str(tmp_path))
    assert sorted(os.listdir(tmp_path)) == ["mine", "mine.ticket", resumable.name]


def test_only_a_file_s_own_unfinished_copies_are_deleted(tmp_path):
    names = [f".r[1].html.{files.unique_name()}", ".r[1].html.swp", "r[1].html"]
    for name in names:
        (tmp_path / name).touch()
    local.remove_unfinished(str(tmp_path / "r[1].html"))
    assert sorted(os.listdir(tmp_path)) == names[1:]


@pytest.mark.parametrize(
    ("words", "unbuffered"), [(("convert", WEB), "1"), (("--help",), "1"), (("--help",), "")]
)
def test_a_short_write_to_standard_output_is_an_error(file, words, unbuffered):
    limit = 1 << 20
    with open(file(bytes(limit - 10)), "ab") as out:
        done = subprocess.run(
            [sys.executable, "-m", "mrgraph", *words],
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert done.returncode == 1 and "File too large" in done.stderr.splitlines()[-1]
    assert "Exception" not in done.stderr
