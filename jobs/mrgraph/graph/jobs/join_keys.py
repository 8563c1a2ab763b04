"""The keys of a join, in a form in which two columns of different types compare exactly."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, kinds

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_FAMILIES = {
    "integer": pa.types.is_integer,
    "float": pa.types.is_floating,
    "decimal": pa.types.is_decimal,
    "boolean": pa.types.is_boolean,
    "text": lambda kind: kinds.is_text(kind) or kind == pa.string(),
    "bytes": lambda kind: "binary" in str(kind),
    "date": pa.types.is_date,
    "time": pa.types.is_time,
    "duration": pa.types.is_duration,
    "instant": lambda kind: pa.types.is_timestamp(kind) and kind.tz,
    "local timestamp": pa.types.is_timestamp,
}


def are_comparable(a: pa.DataType, b: pa.DataType) -> bool:
    """Whether a join may compare these types. A decimal and a float are not: 0.1 is no float."""
    families = {_family(a), _family(b)}
    if pa.null() in (a, b):
        return True
    return None not in families and (
        len(families) == 1 or families in ({"integer", "float"}, {"integer", "decimal"})
    )


def comparable(column: pa.Array, other: pa.DataType) -> pa.Array:
    """The column in the type that one of type `other` gets too. Equal values stay equal, and no
    others become so. A value that none of that type can equal may become null.

    >>> comparable(pa.array([2.0, 2.5, -0.0]), pa.int64()).to_pylist()
    [2, None, 0]
    """
    if pa.null() in (column.type, other):
        return pa.nulls(len(column), pa.int8())
    column = column.storage if isinstance(column, pa.ExtensionArray) else kinds.decoded(column)
    own, other = column.type, _storage(other)
    if pa.types.is_floating(own):
        return _float_bits(column) if pa.types.is_floating(other) else _whole(column, other)
    if kinds.is_number(own):
        return column if pa.types.is_floating(other) else kinds.cast(column, _exact(own, other))
    if pa.types.is_temporal(own):
        return _ticks(column, max(_tick(own), _tick(other)))
    return column if own == pa.bool_() else column.cast(pa.large_binary())


def merged_type(a: pa.DataType, b: pa.DataType) -> pa.DataType:
    """The type of a column that has the keys of both sides."""
    return _exact(a, b) if {_family(a), _family(b)} == {"integer"} else kinds.common(a, b)


def _storage(kind: pa.DataType) -> pa.DataType:
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def _family(kind: pa.DataType) -> str | None:
    if pa.types.is_nested(kind := _storage(kind)):
        return None
    return next((family for family, has in _FAMILIES.items() if has(kind)), None)


def _exact(*both: pa.DataType) -> pa.DataType:
    """A type for all values of two types of integers or decimals."""
    if both[0] == both[1]:
        return both[0]
    if all(pa.types.is_integer(kind) and kind != pa.uint64() for kind in both):
        return pa.int64()
    return kinds.exact_decimal(*both)


def _float_bits(column: pa.Array) -> pa.Array:
    """Integers in the order of the floats. As in DuckDB, -0.0 is 0.0, and all NaNs are one value,
    which is the greatest."""
    floats = arrow.to_numpy(column.cast(pa.float64()))
    bits = np.where(np.isnan(floats), np.nan, floats + 0.0).view(np.int64)
    bits ^= (bits >> 63) & (2**63 - 1)
    return arrow.from_numpy(bits, arrow.to_numpy(column.is_valid()))


def _whole(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """Floats as integers of this type."""
    floats, limits = arrow.to_numpy(column.cast(pa.float64())), np.iinfo(str(kind))
    fits = (floats == np.floor(floats)) & (floats >= limits.min) & (floats < float(limits.max + 1))
    return arrow.from_numpy(np.where(fits, floats, 0).astype(limits.dtype), fits)


def _tick(kind: pa.DataType) -> int:
    """The nanoseconds in the unit of a date, time or duration."""
    if pa.types.is_date(kind):
        return 86_400 * 10**9 if kind == pa.date32() else 10**6
    return _NANOSECONDS[kind.unit]


def _ticks(column: pa.Array, tick: int) -> pa.Array:
    """Times as a number of ticks that are at least as long as their own, so none overflows."""
    stored = column.view(pa.int32() if column.type.bit_width == 32 else pa.int64())
    zero = arrow.from_numpy(np.zeros(1, np.int64))[0]
    own = arrow.to_numpy(pc.fill_null(stored.cast(pa.int64()), zero))
    ticks, rest = np.divmod(own, tick // _tick(column.type))
    return arrow.from_numpy(ticks, (rest == 0) & arrow.to_numpy(column.is_valid()))
