"""Conversions between stored attributes (Arrow) and what users' functions get (numpy)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, conversion, grouping, kinds, typed
from mrgraph.arrays.columns import Column, Lists
from mrgraph.blocks import attributes
from mrgraph.errors import UsageError


def to_numpy(column: Column) -> Any:
    """The column as users' functions get it."""
    if isinstance(column, pa.Array):
        return typed.of_arrow(column)
    return typed.of_numpy(column) if isinstance(column, np.ndarray) else column


def to_arrow(column: Any) -> pa.Array:
    """An Arrow array from any kind of column. NaN and None become missing values."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return kinds.plain(column)
    if isinstance(column, Lists):
        offsets = arrow.from_numpy(column.offsets.astype(np.int64))
        return pa.LargeListArray.from_arrays(offsets, kinds.decoded(to_arrow(column.items)))
    if isinstance(column, Mapping):
        fields = [kinds.decoded(to_arrow(field)) for field in column.values()]
        return pa.StructArray.from_arrays(fields, list(column))
    if isinstance(column, np.ndarray) and column.ndim > 1:
        offsets = np.arange(len(column) + 1) * column.shape[1]
        return to_arrow(Lists(offsets, column.reshape(offsets[-1], *column.shape[2:])))
    if isinstance(column, typed.Typed):
        return column.__arrow_array__()
    if type(column) is np.ndarray:
        return conversion.from_values(column)
    return conversion.inferred(column)


def given(column: Any) -> pa.Array:
    """A column of a user's table. Arithmetic on a narrow integer would wrap around silently, so
    those are widened."""
    array = to_arrow(column)
    is_narrow = pa.types.is_integer(array.type) and array.type.bit_width < 64
    return array.cast(pa.int64()) if is_narrow else array


def is_list_of_numbers(kind: pa.DataType) -> bool:
    is_list = (
        pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    )
    return is_list and (
        pa.types.is_integer(kind.value_type) or pa.types.is_floating(kind.value_type)
    )


def vectors(column: pa.Array) -> np.ndarray:
    """Lists of numbers, all of one length, as a matrix of 64 bits with a row for each."""
    if not is_list_of_numbers(column.type):
        raise UsageError(f"vectors are lists of numbers, and not {column.type}")
    items = column.flatten()
    if column.null_count or items.null_count:
        raise UsageError(
            "a vector, or a number in one, is missing; leave it out or fill it in first"
        )
    lengths = np.unique(arrow.to_numpy(column.value_lengths())).tolist() or [0]
    if len(lengths) > 1:
        raise UsageError(
            f"vectors must have one length, and these have {lengths[0]} and {lengths[-1]}"
        )
    kind = np.int64 if pa.types.is_integer(items.type) else np.float64
    return arrow.to_numpy(items).astype(kind).reshape(len(column), lengths[0])


def has_text(kind: pa.DataType, lists: bool = True) -> bool:
    """Whether the writers of text files take this type; those of tables take plain `lists` too."""
    if lists and (pa.types.is_list(kind) or pa.types.is_large_list(kind)):
        return has_text(kind.value_type, False)
    is_simple = kinds.is_number(kind) or pa.types.is_temporal(kind) or kinds.is_text(kind)
    return is_simple or kind in (pa.null(), pa.bool_(), pa.string())


def is_one_value(returned: Any) -> bool:
    if isinstance(returned, np.ndarray):
        return returned.ndim == 0
    return isinstance(returned, str | bytes | pa.Scalar) or not hasattr(returned, "__len__")


def spread(returned: Any, size: int) -> Any:
    """What a function returned, with a row for each of `size`. One value stands for every row."""
    if is_one_value(returned):
        returned = returned[()] if isinstance(returned, np.ndarray) else returned
        if isinstance(returned, bool | int | float | np.generic):
            return np.full(size, returned)
        one = pa.repeat(returned, 1) if isinstance(returned, pa.Scalar) else [returned]
        return arrow.take(to_arrow(one), np.zeros(size, np.int64))
    if isinstance(returned, tuple) and any(isinstance(part, np.ndarray) for part in returned):
        raise UsageError("a function returned a tuple of columns; return a dict, to name them")
    if len(returned) != size:
        raise UsageError(f"a function returned {len(returned):,} rows for {size:,}")
    return returned


def missing(column: Column) -> np.ndarray:
    """Which rows of a numpy column are NaN or None; for a dict, in all of its fields."""
    if isinstance(column, Mapping):
        return np.logical_and.reduce([missing(field) for field in column.values()])
    if isinstance(column, np.ndarray) and column.ndim == 1:
        return conversion.missing(np.asarray(column))
    return np.zeros(len(column), bool)


def truths(returned: Any, size: int) -> np.ndarray:
    """A filter's answer for each row. A missing one is False."""
    column = spread(returned, size)
    if type(column) is np.ndarray and column.dtype == bool and column.ndim == 1:
        return column
    column = to_arrow(column)
    if returned is None or (column.null_count < size and column.type != pa.bool_()):
        found = "None" if returned is None else column.type
        raise UsageError(f"a filter returns True or False for each row, not {found}")
    return arrow.to_numpy(kinds.cast(column, pa.bool_()).cast(pa.uint8())) == 1


