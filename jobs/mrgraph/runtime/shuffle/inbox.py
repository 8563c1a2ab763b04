"""The receiving side: one group's segments, taken apart key by key.

A group holds more than a task's memory. Its segments are mapped from files, and only one key's
rows are gathered at a time.
"""

from __future__ import annotations

import binascii
import contextlib
import itertools
import json
import os
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.runtime import records
from mrgraph.runtime.records import Record
from mrgraph.runtime.shuffle.compaction import Fragments, compacted
from mrgraph.storage import mapping, packets

#: A run of this many rows is worth a record of its own, which needs no copy.
_OWN_ROWS = 1 << 16
#: Shorter runs are joined into records of about this many rows.
_JOINED_ROWS = 1 << 18
#: Runs that are shorter than this, on average, are gathered by an index, not slice by slice.
_SLICED_ROWS = 256
#: Up to this many runs of one segment are not joined before those of the others are.
_FEW_RUNS = 4
#: Reading one byte of a mapped file can bring this much of it into the process.
_FOLIO_BYTES = 2 << 20


def collect(texts: Iterable[bytes], root: str, most: int) -> tuple[list[Record], int]:
    """The records of one line key, in their order, and their total size. At most `most` bytes of
    their packets stay in memory; the rest is spilled to a temporary file."""
    found: list[Record] = []
    #: By name: the record's other fields, its length, and a buffer or a start in the file.
    carried: dict[bytes, tuple[tuple[str, str, list[int]], int, bytearray | int]] = {}
    total = held = end = 0
    with contextlib.ExitStack() as stack:
        spool = -1
        for number, text in enumerate(texts):
            kind, order, form, values, links = records.fields(text)
            if form in b"=@" or (form == b"!" and held + len(values) <= most):
                found.append(record := records.read(text, root))
                size = record.place[3] if record.place else len(record.packet()[0])
                total += size
                if not record.place:
                    held += size
                continue
            piece: Any = values
            name, start, size = b"%d" % number, 0, len(values)
            if form == b"+":
                name, *numbers, encoded = bytes(values).split(b";")
                (start, size), piece = map(int, numbers), binascii.a2b_base64(encoded)
            if name not in carried:
                fits = held + size <= most
                carried[name] = (kind, order, links), size, bytearray(size) if fits else end
                total += size
                if fits:
                    held += size
                else:
                    end += size + -size % 64
            if isinstance(where := carried[name][2], bytearray):
                where[start : start + len(piece)] = piece
                continue
            if spool < 0:
                spool = (file := stack.enter_context(tempfile.TemporaryFile())).fileno()
            file.seek(where + start)
            file.write(piece)
        if spool >= 0:
            file.flush()
            spooled = mapping.view(spool, 0, os.fstat(spool).st_size)
    for head, size, where in carried.values():
        packet = (
            spooled[where : where + size]
            if isinstance(where, int)
            else memoryview(where).toreadonly()
        )
        found.append(Record.encoded(packet, *head))
    return sorted(found, key=lambda record: record.order), total


class Inbox:
    def __init__(self, segments: list[Record], root: str, most: int) -> None:
        """No more than about `most` bytes of the segments stay in memory, beside a key's rows."""
        datas = [segment.packet()[0] for segment in segments]
        forgets = sum(map(len, datas)) > most
        self._plain: dict[int, list[tuple[Any, ...]]] = defaultdict(list)
        sets: list[Fragments] = []
        used = []
        for data in datas:
            segment = packets.decode(data)
            for found in segment["fragments"]:
                found.update(keys=found["keys"].copy(), lengths=found["lengths"].copy(), data=data)
                found["starts"] = grouping.offsets_of(found["lengths"])[:-1]
                found["size"] = columns.size_of(found["values"])
                sets.append(found)
            for keys, kind, order, links, (name, start, length) in segment["records"]:
                packet = (
                    (root, name, start, length)
                    if name
                    else segment["bytes"][start : start + length].data
                )
                for key in keys:
                    self._plain[key].append((packet, kind, order, links))
            if segment["bytes"] is not None:
                used.append(data)
            if forgets:
                mapping.forget(data)
        sets = compacted(sets, most)
        used += [found["data"] for found in sets]
        self._mapped = {id(getattr(d, "obj", d)): d for d in used}.values() if forgets else ()
        self._runs = _Runs(sets, most if forgets else None) if sets else None
        self.keys = sorted({*self._plain, *(self._runs.spans if self._runs else ())})

    def plain(self, key: int) -> list[Record]:
        """The records that did not come by `Partitioner`."""
        return [Record.encoded(*entry) for entry in self._plain.get(key, ())]

    def records(self, key: int) -> list[Record]:
        found = self.plain(key)
        if self._runs and key in self._runs.spans:
            found += self._runs.records(key)
        return sorted(found, key=lambda record: record.order)

    def forget(self) -> None:
        for data in self._mapped:
            mapping.forget(data)


