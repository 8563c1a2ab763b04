"""numpy's operations on exact values with a mask of missing ones. `typed.Typed` uses them."""

from __future__ import annotations

import datetime as dt
import decimal
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.arrays import conversion, kinds
from mrgraph.errors import UsageError

EQUALITIES = (np.equal, np.not_equal)
_ORDERINGS = (np.less, np.less_equal, np.greater, np.greater_equal)
#: Predicates. Of a missing value they are False, as of NaN, except that `not_equal` is True.
_QUESTIONS = (*EQUALITIES, *_ORDERINGS, np.isfinite, np.isinf, np.signbit)
#: For each logical operator, the operand that decides it even if the other is missing.
_LOGIC = {np.bitwise_and: False, np.logical_and: False, np.bitwise_or: True, np.logical_or: True}


class Operand(NamedTuple):
    #: An array or a scalar. Its entries are arbitrary where `gaps` marks them as missing.
    values: Any
    gaps: np.ndarray | None = None
    #: An empty Arrow array of the type of the values, or of those that they were made from.
    like: pa.Array | None = None

    @property
    def kind(self) -> str:
        return np.asarray(self.values).dtype.kind

    @property
    def type(self) -> pa.DataType:
        return pa.null() if self.like is None else self.like.type

    @property
    def is_nothing(self) -> bool:
        """Whether all its values are missing, and its type should not affect a result's."""
        is_blank = self.gaps is not None and bool(self.gaps.all())
        return is_blank and self.type in (pa.null(), pa.int64())


def of(given: Any, beside: Sequence[Any] = ()) -> Operand:
    """The operand for a value. A scalar is converted to suit the `Typed` arrays `beside` it."""
    if given is None:
        return Operand(None, np.array(True))
    if (like := _like(given)) is not None:
        return Operand(*conversion.without_gaps(np.asarray(given), like), like)
    typed = [other for other in beside if _like(other) is not None]
    times = [other for other in typed if other.dtype.kind in "mM"]
    if times and isinstance(given, str) and times[0].dtype.kind == "M":
        given = (dt.datetime if len(given) > 10 else dt.date).fromisoformat(given)
    if times and isinstance(given, dt.date | dt.timedelta):
        is_naive = getattr(given, "tzinfo", None) is None
        if isinstance(given, dt.date) and is_naive and conversion.zone_of(times[0].like):
            warnings.warn(f"{given} has no time zone, and is taken as UTC", stacklevel=1)
        like = None if is_naive else conversion.inferred([given])[:0]
        return Operand(conversion.as_time(given), None, like)
    is_number = type(given) in (int, float, np.float64)
    if is_number and any(pa.types.is_decimal(other.like.type) for other in typed):
        given = decimal.Decimal(str(given))
    return Operand(given if np.isscalar(given) else np.asarray(given))


def apply(ufunc: Any, operands: Sequence[Operand]) -> Operand:
    like, chooses = _leading(operands), ufunc in (np.minimum, np.maximum)
    is_ordered = like is not None and kinds.is_ordered(like.type) and not _lacks_categories(like)
    if is_ordered and (chooses or ufunc in _ORDERINGS):
        return _by_category(ufunc, operands, like)
    values = [operand.values for operand in operands]
    holes = [operand.gaps for operand in operands if operand.gaps is not None]
    shape = np.broadcast_shapes(*map(np.shape, values))
    gaps = np.broadcast_to(functools.reduce(np.logical_or, holes), shape) if holes else None
    if any(operand.is_nothing and operand.kind == "O" for operand in operands):
        result = np.zeros(shape, bool if ufunc in _QUESTIONS or ufunc in _LOGIC else object)
    else:
        # Python's 28 digits suit a quotient, but would round a large sum.
        with decimal.localcontext(prec=28 if ufunc in (np.divide, np.power, np.sqrt) else 76):
            result = where_present(ufunc, values, gaps)
    if gaps is not None and ufunc in _QUESTIONS:
        return Operand(np.where(gaps, ufunc is np.not_equal, result))
    if gaps is not None and ufunc in _LOGIC and result.dtype == bool:
        for value, own, _ in operands:
            decided = (np.asarray(value, bool) == _LOGIC[ufunc]) & (True if own is None else ~own)
            result[gaps & decided], gaps = _LOGIC[ufunc], gaps & ~decided
        gaps = gaps if gaps.any() else None
    if like is not None and not chooses and result.dtype == object:
        like = like if pa.types.is_decimal(like.type) and ufunc is not np.divide else None
    return Operand(result, gaps, like)


