"""Checks for users' functions that would silently give a wrong answer: those written for one row,
and those that depend on which rows share a block. Each check calls the function again."""

from __future__ import annotations

import dis
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mrgraph.arrays import columns
from mrgraph.errors import UsageError
from mrgraph.graph import frames
from mrgraph.graph.frames import Frame, MaskedMessage, Sheet
from mrgraph.graph.jobs import arrow_columns

_WHOLE_COLUMNS = (
    "A function gets whole columns, not one row: use &, | and ~, np.where, np.isin, or a list "
    "such as [len(name) for name in v.name]."
)
_SIGNS_OF_ONE_ROW = re.compile(
    "truth value of an array|'(numpy.ndarray|Typed|_Zoned)'|can be converted to Python scalars"
)
#: How many rows are tried one by one, and how many are searched for extreme values.
_TRIED_ROWS, _SEEN_ROWS = 16, 4096

AnyFunction = Callable[..., Any]


def explain(error: Exception) -> None:
    if _SIGNS_OF_ONE_ROW.search(str(error)):
        error.add_note(_WHOLE_COLUMNS)


def check_code(function: AnyFunction) -> None:
    """Raise if the bytecode has `v.name is None`: it is always False, and no array can tell."""
    if not (code := getattr(function, "__code__", None)):
        return
    steps = list(dis.get_instructions(code))
    rebound = {step.argval for step in steps if step.opname.startswith("STORE_")}
    batches = set(code.co_varnames[: code.co_argcount]) - rebound
    words = " ".join(_word(step, batches) for step in steps)
    if re.search(r"\bbatch( attribute| constant item)+ (none is|jump)\b", words):
        raise UsageError(
            "a function asks whether a whole column `is None`, which it never is; "
            "np.isnan(column) finds the missing values of any type"
        )


def _word(step: dis.Instruction, batches: set[str]) -> str:
    name, value = step.opname, step.argval
    if name.startswith(("LOAD_FAST", "LOAD_DEREF")):
        return "batch" if (value[-1] if isinstance(value, tuple) else value) in batches else "-"
    if name == "LOAD_CONST":
        return "none" if value is None else "constant" if isinstance(value, str) else "-"
    if name.startswith("POP_JUMP") and name.endswith("NONE"):
        return "jump"
    return {"LOAD_ATTR": "attribute", "BINARY_SUBSCR": "item", "IS_OP": "is"}.get(name, "-")


def check_single_values(
    function: AnyFunction, batches: Sequence[Any], returned: Any, is_first: bool
) -> None:
    """Raise if a function returned one value for all rows, but gives another for a row of Python
    values. So `len(v.name)` is an error, and `1` is not."""
    fields = _fields(returned)
    single = {name: cell for name, cell in fields.items() if arrow_columns.is_one_value(cell)}
    is_all = len(single) == len(fields)
    has_read = any(batch._given for batch in batches if isinstance(batch, Frame))
    if not (single and has_read and (is_all or is_first)):
        return
    size = len(batches[0])
    for row in range(size if is_all else min(size, _TRIED_ROWS)):
        given = [_cell(batch, row) for batch in batches]
        if (found := _tried(function, given)) is None:
            return
        if any(not _same(found.get(name), cell) for name, cell in single.items()):
            if _repeats(function, given, found):
                raise UsageError(f"a function returned one value for all rows. {_WHOLE_COLUMNS}")
            return


def check_rows_alone(function: AnyFunction, batches: Sequence[Any], returned: Any) -> None:
    """Check that a row alone gets the same result as in its batch, unlike with `v.age.mean()`."""
    fields, size = _fields(returned), len(batches[0])
    sized = [column for column in fields.values() if not arrow_columns.is_one_value(column)]
    if any(len(column) != size for column in sized if isinstance(column, np.ndarray | tuple)):
        return  # which is an error of its own
    if len(sized) < len(fields):
        sized = [c for batch in batches if isinstance(batch, Frame) for c in batch._given.values()]
    for row in _extreme_rows(sized, size):
        given = [_rows(batch, np.array([row])) for batch in batches]
        if (found := _tried(function, given)) is None:
            return
        for name, column in fields.items():
            if name not in found or _same(_at(found[name], 0, 1), _at(column, row, size)):
                continue
            if not _repeats(function, given, found):
                return
            message = (
                "a function's result for a row depends on the other rows of its block, and so on "
                "the partitions; for a figure of all rows, first use a table's agg or count"
            )
            if arrow_columns.is_one_value(column):
                raise UsageError(f"{message}. {_WHOLE_COLUMNS}")
            _warn(message, function)
            return


