"""The positions of a data file's deleted rows, from deletion vectors and files of position deletes.

Delta and Iceberg store a vector alike: its length, a magic number, a 64-bit Roaring bitmap, and a
CRC-32 of the last two.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator

import numpy as np

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import extras, registry
from mrgraph.formats.lake.snapshot import DataFile, Deletes
from mrgraph.formats.text import streams, text_arrays

_MAGIC = b"\xd1\xd3\x39\x64"
_BATCH_ROWS = 1 << 16


def positions(file: DataFile) -> np.ndarray:
    """In order, and counted from 0 at the file's first row."""
    found = [np.zeros(0, np.int64)]
    for deletes in file.deletes:
        try:
            found += _of(deletes, file.listed_as)
        except (InputError, FileNotFoundError) as error:
            cause = error.cause if isinstance(error, InputError) else "it is missing"
            raise InputError(f"its deleted rows are listed in {deletes.path}: {cause}") from None
    return np.unique(np.concatenate(found))


def _of(deletes: Deletes, listed_as: str) -> Iterator[np.ndarray]:
    if deletes.kind == "inline":
        yield _decoded(deletes.data)
    elif deletes.kind in ("vector", "puffin"):
        with streams.watched(deletes.path) as file, file.decoding("it is damaged"):
            is_one = deletes.kind == "vector"
            for offset in [deletes.offset] if is_one else _offsets_in_puffin(file, listed_as):
                file.seek(offset)
                data = file.read(int.from_bytes(file.read(4)))
                if zlib.crc32(data).to_bytes(4) != file.read(4):
                    raise InputError("a deletion vector's checksum is wrong")
                yield _decoded(data)
    else:
        with registry.module(deletes.kind).opened(deletes.path) as table:
            for rows in table.read([*range(len(table.groups))], ["file_path", "pos"], _BATCH_ROWS):
                paths = text_arrays.cast(rows["file_path"], text_arrays.TEXT)
                yield arrow.to_numpy(rows["pos"])[text_arrays.is_among(paths, [listed_as])]


def _offsets_in_puffin(file: streams.Watched, listed_as: str) -> list[int]:
    """A Puffin file ends with its list of blobs in JSON, that list's length, flags and a magic."""
    file.seek(-12, 2)
    length = int.from_bytes(file.read(4), "little")
    file.seek(-12 - length, 2)
    blobs = json.loads(file.read(length))["blobs"]
    return [it["offset"] for it in blobs if it["properties"]["referenced-data-file"] == listed_as]


def _decoded(data: bytes) -> np.ndarray:
    if not data.startswith(_MAGIC):
        raise InputError("a deletion vector is in a form that mrgraph does not read")
    roaring = extras.library("pyroaring", "delta", "reading deletion vectors", "")
    return np.frombuffer(roaring.BitMap64.deserialize(data[len(_MAGIC) :]).to_array(), np.int64)