class _Runs:
    """An index of runs, each the rows of one fragment for one key. It is sorted by key, then kind,
    then the fragment's order."""

    def __init__(self, sets: list[Fragments], most: int | None) -> None:
        self.sets, self.most = sets, most
        self.orders = [order for found in sets for order in found["orders"]]
        kinds = [(found["kind"], found["about"]) for found in sets for _ in found["orders"]]
        ranked = sorted(
            range(len(kinds)), key=lambda fragment: (kinds[fragment], self.orders[fragment])
        )
        rank = np.empty(len(ranked), np.int64)
        rank[ranked] = np.arange(len(ranked))
        self.senders = np.array([sender for found in sets for sender in found["senders"]])
        shapes: dict[Hashable, int] = {}
        self.shapes = np.array(
            [
                shapes.setdefault(
                    (s["kind"], s["about"], columns.shape_of(s["values"])), len(shapes)
                )
                for s in sets
            ]
        )

        fragment = np.repeat(np.arange(len(ranked)), [n for found in sets for n in found["counts"]])
        keys = np.concatenate([found["keys"] for found in sets]).astype(np.int64)
        order = grouping.stable_order(keys * len(ranked) + rank[fragment])
        self.fragment, keys = fragment[order], keys[order]
        self.set = np.repeat(np.arange(len(sets)), [len(found["keys"]) for found in sets])[order]
        self.length = np.concatenate([found["lengths"] for found in sets])[order]
        self.start = np.concatenate([found["starts"] for found in sets])[order]
        firsts = np.flatnonzero(grouping.run_starts(keys)).tolist()
        spans = itertools.starmap(slice, itertools.pairwise([*firsts, len(keys)]))
        self.spans = dict(zip(keys[firsts].tolist(), spans, strict=True))

    def records(self, key: int) -> list[Record]:
        """A key's runs, joined into records. The cuts do not depend on which task wrote them."""
        span = self.spans[key]
        lengths, cuts = self.length[span], [0, span.stop - span.start]
        if len(lengths) > 1:
            own = lengths >= _OWN_ROWS
            starts = (
                own | grouping.run_starts(own) | grouping.run_starts(self.shapes[self.set[span]])
            )
            starts |= grouping.run_starts(np.cumsum(lengths * ~own) // _JOINED_ROWS)
            cuts = [*np.flatnonzero(starts).tolist(), len(lengths)]
        # Scattered rows are copied out, or the mapped pages around them would fill memory.
        arrays = columns.width(self.sets[self.set[span.start]]["values"])
        touched = len(lengths) * arrays * _FOLIO_BYTES
        copies = self.most is not None and touched > self.most
        return [
            self._record(span.start + a, span.start + b, copies)
            for a, b in itertools.pairwise(cuts)
        ]

    def _record(self, first: int, end: int, copies: bool) -> Record:
        senders, cuts = self.senders[self.fragment[first:end]], [first, end]
        if end - first > 1:
            cuts = [
                *(np.flatnonzero(grouping.run_starts(self.set[first:end])) + first).tolist(),
                end,
            ]
        parts = []
        for a, b in itertools.pairwise(cuts):
            rows = self._rows(a, b)
            if copies:
                rows = [columns.concat(rows) if len(rows) > 1 else columns.copy(rows[0])]
                mapping.forget(self.sets[self.set[a]]["data"])
            parts += rows
        links = [int(senders[0])] if senders[0] >= 0 else []
        found = self.sets[self.set[first]]
        about = {"about": json.loads(found["about"])} if found["about"] else {}
        record = Record(columns.concat(parts) | about, found["kind"], links)
        record.order = self.orders[self.fragment[first]]
        record.senders, record.sizes = senders, self.length[first:end]
        return record

    def _rows(self, first: int, end: int) -> list[columns.Columns]:
        """The rows of some runs of one set."""
        values = self.sets[self.set[first]]["values"]
        starts, lengths = self.start[first:end], self.length[first:end]
        if end - first > 1 and (starts[1:] == (starts + lengths)[:-1]).all():
            return [columns.take(values, slice(int(starts[0]), int(starts[-1] + lengths[-1])))]
        if end - first > _FEW_RUNS and lengths.sum() < _SLICED_ROWS * len(lengths):
            return [columns.take(values, grouping.spans(starts, lengths))]
        slices = list(map(slice, starts.tolist(), (starts + lengths).tolist()))
        if end - first > _FEW_RUNS:
            return [columns.take_slices(values, slices)]
        return [columns.take(values, rows) for rows in slices]