def check_draws(function: AnyFunction, returned: Any) -> None:
    """Warn if a function that draws random numbers returned one value for all rows."""
    if (fields := _fields(returned)) and all(map(arrow_columns.is_one_value, fields.values())):
        message = "a random function returned one value, which all rows of a block then get"
        _warn(f"{message}; draw one for each row, as np.random.rand(len(rows)) does", function)


def check_associative(function: AnyFunction, batches: Sequence[Any]) -> None:
    a, b = (_rows(batch, np.arange(min(len(batch), _TRIED_ROWS))) for batch in batches)

    def merged(left: Any, right: Any) -> Any:
        result = function(left, right)
        if isinstance(a, Frame):
            held = frames.named(result, "")
            return Frame(Sheet.of({n: arrow_columns.spread(c, len(a)) for n, c in held.items()}))
        return arrow_columns.to_numpy(arrow_columns.to_arrow(arrow_columns.spread(result, len(a))))

    early = _tried(lambda: merged(merged(a, b), b), [])
    late = _tried(lambda: merged(a, merged(b, b)), [])
    if early and late and not _alike(early, late):
        message = "a merge is not associative, so its result depends on the partitions"
        _warn(f'{message}; for a mean, use merge="mean"', function)


class _PythonRow:
    """One row of a frame, as Python values."""

    def __init__(self, frame: Frame, row: int) -> None:
        self._frame, self._row = frame, row

    def __getitem__(self, name: str) -> Any:
        return _cell(self._frame[name], self._row)

    __getattr__ = __getitem__

    @property
    def where(self) -> Any:
        return self["where"] if self._frame._has("where") else MaskedMessage


def _cell(batch: Any, row: int) -> Any:
    return _PythonRow(batch, row) if isinstance(batch, Frame) else batch[row : row + 1].tolist()[0]


def _rows(batch: Any, rows: np.ndarray) -> Any:
    if isinstance(batch, Frame):
        return Frame(batch._sheet.take(rows))
    return columns.take(batch, rows)


def _fields(returned: Any) -> dict[Any, Any]:
    if isinstance(returned, MaskedMessage):
        return {True: returned.wanted, **_fields(returned.message)}
    if isinstance(returned, Mapping | Frame):
        return {name: returned[name] for name in returned}
    return {} if returned is None or hasattr(returned, "columns") else {None: returned}


def _tried(function: AnyFunction, given: Sequence[Any]) -> dict[Any, Any] | None:
    try:
        with np.errstate(all="ignore"):
            return _fields(function(*given))
    except Exception:
        return None


def _repeats(function: AnyFunction, given: Sequence[Any], found: dict[Any, Any]) -> bool:
    """Whether further calls give the same result. With random numbers or clocks they do not."""
    again = (_tried(function, given) for _ in range(2 * _TRIED_ROWS))
    return all(other is not None and _alike(found, other) for other in again)


def _extreme_rows(found: Sequence[Any], size: int) -> list[int]:
    """The rows to try alone: the extremes, which differ most from their batch's aggregates."""
    rows = []
    for column in found:
        if isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "biuf":
            seen = np.nan_to_num(np.asarray(column[: min(size, _SEEN_ROWS)]))
            rows += [int(seen.argmax()), int(seen.argmin())] if len(seen) else []
    return list(dict.fromkeys(rows))[:4] or [size - 1]


def _at(column: Any, row: int, size: int) -> Any:
    if isinstance(column, Mapping | Frame | columns.Lists):
        return None
    if arrow_columns.is_one_value(column):
        return column
    if len(column) != size:
        return object()
    return getattr(column, "iloc", column)[row : row + 1]


def _alike(a: dict[Any, Any], b: dict[Any, Any]) -> bool:
    return all(_same(a[name], b.get(name)) for name in a)


def _same(a: Any, b: Any) -> bool:
    try:
        a, b = (
            arrow_columns.to_arrow(
                arrow_columns.spread(x, 1) if arrow_columns.is_one_value(x) else x
            )
            for x in (a, b)
        )
    except UsageError:
        return type(a) is not object and type(b) is not object
    return _close(a.to_pylist(), b.to_pylist())


def _close(a: Any, b: Any) -> bool:
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_close, a, b))
    if isinstance(a, int | float) and isinstance(b, int | float) and float in (type(a), type(b)):
        return math.isclose(a, b, rel_tol=1e-4, abs_tol=1e-6) or (a != a and b != b)
    return bool(a == b)


def _warn(message: str, function: AnyFunction) -> None:
    code = getattr(function, "__code__", _warn.__code__)
    warnings.warn_explicit(message, UserWarning, code.co_filename, code.co_firstlineno)
