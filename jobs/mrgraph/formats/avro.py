"""Avro files of records, as Kafka, Sqoop and Spark write them. fastavro decodes the records."""

from __future__ import annotations

import contextlib
import io
import itertools
import json
import math
import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from mrgraph.errors import InputError
from mrgraph.formats import extras
from mrgraph.formats.columnar import deciding
from mrgraph.formats.columnar.interface import even_groups
from mrgraph.formats.columnar.scanning import read
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text import streams
from mrgraph.formats.text.sampling import Sample

__all__ = ["read"]

_GROUP_BYTES = 1 << 20
#: The size of the marker after each block, and how much is read at a time to find one.
_MARKER_BYTES, _SEARCHED_BYTES = 16, 1 << 16
#: For estimating the number of rows.
_ROW_BYTES = 4
#: Records are Python objects until they make a batch, so fewer are held than of other formats.
_MOST_ROWS = 1 << 14
_TYPES = {
    **{"null": pa.null(), "boolean": pa.bool_(), "int": pa.int32(), "long": pa.int64()},
    **{"float": pa.float32(), "double": pa.float64(), "bytes": pa.large_binary()},
    **{"string": pa.large_string(), "enum": pa.large_string()},
}
_LOGICAL_TYPES = {
    "date": pa.date32(),
    **{f"time-{unit}": pa.time64("us") for unit in ("millis", "micros")},
    **{f"timestamp-{unit}": pa.timestamp("us", "UTC") for unit in ("millis", "micros")},
    **{f"local-timestamp-{unit}": pa.timestamp("us") for unit in ("millis", "micros")},
    "timestamp-nanos": pa.timestamp("ns", "UTC"),
    "local-timestamp-nanos": pa.timestamp("ns"),
}
#: The type of a column whose values have no one Arrow type, and become text.
_AS_TEXT = pa.string()


def claim(sample: Sample) -> Sure | None:
    return deciding.claim(sample, b"Obj\x01")


def decide(sample: Sample) -> Decision:
    return deciding.decide(sample, "avro", "Avro")


@contextlib.contextmanager
def opened(path: str) -> Iterator[AvroRows]:
    fastavro = extras.library("fastavro", "avro", "reading Avro", path)
    with streams.watched(path) as file, file.decoding("the Avro data cannot be read"):
        yield AvroRows(fastavro, file, path)


class AvroRows:
    """A `ColumnarFile`. A group is the blocks that start in a range of bytes. Blocks are found by
    the marker that ends the header, and every block."""

    def __init__(self, fastavro: Any, file: streams.Watched, path: str) -> None:
        self._fastavro, self._file = fastavro, file
        written = json.loads(fastavro.reader(file).metadata["avro.schema"])
        if not isinstance(written, dict) or written["type"] != "record":
            raise InputError("its values are not records, so it has no columns", path)
        header_bytes, self._size = file.tell(), file.seek(0, os.SEEK_END)
        self._header = self._bytes(0, header_bytes)
        self.schema = pa.schema(_fields(written, {}))
        count = math.ceil((self._size - header_bytes) / _GROUP_BYTES)
        self.groups = even_groups(count, self._size // _ROW_BYTES, self._size)

    def read(self, groups: list[int], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        for group in groups:
            blocks = self._bytes(self._start_of(group), self._start_of(group + 1))
            records = self._fastavro.reader(io.BytesIO(self._header + blocks))
            while some := list(itertools.islice(records, min(rows, _MOST_ROWS))):
                yield pa.record_batch({name: self._column(name, some) for name in names})

    def bounds(self, name: str) -> None:
        return None

    def _column(self, name: str, records: list[dict[str, Any]]) -> pa.Array:
        kind, cells = self.schema.field(name).type, [record[name] for record in records]
        return pa.array(map(_text, cells) if kind == _AS_TEXT else cells, kind)

    def _start_of(self, group: int) -> int:
        """The offset of the group's first block, or the file's size if no block is left."""
        at = len(self._header) + group * _GROUP_BYTES - _MARKER_BYTES
        while piece := self._bytes(at, at + _SEARCHED_BYTES + _MARKER_BYTES):
            if (found := piece.find(self._header[-_MARKER_BYTES:])) >= 0:
                return at + found + _MARKER_BYTES
            at += _SEARCHED_BYTES
        return self._size

    def _bytes(self, start: int, end: int) -> bytes:
        self._file.seek(min(start, self._size))
        return self._file.read(max(min(end, self._size) - start, 0))


def _fields(record: dict[str, Any], named: dict[str, pa.DataType]) -> Iterator[pa.Field]:
    for field in record["fields"]:
        ids = {"PARQUET:field_id": str(field["field-id"])} if "field-id" in field else None
        yield pa.field(field["name"], _type(field["type"], named), metadata=ids)


def _type(avro: Any, named: dict[str, pa.DataType]) -> pa.DataType:
    """An Avro type in Arrow. `named` collects the types that later ones may refer to."""
    if isinstance(avro, str):  # a record that is not yet in `named` holds itself
        return _TYPES.get(avro) or named.get(avro.rpartition(".")[2], _AS_TEXT)
    if isinstance(avro, list):
        choices = {_type(choice, named) for choice in avro if choice != "null"}
        if choices in ({pa.int32(), pa.int64()}, {pa.float32(), pa.float64()}):
            return max(choices, key=lambda kind: kind.bit_width)
        return choices.pop() if len(choices) == 1 else _AS_TEXT
    kind, logical, parts = avro["type"], avro.get("logicalType"), []
    if logical == "decimal":
        decimal = pa.decimal256 if avro["precision"] > 38 else pa.decimal128
        made = decimal(avro["precision"], avro.get("scale", 0))
    elif logical == "uuid" and kind == "string":
        made = _AS_TEXT
    elif kind == "record":
        made = pa.struct(_fields(avro, named))
        parts = [field.type for field in made]
    elif kind in ("array", "map"):
        parts = [_type(avro["items" if kind == "array" else "values"], named)]
        made = pa.list_(parts[0]) if kind == "array" else pa.map_(pa.large_string(), parts[0])
    elif kind == "fixed":
        made = pa.binary(avro["size"])
    else:
        made = _LOGICAL_TYPES.get(logical) or _type(kind, named)
    if _AS_TEXT in parts:  # the whole value becomes JSON
        made = _AS_TEXT
    if "name" in avro:
        named[avro["name"].rpartition(".")[2]] = made
    return made


def _text(value: Any) -> str | None:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return None if value is None else str(value)
