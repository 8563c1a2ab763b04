"""Records: what mappers and reducers exchange, and the text lines that mrjob moves.

    key TAB kind,order,values:links

`links` lists the stored link blocks that the record is about. `values` is a packet, in one of
these forms, so that no line is large whatever it carries:

    =BASE64                     the packet itself
    @FILE;START;LENGTH          where it lies in the run's scratch folder
    +NAME;START;LENGTH;BASE64   the piece from START of it, for a reducer to put together
    !BYTES                      the packet itself, on a runner whose shuffle takes any bytes

Only a cluster's shuffle carries the last two. References stand in for them where tasks share a
disk, and in a mapper's input, which may be cut between any two lines.
"""

from __future__ import annotations

import binascii
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mrgraph.arrays import columns
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.storage import files, packets

Key = int | str
Line = tuple[bytes, bytes]
#: The scratch folder, a file in it, and a start and a length in that.
Place = tuple[str, str, int, int]

INLINE_BYTES = 8 << 10
PIECE_BYTES = 384 << 10
_SPILL_BYTES = 32 << 20


class Record:
    """A dict of columns and plain values, decoded on first use.

    `kind` (a plain word) and `links` can be read without decoding. A reducer's records come
    sorted by `order`, which depends only on the keys they came from: sums are repeatable.
    """

    __slots__ = ("_bytes", "_values", "kind", "links", "order", "place", "senders", "sizes")

    #: For rows that came by a `Partitioner`: the first of `links` of each record that they are
    #: from, or -1, and how many rows each of those sent.
    senders: np.ndarray
    sizes: np.ndarray

    def __init__(
        self, values: dict[str, Any] | None, kind: str = "", links: Iterable[int] = ()
    ) -> None:
        self._values = values
        self._bytes: files.Bytes | None = None
        self.place: Place | None = None
        self.kind = kind
        self.links = tuple(links)
        self.order = ""

    @classmethod
    def encoded(
        cls, packet: files.Bytes | Place, kind: str, order: str, links: Iterable[int]
    ) -> Record:
        record = cls(None, kind, links)
        record.order = order
        if isinstance(packet, tuple):
            record.place = packet
        else:
            record._bytes = packet
        return record

    @property
    def values(self) -> dict[str, Any]:
        if self._values is None:
            self._values = packets.decode(self.packet()[0])
        return self._values

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def packet(self) -> list[files.Bytes]:
        """The encoded values, in pieces; in one, if they came that way."""
        if self.place:
            root, name, start, length = self.place
            return [files.read(files.join(root, name), start, length)]
        if self._bytes is not None:
            return [self._bytes]
        pieces = packets.encode(self._values)
        if sum(map(len, pieces)) > INLINE_BYTES:
            return pieces
        self._bytes = b"".join(pieces)  # the same record may go to many blocks
        return [self._bytes]


Pairs = Iterable[tuple[Key | Broadcast | Partitioner, Record | dict[str, Any]]]
#: A line's key, its record's order, and the record.
Addressed = tuple[bytes, str, Record]


def ordered(
    pairs: Pairs, origin: str
) -> Iterator[tuple[Key | Broadcast | Partitioner, str, Record]]:
    """Each pair's key, its order among all that tasks send, and its record."""
    for index, (key, item) in enumerate(pairs):
        yield key, f"{origin}.{index:04d}", item if isinstance(item, Record) else Record(item)


def one_by_one(pairs: Pairs, origin: str) -> Iterator[Addressed]:
    """A record for each key, for mappers to read."""
    for key, order, record in ordered(pairs, origin):
        if isinstance(key, Broadcast):
            yield from ((write_key(each), order, record) for each in key.keys)
        elif isinstance(key, Partitioner):
            values = dict(record.values)
            about = {"about": values.pop("about")} if "about" in values else {}
            for each, start, end in zip(key.keys, key.offsets[:-1], key.offsets[1:], strict=True):
                rows = columns.take(values, slice(int(start), int(end))) | about
                yield write_key(each), order, Record(rows, record.kind, record.links)
        else:
            yield write_key(key), order, record


