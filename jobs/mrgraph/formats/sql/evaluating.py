"""Which rows pass a filter. As in SQL, a comparison with null is null, and null does not pass."""

from __future__ import annotations

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.formats import asked_types, times
from mrgraph.formats.advice import column_type_flag
from mrgraph.formats.column_names import lookup
from mrgraph.formats.model import ColumnType, ReadOptions
from mrgraph.formats.sql import values
from mrgraph.formats.sql.tree import Call, Column, Condition, Literal, Node, columns_in
from mrgraph.formats.sql.values import Value, apply
from mrgraph.formats.text import text_arrays
from mrgraph.terms import flag

_TIMES = ("date", "timestamp")
_COMPARISONS = ("equal", "less", "less_equal")
_ISO_DATE = r"^[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}(?:$|[ T][0-9])"
#: Numbers that are not also spellings of ids, as `007` and `1e5` are.
_PLAIN_NUMBER = r"^-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?$"


@dataclass(frozen=True)
class Cells:
    """The rows that a filter is applied to."""

    size: int
    #: A function from a column's name to its values.
    read: Callable[[str], pa.Array]
    #: The columns that have no declared type, as in a text file or a `key=value` folder.
    untyped: Container[str] = ()
    #: Its `null` and `column_types` apply to the columns.
    options: ReadOptions = field(default_factory=ReadOptions)
    decimal_comma: bool = False
    #: Whether typed text, too, is compared with an ISO date as a time. It is for a graph's
    #: attributes, which keep a text file's dates as text.
    has_dates_as_text: bool = False

    def only(self, rows: np.ndarray) -> Cells:
        def read(name: str) -> pa.Array:
            return text_arrays.keep(self.read(name), rows)

        return replace(self, size=int(rows.sum()), read=read)


class Misfit(NamedTuple):
    """Rows for which the filter cannot be decided, as a value is not of the type that it needs."""

    rows: np.ndarray
    values: pa.Array
    #: Its first `{}` stands for the value.
    cause: str


class Outcome(NamedTuple):
    #: For each row, whether the filter is true, and whether it is false. Neither means null.
    passes: np.ndarray
    fails: np.ndarray
    misfits: list[Misfit]


def evaluate(condition: Condition, cells: Cells) -> Outcome:
    """The outcome of a condition that is bound to the columns of `cells`."""
    evaluation = _Evaluation(condition, cells)
    try:
        truth = evaluation.truth(evaluation.value(condition.tree)).array
    except values.MixedRows as mixed:
        return _evaluate_apart(condition, cells, mixed.rows)
    misfits = [misfit for misfit in evaluation.misfits if misfit.rows.any()]
    is_known = ~_any_of(misfits, cells.size)
    return Outcome(_flags(truth, True) & is_known, _flags(truth, False) & is_known, misfits)


def values_of(condition: Condition, cells: Cells) -> tuple[pa.Array, list[Misfit]]:
    """As `evaluate`, for any expression on typed columns: each row's value, and the misfits."""
    evaluation = _Evaluation(condition, cells)
    column = evaluation.value(condition.tree).array
    if len(column) != cells.size:  # a constant
        column = arrow.take(column, np.zeros(cells.size, np.int64))
    return column, [misfit for misfit in evaluation.misfits if misfit.rows.any()]


def _evaluate_apart(condition: Condition, cells: Cells, some: np.ndarray) -> Outcome:
    """The outcome when `some` rows are evaluated apart from the others, so that neither changes the
    type in which the other's numbers are computed."""
    whole = Outcome(np.zeros(cells.size, bool), np.zeros(cells.size, bool), [])
    for rows in (some, ~some):
        part = evaluate(condition, cells.only(rows))
        whole.passes[rows], whole.fails[rows] = part.passes, part.fails
        for misfit in part.misfits:
            wrong = np.zeros(cells.size, bool)
            wrong[rows] = misfit.rows
            whole.misfits.append(
                Misfit(wrong, text_arrays.spread(misfit.values, rows), misfit.cause)
            )
    return whole


