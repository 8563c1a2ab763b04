"""Filters in SQL on the rows of a graph or a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mrgraph.errors import UsageError
from mrgraph.formats.sql import evaluating
from mrgraph.formats.sql.tree import Column, Condition
from mrgraph.graph.frames import ENDS, Frame, Sheet


@dataclass(frozen=True, eq=False)
class SqlFilter:
    """A condition as a function of a `Frame`."""

    condition: Condition

    def __call__(self, frame: Frame) -> np.ndarray:
        outcome = evaluating.evaluate(self.bound(frame), _cells(frame))
        _refuse(outcome.misfits)
        return outcome.passes

    def values(self, frame: Frame) -> pa.Array:
        """Each row's value, where the SQL is any expression."""
        condition = self.bound(frame)
        if isinstance(condition.tree, Column) and not condition.tree.fields:
            return frame._sheet[condition.tree.name]  # with its zone, categories or NaN
        column, misfits = evaluating.values_of(condition, _cells(frame))
        _refuse(misfits)
        return column

    def bound(self, names: Iterable[str]) -> Condition:
        """The condition on these columns. A vertex stands for its id, and `source` and `target`
        for `src` and `dst`, as on the command line."""
        names = list(names)
        aliases = {name.removesuffix(".id"): name for name in names if name.endswith(".id")}
        for name, column in ({name: name for name in names} | aliases).items():
            aliases[".".join(ENDS.get(part, part) for part in name.split("."))] = column
        return self.condition.bound(names, aliases)


def _cells(frame: Frame) -> evaluating.Cells:
    return evaluating.Cells(len(frame), frame.arrow, has_dates_as_text=True)


def _refuse(misfits: Iterable[evaluating.Misfit]) -> None:
    for misfit in misfits:
        value = misfit.values[int(misfit.rows.argmax())].as_py()
        raise UsageError(misfit.cause.replace("{}", repr(value), 1))


def check(function: object, types: Mapping[str, pa.DataType]) -> None:
    """If a filter is in SQL, raise any mistake that it has for columns of these types."""
    if isinstance(function, SqlFilter):
        function(Frame(Sheet(types, lambda name: pa.nulls(0, types[name]), 0)))
