"""What users' functions are given: a batch of rows, whose columns are read when first used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import columns, kinds
from mrgraph.arrays.columns import Column, Columns
from mrgraph.arrays.shadowing import or_column
from mrgraph.blocks.stored import StoredColumn
from mrgraph.errors import UsageError
from mrgraph.graph import arguments
from mrgraph.graph.jobs import arrow_columns

ENDS = {"src": "source", "dst": "target"}

#: The prefix of the names of columns that users do not see.
HIDDEN = "\0"

#: The end of the warning "... has no effect", for an argument that names columns.
HAS_NAMES = "on columns that have names of their own"

Function = Callable[["Frame"], Any]


class Sheet:
    """Named columns of `size` rows, each read when it is first used and then kept. A `Frame` is the
    user's view of one."""

    def __init__(self, names: Iterable[str], read: Callable[[str], Column], size: int) -> None:
        self.names, self.size = list(dict.fromkeys(names)), size
        self._read = read
        self._held: dict[str, Column] = {}

    @classmethod
    def of(cls, held: Mapping[str, Column], size: int | None = None) -> Sheet:
        return cls(held, held.__getitem__, columns.length(held) if size is None else size)

    @classmethod
    def stored(cls, stored: Mapping[str, StoredColumn], block: int | None, size: int) -> Sheet:
        """The sheet of one block of stored columns. For block None it has their types and no
        rows."""
        if block is None:
            return cls(stored, lambda name: pa.nulls(0, stored[name].type), 0)
        return cls(stored, lambda name: stored[name].read(block), size)

    def __getitem__(self, name: str) -> Any:
        if name not in self._held:
            check_names([name], self.names)
            self._held[name] = self._read(name)
        return self._held[name]

    def __or__(self, other: Sheet) -> Sheet:
        def read(name: str) -> Column:
            return other[name] if name in other.names else self[name]

        return Sheet([*self.names, *other.names], read, self.size)

    def take(self, rows: np.ndarray | None) -> Sheet:
        if rows is None:
            return self
        return Sheet(self.names, lambda name: columns.take(self[name], rows), len(rows))

    def select(self, names: Iterable[str]) -> Sheet:
        return Sheet(names, self.__getitem__, self.size)

    def prefixed(self, prefix: str) -> Sheet:
        names = [prefix + name for name in self.names]
        return Sheet(names, lambda name: self[name.removeprefix(prefix)], self.size)

    def read(self) -> Columns:
        return {name: self[name] for name in self.names}


@dataclass(frozen=True)
class MaskedMessage:
    """Messages for only some edges: see `Frame.where`."""

    wanted: Any
    message: Any


