"""Which folders, files or row groups may hold a row that passes a filter, judged by what is known
of their columns. A wrong "may" only costs time, so all that is unknown counts as possible."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.errors import UsageError
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.sql import evaluating, values
from mrgraph.formats.sql.tree import Call, Column, Condition, Literal, Node, columns_in
from mrgraph.formats.text import text_arrays

#: A longer list after IN is not compared with bounds.
_MOST_ITEMS = 100
#: The kinds of column whose bounds are used.
_ORDERED = ("number", "text", "date", "timestamp")


class Bounds(NamedTuple):
    """For each group of rows, a value at most and one at least any in a column; null if unknown."""

    low: pa.Array
    high: pa.Array

    @classmethod
    def of(
        cls, lows: Sequence[object], highs: Sequence[object], kind: pa.DataType
    ) -> Bounds | None:
        """Bounds from Python's values, or None if this type has none that can be used."""
        if values.kind_of(values.widened(pa.nulls(0, kind)).type) not in _ORDERED:
            return None
        try:
            return cls(_array(lows, kind), _array(highs, kind))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None


def _array(some: Sequence[object], kind: pa.DataType) -> pa.Array:
    """`pa.array`, without its import of pandas."""
    is_known = np.array([value is not None for value in some], bool)
    return text_arrays.null_unless(arrow.texts([*map(str, some)]), is_known).cast(kind)


@dataclass(frozen=True)
class Groups:
    """Some groups of rows, and what is known of their columns, by the names in a filter."""

    count: int
    #: Columns that have one value in each group, as partition columns do.
    constants: Mapping[str, pa.Array]
    bounds: Callable[[str], Bounds | None] = lambda name: None
    untyped: Container[str] = ()


def may_pass(condition: Condition, groups: Groups, options: ReadOptions) -> np.ndarray:
    return _Pruning(condition, groups, options).possible(condition.tree)[0]


@dataclass(frozen=True)
class _Pruning:
    condition: Condition
    groups: Groups
    options: ReadOptions

    def possible(self, node: Node) -> tuple[np.ndarray, np.ndarray]:
        """For each group, whether the node may be true for some row, and if it may be false."""
        anything = np.ones(self.groups.count, bool)
        if self._is_constant(node):
            if not (outcome := self._evaluate(node, self.groups.constants)):
                return anything, anything
            unknown = ~anything
            for misfit in outcome.misfits:  # for a task to report
                unknown = unknown | misfit.rows
            return outcome.passes | unknown, outcome.fails | unknown
        match node:
            case Call("not", (operand,)):
                true, false = self.possible(operand)
                return false, true
            case Call("and" | "or" as function, operands):
                trues, falses = zip(*map(self.possible, operands), strict=True)
                if function == "and":
                    return np.all(trues, axis=0), np.any(falses, axis=0)
                return np.any(trues, axis=0), np.all(falses, axis=0)
            case Call("less", (a, b)):
                return self._may_be("less", a, b), self._may_be("less_equal", b, a)
            case Call("less_equal", (a, b)):
                return self._may_be("less_equal", a, b), self._may_be("less", b, a)
            case Call("equal", (a, b)):
                return self._may_equal(a, b), anything
            case Call("is_in", (a, Literal(texts, kind))) if len(texts) <= _MOST_ITEMS:
                found = [self._may_equal(a, Literal((text,), kind)) for text in texts]
                return np.any(found, axis=0), anything
        return anything, anything

    def _may_equal(self, a: Node, b: Node) -> np.ndarray:
        return self._may_be("less_equal", a, b) & self._may_be("less_equal", b, a)

    def _may_be(self, comparison: str, a: Node, b: Node) -> np.ndarray:
        """Whether `a` may be below `b`, where one is a constant: is the least `a`, or the greatest
        `b`?"""
        varying, constant = (b, a) if self._is_constant(a) else (a, b)
        if self._is_constant(constant) and (bounds := self._bounds(varying, constant)):
            name = next(columns_in(varying)).name
            extreme = bounds.low if varying is a else bounds.high
            known = {**self.groups.constants, name: extreme}
            if outcome := self._evaluate(Call(comparison, (a, b), ""), known):
                return ~outcome.fails
        return np.ones(self.groups.count, bool)

    def _bounds(self, node: Node, compared: Node) -> Bounds | None:
        """The bounds of a column, or of one that is cut to its date, if the comparison keeps their
        order. It does not if it converts text."""
        is_date = isinstance(node, Call) and node.function == "to_date"
        column = node.arguments[0] if isinstance(node, Call) and is_date else node
        if not isinstance(column, Column) or column.fields:
            return None
        if any(asked.name.lower() == column.name.lower() for asked in self.options.column_types):
            return None
        bounds = self.groups.bounds(column.name)
        if bounds and kinds.is_text(kinds.plain(bounds.low).type):
            is_kept = isinstance(compared, Literal) and compared.type == "text" and not is_date
            return bounds if is_kept else None
        return bounds

    def _is_constant(self, node: Node) -> bool:
        return all(column.name in self.groups.constants for column in columns_in(node))

    def _evaluate(self, node: Node, known: Mapping[str, pa.Array]) -> evaluating.Outcome | None:
        groups = self.groups
        cells = evaluating.Cells(groups.count, known.__getitem__, groups.untyped, self.options)
        try:
            return evaluating.evaluate(replace(self.condition, tree=node), cells)
        except UsageError:  # a mistake is reported once all columns are known
            return None