class _Evaluation:
    def __init__(self, condition: Condition, cells: Cells) -> None:
        self._condition, self._cells = condition, cells
        self.misfits: list[Misfit] = []
        #: The node whose own work is being done, for messages.
        self._node = condition.tree

    def value(self, node: Node) -> Value:
        if isinstance(node, Call) and node.function in ("and", "or"):
            return self._connect(node)
        arguments = [self.value(it) for it in node.arguments] if isinstance(node, Call) else []
        self._node = node
        try:
            if isinstance(node, Literal):
                return values.of_literal(node)
            if isinstance(node, Column):
                return self._column(node)
            return FUNCTIONS[node.function](self, *arguments)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
            raise self._mistake(str(error).partition("\n")[0]) from None

    def _column(self, column: Column) -> Value:
        cells, array = self._cells, self._cells.read(column.name)
        for wanted in column.fields:
            names = [it.name for it in array.type] if pa.types.is_struct(array.type) else []
            if (name := lookup(names, wanted)) is None:
                raise self._mistake(f"{column.name!r} has no field {wanted!r}")
            array = array.flatten()[names.index(name)]
        array = values.widened(array)
        is_untyped = column.name in cells.untyped and array.type in (kinds.TEXT, pa.int64())
        if is_untyped and (array.type == kinds.TEXT or cells.options.null):
            texts = text_arrays.cast(array, kinds.TEXT)
            is_null = text_arrays.is_among(texts, ("", *cells.options.null))
            array = text_arrays.null_unless(array, ~is_null)
        value = Value(array, False, is_untyped)
        for asked in cells.options.column_types:
            if asked.name.lower() == column.name.lower():
                return self.converted(value, asked.type, asked.format)
        return value

    def _connect(self, node: Call) -> Value:
        """AND or OR. A row that one operand decides does not mind another's misfits."""
        first, decided = len(self.misfits), np.zeros(self._cells.size, bool)
        operands = []
        for argument in node.arguments:
            own = len(self.misfits)
            operands.append(truth := self.truth(self.value(argument)))
            decides = _flags(truth.array, node.function == "or")
            decided |= decides & ~_any_of(self.misfits[own:], len(decided))
        self.misfits[first:] = [it._replace(rows=it.rows & ~decided) for it in self.misfits[first:]]
        return functools.reduce(partial(apply, f"{node.function}_kleene"), operands)

    def truth(self, value: Value) -> Value:
        return self.needed(value, "boolean")

    def needed(self, value: Value, kind: str) -> Value:
        """The value as an operand of that kind. Untyped text is converted, and so is any text that
        is needed as a time, since tables often keep dates as text."""
        if value.kind == "null":
            usual = {"number": pa.int64(), "interval": values.INTERVAL, **asked_types.TYPES}
            return value.cast(usual.get(kind, pa.null()))
        if value.kind == kind or (kind in _TIMES and value.kind in _TIMES):
            return value.cast(kinds.TEXT) if value.is_untyped else value
        if value.kind == "text" and kind in _TIMES:
            return self.converted(value, "timestamp")
        if value.is_untyped and kind in ("number", "boolean"):
            return self.converted(value, kind)
        cause = f"{_with_article(kind)} is needed where there is {_with_article(value.kind)}"
        if (kind, value.kind) == ("number", "text"):
            cause += "; put the number in single quotes, or CAST the text"
        raise self._mistake(cause)

    def converted(self, value: Value, type: str, format: str | None = None) -> Value:
        """The value in a type of `--column-type`, or as a "number" of whichever type fits."""
        cells, asked = self._cells, ColumnType("", type, format)
        if type == "number":
            array, wrong = self._numbers(value)
        else:
            array, wrong = asked_types.typed(value.array, asked, (), cells.decimal_comma)
            if type == "timestamp" and value.is_constant and _has_nanoseconds(value):
                array = value.array.cast(pa.timestamp("ns"))
        if wrong.any() and value.is_constant:
            shown = value.array[int(wrong.argmax())].as_py()
            raise self._mistake(f"{shown!r} is no {'ISO 8601 date' if type in _TIMES else type}")
        if wrong.any():
            cause = f"{self._condition.title} cannot use {{}}, in {self._quoted()}: it "
            self.misfits.append(Misfit(wrong, value.array, cause + self._fault(value, asked)))
        return Value(values.widened(array), value.is_constant)

    def _numbers(self, value: Value) -> tuple[pa.Array, np.ndarray]:
        if value.is_constant:
            floats, wrong = text_arrays.as_floats(value.array)
            return floats if wrong.any() else values.exact_numbers(value.array), wrong
        # Integers compare as decimals do, so only other uses are worth evaluating them apart.
        is_compared = isinstance(self._node, Call) and self._node.function in _COMPARISONS
        return values.of_text(value.array, self._cells.decimal_comma, not is_compared)

    def _fault(self, value: Value, asked: ColumnType) -> str:
        if asked.type in _TIMES and not asked.format:
            advice = column_type_flag(self._attribute(), "date:FORMAT")
            return f"is no ISO 8601 date; {advice} gives its format"
        fault = "is no number" if asked.type == "number" else asked_types.misfit(asked)
        if not value.is_untyped:
            return fault
        return f"{fault}; {flag('--null')} names a text that marks a missing value"

    def _attribute(self) -> str:
        """The name of the node's first column, without that of a pattern's vertex or edge."""
        return next(columns_in(self._node)).name.rpartition(".")[2]

    def alike(self, a: Value, b: Value) -> tuple[Value, Value]:
        """The two in one type, to be compared or to stand in for each other."""
        if a.kind == b.kind == "text":
            is_open = (a.is_untyped and b.is_untyped) or self._cells.has_dates_as_text
            are_times = is_open and (_is_iso_date(a) or _is_iso_date(b))
            kind = "timestamp" if are_times and not (a.is_constant and b.is_constant) else "text"
        else:
            kind = next((it for it in (a.kind, b.kind) if it not in ("text", "null")), "text")
        return values.in_one_type(self.needed(a, kind), self.needed(b, kind))

    def compare(self, a: Value, b: Value, kernel: str) -> Value:
        """Untyped texts compare as numbers in the rows where both are numbers. Only `= 'text'`
        always compares the text, so that `zip = '01234'` finds no 1234."""
        if a.array.type == b.array.type == pa.int64():
            return apply(kernel, a, b)
        alike = self.alike(a, b)
        result = apply(kernel, *alike)
        if alike[0].kind != "text":
            return result
        if kernel != "equal":
            self._doubt_order(*alike)
        is_exact = kernel == "equal" and (a.is_constant or b.is_constant)
        if is_exact or result.is_constant or not (a.is_untyped and b.is_untyped):
            return result
        numbers = []
        for texts, constant, _ in alike:
            if kernel == "equal":
                texts = text_arrays.null_unless(texts, text_arrays.matches(texts, _PLAIN_NUMBER))
            number = values.of_text(texts, self._cells.decimal_comma and not constant)[0]
            numbers.append(Value(values.widened(number), constant))
        return apply("coalesce", apply(kernel, *values.in_one_type(*numbers)), result)

    def _doubt_order(self, *compared: Value) -> None:
        for value in compared:
            seen = [] if value.is_constant else times.examples(value.array)
            if seen and (doubt := times.doubt(self._attribute(), seen)):
                warnings.warn(doubt, stacklevel=1)

    def is_in(self, value: Value, items: Value) -> Value:
        value, items = self.alike(value, items)
        options = text_arrays.kernels.SetLookupOptions(items.array)
        found = apply("is_in", value, options=options)
        return found._replace(
            array=text_arrays.null_unless(found.array, text_arrays.present(value.array))
        )

    def like(self, value: Value, pattern: Value, ignore_case: bool) -> Value:
        regular = pattern.array[0].as_py()
        options = text_arrays.kernels.MatchSubstringOptions(regular, ignore_case=ignore_case)
        return apply("match_substring_regex", self.needed(value, "text"), options=options)

    def coalesce(self, *choices: Value) -> Value:
        def first(a: Value, b: Value) -> Value:
            chosen = apply("coalesce", *self.alike(a, b))
            is_open = all(it.is_untyped or it.kind == "null" for it in (a, b))
            return chosen._replace(is_untyped=is_open and chosen.kind == "text")

        return functools.reduce(first, choices)

    def add(self, a: Value, b: Value, kernel: str) -> Value:
        """A sum or a difference. A date moves by a number of days, and any time by an interval."""
        if kernel == "add" and (a.kind == "interval" or b.kind in _TIMES):
            a, b = b, a
        if b.kind == "interval":
            a = a if a.kind == "interval" else self._timestamp(a)
            return apply(f"{kernel}_checked", a, b)
        if a.kind == "date" and b.array.type == pa.int64():
            days = apply(f"{kernel}_checked", a.cast(pa.int32()), b)
            return days.cast(pa.int32()).cast(pa.date32())
        if kernel == "subtract" and a.kind == b.kind == "date":
            return apply("days_between", b, a)
        if kernel == "subtract" and (a.kind in _TIMES or b.kind in _TIMES):
            return apply("subtract_checked", self._timestamp(a), self._timestamp(b))
        return self.arithmetic(a, b, kernel)

    def arithmetic(self, a: Value, b: Value, kernel: str) -> Value:
        a, b = self.needed(a, "number"), self.needed(b, "number")
        if a.array.type == b.array.type == pa.int64():
            return apply(f"{kernel}_checked", a, b)
        if pa.float64() not in (a.array.type, b.array.type):
            with contextlib.suppress(pa.ArrowInvalid):  # too many digits
                return apply(f"{kernel}_checked", values.as_decimal(a), values.as_decimal(b))
        return apply(f"{kernel}_checked", values.as_float(a), values.as_float(b))

    def divide(self, a: Value, b: Value, function: np.ufunc) -> Value:
        """A quotient, which is a float, or a remainder. Either is null if the divisor is 0."""
        a, b = self.needed(a, "number"), self.needed(b, "number")
        is_constant = a.is_constant and b.is_constant
        a, b = map(values.as_float, (a, b)) if function is np.divide else values.in_one_type(a, b)
        if pa.types.is_decimal(a.array.type):
            return Value(values.remainder(a, b), is_constant)
        (x, has_x), (y, has_y) = _filled(a.array), _filled(b.array)
        with np.errstate(all="ignore"):
            result = arrow.from_numpy(function(x, y), has_x & has_y & (y != 0))
        return Value(values.widened(result), is_constant)

    def add_months(self, time: Value, months: Value) -> Value:
        """The same day of another month, or that month's last day."""
        time = self._timestamp(time)
        ticks, is_present = _filled(time.array.view(pa.int64()))
        old = ticks.view(f"M8[{time.array.type.unit}]")
        day, month = old.astype("M8[D]"), old.astype("M8[M]")
        moved = month + months.array[0].as_py()
        new_day = np.minimum(moved + (day - month), moved + 1 - np.timedelta64(1, "D"))
        new = arrow.from_numpy((new_day + (old - day)).view(np.int64), is_present)
        return Value(new.view(time.array.type), time.is_constant)

    def concatenate(self, *parts: Value) -> Value:
        texts = (self.converted(part, "text") for part in parts)
        return apply("binary_join_element_wise", *texts, Value(arrow.texts([""]), True))

    def _timestamp(self, value: Value) -> Value:
        value = self.needed(value, "timestamp")
        return value.cast(times.TIMESTAMP) if value.kind == "date" else value

    def _quoted(self) -> str:
        node = self._node
        shown = node.sql if isinstance(node, Call) else self._condition.text
        return f"`{node.name if isinstance(node, Column) else shown[:100]}`"

    def _mistake(self, cause: str) -> Exception:
        return self._condition.mistake(f"in {self._quoted()}, {cause}", self._node)


