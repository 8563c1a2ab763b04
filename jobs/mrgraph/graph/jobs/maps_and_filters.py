"""A graph's pending maps and filters. Each is a function from one `BlockVersion` to the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping, hashing
from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.text import text_arrays
from mrgraph.graph import frames
from mrgraph.graph.frames import ENDS, Function, Sheet
from mrgraph.graph.jobs import arrow_columns, functions, merges
from mrgraph.runtime.job import block_path
from mrgraph.storage import packets

#: A function from a page block to some columns, and their rows' ascending positions (None: all).
Lookup = Callable[[int], tuple[Sheet, np.ndarray | None]]


@dataclass(frozen=True)
class BlockVersion:
    """A block of vertices or edges, part of the way through the operations."""

    graph: StoredGraph
    #: None on the driver, which tries operations on no rows to learn what they read.
    block: int | None
    attributes: Sheet
    #: The columns beside the attributes, for given `rows`: ids, and the attributes of edges' ends.
    structure: Callable[[np.ndarray | None], Sheet]
    #: The positions in the stored block that are left; None for all.
    rows: np.ndarray | None = None
    changed: frozenset[str] = frozenset()

    @property
    def size(self) -> int:
        return self.attributes.size

    @property
    def positions(self) -> np.ndarray:
        return np.arange(self.size) if self.rows is None else self.rows

    def sheet(self) -> Sheet:
        """All columns: those of the vertices, or for edges those of the triplets."""
        return self.structure(self.rows) | self.attributes

    def edges(self) -> Sheet:
        ends = self.structure(self.rows)
        return Sheet(ENDS, lambda end: ends[f"{end}.id"], self.size) | self.attributes

    def keep(self, rows: np.ndarray) -> BlockVersion:
        if len(rows) == self.size:
            return self
        return replace(self, attributes=self.attributes.take(rows), rows=self.positions[rows])

    def put(self, new: Mapping[str, pa.Array]) -> BlockVersion:
        attributes = self.attributes | Sheet.of(new, self.size)
        return replace(self, attributes=attributes, changed=self.changed | set(new))

    def put_rows(self, rows: np.ndarray, new: Mapping[str, pa.Array]) -> BlockVersion:
        """New values for some rows. The others keep what they have."""

        def old(name: str) -> pa.Array:
            is_new = name not in self.attributes.names
            return pa.nulls(self.size, new[name].type) if is_new else self.attributes[name]

        return self.put({name: arrow_columns.put(old(name), rows, new[name]) for name in new})


class Operation(Protocol):
    @property
    def on_edges(self) -> bool: ...

    @property
    def drops_rows(self) -> bool: ...

    def __call__(self, current: BlockVersion) -> BlockVersion: ...


@dataclass(frozen=True)
class Map:
    function: Function
    into: str
    on_edges: bool = False
    sees_ends: bool = True
    drops_rows = False

    def __call__(self, current: BlockVersion) -> BlockVersion:
        sheet = current.sheet() if self.sees_ends else current.edges()
        return current.put(
            functions.attributes_from(self.function, [sheet], self.into, self.on_edges)
        )


@dataclass(frozen=True)
class Filter:
    function: Function
    on_edges: bool = False
    drops_rows = True

    def __call__(self, current: BlockVersion) -> BlockVersion:
        return current.keep(functions.chosen_by(self.function, current.sheet()))


@dataclass(frozen=True)
class Select:
    names: tuple[str, ...]
    on_edges: bool = False
    drops_rows = False

    def __call__(self, current: BlockVersion) -> BlockVersion:
        frames.check_names(self.names, current.attributes.names)
        return replace(current, attributes=current.attributes.select(self.names))


@dataclass(frozen=True)
class AddMissing:
    """Gives the rows these attributes, in this order. Those that they lack have no values."""

    types: dict[str, pa.DataType]
    on_edges: bool
    drops_rows = False

    def __call__(self, current: BlockVersion) -> BlockVersion:
        new = [name for name in self.types if name not in current.attributes.names]
        current = current.put({name: pa.nulls(current.size, self.types[name]) for name in new})
        return Select(tuple(self.types))(current)


@dataclass(frozen=True)
class AsText:
    names: tuple[str, ...]
    on_edges: bool
    drops_rows = False

    def __call__(self, current: BlockVersion) -> BlockVersion:
        return current.put(
            {name: text_arrays.as_text(current.attributes[name]) for name in self.names}
        )


@dataclass(frozen=True)
class Defaults:
    """Attributes for the vertices that have none at all."""

    values: dict[str, Any]
    #: A temporary attribute that marks the vertices that had a row. It is dropped here.
    marker: str
    on_edges = drops_rows = False

    def __call__(self, current: BlockVersion) -> BlockVersion:
        bare = np.ones(current.size, bool)
        for column in current.attributes.read().values():
            bare &= arrow.to_numpy(column.is_null())
        rows = np.flatnonzero(bare)
        current = current.put_rows(rows, _repeated(self.values, len(rows), current.attributes))
        return Select(tuple(n for n in current.attributes.names if n != self.marker))(current)


@dataclass(frozen=True)
class Join:
    lookup: Lookup
    #: The columns that are joined, with their types where the lookup has no block to tell them.
    types: dict[str, pa.DataType]
    outer: bool = True
    function: Callable[..., Any] | None = None
    into: str = "value"
    defaults: dict[str, Any] | None = None
    on_edges = drops_rows = False

    def __call__(self, current: BlockVersion) -> BlockVersion:
        if current.block is None:
            return self.joined(
                current, Sheet(self.types, lambda _: pa.nulls(0), 0), current.positions
            )
        found, positions = self.lookup(current.block)
        return self.joined(current, found.select(self.types), _slots(current, positions))

    def joined(self, current: BlockVersion, found: Sheet, slots: np.ndarray) -> BlockVersion:
        """The block joined to `found`. `slots` has each vertex's row in `found`, or -1."""
        if not self.outer:
            rows = np.flatnonzero(slots >= 0)
            return current.put_rows(rows, self._new(current.keep(rows), found.take(slots[rows])))
        other, absent = found.take(slots), np.flatnonzero(slots < 0)
        filled = {
            name: arrow_columns.put(other[name], absent, column)
            for name, column in _repeated(self.defaults or {}, len(absent), other).items()
        }
        other |= Sheet.of(filled, current.size)
        if self.function:
            other = Sheet.of({"matched": arrow.from_numpy(slots >= 0)}) | other
        return current.put(self._new(current, other))

    def _new(self, current: BlockVersion, other: Sheet) -> dict[str, pa.Array]:
        if self.function is None:
            return other.read()
        try:
            return functions.attributes_from(
                self.function, [current.sheet(), other], self.into, False
            )
        except Exception:
            if current.size:
                raise
            return {}  # a function need not work on no rows


