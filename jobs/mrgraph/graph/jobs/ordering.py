"""The order of values of any type, and the groups of equal ones. Missing values come last."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, grouping, kinds

#: Columns' names, and whether each ascends.
Keys = Sequence[tuple[str, bool]]


def sortable(column: pa.Array) -> pa.Array:
    """Values that Arrow can sort and hash. Lists and records get an arbitrary but fixed order."""
    kind = column.type
    if kinds.is_ordered(kind):
        return column.indices
    if isinstance(column, pa.ExtensionArray):
        return sortable(column.storage)
    if pa.types.is_floating(kind):
        floats = arrow.to_numpy(column.cast(pa.float64())) + 0.0  # -0.0 is 0.0
        return arrow.from_numpy(floats, ~np.isnan(floats))
    if pa.types.is_nested(kind):
        return pa.array([None if c is None else repr(c) for c in column.to_pylist()], kinds.TEXT)
    return pa.nulls(len(column), pa.int8()) if kind == pa.null() else kinds.decoded(column)


def order(table: pa.Table, keys: Keys) -> np.ndarray:
    """The table's row numbers in a stable sort by the keys."""
    if not keys or not len(table):
        return np.arange(len(table))
    held = {str(index): sortable(arrow.whole(table[name])) for index, (name, _) in enumerate(keys)}
    ways = ["ascending" if ascends else "descending" for _, ascends in keys]
    rows = pc.sort_indices(arrow.table(held), list(zip(held, ways, strict=True)))
    return arrow.to_numpy(rows).astype(np.int64)


def ranks(column: pa.Array) -> np.ndarray:
    """For each value, how many distinct ones come before it."""
    column = sortable(column)
    if column.type == pa.int64() and not column.null_count:
        return grouping.distinct(arrow.to_numpy(column))[1][0].astype(np.int64)
    encoded = column.dictionary_encode(null_encoding="encode")
    rank = np.empty(len(encoded.dictionary), np.int64)
    rank[arrow.to_numpy(pc.sort_indices(encoded.dictionary))] = np.arange(len(rank))
    return rank[arrow.to_numpy(encoded.indices)]


def groups(keys: Sequence[pa.Array], size: int) -> np.ndarray:
    """For each row, the number of its group. Groups are numbered in the order of their keys."""
    numbers = np.zeros(size, np.int64)
    for index, key in enumerate(keys):
        found = ranks(key)
        both = numbers * (found.max(initial=0) + 1) + found
        numbers = grouping.distinct(both)[1][0].astype(np.int64) if index else found
    return numbers


def firsts(numbers: np.ndarray) -> np.ndarray:
    """The first row of each group."""
    rows = np.full(numbers.max(initial=-1) + 1, len(numbers))
    np.minimum.at(rows, numbers, np.arange(len(numbers)))
    return rows
