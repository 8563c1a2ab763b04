"""The values that a filter computes with, and the type in which two of them meet."""

from __future__ import annotations

import contextlib
import decimal
import functools
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.formats import times
from mrgraph.formats.sql.tree import Literal
from mrgraph.formats.text import text_arrays

INTERVAL = pa.duration("us")
_EXACT_DIGITS = 38
#: It holds any 64-bit id, and any amount.
_FROM_TEXT = pa.decimal128(_EXACT_DIGITS, 18)
_EXACT_TEXT = r"^[-+]?0*[0-9]{0,20}(?:[.,][0-9]{0,18})?$"


class Value(NamedTuple):
    array: pa.Array
    #: Whether it holds for every row. The array then has one element, or the items of an IN.
    is_constant: bool = False
    #: Whether it takes the type that its use suggests, as a quoted literal and a cell of a text
    #: file do. The array is then text, or int64 if each text is exactly an integer's.
    is_untyped: bool = False

    @property
    def kind(self) -> str:
        """Its type in SQL's words."""
        return "text" if self.is_untyped else kind_of(self.array.type)

    def cast(self, kind: pa.DataType) -> Value:
        return Value(text_arrays.cast(self.array, kind), self.is_constant)


def kind_of(kind: pa.DataType) -> str:
    if kinds.is_number(kind):
        return "number"
    if pa.types.is_timestamp(kind):
        return "timestamp"
    if pa.types.is_duration(kind):
        return "interval"
    return {kinds.TEXT: "text", pa.bool_(): "boolean", pa.date32(): "date"}.get(kind, str(kind))


def apply(kernel: str, *values: Value, options: Any = None) -> Value:
    """The result of an Arrow kernel, which is a constant if all of its arguments are."""
    are_constant = all(value.is_constant for value in values)
    given = [v.array[0] if v.is_constant and not are_constant else v.array for v in values]
    return Value(widened(text_arrays.call(kernel, *given, options=options)), are_constant)


def widened(array: pa.Array) -> pa.Array:
    """The array in the one type that filters have for its kind. NaN counts as null, and a time
    with a zone as UTC."""
    array = kinds.decoded(kinds.plain(array))
    kind = array.type
    if pa.types.is_integer(kind):
        return text_arrays.cast(array, pa.decimal128(20) if kind == pa.uint64() else pa.int64())
    if pa.types.is_floating(kind):
        if kind == pa.float32():  # as the number that it prints as, which a literal can equal
            array = text_arrays.cast(array, kinds.TEXT)
        numbers = text_arrays.floats(text_arrays.cast(array, pa.float64()))
        is_present = text_arrays.present(array) & ~np.isnan(numbers)
        return arrow.from_numpy(numbers + 0.0, is_present)  # which makes -0.0 equal to 0.0
    if pa.types.is_timestamp(kind):
        return array.view(pa.timestamp(kind.unit))
    return text_arrays.cast(array, pa.date32()) if pa.types.is_date(kind) else array


@functools.lru_cache(256)
def of_literal(literal: Literal) -> Value:
    texts = arrow.texts(literal.texts)
    if literal.type == "text":
        return Value(texts, True, is_untyped=True)
    if literal.type == "null":
        return Value(pa.nulls(1), True)
    if literal.type == "number":
        return Value(exact_numbers(texts), True)
    if literal.type == "interval":
        return Value(texts.cast(pa.int64()).view(INTERVAL), True)
    kind = {"boolean": pa.bool_(), "date": pa.date32(), "timestamp": times.TIMESTAMP}[literal.type]
    return Value(texts.cast(kind), True)


def exact_numbers(texts: pa.Array) -> pa.Array:
    """Literal numbers as integers, or else as decimals. Only those with an exponent or too many
    digits become floats."""
    shapes = [re.fullmatch(r"-?([0-9]*)\.?([0-9]*)", text) for text in texts.to_pylist()]
    whole, scale = (max(len(it[i]) if it else 99 for it in shapes) for i in (1, 2))
    if whole + scale > _EXACT_DIGITS:
        return texts.cast(pa.float64())
    exact = texts.cast(pa.decimal128(whole + scale, scale))
    try:
        return exact if scale else exact.cast(pa.int64())
    except pa.ArrowInvalid:
        return exact


