"""What a vertex program sees: many pages, or many links with both their ends.

Columns are read when first used, and only those that a program uses are sent to other blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
from mrjob.compat import jobconf_from_env

from mrgraph.arrays import columns
from mrgraph.arrays.columns import C, Column
from mrgraph.arrays.shadowing import or_column
from mrgraph.blocks.stored import LinkBlock, StoredColumn, StoredGraph
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    import pyarrow as pa

    from mrgraph.blocks.results import PageValues
    from mrgraph.pregel.totals import Totals


@dataclass(frozen=True)
class Post(Generic[C]):
    """Messages for any pages, linked or not: row i of `message` goes to page number `to[i]`."""

    to: np.ndarray
    message: C


@dataclass(frozen=True)
class Chosen:
    """Messages for only some of the links: see `Triplets.where`."""

    links: np.ndarray
    message: Column


class _PageColumns:
    """The base class of `Pages` and `Ends`. The engine asks for a column by its key."""

    def column(self, key: str) -> Any:
        raise NotImplementedError

    @property
    def id(self) -> np.ndarray:
        """The pages' ids: int64 if every id is a plain integer, else str objects."""
        return self.column("id")

    @property
    def out_degree(self) -> np.ndarray:
        return self.column("out_degree")

    @property
    def in_degree(self) -> np.ndarray:
        return self.column("in_degree")

    @property
    def out_weight(self) -> np.ndarray:
        """The sum of the out-links' weights."""
        return self.column("out_weight")

    def __getitem__(self, name: str) -> np.ndarray:
        """A stored attribute, such as "name". A missing number is NaN, anything else None."""
        return self.column("attribute." + name)


@dataclass(eq=False)
class Pages(_PageColumns):
    """Some or all pages of one block, in the order of their numbers."""

    graph: StoredGraph
    block: int
    #: Positions in the block; None for all of it.
    rows: np.ndarray | None = None
    value: Any = None
    #: In `active` and `totals`: the value before this iteration.
    previous: Any = None
    #: The iteration that is computing `value` (in `apply`) or did so; 0 for `initial`.
    iteration: int = 0
    phase: Any = None
    #: In `apply` and `result`: the totals after the last finished iteration.
    totals: Totals = None  # type: ignore[assignment]
    posts: list[Post] = field(default_factory=list)
    _stored: dict[str, Any] = field(default_factory=dict)
    _received: Callable[[], np.ndarray] | None = None
    _earlier: Sequence[str] = ()

    def __len__(self) -> int:
        return self.graph.size(self.block) if self.rows is None else len(self.rows)

    @property
    def number(self) -> np.ndarray:
        """Pages are numbered from 0, in the order of their ids."""
        if self.rows is None:
            return self.graph.numbers(self.block)
        return self.rows.astype(np.int64) + self.graph.starts[self.block]

    @cached_property
    def received(self) -> np.ndarray:
        """In `apply` and `active`: whether each page got a message."""
        return self._received() if self._received else np.zeros(len(self), bool)

    @property
    def count(self) -> int:
        """How many pages the graph has: `num` in the job configuration."""
        return int(jobconf_from_env("num", self.graph.pages))

    def _has(self, name: str) -> bool:
        return name in self.graph.page_columns

    @or_column
    def among(self, ids: Iterable[str | int]) -> np.ndarray:
        """Whether each page has one of these ids."""
        return np.isin(self.id.astype(str), [str(page) for page in ids])

    @or_column
    def post(self, to: np.ndarray, message: Column) -> None:
        """From `initial` or `apply`: send to any page numbers, to arrive in the next iteration."""
        self.posts.append(Post(np.asarray(to, np.int64), message))

    @or_column
    def read(self, result: PageValues) -> columns.Columns:
        """These pages' rows of an earlier result on the same page blocks."""
        return columns.take(result.read(self.block), self.rows)

    @or_column
    def take(self, rows: np.ndarray | None) -> Pages:
        """The pages at these positions. This must be a whole block."""
        return replace(self, rows=rows, value=columns.take(self.value, rows))

    def column(self, key: str) -> Any:
        kind, _, name = key.partition(".")
        if kind == "value":
            return self.value[name] if name else self.value
        if key not in self._stored:
            if kind == "id":
                self._stored[key] = np.asarray(read_column(self.graph.id_column, self.block))
            elif kind == "attribute":
                self._stored[key] = read_column(named(self.graph.page_columns, name), self.block)
            else:
                self._stored.update(self.graph.degrees(self.block))
        return columns.take(self._stored[key], self.rows)


