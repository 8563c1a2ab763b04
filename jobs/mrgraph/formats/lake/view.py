"""A data file with its table's columns, which may since have been renamed, added or widened."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats.column_names import lookup
from mrgraph.formats.columnar.interface import ColumnarFile
from mrgraph.formats.lake.snapshot import FIELD_ID, STORED_NAMES, DataFile
from mrgraph.formats.sql.pruning import Bounds
from mrgraph.formats.text import text_arrays


class TableView:
    """A `ColumnarFile`."""

    def __init__(self, file: ColumnarFile, described: DataFile) -> None:
        self._file, self._described = file, described
        self.schema, self.groups = described.schema, file.groups
        rows = sum(group.rows for group in file.groups)
        if described.format == "parquet" and described.rows not in (None, rows):
            raise InputError(f"it has {rows:,} rows, and its table lists {described.rows:,}")

    def read(self, groups: list[int], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        stored = {name: self._stored(name) for name in names}
        wanted = [*filter(None, stored.values())] or self._file.schema.names[:1]
        given = {**self._described.defaults, **self._described.constants}
        for batch in self._file.read(groups, wanted, rows):
            columns = {}
            for name, own in stored.items():
                kind = self.schema.field(name).type
                if own:
                    columns[name] = _conformed(batch[own], kind)
                else:
                    columns[name] = _repeated(given.get(name, pa.nulls(1, kind)), len(batch))
            yield pa.record_batch(columns)

    def bounds(self, name: str) -> Bounds | None:
        if not (own := self._stored(name)):
            return None
        stored, kind = self._file.schema.field(own).type, self.schema.field(name).type
        # A filter takes a narrow float for the number that it prints as, and a widened one not.
        return None if stored == pa.float32() and kind != stored else self._file.bounds(own)

    def _stored(self, name: str) -> str | None:
        if name in self._described.constants:
            return None
        return _name_among(self._file.schema, self.schema.field(name))


def _name_among(stored: Iterable[pa.Field], wanted: pa.Field) -> str | None:
    """The name under which a file stores a table's field: by its id if both have ids, or else by
    the names that the table gives for it. None if the file is older than the field."""
    about, ids = wanted.metadata or {}, {_id_of(field): field.name for field in stored}
    if FIELD_ID in about and any(ids):
        return ids.get(about[FIELD_ID])
    if FIELD_ID in about and STORED_NAMES not in about:
        raise InputError("its columns have no field ids, and its table has no name mapping")
    names = json.loads(about[STORED_NAMES]) if STORED_NAMES in about else [wanted.name]
    return next(filter(None, (lookup((it.name for it in stored), name) for name in names)), None)


def _id_of(field: pa.Field) -> bytes | None:
    about = field.metadata or {}
    return about.get(FIELD_ID) or about.get(b"iceberg.id")  # the second is ORC's


def _conformed(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """A stored column in the table's type. The fields of records are found as columns are."""
    if not pa.types.is_nested(kind) or pa.types.is_null(column.type):
        return text_arrays.cast(column, kind)
    missing = column.is_null() if column.null_count else None
    if pa.types.is_struct(kind):
        stored = dict(zip((field.name for field in column.type), column.flatten(), strict=True))
        fields = [
            _conformed(stored[own], field.type)
            if (own := _name_among(column.type, field))
            else pa.nulls(len(column), field.type)
            for field in kind
        ]
        return pa.StructArray.from_arrays(fields, [field.name for field in kind], mask=missing)
    offsets = arrow.from_numpy(arrow.to_numpy(column.offsets))  # which are then no slice
    if pa.types.is_map(column.type):
        keys = _conformed(column.keys, kind.key_type)
        items = _conformed(column.items, kind.item_type)
        return pa.MapArray.from_arrays(offsets, keys, items, mask=missing)
    items = _conformed(column.values, kind.value_type)
    return type(column).from_arrays(offsets, items, mask=missing)


def _repeated(one: pa.Array, rows: int) -> pa.Array:
    return text_arrays.take(one, np.zeros(rows, np.int64))