class Frame:
    """A batch of vertices, edges or rows. `frame["age"]` and `frame.age` are a numpy array.

    A missing number is NaN, a missing time NaT, and any other missing value None; `np.isnan` finds
    them all. Text, decimals and lists are arrays of objects. In a batch of triplets, `src` and
    `dst` are frames of the vertices at the two ends, which compare as their ids. In a batch of
    matches, each name of the pattern is such a frame. A column may have the name of a method:
    `frame.where` is then that column, and can still be called.

    >>> from mrgraph import Graph
    >>> graph = Graph.from_tables([("a", "b", 2.0), ("b", "c", 5.0)])
    >>> graph.triplets.filter(lambda t: (t.weight > 1) & (t.src.id != "a")).to_list()
    [{'src.id': 'b', 'dst.id': 'c', 'weight': 5.0}]
    """

    def __init__(self, sheet: Sheet, prefix: str = "", given: dict[str, Any] | None = None) -> None:
        self._sheet, self._prefix = sheet, prefix
        self._given = {} if given is None else given

    def __len__(self) -> int:
        return self._sheet.size

    def __iter__(self) -> Iterator[str]:
        prefix, names = self._prefix, visible(self._sheet.names)
        return (name.removeprefix(prefix) for name in names if name.startswith(prefix))

    def __getitem__(self, name: str) -> Any:
        key = self._prefix + name
        if key not in self._sheet.names and self._has(name):
            return Frame(self._sheet, key + ".", self._given)
        if key not in self._given:
            column = arrow_columns.to_numpy(self._sheet[key])
            if isinstance(column, np.ndarray):
                column = column.view()
                column.flags.writeable = False
            self._given[key] = column
        return self._given[key]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and not ("_sheet" in vars(self) and self._has(name)):
            raise AttributeError(name)
        return self[name]

    def _has(self, name: str) -> bool:
        """Whether it is the name of a column, or of a frame of vertices or edges in this one."""
        key = self._prefix + name
        return any(found in self._sheet.names for found in (key, f"{key}.id", f"{key}.src"))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(ids_of(self), dtype, copy=copy)

    def __eq__(self, other: object) -> Any:
        return ids_of(self) == ids_of(other)

    def __ne__(self, other: object) -> Any:
        return ids_of(self) != ids_of(other)

    def __lt__(self, other: object) -> Any:
        return ids_of(self) < ids_of(other)

    def __le__(self, other: object) -> Any:
        return ids_of(self) <= ids_of(other)

    def __gt__(self, other: object) -> Any:
        return ids_of(self) > ids_of(other)

    def __ge__(self, other: object) -> Any:
        return ids_of(self) >= ids_of(other)

    def __repr__(self) -> str:
        return f"<Frame of {len(self):,} rows: {', '.join(self)}>"

    @or_column
    def keys(self) -> list[str]:
        """The names of the columns."""
        return list(self)

    @or_column
    def arrow(self, name: str) -> pa.Array:
        """A column as an Arrow array, for `pyarrow.compute`."""
        return kinds.decoded(arrow_columns.to_arrow(self._sheet[self._prefix + name]))

    @or_column
    def vectors(self, name: str) -> np.ndarray:
        """A column of lists of numbers, such as an embedding, as a matrix with a row for each."""
        return arrow_columns.vectors(self.arrow(name))

    @or_column
    def where(self, wanted: Any, message: Any) -> MaskedMessage:
        """In a function that makes messages: send them only where `wanted` is True."""
        return MaskedMessage(wanted, message)


def ids_of(given: Any) -> Any:
    """The ids in the frame of an edge's end, such as `t.src`. Anything but a frame is returned as
    it is."""
    if not isinstance(given, Frame):
        return given
    if not given._prefix:
        raise UsageError(
            f"a frame is no value; use one of its columns, there are: {', '.join(given)}"
        )
    return given["id"]


def visible(names: Iterable[str]) -> list[str]:
    return [name for name in names if not name.startswith(HIDDEN)]


def check_names(wanted: Iterable[str], names: Iterable[str]) -> None:
    names = list(names)
    for name in wanted:
        if name not in names:
            there = ", ".join(visible(names)) or "none"
            raise UsageError(f"there is no column {name!r}; there are: {there}")


def names_in(given: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(arguments.as_list(given))


def flat_names(given: Iterable[str | Iterable[str]]) -> tuple[str, ...]:
    return tuple(name for part in given for name in names_in(part))


def is_structure(name: str, of_edges: bool) -> bool:
    """Whether a column identifies the row's vertex or edge, as `id`, `src` and `dst` do, and so is
    not an attribute."""
    return name.partition(".")[0] in ENDS if of_edges else name == "id"


def named(returned: Any, into: str) -> dict[str, Any]:
    """A function's result as named columns."""
    if returned is None:
        raise UsageError("a function returned None, not a column or a dict of columns")
    if isinstance(returned, MaskedMessage):
        raise UsageError("`where` chooses messages; to choose between values, use numpy.where")
    if not isinstance(returned, Mapping | Frame) and not hasattr(returned, "columns"):
        returned = {into: returned}
    names = returned.column_names if isinstance(returned, pa.Table) else list(returned)
    if wrong := [name for name in names if not isinstance(name, str) or not name]:
        raise UsageError(f"an attribute's name is some text, not {wrong[0]!r}")
    return {name: returned[name] for name in names}