def where_present(function: Callable[..., Any], values: Sequence[Any], gaps: Any) -> np.ndarray:
    if gaps is None:
        return np.asarray(function(*values))
    present = ~gaps
    some = function(*(np.broadcast_to(v, gaps.shape)[present] if np.ndim(v) else v for v in values))
    result = np.zeros(gaps.shape, some.dtype)
    result[present] = some
    return result


def chosen(choose: Callable[..., Any], inputs: Sequence[Any]) -> Operand | None:
    """The result of a function that picks among its inputs' values. None if none has a type."""
    blanks = [x is None or (isinstance(x, float) and x != x) for x in inputs]
    operands = [of(None if blank else x, inputs) for x, blank in zip(inputs, blanks, strict=True)]
    filled = [operand for operand in operands if not operand.is_nothing]
    filled = filled or [operand for operand in operands if operand.like is not None][:1]
    if not filled:
        return None
    filler = np.asarray(filled[0].values).dtype
    values = [np.zeros(np.shape(o.values), filler) if o.is_nothing else o.values for o in operands]
    result, gaps = choose(*values), None
    for operand in filled:
        if operand.kind in "iu" and result.dtype.kind == "f":
            kinds.warn_if_rounded(np.asarray(operand.values))
    if any(operand.gaps is not None for operand in operands):
        holes = [np.broadcast_to(False if g is None else g, np.shape(v)) for v, g, _ in operands]
        gaps = choose(*holes)
        gaps = gaps if any(blanks) or gaps.any() else None
    return Operand(result, gaps, _leading(filled))


def warn_if_never_equal(inputs: Sequence[Any]) -> None:
    def sort_of(given: Any) -> str:
        kind, like = np.asarray(given).dtype.kind, _like(given)
        if kind == "U" or (like is not None and kinds.is_text(like.type)):
            return "text"
        if kind == "M" or isinstance(given, dt.date):
            return "time"
        return "number" if kind in "iuf" else ""

    sorts = {*map(sort_of, inputs)}
    if sorts == {"text", "number"}:
        warnings.warn("a function compares text with a number; they are never equal", stacklevel=1)
    if sorts == {"text", "time"} and not any(isinstance(given, str) for given in inputs):
        warnings.warn(
            "a function compares a column of text with a time; they are never equal, unless "
            "column_type makes it a date or a timestamp",
            stacklevel=1,
        )


def _by_category(ufunc: Any, operands: Sequence[Operand], like: pa.Array) -> Operand:
    codes = []
    for values, gaps, _ in operands:
        texts = conversion.inferred(np.atleast_1d(np.asarray(values, object)))
        found = conversion.codes_in(texts, like)
        if found.null_count > texts.null_count:
            raise UsageError(f"only these have an order here: {like.dictionary.to_pylist()}")
        codes.append(Operand(conversion.to_values(found.fill_null(0)), gaps))
    result = apply(ufunc, codes)
    if ufunc in _ORDERINGS:
        return result
    return Operand(conversion.to_values(like.dictionary)[result.values], result.gaps, like)


def _leading(operands: Sequence[Operand]) -> pa.Array | None:
    """The `like` for a result, from the operands whose dtype does not tell their Arrow type."""
    likes = [
        operand.like
        for operand in operands
        if operand.type != pa.null() and (operand.kind == "O" or conversion.zone_of(operand.like))
    ]
    return min(likes, key=_lacks_categories, default=None)


def _lacks_categories(like: pa.Array) -> bool:
    """Whether it is categorical with no categories, as a block of only missing values is."""
    return conversion.is_categorical(like) and not len(like.dictionary)


def _like(given: Any) -> pa.Array | None:
    return getattr(given, "like", None) if isinstance(given, np.ndarray) else None