def put(old: pa.Array, rows: np.ndarray, new: pa.Array) -> pa.Array:
    """`old` with the given rows replaced. Its type does not depend on how many those are."""
    if (kind := kinds.common(old.type, new.type)) != kinds.TEXT:
        old, new = kinds.cast(old, kind), kinds.cast(new, kind)
    if not len(rows):
        return old
    origin = np.arange(len(old))
    origin[rows] = len(old) + np.arange(len(rows))
    return arrow.take(kinds.concat([old, new]), origin)


def repeated(value: Any, size: int, kind: pa.DataType) -> pa.Array:
    """A column of one default value, cast to `kind` if that is lossless: 0 may become False."""
    one = to_arrow([value])
    is_time = pa.types.is_timestamp(kind) or pa.types.is_date(kind)
    if not (is_time and kinds.is_number(one.type)):
        try:
            if (cast := one.cast(kind)).cast(one.type).equals(one):
                one = cast
        except pa.ArrowException:
            pass
    return arrow.take(one, np.zeros(size, np.int64))


def stack(tables: Sequence[pa.Table]) -> pa.Table:
    """The rows of one or more tables with the same column names."""
    names = tables[0].column_names
    return arrow.table({n: kinds.concat([arrow.whole(t[n]) for t in tables]) for n in names})


def columns_of(table: pa.Table) -> dict[str, pa.Array]:
    return dict(zip(table.column_names, map(arrow.whole, table.columns), strict=True))


def widths(held: Iterable[pa.Array], size: int) -> np.ndarray:
    """About the bytes of each of `size` rows."""
    total = np.zeros(size, np.int64)
    for column in held if size else ():
        kind = column.type
        if kind in (kinds.TEXT, pa.large_binary(), pa.string(), pa.binary()):
            total += 8 + np.diff(_offsets(column))
        elif pa.types.is_list(kind) or pa.types.is_large_list(kind):
            items = column.flatten()
            reach = grouping.offsets_of(widths([items], len(items)))
            lengths = np.nan_to_num(arrow.to_numpy(column.value_lengths())).astype(np.int64)
            total += 8 + np.diff(reach[grouping.offsets_of(lengths)])
        elif pa.types.is_struct(kind):
            total += widths(column.flatten(), size)
        else:
            total += 4 if pa.types.is_dictionary(kind) else -(-column.nbytes // size)
    return total


def _offsets(column: pa.Array) -> np.ndarray:
    """Where each text or string of bytes starts, and where the last ends."""
    width = 4 if column.type in (pa.string(), pa.binary()) else 8
    return np.frombuffer(column.buffers()[1], f"i{width}", len(column) + 1, column.offset * width)


class TypesSeen(TypedDict):
    """A task's summary of the columns that it made, for `common_types`."""

    types: dict[str, str]
    #: The columns that have any value.
    filled: list[str]


def describe(columns: Mapping[str, pa.Array]) -> TypesSeen:
    filled = [name for name, column in columns.items() if column.null_count < len(column)]
    return {"types": attributes.types_of(dict(columns)), "filled": filled}


def common_types(summaries: Sequence[TypesSeen]) -> dict[str, str]:
    """One type for each column. A block where the column is all null does not affect its type."""
    filled = ({name: summary["types"][name] for name in summary["filled"]} for summary in summaries)
    return attributes.unify(summary["types"] for summary in summaries) | attributes.unify(filled)


def arrow_types(types: Mapping[str, str]) -> dict[str, pa.DataType]:
    return {name: attributes.type_from_text(text) for name, text in types.items()}


def conform(columns: Mapping[str, pa.Array], types: dict[str, str], size: int) -> dict[str, Any]:
    return {
        name: kinds.cast(columns.get(name, pa.nulls(size)), kind)
        for name, kind in arrow_types(types).items()
    }