class Ends(_PageColumns):
    """The sources, or the targets, of some links: a row for each link."""

    def __init__(
        self,
        gather: Callable[[str], Column],
        numbers: Callable[[], np.ndarray],
        fields: list[str] | None,
    ) -> None:
        self._gather, self._numbers, self._fields = gather, numbers, fields
        self._gathered: dict[str, Column] = {}

    def column(self, key: str) -> Any:
        if key not in self._gathered:
            self._gathered[key] = self._gather(key)
        return self._gathered[key]

    @property
    def value(self) -> Any:
        return self.column("value") if self._fields is None else _Fields(self, self._fields)

    @property
    def number(self) -> np.ndarray:
        return self._numbers()


class _Fields(Mapping[str, Any]):
    def __init__(self, ends: Ends, names: list[str]) -> None:
        self._ends, self._names = ends, names

    def __getitem__(self, name: str) -> Column:
        if name not in self._names:
            raise KeyError(name)
        return self._ends.column("value." + name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


@dataclass(eq=False)
class Triplets:
    """Some links of one block, each with its source and its target."""

    graph: StoredGraph
    source: Ends
    target: Ends
    #: The iteration that these messages are for, and the phase of the one before.
    iteration: int
    phase: Any
    _size: int
    _column: Callable[[str | None], np.ndarray]
    #: The whole link block that these links are from.
    block: LinkBlock = None  # type: ignore[assignment]
    #: Given "source" or "target" and a column's key, its rows for the `block`'s pages at that end.
    #: It is for a program whose pages are all active, and saves making a row for each link.
    of_pages: Callable[[str, str], Any] = None  # type: ignore[assignment]

    def __len__(self) -> int:
        return self._size

    @property
    def weight(self) -> np.ndarray:
        """Each link's weight, which is 1 if it has none."""
        return self._column(None)

    def __getitem__(self, name: str) -> np.ndarray:
        """A stored attribute of the links."""
        return self._column(name)

    def _has(self, name: str) -> bool:
        return name in self.graph.link_columns

    @or_column
    def where(self, wanted: np.ndarray, message: Column | float | str) -> Chosen:
        """Send `message`, which has a row for each link, only where `wanted` is True."""
        links = np.flatnonzero(wanted)
        return Chosen(links, columns.take(as_column(message, len(self), "where"), links))


def named(stored: dict[str, StoredColumn], name: str) -> StoredColumn:
    if name not in stored:
        raise UsageError(
            f"there is no attribute {name!r}; there are: {', '.join(stored) or 'none'}"
        )
    return stored[name]


def read_column(column: StoredColumn, block: int) -> np.ndarray:
    return as_numpy(column.read(block))


def as_numpy(column: pa.Array) -> np.ndarray:
    """The column with its exact type. Numbers and booleans with no nulls are plain arrays."""
    from mrgraph.arrays import typed

    return typed.simplest(typed.of_arrow(column))


def as_column(returned: Any, rows: int, method: str) -> Column:
    """What a program's method returned, checked. One number or string stands for every row."""
    if isinstance(returned, Mapping):
        return {name: as_column(part, rows, method) for name, part in returned.items()}
    if returned is None:
        raise UsageError(f"`{method}` returned None, not a column")
    if type(returned) is np.ndarray or isinstance(returned, columns.Lists):
        column = returned
    elif hasattr(returned, "null_count"):
        from mrgraph.arrays import kinds

        column = as_numpy(kinds.plain(returned))
    elif isinstance(returned, np.ndarray):
        from mrgraph.arrays import typed

        column = typed.simplest(returned)
    else:
        column = np.asarray(returned)
    if isinstance(column, np.ndarray) and column.ndim == 0:
        return np.full(rows, column)
    if len(column) != rows:
        raise UsageError(f"`{method}` returned {len(column):,} rows for {rows:,}")
    return column
