"""Conversion of any Arrow array to numpy values and back. `like` is an empty Arrow array that gives
the type, and `gaps` is a mask of the missing values."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.errors import UsageError

#: The `like` of values whose type is to be inferred.
UNKNOWN = pa.nulls(0)
_CLOCK_UNITS = ("s", "ms", "us", "ns")


def objects(items: Sequence[Any]) -> np.ndarray:
    return np.fromiter(items, object, len(items))


def missing(values: np.ndarray) -> np.ndarray:
    """Which values are NaN, NaT or None."""
    if values.dtype.kind in "fmM":
        return np.isnan(values)
    if values.dtype.kind != "O":
        return np.zeros(values.shape, bool)
    try:
        return np.equal(values, np.array(None)) | (values != values)
    except (TypeError, ValueError):  # cells that are arrays, or pandas' NA
        return np.array([cell is None for cell in values.flat], bool).reshape(values.shape)


def with_gaps(values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The values with NaN, NaT or None in the gaps. Integers are floats only if that is exact."""
    kind = values.dtype.kind
    if kind in "iu":
        return np.where(gaps, np.nan, values if kinds.fit_floats(values) else values.astype(object))
    if kind in "fcmM":
        return np.where(gaps, np.array("NaT" if kind in "mM" else np.nan, values.dtype), values)
    return np.where(gaps, np.array(None), values.astype(object, copy=False))


def without_gaps(values: np.ndarray, like: pa.Array) -> tuple[np.ndarray, np.ndarray | None]:
    """The reverse of `with_gaps`: integers and booleans in their own type, and any gaps."""
    if values.dtype.kind in "biu":
        return values, None
    gaps = missing(values)
    if pa.types.is_integer(like.type) or pa.types.is_boolean(like.type):
        filled = np.where(gaps, 0, values)
        try:
            with np.errstate(invalid="ignore"):
                exact = filled.astype(arrow.to_numpy(like).dtype)
            values = exact if (exact == filled).all() else values  # a copy may have been changed
        except (TypeError, ValueError, OverflowError):
            pass
    return values, gaps if gaps.any() else None


def to_values(column: pa.Array) -> np.ndarray:
    kind = column.type
    if pa.types.is_dictionary(kind):
        categories = objects([*column.dictionary.to_pylist(), None])
        return categories[np.nan_to_num(arrow.to_numpy(column.indices), nan=-1).astype(np.intp)]
    if column.null_count and (kinds.is_number(kind) or pa.types.is_boolean(kind)):
        if pa.types.is_decimal(kind):
            return arrow.to_numpy(column)
        zero = arrow.from_numpy(np.zeros(1, arrow.to_numpy(column[:0]).dtype))[0]
        filled = arrow.to_numpy(column.fill_null(zero))
        return with_gaps(filled, arrow.to_numpy(column.is_null()))
    return arrow.to_numpy(column.cast(pa.date32()) if pa.types.is_date64(kind) else column)


def emptied(column: pa.Array) -> pa.Array:
    """An empty array with the column's type and categories."""
    return column[:0] if pa.types.is_dictionary(column.type) else pa.nulls(0, column.type)


def from_values(values: np.ndarray, like: pa.Array = UNKNOWN) -> pa.Array:
    """An Arrow array of the values, with the type of `like` if they still fit it."""
    values, gaps = without_gaps(values, like)
    if values.dtype.kind in "biuf":
        return arrow.from_numpy(values, None if gaps is None else ~gaps)
    if values.dtype.kind in "mM":
        column = inferred(_in_arrows_unit(values))
        zoned = zone_of(like) and pa.types.is_timestamp(column.type)
        return column.cast(pa.timestamp(column.type.unit, zone_of(like))) if zoned else column
    kind = like.type
    if not (kinds.is_number(kind) or kind in (pa.null(), pa.bool_()) or is_categorical(like)):
        try:
            return pa.array(values, kind, from_pandas=True)
        except (pa.ArrowException, TypeError):
            pass
    column = inferred(values)
    if is_categorical(like) and column.type in (kinds.TEXT, pa.null()):
        codes = codes_in(column, like)
        if codes.null_count == column.null_count:
            return pa.DictionaryArray.from_arrays(codes, like.dictionary, ordered=kind.ordered)
    elif column.type == pa.null() or (pa.types.is_decimal(kind) and kinds.is_number(column.type)):
        return kinds.cast(column, kinds.common(kind, column.type))
    return column


def inferred(values: Any) -> pa.Array:
    try:
        return kinds.plain(pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError) as error:
        raise UsageError(f"a column's values must have one type: {error}") from None


def is_categorical(like: pa.Array) -> bool:
    return pa.types.is_dictionary(like.type)


def codes_in(texts: pa.Array, like: pa.Array) -> pa.Array:
    """Where each text is among the categories; null if it is none."""
    import pyarrow.compute as pc

    return pc.index_in(texts.cast(kinds.TEXT), value_set=like.dictionary)


def zone_of(like: pa.Array | None) -> str | None:
    return None if like is None else getattr(like.type, "tz", None)


def as_time(value: dt.date | dt.timedelta) -> np.ndarray:
    """Python's or pandas' date, time or duration as numpy's. A time with a zone becomes UTC."""
    if hasattr(value, "asm8"):
        return np.array(value.asm8)
    if isinstance(value, dt.timedelta):  # whole days keep a date a date
        return np.array(value, "m8[us]" if value.seconds or value.microseconds else "m8[D]")
    if isinstance(value, dt.datetime) and value.tzinfo:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    return np.array(np.datetime64(value))


def _in_arrows_unit(times: np.ndarray) -> np.ndarray:
    unit, kind = np.datetime_data(times.dtype)[0], times.dtype.kind
    if unit in _CLOCK_UNITS:
        return times
    return times.astype("M8[D]" if kind == "M" and unit in "YMWD" else f"{kind}8[s]")
