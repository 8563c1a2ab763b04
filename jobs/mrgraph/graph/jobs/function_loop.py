"""The Pregel loop of users' functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mrgraph.arrays import arrow, columns, typed
from mrgraph.arrays.columns import Column
from mrgraph.errors import UsageError
from mrgraph.graph import frames
from mrgraph.graph.frames import Frame, Function, Sheet
from mrgraph.graph.jobs import arrow_columns, merges
from mrgraph.graph.jobs.function_programs import Sending, vertices_of
from mrgraph.pregel import Pages, Totals


class FunctionLoop(Sending):
    """GraphX's Pregel: a vertex changes only on a message, and is active if it just got one."""

    def __init__(
        self,
        functions: Mapping[str, Function],
        merge: merges.Merge,
        first: Function | None,
        first_message: Any,
        update: Callable[[Frame, Any], Any],
        into: str,
        either_end: bool,
    ) -> None:
        super().__init__(functions, merge)
        self.first, self.first_message, self.update = first, first_message, update
        self.into, self.either_end = into, either_end

    def initial(self, pages: Pages) -> Column:
        sheet, state = vertices_of(pages.graph, pages, len(pages)), {}
        if self.first:
            state = self._state(self.first(Frame(sheet)), sheet.size)
        if self.first_message is not None:
            message = merges.shown(merges.as_message(self.first_message, sheet.size))
            returned = self.update(Frame(sheet | Sheet.of(state, sheet.size)), message)
            state |= self._state(returned, sheet.size)
        return state

    def apply(self, pages: Pages, message: Column) -> Column:
        rows = np.flatnonzero(pages.received)
        if not len(rows):
            return pages.value
        return self.updated(pages, rows, self.merging.received(columns.take(message, rows)))

    def updated(self, pages: Pages, rows: np.ndarray, message: Column) -> Column:
        vertices = Frame(vertices_of(pages.graph, pages, len(pages)).take(rows))
        new = self._state(self.update(vertices, merges.shown(message)), len(rows))
        if extra := [name for name in new if name not in pages.value]:
            raise UsageError(f"update returned {extra[0]!r}, to which initial gave no value")
        value = dict(pages.value)
        for name, column in new.items():
            both = value[name], column
            if len({getattr(part, "dtype", None) for part in both}) > 1:
                # As `Typed` arrays, they warn of rounding.
                both = arrow_columns.to_numpy(both[0]), arrow_columns.to_numpy(both[1])
            value[name] = columns.put(both[0], rows, both[1])
        return value

    def active(self, pages: Pages) -> np.ndarray | bool:
        return pages.iteration == 0 or pages.received

    def _state(self, returned: Any, size: int) -> dict[str, Column]:
        state = {
            name: typed.nothing(size) if _is_blank(column) else merges.as_message(column, size)
            for name, column in frames.named(returned, self.into).items()
        }
        if "id" in state:
            raise UsageError("'id' is not an attribute, and a function cannot change it")
        return state


class FunctionLoopOfAll(FunctionLoop):
    """GraphFrames' Pregel: every edge sends, and every vertex is updated, until none changes."""

    measure = "changed"

    def apply(self, pages: Pages, message: Column) -> Column:
        rows = np.flatnonzero(pages.received)
        slots = np.full(len(pages), -1)
        slots[rows] = np.arange(len(rows))
        merged = self.merging.received(columns.take(message, rows))
        return self.updated(pages, np.arange(len(pages)), _with_gaps(merged, slots))

    def active(self, pages: Pages) -> bool:
        return True

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"changed": np.count_nonzero(columns.differs(pages.previous, pages.value))}

    def converged(self, totals: Totals) -> bool:
        return totals["changed"] == 0


def _with_gaps(message: Column, slots: np.ndarray) -> Column:
    if isinstance(message, Mapping):
        return {name: _with_gaps(part, slots) for name, part in message.items()}
    if isinstance(message, np.ndarray) and message.ndim > 1:
        return np.concatenate([message, np.full((1, *message.shape[1:]), np.nan)])[slots]
    return arrow.take(arrow_columns.to_arrow(message), slots)


def _is_blank(returned: Any) -> bool:
    return returned is None or (isinstance(returned, float) and math.isnan(returned))
