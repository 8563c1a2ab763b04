"""The sending side: what a task's calls yield, as a segment for each group.

A segment is a packet:

    "records"     [keys, kind, order, links, [file or None, start, length]] for each plain record
    "bytes"       the packets of those that name no file
    "fragments"   for each kind and shape of `Partitioner` record: those records' "orders" and
                  "senders", the "counts" of their runs, the runs' "keys", "lengths" and "values"
"""

from __future__ import annotations

import json
import threading
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Column, Lists
from mrgraph.runtime import records
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Addressed, Line, Pairs, Record, Writer
from mrgraph.runtime.shuffle.groups import Groups
from mrgraph.storage import packets

#: An entry's overhead beside its values, so that very many small ones cause a spill too.
_ENTRY_BYTES = 500


@dataclass(frozen=True, eq=False)
class _Fragment:
    """The part of a `Partitioner` record that is for one group."""

    order: str
    sender: int
    keys: np.ndarray
    lengths: np.ndarray
    values: Column


@dataclass(eq=False)
class _Segment:
    entries: list[list[Any]] = field(default_factory=list)
    pieces: list[np.ndarray] = field(default_factory=list)
    end: int = 0
    fragments: dict[tuple[str, str, Hashable], list[_Fragment]] = field(default_factory=dict)

    def add(
        self, keys: list[int], order: str, record: Record, packet: list[np.ndarray] | None
    ) -> None:
        if packet is None:
            assert record.place
            where: Sequence[Any] = record.place[1:]
        else:
            where = None, self.end, sum(map(len, packet))
            self.pieces += [*packet, np.zeros(-where[2] % 64, np.uint8)]
            self.end += where[2] + -where[2] % 64
        self.entries.append([keys, record.kind, order, record.links, where])

    def record(self) -> Record:
        fragments = [
            {
                "kind": kind,
                "about": about,
                "orders": [fragment.order for fragment in alike],
                "senders": [fragment.sender for fragment in alike],
                "counts": [len(fragment.keys) for fragment in alike],
                "keys": np.concatenate([fragment.keys for fragment in alike]),
                "lengths": np.concatenate([fragment.lengths for fragment in alike]),
                "values": _joined([fragment.values for fragment in alike]),
            }
            for (kind, about, _), alike in self.fragments.items()
        ]
        held = packets.Joined(self.pieces) if self.pieces else None
        return Record({"records": self.entries, "bytes": held, "fragments": fragments})


class Outbox:
    """A map output buffer that spills at about `most` bytes. Several threads may share it."""

    def __init__(self, writer: Writer, groups: Groups, most: int) -> None:
        self.writer, self.groups, self.most = writer, groups, most
        self._lock = threading.Lock()
        self._segments: dict[int, _Segment] = defaultdict(_Segment)
        self._size = 0

    def lines(self, pairs: Pairs, origin: str) -> Iterator[Line]:
        """Buffer the pairs, and yield any spill, which may hold earlier calls' pairs too."""
        for key, order, record in records.ordered(pairs, origin):
            if isinstance(key, str):
                yield from self.writer.lines([(key.encode(), order, record)])
            elif isinstance(key, Partitioner):
                self._partition(key, order, record)
            elif isinstance(key, Broadcast):
                keys = np.asarray(key.keys, np.int64)
                runs = self.groups.runs(keys)
                self._add([(group, keys[a:b].tolist()) for group, a, b in runs], order, record)
            else:
                self._add([(self.groups.of(int(key)), [int(key)])], order, record)
            if self._size >= self.most:
                yield from self.flush()

    def flush(self) -> Iterator[Line]:
        with self._lock:
            segments, self._segments, self._size = self._segments, defaultdict(_Segment), 0

        def addressed() -> Iterator[Addressed]:
            for group in sorted(segments):
                yield self.groups.line_key(group), "", segments.pop(group).record()

        return self.writer.lines(addressed())

    def _add(self, runs: list[tuple[int, list[int]]], order: str, record: Record) -> None:
        packet: Any = (
            None if record.place else [np.frombuffer(p, np.uint8) for p in record.packet()]
        )
        with self._lock:
            for group, keys in runs:
                self._segments[group].add(keys, order, record, packet)
                self._size += _ENTRY_BYTES + sum(map(len, packet or ()))

    def _partition(self, key: Partitioner, order: str, record: Record) -> None:
        values, lengths = dict(record.values), np.diff(key.offsets)
        about = json.dumps(values.pop("about")) if "about" in values else ""
        # Arrays of objects get their stored type from what they hold, so they are not joined.
        shape = record.kind, about, order if has_objects(values) else columns.shape_of(values)
        sender = int(record.links[0]) if record.links else -1
        fragments = []
        for group, a, b in self.groups.runs(key.keys):
            rows = columns.take(values, slice(int(key.offsets[a]), int(key.offsets[b])))
            fragments.append((group, _Fragment(order, sender, key.keys[a:b], lengths[a:b], rows)))
        size = columns.size_of(values) + _ENTRY_BYTES * len(fragments) + 16 * len(lengths)
        with self._lock:
            for group, fragment in fragments:
                self._segments[group].fragments.setdefault(shape, []).append(fragment)
            self._size += size


def has_objects(column: Column) -> bool:
    if isinstance(column, Mapping):
        return any(map(has_objects, column.values()))
    if isinstance(column, Lists):
        return has_objects(column.items)
    return isinstance(column, np.ndarray) and not packets.is_plain(column)


def _joined(parts: list[Any]) -> Any:
    """As `columns.concat`, for a packet to encode without copying numbers."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if isinstance(first, Mapping):
        return {name: _joined([part[name] for part in parts]) for name in first}
    if isinstance(first, Lists):
        offsets = grouping.offsets_of(np.concatenate([part.lengths for part in parts]))
        return Lists(offsets, _joined([part.items for part in parts]))
    return packets.Joined(parts) if packets.is_plain(first) else columns.concat(parts)
