"""A table's new and renamed columns. Each is computed when it is read."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, kinds
from mrgraph.errors import UsageError
from mrgraph.graph import frames
from mrgraph.graph.frames import Frame, Function, Sheet
from mrgraph.graph.jobs import arrow_columns, examples, functions
from mrgraph.graph.jobs.functions import Expression
from mrgraph.graph.jobs.sql_filters import SqlFilter

#: What makes a column: the name of another, a constant as an array of one, or a function.
Formula: TypeAlias = str | pa.Array | Function


@dataclass(frozen=True, eq=False)
class Projection:
    formulas: dict[str, Formula]
    #: What the columns are expected to be. Only its results tell what a function returns.
    types: dict[str, pa.DataType]

    @classmethod
    def of(cls, formulas: dict[str, Formula], given: dict[str, pa.DataType]) -> Projection:
        """The projection of rows that have the `given` columns."""
        return cls(formulas, {name: _type_of(it, given) for name, it in formulas.items()})

    def apply(self, sheet: Sheet) -> Sheet:
        hidden = sheet.select(name for name in sheet.names if name.startswith(frames.HIDDEN))
        return Sheet(self.formulas, partial(self._read, sheet), sheet.size) | hidden

    def _read(self, sheet: Sheet, name: str) -> pa.Array:
        if sheet.size:
            return _column(self.formulas[name], sheet)
        with contextlib.suppress(Exception):  # a dry run notes what is read, even if this fails
            _column(self.formulas[name], sheet)
        return pa.nulls(0, self.types[name])


def formula_of(name: str, given: Any) -> Formula:
    """The formula for an argument of `Table.with_columns`."""
    if isinstance(given, str):
        from mrgraph.formats.sql import parsing

        return SqlFilter(parsing.parse(given, f"the SQL for {name!r}"))
    if isinstance(given, pc.Expression):
        return Expression(given)
    if callable(given):
        return functions.frozen(given)
    if arrow_columns.is_one_value(given):
        with contextlib.suppress(UsageError):
            return arrow_columns.to_arrow(arrow_columns.spread(given, 1))
    raise UsageError(
        f"the column {name!r} takes SQL, a function, an expression of pyarrow.compute or one "
        f"value, not a {type(given).__name__}"
    )


def _column(formula: Formula, sheet: Sheet) -> pa.Array:
    if isinstance(formula, str):
        return sheet[formula]
    if isinstance(formula, pa.Array):
        return arrow.take(formula, np.zeros(sheet.size, np.int64))
    if isinstance(formula, SqlFilter | Expression):
        return kinds.plain(formula.values(Frame(sheet)))

    def one_column(frame: Frame) -> Any:
        if isinstance(returned := formula(frame), Mapping) or hasattr(type(returned), "columns"):
            raise UsageError("a function in with_columns returns one column, and not several")
        return returned

    return functions.attributes_from(one_column, [sheet], "value", of_edges=False)["value"]


def _type_of(formula: Formula, given: dict[str, pa.DataType]) -> pa.DataType:
    """A column's type, or null if that is not known yet. Mistakes in SQL and in expressions are
    raised here."""

    def example(sheet: Sheet) -> dict[str, pa.Array]:
        column = _column(formula, sheet)
        return {"": column} if column.null_count < len(column) else {}

    if isinstance(formula, functions.UsersFunction):
        return (examples.types_from(example, given) or {}).get("", pa.null())
    try:
        return _column(formula, Sheet(given, lambda name: pa.nulls(0, given[name]), 0)).type
    except UsageError:
        if isinstance(formula, Expression) and pa.null() in given.values():
            return pa.null()  # Arrow may have a kernel for the type that the column turns out to be
        raise