def _of_one(kernel: str, kind: str) -> Callable[[_Evaluation, Value], Value]:
    return lambda evaluation, value: apply(kernel, evaluation.needed(value, kind))


#: The functions of a `Call`, other than "and" and "or".
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{it: partial(_Evaluation.compare, kernel=it) for it in _COMPARISONS},
    **{it: partial(_Evaluation.add, kernel=it) for it in ("add", "subtract")},
    **{f"to_{it}": partial(_Evaluation.converted, type=it) for it in asked_types.TYPES},
    **{it: _of_one(it, "timestamp") for it in ("year", "month", "day", "hour")},
    **{it: _of_one(f"utf8_{it}", "text") for it in ("lower", "upper", "length")},
    "not": _of_one("invert", "boolean"),
    "abs": _of_one("abs_checked", "number"),
    "is_null": lambda _, value: apply("is_null", value),
    "is_in": _Evaluation.is_in,
    "like": partial(_Evaluation.like, ignore_case=False),
    "ilike": partial(_Evaluation.like, ignore_case=True),
    "coalesce": _Evaluation.coalesce,
    "multiply": partial(_Evaluation.arithmetic, kernel="multiply"),
    "divide": partial(_Evaluation.divide, function=np.divide),
    "remainder": partial(_Evaluation.divide, function=np.fmod),
    "add_months": _Evaluation.add_months,
    "concatenate": _Evaluation.concatenate,
}


def _with_article(kind: str) -> str:
    return {"text": "text", "interval": "an interval"}.get(kind, f"a {kind}")


def _is_iso_date(value: Value) -> bool:
    return value.is_constant and all(re.match(_ISO_DATE, it) for it in value.array.to_pylist())


def _has_nanoseconds(value: Value) -> bool:
    return value.kind == "text" and any(text_arrays.matches(value.array, r"\.[0-9]{7,9}$"))


def _flags(truth: pa.Array, wanted: bool) -> np.ndarray:
    """Where it is True, or where it is False; not where it is null."""
    return text_arrays.flags(truth if wanted else text_arrays.call("invert", truth))


def _filled(numbers: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The numbers with 0 for null, and where they are present."""
    zero = arrow.from_numpy(np.zeros(1, np.int64)).cast(numbers.type)[0]
    return arrow.to_numpy(numbers.fill_null(zero)), text_arrays.present(numbers)


def _any_of(misfits: list[Misfit], size: int) -> np.ndarray:
    return functools.reduce(np.logical_or, (it.rows for it in misfits), np.zeros(size, bool))
