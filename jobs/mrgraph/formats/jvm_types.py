"""Arrow's types as those that Spark, Delta and ORC have."""

from __future__ import annotations

import warnings

import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.errors import UsageError
from mrgraph.formats.text import text_arrays

_SIGNED = {
    **{pa.uint8(): pa.int16(), pa.uint16(): pa.int32(), pa.uint32(): pa.int64()},
    **{pa.uint64(): pa.decimal128(20), pa.float16(): pa.float32(), pa.date64(): pa.date32()},
    pa.null(): kinds.TEXT,
}


def portable(table: pa.Table, format: str) -> pa.Table:
    """The table in the types of "spark", "delta" or "orc". Only the first has durations. Spark
    cannot read ORC's timestamps with a zone, so there they are written as UTC without one."""
    zone = None if format == "orc" else "UTC"
    names = [name.lower() for name in table.column_names]
    if format == "delta" and (twice := [name for name in names if names.count(name) > 1]):
        raise UsageError(f"two columns are called {twice[0]!r}, as Delta ignores letter case")
    columns = {}
    for name, column in zip(table.column_names, map(arrow.whole, table.columns), strict=True):
        is_interval = format == "spark" and pa.types.is_duration(column.type)
        if (kind := pa.duration("us") if is_interval else _portable(column.type, zone)) is None:
            warnings.warn(f"{name!r} is written as text, and not as {column.type}", stacklevel=1)
            columns[name] = text_arrays.as_text(column)
            continue
        try:
            columns[name] = kinds.decoded(column).cast(kind)
        except pa.ArrowInvalid:
            warnings.warn(f"the times in {name!r} are cut to microseconds", stacklevel=1)
            columns[name] = column.cast(kind, safe=False)
    return arrow.table(columns)


def _portable(kind: pa.DataType, zone: str | None) -> pa.DataType | None:
    """The nearest such type, or None if there is none."""
    if pa.types.is_dictionary(kind):
        return _portable(kind.value_type, zone)
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and zone)
    if pa.types.is_decimal(kind):
        return pa.decimal128(kind.precision, kind.scale) if kind.precision <= 38 else None
    if text_arrays.is_bytes(kind):
        return pa.large_binary()
    if pa.types.is_struct(kind):
        fields = {field.name: _portable(field.type, zone) for field in kind}
        return None if None in fields.values() else pa.struct(fields)
    if pa.types.is_map(kind):
        keys, items = _portable(kind.key_type, zone), _portable(kind.item_type, zone)
        return None if None in (keys, items) else pa.map_(keys, items)
    if pa.types.is_nested(kind) and hasattr(kind, "value_type"):
        items = _portable(kind.value_type, zone)
        return None if items is None else pa.large_list(items)
    is_plain = kinds.is_number(kind) or kind in (pa.bool_(), pa.date32(), pa.string(), kinds.TEXT)
    return _SIGNED.get(kind, kind if is_plain else None)