@dataclass(frozen=True)
class KeepFound:
    """Keeps the vertices that any of the lookups finds."""

    lookups: tuple[Lookup, ...]
    on_edges = False
    drops_rows = True

    def __call__(self, current: BlockVersion) -> BlockVersion:
        if current.block is None:
            return current
        found = [_slots(current, lookup(current.block)[1]) >= 0 for lookup in self.lookups]
        return current.keep(np.flatnonzero(np.logical_or.reduce(found)))


@dataclass(frozen=True)
class Numbered:
    """The `Lookup` that finds the pages with these numbers."""

    graph: StoredGraph
    numbers: list[int]

    def __call__(self, block: int) -> tuple[Sheet, np.ndarray]:
        positions = np.flatnonzero(np.isin(self.graph.numbers(block), self.numbers))
        return Sheet.of({}, len(positions)), positions


@dataclass(frozen=True)
class Linked:
    """The `Lookup` that finds the pages that have a link."""

    graph: StoredGraph

    def __call__(self, block: int) -> tuple[Sheet, np.ndarray]:
        degrees = self.graph.degrees(block)
        positions = np.flatnonzero(degrees["out_degree"] + degrees["in_degree"])
        return Sheet.of({}, len(positions)), positions


@dataclass(frozen=True)
class KeepMarked:
    """Keeps the edges that a job marked, or if `inverted` the others. Only link blocks in `blocks`
    have marks."""

    folder: str
    blocks: frozenset[int]
    inverted: bool = False
    on_edges = drops_rows = True

    def __call__(self, current: BlockVersion) -> BlockVersion:
        if current.block is None or current.block not in self.blocks:
            return current if self.inverted else current.keep(np.empty(0, np.int64))
        marks = packets.load(block_path(self.folder, current.block))
        return current.keep(np.flatnonzero(columns.take(marks, current.rows) != self.inverted))


@dataclass(frozen=True)
class KeepDrawn:
    """Keeps a fraction of the edges, or if `inverted` the others, by a draw for each pair of
    ends."""

    fraction: float
    seed: int
    inverted: bool = False
    on_edges = drops_rows = True

    def __call__(self, current: BlockVersion) -> BlockVersion:
        if current.block is None:
            return current
        ends = [
            columns.take(it, current.rows) for it in current.graph.link_block(current.block).pairs()
        ]
        draws = hashing.uniform(self.seed, np.minimum(*ends), np.maximum(*ends))
        return current.keep(np.flatnonzero((draws < self.fraction) != self.inverted))


@dataclass(frozen=True)
class GroupEdges:
    """Merges parallel edges. Every placement puts them side by side in one block."""

    merge: merges.Merge
    count: str | None
    on_edges = drops_rows = True

    def __call__(self, current: BlockVersion) -> BlockVersion:
        starts = np.arange(current.size) == 0
        if current.block is not None:
            pairs = current.graph.link_block(current.block).pairs()
            source, target = (columns.take(numbers, current.rows) for numbers in pairs)
            starts = grouping.run_starts(source) | grouping.run_starts(target)
        groups = np.cumsum(starts) - 1
        new = merges.by_group(self.merge, groups, current.attributes) if current.size else {}
        if self.count:
            new[self.count] = arrow.from_numpy(np.bincount(groups))
        return current.keep(np.flatnonzero(starts)).put(new)


def _slots(current: BlockVersion, positions: np.ndarray | None) -> np.ndarray:
    """For each row of the block, its index in `positions`, or -1."""
    if positions is None:
        return current.positions
    assert current.block is not None
    slots = np.full(current.graph.size(current.block), -1)
    slots[positions] = np.arange(len(positions))
    return columns.take(slots, current.rows)


def _repeated(values: Mapping[str, Any], size: int, beside: Sheet) -> dict[str, pa.Array]:
    return {
        name: arrow_columns.repeated(
            value, size, beside[name].type if name in beside.names else pa.null()
        )
        for name, value in values.items()
    }