def write_key(key: Key) -> bytes:
    """Numbers are padded, so that they sort as text. Other keys are words."""
    return key.encode() if isinstance(key, str) else b"%06d" % key


def read_key(text: bytes) -> Key:
    return int(text) if text.isdigit() else text.decode()


def fields(text: bytes) -> tuple[str, str, bytes, memoryview, list[int]]:
    """The kind, order, form of values, values and links in what follows a line's key."""
    first = text.index(b",")
    second, colon = text.index(b",", first + 1), text.rindex(b":")
    links = text[colon + 1 :].rstrip(b"\t")
    return (
        text[:first].decode(),
        text[first + 1 : second].decode(),
        text[second + 1 : second + 2],
        memoryview(text)[second + 2 : colon],
        list(map(int, links.split(b","))) if links else [],
    )


def read(text: bytes, root: str) -> Record:
    """The record in what follows a line's key. It must not be in the `+` form, in pieces."""
    kind, order, form, values, links = fields(text)
    packet: bytes | Place
    if form == b"@":
        name, start, length = bytes(values).split(b";")
        packet = root, name.decode(), int(start), int(length)
    else:
        packet = binascii.a2b_base64(values) if form == b"=" else bytes(values)
    return Record.encoded(packet, kind, order, links)


@dataclass(frozen=True)
class Writer:
    """Turns records into lines."""

    root: str
    #: Where packets that are too large for a line go, unless `carried` says how lines hold them.
    folder: str
    carried: Literal["", "in pieces", "as bytes"] = ""
    #: Whether a reference that came in may go out as it is. Not so in a job's output.
    forwards: bool = True

    def lines(self, addressed: Iterable[Addressed]) -> Iterator[Line]:
        spill = _Spill(self.root, self.folder)
        for key, order, record in addressed:
            links = ",".join(map(str, record.links)).encode()
            head = f"{record.kind},{order},".encode()
            for values in self._values(record, spill):
                line = key, b"".join([head, *values, b":", links])
                if spill.chunks:
                    spill.waiting.append(line)
                else:
                    yield line
            if spill.size > _SPILL_BYTES:
                yield from spill.flush()
        yield from spill.flush()

    def _values(self, record: Record, spill: _Spill) -> Iterator[list[files.Bytes]]:
        if record.place and self.forwards:
            _, name, start, length = record.place
            yield [b"@%s;%d;%d" % (name.encode(), start, length)]
            return
        chunks = record.packet()
        size = sum(map(len, chunks))
        if self.carried == "as bytes":
            yield [b"!", *chunks]
        elif size <= INLINE_BYTES:
            yield [b"=", binascii.b2a_base64(b"".join(chunks), newline=False)]
        elif not self.carried:
            yield [spill.add(chunks, size)]
        else:
            label, packet = files.unique_name().encode(), memoryview(b"".join(chunks))
            for start in range(0, size, PIECE_BYTES):
                piece = binascii.b2a_base64(packet[start : start + PIECE_BYTES], newline=False)
                yield [b"+%s;%d;%d;" % (label, start, size), piece]


class _Spill:
    """Packets to spill to one file. Their lines wait until it exists: Spark reads them at once."""

    def __init__(self, root: str, folder: str) -> None:
        self.root, self.folder = root, folder
        self.name = ""
        self.size = 0
        self.chunks: list[files.Bytes] = []
        self.waiting: list[Line] = []

    def add(self, chunks: list[files.Bytes], size: int) -> bytes:
        self.name = self.name or files.join(self.folder, files.unique_name())
        reference = b"@%s;%d;%d" % (self.name.encode(), self.size, size)
        padding = bytes(-size % 64)
        self.chunks += [*chunks, padding]
        self.size += size + len(padding)
        return reference

    def flush(self) -> list[Line]:
        if self.chunks:
            files.write(files.join(self.root, self.name), self.chunks)
        lines = self.waiting
        self.name, self.size, self.chunks, self.waiting = "", 0, [], []
        return lines
