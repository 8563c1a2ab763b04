"""Attributes that are both a column and a method: `v.where == "Rome"` and `v.where(...)`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Shadow = TypeVar("Shadow", bound=Callable[..., Any])


def or_column(method: Shadow) -> Shadow:
    """A decorator for a method of a batch of rows that has `_has(name)` and `batch[name]`. If the
    batch has a column of that name, the attribute is the column, and calling it calls the
    method."""
    return cast(Shadow, _OrColumn(method))


class _OrColumn:
    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __get__(self, batch: Any, owner: type | None = None) -> Any:
        bound, name = self._method.__get__(batch, owner), self._method.__name__
        if batch is None or not batch._has(name):
            return bound
        column = batch[name]
        if isinstance(column, np.ndarray):
            from mrgraph.arrays.typed import Typed  # it imports pyarrow, which many tasks never do

            # What is computed from a `Typed` is an ordinary column again.
            kind: type = type(column) if isinstance(column, Typed) else Typed
            both: Any = column.view(_callable(kind))
        else:
            both = object.__new__(_callable(column.__class__))
            vars(both).update(vars(column))
        vars(both)["_method"] = bound
        return both


@functools.cache
def _callable(kind: type) -> type:
    def call(self: Any, *args: Any, **keywords: Any) -> Any:
        return self._method(*args, **keywords)

    return type(kind.__name__, (kind,), {"__call__": call})
