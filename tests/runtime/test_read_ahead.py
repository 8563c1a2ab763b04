import itertools
from functools import partial

import pytest

from mrgraph.runtime import read_ahead


@pytest.fixture
def at_once(monkeypatch):
    """Fetches are made as they are asked for, so that none is cancelled."""
    monkeypatch.setattr(read_ahead.ThreadPoolExecutor, "submit", lambda _, work, it: work(it))


@pytest.mark.parametrize("is_cold", [False, True])
def test_only_a_task_that_meets_the_disk_reads_a_few_calls_ahead(monkeypatch, at_once, is_cold):
    blocks, asked = itertools.count(step=is_cold << 20), []
    monkeypatch.setattr(read_ahead, "_blocks_read", lambda: next(blocks))
    ahead = read_ahead.ReadAhead()
    for call in range(20):
        ahead.expect(partial(lambda call: asked.append(call) or ["/no such file"], call))
    for call in range(20):
        ahead.begin()
        assert asked == list(range(1, min(call + 9, 20))) * is_cold


@pytest.mark.parametrize("command", ["pagerank", "components"])
def test_jobs_name_files_that_are_there(mrgraph, file, monkeypatch, command):
    def expect(ahead, paths):
        named.extend(read_ahead.files.stat(path) for path in paths())
        expected(ahead, paths)

    named, expected = [], read_ahead.ReadAhead.expect
    links = sorted((page, page * step % 90) for page in range(90) for step in (2, 3, 7))
    words = (command, file("".join(f"{a} {b}\n" for a, b in links)))
    before = mrgraph(*words, "--partitions=3", "--num-cores=2").out
    monkeypatch.setattr(read_ahead, "_COLD_BLOCKS", 0)
    monkeypatch.setattr(read_ahead.ReadAhead, "expect", expect)
    assert mrgraph(*words, "--partitions=3", "--num-cores=2").out == before
    assert {entry.path.split("/")[-2] for entry in named} >= {"chunks", "links", "ends"}
