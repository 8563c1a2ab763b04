"""Keys that stand for many, against dealing out the rows one by one."""

import functools
import random
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from mrjob.step import MRStep

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Lists
from mrgraph.runtime import job, records
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.options import RunOptions
from mrgraph.runtime.records import Record
from mrgraph.runtime.runners.inline import Inline
from mrgraph.runtime.session import Session
from mrgraph.runtime.shuffle import compaction, inbox
from mrgraph.runtime.shuffle.groups import Groups

SENDERS, KEYS = 9, 7


def labels_of(sender):
    rng = random.Random(sender)
    return [rng.choice([0, 0, 0, 1, 2, 4, 5, 6, 11]) for _ in range(sender * 7 % 40)]


class Deal(BlockJob):
    def steps(self):
        return [MRStep(mapper=self.deal, reducer=self.gather)]

    def deal(self, sender, _):
        labels = np.array(labels_of(sender), np.int64)
        number = 100 * sender + np.arange(len(labels))
        rows = {
            "number": number.astype(np.int32 if sender == 4 else np.int64),
            "text": pa.array(list(map(str, number)), pa.string()),
            "list": Lists(2 * np.arange(len(labels) + 1), np.repeat(number, 2)),
        }
        split, rows = Partitioner.by(labels, 12, rows)
        yield split, Record(rows, "rows", [sender])
        yield Broadcast(range(sender % 3, KEYS)), Record({"from": sender}, "each")

    def gather(self, key, found):
        dealt = [record for record in found if record.kind == "rows"]
        seen = {"key": key, "each": [r["from"] for r in found if r.kind == "each"]}
        if dealt:
            rows = columns.concat([record.values for record in dealt])
            senders = np.concatenate([np.repeat(r.senders, r.sizes) for r in dealt])
            assert rows["text"].to_pylist() == list(map(str, rows["number"]))
            assert (rows["list"].items == np.repeat(rows["number"], 2)).all()
            assert (senders == rows["number"] // 100).all()
            seen["rows"] = rows["number"]
        self.add_summary("seen", key, seen)


@pytest.mark.parametrize("few", [1, 100])
@pytest.mark.parametrize("held", [1, 4000, 10**9])
@pytest.mark.parametrize("how", ["references", "pieces", "bytes"])
def test_every_key_gets_its_rows_in_the_order_of_their_senders(monkeypatch, held, how, few):
    monkeypatch.setattr(compaction, "_FEW_SEGMENTS", few)
    monkeypatch.setattr(records, "INLINE_BYTES", 300)
    monkeypatch.setattr(records, "PIECE_BYTES", 200)
    monkeypatch.setattr(inbox, "_OWN_ROWS", 8)
    monkeypatch.setattr(inbox, "_SLICED_ROWS", 3)
    options = RunOptions(args=("-D", "mapreduce.job.reduces=3"), carry=how != "references")
    with Session(options) as session:
        monkeypatch.setattr(job, "_HELD_SHARE", max(session.budget.call // held, 1))
        if how == "bytes":  # which no file of lines can hold
            monkeypatch.setattr(Inline, "binary", True)
            monkeypatch.setattr(BlockJob, "pick_protocols", lambda *_: HEX)
        seen = session.run(Deal, range(SENDERS), "deal", reducers=KEYS).summaries["seen"]

    expected = []
    for key in [*range(KEYS), 11]:
        each = [sender for sender in range(SENDERS) if sender % 3 <= key < KEYS]
        rows = [
            100 * sender + row
            for sender in range(SENDERS)
            for row, label in enumerate(labels_of(sender))
            if label == key
        ]
        expected.append({"key": key, "each": each, **({"rows": rows} if rows else {})})
    assert seen == expected


class AllToAll(BlockJob):
    """Each block has as many rows whatever their number, and fills a task's outbox with them."""

    def steps(self):
        return [MRStep(mapper=self.deal, reducer=self.gather)]

    def deal(self, sender, _):
        number = np.arange(2048)
        split, rows = Partitioner.by(
            number % self.blocks, self.blocks, {"number": number + 2048 * sender}
        )
        yield split, Record(rows, "rows", [sender])

    def gather(self, key, found):
        numbers = np.concatenate([record["number"] for record in found])
        assert (numbers == np.arange(key, 2048 * self.blocks, self.blocks)).all()


def test_a_reducer_does_not_visit_every_segment_for_every_key(monkeypatch):
    visits, real = Counter(), inbox._Runs._rows
    monkeypatch.setattr(inbox._Runs, "_rows", lambda *args: visits.update([blocks]) or real(*args))
    for blocks in (64, 256):
        groups = f"mapreduce.job.reduces={int(blocks**0.5)}"
        with Session(RunOptions(args=("-D", groups, "--num-cores=1"))) as session:
            monkeypatch.setattr(job, "_HELD_SHARE", session.budget.call // (2048 * 8))
            session.run(AllToAll, range(blocks), "deal", reducers=blocks, blocks=blocks)
    assert 0 < visits[256] <= 9 * visits[64] < 9 * 64**2 / 4


def _read_hex(line):
    key, value = line.split(b"\t")
    return key, bytes.fromhex(value[1:].decode()) if value.startswith(b"#") else value


HEX = _read_hex, lambda k, v: k + b"\t" + (b"#" + v.hex().encode() if b",!" in v else v)


def java_partition(key, reducers):
    """Hadoop's HashPartitioner on a Text, in Java's 32-bit arithmetic."""
    with np.errstate(over="ignore"):
        hashed = functools.reduce(lambda h, b: np.int32(31) * h + np.int32(b), key, np.int32(1))
    return (int(hashed) & (2**31 - 1)) % reducers


def test_plain_numbers_collide_as_they_do_on_hadoop():
    assert len({java_partition(b"%06d" % block, 32) for block in range(32)}) == 13


@pytest.mark.parametrize("reducers", [1, 2, 31, 32, 62, 125, 961, 1000])
def test_every_reducer_gets_as_many_blocks(reducers):
    groups = Groups(3 * reducers, reducers, reducers)
    keys = (groups.line_key(groups.of(block)) for block in range(3 * reducers))
    assert Counter(java_partition(key, reducers) for key in keys) == dict.fromkeys(
        range(reducers), 3
    )


def test_only_steps_with_a_reducer_get_reduce_tasks(session, monkeypatch):
    class Two(BlockJob):
        def steps(self):
            return [MRStep(mapper=self.keep, reducer=lambda *_: None), MRStep(mapper=self.keep)]

        def keep(self, key, record):
            yield key, record

    asked = []
    monkeypatch.setattr(
        Inline, "prepare", lambda _, runner: asked.extend(map(runner._jobconf_for_step, (0, 1)))
    )
    session.run(Two, [0], "two", jobconf={"mapreduce.job.reduces": 5})
    assert [int(jobconf["mapreduce.job.reduces"]) for jobconf in asked] == [5, 0]
