"""Columns: one value per row, with the row operations that jobs share.

A column is a numpy array (its first axis is the rows), an Arrow array, `Lists`, or a dict of
columns of one length.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeAlias, TypeGuard, TypeVar, Union, cast

import numpy as np

from mrgraph.arrays import grouping, sparse


class ArrowArray(Protocol):
    """A `pyarrow.Array`. pyarrow has no annotations, so its own class would match anything."""

    type: Any
    nbytes: int
    null_count: int

    def __len__(self) -> int: ...

    def __getitem__(self, rows: Any) -> Any: ...


Column: TypeAlias = Union[np.ndarray, ArrowArray, "Lists[Any]", Mapping[str, Any]]
#: A table: columns of one length, by name.
Columns = dict[str, Any]
#: One kind of column, for a function that returns the kind that it is given.
C = TypeVar("C", bound=Column)
Items = TypeVar("Items", bound=Column, covariant=True)


@dataclass(frozen=True, eq=False)
class Lists(Generic[Items]):
    """A list per row: row i holds `items[offsets[i]:offsets[i + 1]]`.

    >>> lists = Lists.group(np.array([2, 0, 2]), np.array([7, 8, 9]), size=3)
    >>> lists.lengths.tolist(), lists.rows.tolist(), lists.items.tolist()
    ([1, 0, 2], [0, 2, 2], [8, 7, 9])
    """

    offsets: np.ndarray
    items: Items

    @classmethod
    def group(cls: type[Lists[Any]], rows: np.ndarray, items: C, size: int) -> Lists[C]:
        """`size` lists, with each item in the list that `rows` names for it."""
        is_sorted = grouping.is_sorted(rows)
        if not is_sorted and is_plain(items) and items.ndim == 1 and items.dtype.char in "ild":
            grouped, offsets = sparse.counting_sort(rows, size, items)
            return cls(offsets.astype(np.int64), cast(C, grouped))
        offsets = grouping.offsets_of(np.bincount(rows, minlength=size))
        if is_sorted:
            return cls(offsets, items)
        return cls(offsets, take(items, grouping.stable_order(rows)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def rows(self) -> np.ndarray:
        """For each item, the row that holds it."""
        return np.repeat(np.arange(len(self)), self.lengths)


def is_plain(column: object) -> TypeGuard[np.ndarray]:
    """Whether it is a numpy array, and not a subclass such as `Typed`."""
    return type(column) is np.ndarray


def length(column: Column) -> int:
    if isinstance(column, Mapping):
        return length(next(iter(column.values()))) if column else 0
    return len(column)


def size_of(column: Column) -> int:
    """The column's size in bytes."""
    if isinstance(column, Mapping):
        return sum(map(size_of, column.values()))
    if isinstance(column, Lists):
        return column.offsets.nbytes + size_of(column.items)
    return column.nbytes


def width(column: Column) -> int:
    """A lower bound on the number of separate arrays that hold the column."""
    return max(sum(map(width, column.values())), 1) if isinstance(column, Mapping) else 1


def shape_of(column: Column) -> Hashable:
    """A key that is equal for columns that `concat` joins without changing a type."""
    if isinstance(column, Mapping):
        return tuple((name, shape_of(field)) for name, field in column.items())
    if isinstance(column, Lists):
        return "lists", shape_of(column.items)
    if isinstance(column, np.ndarray):
        return type(column).__name__, column.dtype.str, column.shape[1:]
    return str(column.type)


def take(column: C, rows: np.ndarray | slice | None) -> C:
    """The given rows; all of them for None."""
    if rows is None:
        return column
    if isinstance(column, Mapping):
        return cast(C, {name: take(field, rows) for name, field in column.items()})
    if isinstance(column, Lists):
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(len(column))
            offsets = column.offsets[start : max(start, stop) + 1].astype(np.int64, copy=False)
            run = slice(int(offsets[0]), int(offsets[-1]))
            return cast(C, Lists(offsets - run.start, take(column.items, run)))
        items, lengths = grouping.expand(column.offsets, rows)
        return cast(C, Lists(grouping.offsets_of(lengths), take(column.items, items)))
    if isinstance(rows, slice):
        return cast(C, column[rows])
    if isinstance(column, np.ndarray):
        return cast(C, column.take(rows, axis=0))
    from mrgraph.arrays import arrow

    return arrow.take(column, rows)


def take_slices(column: C, slices: Sequence[slice]) -> C:
    """The rows of several slices, in order. It is much quicker than a `take` for each."""
    if isinstance(column, Mapping):
        return cast(C, {name: take_slices(field, slices) for name, field in column.items()})
    if isinstance(column, np.ndarray):
        return cast(C, np.concatenate([column[rows] for rows in slices]))
    return concat([take(column, rows) for rows in slices])


def concat(parts: Sequence[C]) -> C:
    """The rows of one or more columns of the same shape, in order."""
    return parts[0] if len(parts) == 1 else _concat(parts)


def _concat(parts: Sequence[Any]) -> Any:
    first = parts[0]
    if isinstance(first, Mapping):
        return {name: _concat([part[name] for part in parts]) for name in first}
    if isinstance(first, Lists):
        offsets = grouping.offsets_of(np.concatenate([part.lengths for part in parts]))
        return Lists(offsets, _concat([part.items for part in parts]))
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    from mrgraph.arrays import kinds

    return kinds.concat(parts)


def sum_by(rows: Columns, key: str) -> Columns:
    """A row for each distinct `key`, ascending, with the other columns' sums as floats."""
    keys, (groups,) = grouping.distinct(rows[key])
    return {name: keys if name == key else np.bincount(groups, rows[name]) for name in rows}


def copy(column: C) -> C:
    """The column in memory of its own, so that a file that it was mapped from can be let go."""
    return concat([column, take(column, slice(0))])


def put(column: C, rows: np.ndarray | None, new: C | float, in_place: bool = False) -> C:
    """`column` with the given rows replaced. `in_place` allows reusing a writable array."""
    return _put(column, rows, new, in_place)


def _put(column: Any, rows: np.ndarray | None, new: Any, in_place: bool) -> Any:
    if rows is None:
        return new
    if isinstance(column, Mapping):
        return {name: _put(field, rows, new[name], in_place) for name, field in column.items()}
    if type(column) is type(new) is np.ndarray or np.isscalar(new):
        reuse = in_place and column.flags.writeable
        updated = column.astype(np.result_type(column, new), copy=not reuse)
        updated[rows] = new
        return updated
    origin = np.arange(len(column))
    origin[rows] = len(column) + np.arange(len(rows))
    return take(concat([column, new]), origin)


def differs(old: Any, new: Any) -> np.ndarray:
    """A mask of the rows that differ. NaN equals NaN, so that a page with one can converge."""
    if isinstance(old, Mapping):
        return np.logical_or.reduce([differs(old[name], new[name]) for name in old])
    if isinstance(old, Lists):
        changed = old.lengths != new.lengths
        alike = np.flatnonzero(~changed)
        old, new = take(old, alike), take(new, alike)
        changed[alike[old.rows[differs(old.items, new.items)]]] = True
        return changed
    changed = old != new
    if old.dtype.kind in "fmMO":
        changed &= (old == old) | (new == new)
    return changed.any(axis=tuple(range(1, changed.ndim))) if changed.ndim > 1 else changed
