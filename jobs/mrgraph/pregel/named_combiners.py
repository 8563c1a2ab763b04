"""The merges "sum", "min" and "max". Unlike their ufuncs, they skip missing values, and they take
every type that has a sum or an order."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Column
from mrgraph.errors import UsageError

WORDS = {"sum": np.add, "min": np.minimum, "max": np.maximum}


def ufuncs(merge: Any) -> Any:
    """The merge, with a ufunc in place of each of "sum", "min" and "max"."""
    if isinstance(merge, Mapping):
        return {name: ufuncs(part) for name, part in merge.items()}
    if isinstance(merge, str) and merge not in WORDS:
        raise UsageError(
            f"a program's merge is {', '.join(WORDS)}, a ufunc, a dict of those, a method, or None "
            f"for lists; not {merge!r}"
        )
    return WORDS[merge] if isinstance(merge, str) else merge


def any_in(merge: Any) -> bool:
    return any(map(any_in, merge.values())) if isinstance(merge, Mapping) else type(merge) is str


def missing(merge: Any, message: Column) -> list[np.ndarray | None]:
    """For each field, the rows that its merge skips; None if there are none."""
    if isinstance(message, Mapping):
        parts = ((of_field(merge, name), part) for name, part in message.items())
        return [gaps for part in parts for gaps in missing(*part)]
    if not isinstance(merge, str) or not isinstance(message, np.ndarray):
        return [None]
    if message.ndim != 1 or message.dtype.kind not in "fmMO":
        return [None]
    from mrgraph.arrays import conversion

    gaps = conversion.missing(np.asarray(message))
    return [gaps if gaps.any() else None]


def present(merge: Any, to: np.ndarray, message: Column) -> tuple[np.ndarray, Column, bool]:
    """The receivers and messages that have any value, and whether some of those lack a field."""
    fields = missing(merge, message)
    holes = [gaps for gaps in fields if gaps is not None]
    if holes and len(holes) == len(fields):
        rows = np.flatnonzero(~np.logical_and.reduce(holes))
        to, message, holes = to[rows], columns.take(message, rows), [gaps[rows] for gaps in holes]
    return to, _simplest(message), any(gaps.any() for gaps in holes)


def merge_two(word: str, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    from mrgraph.arrays import typed

    if a.dtype.kind == "U":
        a, b = a.astype(object), b.astype(object)
    a, b = typed.of_numpy(a), typed.of_numpy(b)
    if word != "sum":
        return (np.fmin if word == "min" else np.fmax)(a, b)
    return np.where(np.isnan(a), b, np.where(np.isnan(b), a, a + b))


def widened(merge: Any, message: Column) -> Column:
    """The message, with the fields that are summed cast to a type that can hold the sums."""
    if isinstance(message, Mapping):
        return {name: widened(of_field(merge, name), part) for name, part in message.items()}
    if not (merge is np.add or merge == "sum") or not isinstance(message, np.ndarray):
        return message
    if message.dtype.kind == "b":
        return message.astype(np.int64)
    if message.dtype.kind not in "OMU" or message.ndim > 1:
        return message
    import pyarrow as pa

    from mrgraph.arrays import arrow, kinds, typed

    column = arrow.from_numpy(typed.of_numpy(message))
    if pa.types.is_decimal(column.type):
        return typed.of_arrow(column.cast(kinds.for_sums(column.type)))
    if pa.types.is_boolean(column.type):
        return typed.of_arrow(column.cast(pa.int64()))
    has_sum = kinds.is_number(column.type) or pa.types.is_duration(column.type)
    if merge == "sum" and not has_sum and column.type != pa.null():
        raise UsageError(f"messages of {column.type} have no sum; try another merge")
    return message


def identity(merge: Any, like: np.ndarray) -> np.ndarray:
    """The merge's identity for `Typed` messages, as one row. It is missing if there is none."""
    import pyarrow as pa

    from mrgraph.arrays import arrow, kinds, typed

    empty = arrow.from_numpy(like[:0])
    kind, high = empty.type, merge in (np.minimum, np.fmin)
    value: Any = None
    if merge in (np.minimum, np.fmin, np.maximum, np.fmax):
        if kinds.is_ordered(kind) and len(empty.dictionary):
            code = pa.array([len(empty.dictionary) - 1 if high else 0], kind.index_type)
            column = pa.DictionaryArray.from_arrays(code, empty.dictionary, ordered=True)
            return typed.of_arrow(column)
        if pa.types.is_decimal(kind):
            value = Decimal((not high, (9,) * kind.precision, -kind.scale))
        elif pa.types.is_unsigned_integer(kind):
            value = 2**kind.bit_width - 1 if high else 0
        elif pa.types.is_integer(kind) or pa.types.is_temporal(kind):
            value = (2 ** (kind.bit_width - 1) - 1) * (1 if high else -1)
        elif kind == pa.bool_():
            value = high
        elif kind == kinds.TEXT or pa.types.is_dictionary(kind):
            kind, value = kinds.TEXT, chr(0x10FFFF) if high else ""
    elif isinstance(merge, np.ufunc) and merge.identity is not None:
        if kinds.is_number(kind) or pa.types.is_duration(kind):
            value = int(merge.identity)
        elif kind == pa.bool_():
            value = bool(merge.identity)
    if value is None:
        return typed.of_arrow(pa.concat_arrays([empty, pa.nulls(1, kind)]))
    return typed.of_arrow(pa.array([value], kind))


def of_field(merge: Any, name: str) -> Any:
    return merge[name] if isinstance(merge, Mapping) else merge


def _simplest(message: Column) -> Column:
    if isinstance(message, Mapping):
        return {name: _simplest(part) for name, part in message.items()}
    if type(message) is np.ndarray or not isinstance(message, np.ndarray):
        return message
    from mrgraph.arrays import typed

    return typed.simplest(message)
