"""Calling users' functions, and reading what they return."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.errors import UsageError
from mrgraph.graph import boundary, frames
from mrgraph.graph.frames import Frame, Function, Sheet
from mrgraph.graph.jobs import arrow_columns, function_checks, randomness
from mrgraph.graph.jobs.sql_filters import SqlFilter
from mrgraph.runtime import plans


@dataclass(eq=False)
class UsersFunction:
    """A user's function of batches of rows. Each job checks it for mistakes on its first batch."""

    function: Callable[..., Any]
    verdict: randomness.Verdict
    is_merge: bool = False
    tried: bool = False

    def __call__(self, *batches: Any) -> Any:
        try:
            returned = self.function(*batches)
        except (TypeError, ValueError, AttributeError) as error:
            function_checks.explain(error)
            raise
        if size := len(batches[0]):
            is_first = not self.tried
            if size > 1:
                self.tried = True
            function_checks.check_single_values(self.function, batches, returned, is_first)
            if is_first and size > 1 and self.verdict.is_random and not self.is_merge:
                function_checks.check_draws(self.function, returned)
            if is_first and size > 1:
                function_checks.check_rows_alone(self.function, batches, returned)
                if self.is_merge:
                    function_checks.check_associative(self.function, batches)
        return returned


def frozen(function: Any, is_merge: bool = False) -> UsersFunction:
    """A copy of a function with its variables' present values, since it may run much later."""
    if not callable(function):
        raise UsageError(f"expected a function of a batch of rows, not {function!r}")
    function_checks.check_code(function)
    randomness.warn_of_reused_generators(function)
    return UsersFunction(*randomness.load(plans.dumps(function)), is_merge)


def verdict_on(function: Any) -> randomness.Verdict:
    """Whether a filter, a frozen function, or None for no function, can be run again."""
    if isinstance(function, Expression) and re.search(r"\brandom\(", str(function.expression)):
        return randomness.Verdict(is_repeatable=False, is_random=True)
    return function.verdict if isinstance(function, UsersFunction) else randomness.Verdict()


def condition(given: Any) -> Function:
    """A filter: SQL, a function, or an expression of `pyarrow.compute`."""
    if isinstance(given, str):
        from mrgraph.formats.sql import parsing

        return SqlFilter(parsing.parse(given, "the filter"))
    import pyarrow.compute as pc

    return Expression(given) if isinstance(given, pc.Expression) else frozen(given)


class RandomFilters:
    """The random filters that one graph or table was given. Two different ones are most likely
    meant to split it, which they cannot. The same one again just takes another sample."""

    def __init__(self) -> None:
        self._first: Any = None

    def add(self, function: Function) -> None:
        if isinstance(function, UsersFunction) and function.verdict.is_random:
            code = getattr(function.function, "__code__", None)
            self._first = self._first or code
            if code != self._first:
                boundary.warn(
                    "each random filter draws its own numbers, so two of them may keep the same "
                    "rows; for a split, put the numbers in an attribute with a map, and filter that"
                )


@dataclass(frozen=True, eq=False)
class Expression:
    """A filter that is a `pyarrow.compute` expression. In triplets, a column is `field("src.age")`
    or `field("src", "age")`, and `field("src")` is the id."""

    expression: Any

    def __call__(self, frame: Frame) -> np.ndarray:
        chosen = np.zeros(len(frame), bool)
        with self._table(frame, "filter") as table:
            chosen[table.filter(self.expression)["\0row"].to_numpy()] = True
        return chosen

    def values(self, frame: Frame) -> pa.ChunkedArray:
        """Each row's value, where the expression need not be a filter."""
        from pyarrow import acero

        with self._table(frame, "expression") as table:
            source = acero.Declaration("table_source", acero.TableSourceNodeOptions(table))
            plan = acero.Declaration(
                "project", acero.ProjectNodeOptions([self.expression]), [source]
            )
            return plan.to_table(use_threads=False).column(0)

    @contextlib.contextmanager
    def _table(self, frame: Frame, role: str) -> Iterator[pa.Table]:
        """The columns that the expression names. Arrow's errors in the block become the user's."""
        # Arrow does not list an expression's fields, and reading every column would ship them all.
        text, sheet = str(self.expression), frame._sheet
        held = {name: frame.arrow(name) for name in frame if name in text}
        for end in {name.partition(".")[0] for name in frame if "." in name} - set(frame):
            fields = [name for name in frame[end] if f"Name({end}) FieldRef.Name({name})" in text]
            if fields:
                held[end] = arrow_columns.to_arrow(
                    {name: frame[end].arrow(name) for name in fields}
                )
            elif f"{end}.id" in sheet.names and re.search(rf"\b{re.escape(end)}\b(?!\.)", text):
                held[end] = frame[end].arrow("id")
        table = pa.table(held | {"\0row": np.arange(sheet.size)})
        try:
            yield table
        except (pa.ArrowException, TypeError) as error:
            cause = str(error).partition("\n")[0]
            if cause.startswith("No match for FieldRef"):
                cause = f"it names a column that does not exist; there are: {', '.join(frame)}"
            raise UsageError(f"the {role} {text!r} cannot be used: {cause}") from None


def attributes_from(
    function: Callable[..., Any], sheets: list[Sheet], into: str, of_edges: bool
) -> dict[str, pa.Array]:
    """Call a user's function. A column that it hands back as it came is not converted again."""
    given = [Frame(sheet) for sheet in sheets]
    returned = frames.named(function(*given), into)
    if into not in returned and into != ("weight" if of_edges else "value"):
        warnings.warn(f"into has no effect {frames.HAS_NAMES}", stacklevel=1)
    origins = {id(array): (f._sheet, key) for f in given for key, array in f._given.items()}
    made = {}
    for name, column in zip(returned, map(frames.ids_of, returned.values()), strict=True):
        sheet, key = origins.get(id(column), (None, None))
        if not frames.is_structure(name, of_edges):
            column = sheet[key] if sheet and key else arrow_columns.spread(column, sheets[0].size)
            made[name] = arrow_columns.to_arrow(column)
        elif key != name:
            raise UsageError(f"{name!r} is not an attribute, and a function cannot change it")
    return made


def chosen_by(function: Function, sheet: Sheet) -> np.ndarray:
    """The rows that pass a user's filter."""
    return np.flatnonzero(arrow_columns.truths(function(Frame(sheet)), sheet.size))
