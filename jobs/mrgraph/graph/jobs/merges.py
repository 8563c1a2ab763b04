"""Users' merges, which combine the messages for a vertex or the repeats of an edge."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, typed
from mrgraph.arrays.columns import C, Column, Lists
from mrgraph.errors import UsageError
from mrgraph.graph import arguments, frames
from mrgraph.graph.frames import Frame, Sheet
from mrgraph.graph.jobs import aggregates, arrow_columns, functions, ordering
from mrgraph.pregel.merging import Combiner

#: An aggregate's name, a function of two batches, or a dict with one of those for each column.
Merge = str | Callable[[Any, Any], Any] | Mapping[str, str | Callable[[Any, Any], Any]]

OF_MESSAGES = ("sum", "min", "max", "mean", "list")
OF_ROWS = aggregates.WORDS


def checked(merge: Merge, words: Any) -> Any:
    if (by_name := arguments.as_dict(merge)) is not None:
        return {name: checked(part, words) for name, part in by_name.items()}
    if callable(merge):
        return merge if isinstance(merge, np.ufunc) else functions.frozen(merge, is_merge=True)
    if not isinstance(merge, str) or merge not in words:
        raise UsageError(f"merge is {', '.join(words)}, a function or a dict, not {merge!r}")
    return merge


@dataclass(frozen=True)
class OfMessages:
    """A user's merge in the engine's terms. A mean travels as a sum and a count. If any field is
    to be a list, the engine merges nothing, and the receiver does it all."""

    merge: Merge

    @property
    def engine(self) -> Any:
        """As `VertexProgram.merge`."""
        parts = self.merge.values() if isinstance(self.merge, Mapping) else [self.merge]
        return None if "list" in parts else _for_engine(self.merge)

    def sent(self, message: Column) -> Column:
        return message if self.engine is None else _sent(self.merge, message)

    def received(self, message: Column) -> Column:
        """The merged messages, perhaps as Arrow, from the engine's for pages that got some."""
        if self.engine is not None:
            return _received(self.merge, message)
        assert isinstance(message, Lists)
        held = {
            n: arrow_columns.to_arrow(c) for n, c in frames.named(message.items, "value").items()
        }
        # Messages arrive in an order that depends on their placement.
        keys = [arrow.from_numpy(message.rows), *held.values()]
        order = np.argsort(ordering.groups(keys, len(message.rows)), kind="stable")
        merged = by_group(self.merge, message.rows, Sheet.of(held).take(order))
        return merged if isinstance(message.items, Mapping) else merged["value"]


def _for_engine(merge: Merge) -> Any:
    if isinstance(merge, Mapping):
        return {name: _for_engine(part) for name, part in merge.items()}
    if isinstance(merge, str | np.ufunc):
        return aggregates.OF_MEAN if merge == "mean" else merge
    return _Pairwise(merge)


def _sent(merge: Merge, message: Any) -> Any:
    if isinstance(merge, Mapping):
        return {name: _sent(merge[name], part) for name, part in message.items()}
    if merge == "sum":
        return _as_vectors(message)
    if merge != "mean":
        return message
    if isinstance(message, Mapping):
        states = {name: _sent(merge, part) for name, part in message.items()}
        return {key: {name: states[name][key] for name in states} for key in aggregates.OF_MEAN}
    if getattr(message := _as_vectors(message), "ndim", 1) == 2:
        ones = np.ones(len(message), np.int64)
        return {"total": message.astype(np.float64), "count": ones, "like": ones}
    return as_message(aggregates.begin("mean", arrow_columns.to_arrow(message)), len(message))


def _as_vectors(message: Any) -> Any:
    """A matrix in place of lists of numbers, which the engine can then add up."""
    if isinstance(message, Mapping):
        return {name: _as_vectors(part) for name, part in message.items()}
    if getattr(message, "dtype", None) != np.dtype(object) or message.ndim != 1:
        return message
    column = arrow_columns.to_arrow(message)
    return (
        arrow_columns.vectors(column) if arrow_columns.is_list_of_numbers(column.type) else message
    )