def as_float(number: Value) -> Value:
    if pa.types.is_decimal(number.array.type):  # Arrow's own cast may miss the nearest float
        return number.cast(kinds.TEXT).cast(pa.float64())
    return Value(number.array.cast(pa.float64(), safe=False), number.is_constant)


def as_decimal(number: Value) -> Value:
    """An integer or a decimal in the wide form, whose sums and products have room."""
    return number.cast(pa.decimal256(*_digits(number.array.type)))


def _digits(kind: pa.DataType) -> tuple[int, int]:
    """The precision and the scale of an integer or a decimal."""
    return (kind.precision, kind.scale) if pa.types.is_decimal(kind) else (19, 0)


def in_one_type(a: Value, b: Value) -> tuple[Value, Value]:
    """Two numbers, or two dates or timestamps, in a type that holds both."""
    types = [a.array.type, b.array.type]
    if types[0] == types[1]:
        return a, b
    if pa.float64() in types:
        return as_float(a), as_float(b)
    if a.kind == "number":
        digits = list(map(_digits, types))
        whole, scale = max(p - s for p, s in digits), max(s for _, s in digits)
        kind = pa.decimal256(min(whole + scale, 76), scale)  # no wider, to leave room for products
        return a.cast(kind), b.cast(kind)
    with_unit = pa.duration if a.kind == "interval" else pa.timestamp
    if any(getattr(kind, "unit", "") == "ns" for kind in types):
        with contextlib.suppress(pa.ArrowInvalid):  # nanoseconds end in 2262
            return a.cast(with_unit("ns")), b.cast(with_unit("ns"))
    a, b = (Value(it.array.cast(with_unit("us"), safe=False), it.is_constant) for it in (a, b))
    return a, b


def remainder(a: Value, b: Value) -> pa.Array:
    """That of decimals of one type, which Arrow cannot compute. It is null if the divisor is 0."""
    x, y = np.broadcast_arrays(*(np.array(it.array.to_pylist(), object) for it in (a, b)))
    with decimal.localcontext(prec=100):
        found = [p % q if p is not None and q else None for p, q in zip(x, y, strict=True)]
    return pa.array(found, a.array.type)


class MixedRows(Exception):
    """The numbers in these `rows` need another type than the others."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows


def of_text(
    texts: pa.Array, decimal_comma: bool, keeps_integers: bool = False
) -> tuple[pa.Array, np.ndarray]:
    """Untyped values as numbers, and which of them are none.

    A number is exact, unless it has an exponent or too many digits. An array has only one type, so
    a mix of the two raises `MixedRows`. With `keeps_integers`, integers are a third kind.
    """
    if texts.type == pa.int64() or (texts := text_arrays.as_ids(texts)).type == pa.int64():
        return texts, np.zeros(len(texts), bool)
    floats, wrong = text_arrays.as_floats(texts, decimal_comma)
    is_number = text_arrays.present(floats)
    texts = text_arrays.null_unless(texts, is_number)
    if _all_or_none(is_number & ~text_arrays.matches(texts, _EXACT_TEXT)):
        return floats, wrong
    exact = (text_arrays.replace(texts, ",", ".") if decimal_comma else texts).cast(_FROM_TEXT)
    if keeps_integers:
        is_wide = abs(text_arrays.floats(floats)) >= 2.0**63
        if not _all_or_none(is_wide | text_arrays.matches(texts, "[.,]")):
            return exact.cast(pa.int64()), wrong
    return exact, wrong


def _all_or_none(rows: np.ndarray) -> bool:
    if rows.any() and not rows.all():
        raise MixedRows(rows)
    return bool(rows.any())
