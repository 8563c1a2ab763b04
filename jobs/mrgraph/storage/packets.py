"""Packets: JSON-like values with columns inside, as bytes that are read without copying.

    "MRG" version(1 byte) header-length(4 bytes) header(JSON) buffers(each 64-byte aligned)

In the header, a column is an object whose key "" says what kind it is and where its buffer lies.
Reading a packet runs no code from it, so a stored graph is safe to accept from others.
"""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np

from mrgraph.arrays.columns import Lists
from mrgraph.errors import InputError
from mrgraph.storage import checksums, files

_MAGIC = b"MRG\x01"
_ALIGNMENT = 64


@dataclass(frozen=True, eq=False)
class Joined:
    """Arrays of one numeric type and width. They are encoded as one array, without a copy."""

    parts: Sequence[np.ndarray]


def encode(value: Any) -> list[files.Bytes]:
    """The packet's bytes, in pieces that share memory with the columns."""
    buffers: list[files.Bytes] = []
    end = 0

    def place(*pieces: files.Bytes) -> list[int]:
        nonlocal end
        start = end + -end % _ALIGNMENT
        buffers.extend((bytes(start - end), *pieces))
        end = start + sum(map(len, pieces))
        return [start, end - start]

    def describe(item: Any) -> Any:
        if is_plain(item):
            return {"": ["numpy", *place(_bytes_of(item)), item.dtype.str, item.shape]}
        if isinstance(item, Joined):
            first = item.parts[0]
            shape = sum(map(len, item.parts)), *first.shape[1:]
            return {"": ["numpy", *place(*map(_bytes_of, item.parts)), first.dtype.str, shape]}
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, Lists):
            return {"": ["lists", item.offsets, item.items]}
        if isinstance(item, Mapping):
            return dict(item)
        kind, stream = _arrow_stream(item)
        return {"": [kind, *place(stream)]}

    header = json.dumps(value, default=describe, separators=(",", ":")).encode()
    if buffers:
        header += b" " * (-(len(header) + 8) % _ALIGNMENT)
    return [_MAGIC + struct.pack("<I", len(header)) + header, *buffers]


def decode(data: files.Bytes) -> Any:
    """The value of a packet. Its arrays are read-only views of `data`."""
    view = memoryview(data)
    if len(view) < 8 or view[:4] != _MAGIC:
        raise ValueError("not a packet of this version of mrgraph")
    base = 8 + struct.unpack_from("<I", view, 4)[0]

    def restore(item: dict[str, Any]) -> Any:
        if len(item) != 1 or not isinstance(item.get(""), list):
            return item
        kind, *details = item[""]
        if kind == "lists":
            return Lists(*details)
        start, size, *layout = details
        buffer = view[base + start : base + start + size]
        if len(buffer) != size:
            raise ValueError("cut short")
        if kind == "numpy":
            return np.frombuffer(buffer, layout[0]).reshape(layout[1])
        return _from_arrow_stream(kind, buffer)

    return json.loads(bytes(view[8:base]), object_hook=restore)


def save(path: str, value: Any, sealed: bool = False) -> str:
    pieces = encode(value)
    if sealed:
        pieces.insert(0, checksums.seal(checksums.of(pieces)))
    files.write(path, pieces)
    checksums.note_write(path, pieces)
    return path


def load(path: str) -> Any:
    data = checksums.unsealed(files.read(path), path)
    try:
        return decode(data)
    except ValueError as error:
        raise InputError(f"damaged file: {error}", path) from error


def is_plain(item: Any) -> TypeGuard[np.ndarray]:
    """Whether it is an array that is stored as its own bytes."""
    is_numpy = isinstance(item, np.ndarray) and getattr(item, "like", None) is None
    return is_numpy and item.dtype.kind in "biufcmMSU"


def _bytes_of(array: np.ndarray) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def _arrow_stream(item: Any) -> tuple[str, memoryview]:
    import pyarrow as pa

    from mrgraph.arrays import arrow

    if isinstance(item, pa.Table):
        kind, table = "table", item
    elif isinstance(item, pa.Array | pa.ChunkedArray):
        kind, table = "arrow", arrow.table({"": arrow.whole(item)})
    elif isinstance(item, np.ndarray):
        kind, table = "objects" if type(item) is np.ndarray else "typed", arrow.table({"": item})
    else:
        raise TypeError(f"a {type(item).__name__} cannot travel between tasks; use arrays")

    def write(sink: Any) -> Any:
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        return sink

    # A buffer that grows is copied several times, so the stream is measured first.
    buffer = np.empty(write(pa.MockOutputStream()).size(), np.uint8)
    write(pa.FixedSizeBufferWriter(pa.py_buffer(buffer)))
    return kind, buffer.data


def _from_arrow_stream(kind: str, buffer: memoryview) -> Any:
    import pyarrow as pa

    from mrgraph.arrays import arrow

    table = pa.ipc.open_stream(pa.py_buffer(buffer)).read_all()
    if kind == "table":
        return table
    array = arrow.whole(table.column(0))
    if kind == "typed":
        from mrgraph.arrays import typed

        return typed.of_arrow(array)
    return array if kind == "arrow" else np.fromiter(array.to_pylist(), object, len(array))