def _received(merge: Merge, message: Any) -> Column:
    if isinstance(merge, Mapping):
        return {name: _received(merge[name], part) for name, part in message.items()}
    if merge != "mean":
        return message
    if isinstance(names := message["count"], Mapping):
        return {n: _received(merge, {key: message[key][n] for key in message}) for n in names}
    if message["total"].ndim == 2:
        return message["total"] / message["count"][:, None]
    return aggregates.finish(
        "mean", {key: arrow_columns.to_arrow(part) for key, part in message.items()}
    )


def as_message(returned: Any, size: int) -> Column:
    """What a function returned, as the engine's columns."""
    if returned is None:
        raise UsageError("a function returned None, not a column or a dict of columns")
    if isinstance(returned, Mapping | Frame):
        return {name: as_message(part, size) for name, part in frames.named(returned, "").items()}
    column = arrow_columns.spread(returned, size)
    if isinstance(column, Lists):
        return column
    if type(column) is not np.ndarray and not isinstance(column, typed.Typed):
        column = arrow_columns.to_numpy(arrow_columns.to_arrow(column))
    return column.astype(object) if column.dtype.kind in "UT" else typed.simplest(column)


def shown(message: Column) -> Any:
    """A message as users' functions get it."""
    return (
        Frame(Sheet.of(message))
        if isinstance(message, Mapping)
        else arrow_columns.to_numpy(message)
    )


@dataclass(frozen=True)
class _Pairwise:
    function: Callable[[Any, Any], Any]

    def __call__(self, a: Column, b: Column) -> Column:
        merged = as_message(self.function(shown(a), shown(b)), columns.length(a))
        fields = [sorted(c) if isinstance(c, Mapping) else "one column" for c in (a, merged)]
        if fields[0] != fields[1]:
            raise UsageError(f"a merge was given {fields[0]}, and returned {fields[1]}")
        return merged


def by_group(merge: Merge, groups: np.ndarray, sheet: Sheet) -> dict[str, pa.Array]:
    """A merged row for each of the ascending `groups`. One name merges every column it suits."""
    if isinstance(merge, str):
        names = [name for name in sheet.names if aggregates.applies(merge, sheet[name].type)]
        for name in sheet.names:
            if name not in names and _varies(sheet[name], groups):
                warnings.warn(
                    f"{name!r} has no {merge}, so one of its values is kept; to choose, give merge "
                    "a dict with a word for each column",
                    stacklevel=1,
                )
        merge = dict.fromkeys(names, merge)
    if isinstance(merge, Mapping):
        return {name: _reduce(how, groups, sheet[name]) for name, how in merge.items()}
    if not sheet.names:
        return {}
    merged = _combine(merge, groups, {n: arrow_columns.to_numpy(sheet[n]) for n in sheet.names})
    return {name: arrow_columns.to_arrow(column) for name, column in merged.items()}


def of_example(merge: Merge, sheet: Sheet) -> dict[str, pa.Array]:
    """A made-up row, or none, merged with itself."""
    twice = np.zeros(2 * sheet.size, np.int64)
    return by_group(merge, twice, sheet.take(twice))


def _varies(column: pa.Array, groups: np.ndarray) -> bool:
    ranks = ordering.ranks(column)
    return bool(((ranks[1:] != ranks[:-1]) & (groups[1:] == groups[:-1])).any())


def _reduce(how: Any, groups: np.ndarray, column: pa.Array) -> pa.Array:
    if callable(how):
        return arrow_columns.to_arrow(_combine(how, groups, arrow_columns.to_numpy(column)))
    return aggregates.reduce(how, groups, column)


def _combine(function: Any, groups: np.ndarray, column: C) -> C:
    if not len(groups):
        return column
    combiner = Combiner(_for_engine(function), int(groups[-1]) + 1)
    combiner.add(groups, as_message(column, len(groups)))
    return combiner.finish()[1]
