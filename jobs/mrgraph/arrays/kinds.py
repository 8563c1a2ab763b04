"""Arrow types: the canonical form in which each is stored, and the common type of several."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import UsageError

TEXT = pa.large_string()
EXACT_IN_FLOAT = 2**53
ROUNDED = "integers beyond 2**53 are rounded, because their column holds floats too"
#: Every record of a categorical column carries all its categories.
_MOST_CATEGORIES = 10_000
_DIGITS, _MOST_DIGITS = 38, 76


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def is_whole_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and not kind.scale)


def is_text(kind: pa.DataType) -> bool:
    return kind == TEXT or pa.types.is_dictionary(kind)


def is_ordered(kind: pa.DataType) -> bool:
    """Whether it is categorical, with an order of its own."""
    return pa.types.is_dictionary(kind) and kind.ordered


def plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The column in its stored form: one chunk, one type each for text and categories, no views."""
    column = column.cast(kind) if (kind := _plain(column.type)) != column.type else column
    column = arrow.whole(column)
    if pa.types.is_dictionary(kind):
        values = column.dictionary
        if values.type != TEXT or values.null_count or len(values) > _MOST_CATEGORIES:
            return column.dictionary_decode()
    return column


def _plain(kind: pa.DataType) -> pa.DataType:
    if kind in (pa.string(), pa.string_view()):
        return TEXT
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), _plain(kind.value_type), kind.ordered)
    return _without_views(kind)


def _without_views(kind: pa.DataType) -> pa.DataType:
    """The type with no view types in it, because Arrow cannot take rows from a view."""
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_without_views(field.type)) for field in kind])
    if pa.types.is_large_list(kind) or pa.types.is_list(kind):
        items = kind.value_field.with_type(_without_views(kind.value_type))
        return pa.list_(items) if pa.types.is_list(kind) else pa.large_list(items)
    return {pa.string_view(): TEXT, pa.binary_view(): pa.large_binary()}.get(kind, kind)


def decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def decoded_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def for_sums(kind: pa.DataType) -> pa.DataType:
    """A decimal type with room for the sum of very many values of this one."""
    is_small = kind.precision <= _DIGITS - 10 or kind.precision == _DIGITS
    return _decimal(_DIGITS if is_small else _MOST_DIGITS, kind.scale)


def common(a: pa.DataType, b: pa.DataType) -> pa.DataType:
    """A type for the values of both; text as a last resort."""
    if a == b:
        return a
    if is_number(a) and is_number(b) and not any(map(pa.types.is_floating, (a, b))):
        if any(map(pa.types.is_decimal, (a, b))):
            return _common_decimal(a, b)
    elif pa.types.is_timestamp(a) and pa.types.is_timestamp(b) and a.tz and b.tz:
        b = pa.timestamp(b.unit, a.tz)
    try:
        schemas = [pa.schema([("", kind)]) for kind in (a, b)]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        return TEXT


def _common_decimal(*both: pa.DataType) -> pa.DataType:
    exact = exact_decimal(*both)
    widest = max(kind.precision for kind in both if pa.types.is_decimal(kind))
    return _decimal(widest, exact.scale) if widest == _DIGITS else exact  # 38 are seldom all in use


def exact_decimal(*both: pa.DataType) -> pa.DataType:
    """A decimal type for all values of these types of integers or decimals."""
    shapes = [(k.precision, k.scale) if pa.types.is_decimal(k) else (20, 0) for k in both]
    scale = max(scale for _, scale in shapes)
    return _decimal(min(max(digits - own for digits, own in shapes) + scale, _MOST_DIGITS), scale)


def _decimal(digits: int, scale: int) -> pa.DataType:
    return (pa.decimal128 if digits <= _DIGITS else pa.decimal256)(digits, scale)


def cast(column: pa.Array, kind: pa.DataType) -> pa.Array:
    """The column cast to a type from `common`, with a warning if that loses anything."""
    if column.type == kind:
        return column
    if column.null_count == len(column):
        return pa.nulls(len(column), kind)
    column = decoded(column)
    rounds = pa.types.is_floating(kind)
    if rounds and pa.types.is_integer(column.type):
        warn_if_rounded(arrow.to_numpy(column.drop_null()))
    elif kind == TEXT and column.type not in (TEXT, pa.string()):
        message = f"a column holds {column.type} and values of another type, so all become text"
        warnings.warn(message, stacklevel=1)
    try:
        return column.cast(kind, safe=not rounds)
    except pa.ArrowException as error:
        raise UsageError(f"a column holds both {column.type} and {kind}: {error}") from None


def fit_floats(integers: np.ndarray) -> bool:
    return max(-int(integers.min(initial=0)), int(integers.max(initial=0))) <= EXACT_IN_FLOAT


def warn_if_rounded(integers: np.ndarray) -> None:
    if not fit_floats(integers):
        warnings.warn(ROUNDED, stacklevel=1)


def concat(parts: Sequence[pa.Array]) -> pa.Array:
    """The concatenation of arrays whose types may differ, as a function's results for different
    blocks do. An array that is all null does not affect the type."""
    if len({part.type for part in parts}) > 1:
        filled = [part for part in parts if part.null_count < len(part)] or parts
        typed = [part.type for part in filled if part.type != pa.null()]
        kind = functools.reduce(common, typed) if filled is not parts else typed[0]
        parts = [cast(part, kind) for part in parts]
    return pa.concat_arrays(parts)
