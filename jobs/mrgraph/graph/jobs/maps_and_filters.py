"""A graph's pending maps and filters. Each is a function from one `BlockVersion` to the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.text import text_arrays
from mrgraph.graph import frames
from mrgraph.graph.frames import ENDS, Function, Sheet
from mrgraph.graph.jobs import arrow_columns, functions, merges
from mrgraph.runtime.job import block_path
from mrgraph.storage import packets

#: A function from a page block to some columns, and the ascending positions of their rows (None:
#: all).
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

    def __call__(self, stage: BlockVersion) -> BlockVersion: ...


@dataclass(frozen=True)
class Map:
    function: Function
    into: str
    on_edges: bool = False
    sees_ends: bool = True
    drops_rows = False

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        sheet = stage.sheet() if self.sees_ends else stage.edges()
        return stage.put(
            functions.attributes_from(self.function, [sheet], self.into, self.on_edges)
        )


@dataclass(frozen=True)
class Filter:
    function: Function
    on_edges: bool = False
    drops_rows = True

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        return stage.keep(functions.chosen_by(self.function, stage.sheet()))


@dataclass(frozen=True)
class Select:
    names: tuple[str, ...]
    on_edges: bool = False
    drops_rows = False

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        frames.check_names(self.names, stage.attributes.names)
        return replace(stage, attributes=stage.attributes.select(self.names))


@dataclass(frozen=True)
class AddMissing:
    """Gives the rows these attributes, in this order. Those that they lack have no values."""

    types: dict[str, pa.DataType]
    on_edges: bool
    drops_rows = False

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        new = [name for name in self.types if name not in stage.attributes.names]
        stage = stage.put({name: pa.nulls(stage.size, self.types[name]) for name in new})
        return Select(tuple(self.types))(stage)


@dataclass(frozen=True)
class AsText:
    names: tuple[str, ...]
    on_edges: bool
    drops_rows = False

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        return stage.put({name: text_arrays.as_text(stage.attributes[name]) for name in self.names})


@dataclass(frozen=True)
class Defaults:
    """Attributes for the vertices that have none at all."""

    values: dict[str, Any]
    #: A temporary attribute that marks the vertices that had a row. It is dropped here.
    marker: str
    on_edges = drops_rows = False

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        bare = np.ones(stage.size, bool)
        for column in stage.attributes.read().values():
            bare &= arrow.to_numpy(column.is_null())
        rows = np.flatnonzero(bare)
        stage = stage.put_rows(rows, _repeated(self.values, len(rows), stage.attributes))
        return Select(tuple(n for n in stage.attributes.names if n != self.marker))(stage)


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

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        if stage.block is None:
            return self.joined(stage, Sheet(self.types, lambda _: pa.nulls(0), 0), stage.positions)
        found, positions = self.lookup(stage.block)
        return self.joined(stage, found.select(self.types), _slots(stage, positions))

    def joined(self, stage: BlockVersion, found: Sheet, slots: np.ndarray) -> BlockVersion:
        """The block joined to `found`. `slots` has each vertex's row in `found`, or -1."""
        if not self.outer:
            rows = np.flatnonzero(slots >= 0)
            return stage.put_rows(rows, self._new(stage.keep(rows), found.take(slots[rows])))
        other, absent = found.take(slots), np.flatnonzero(slots < 0)
        filled = {
            name: arrow_columns.put(other[name], absent, column)
            for name, column in _repeated(self.defaults or {}, len(absent), other).items()
        }
        other |= Sheet.of(filled, stage.size)
        if self.function:
            other = Sheet.of({"matched": arrow.from_numpy(slots >= 0)}) | other
        return stage.put(self._new(stage, other))

    def _new(self, stage: BlockVersion, other: Sheet) -> dict[str, pa.Array]:
        if self.function is None:
            return other.read()
        try:
            return functions.attributes_from(
                self.function, [stage.sheet(), other], self.into, False
            )
        except Exception:
            if stage.size:
                raise
            return {}  # a function need not work on no rows


@dataclass(frozen=True)
class KeepFound:
    """Keeps the vertices that any of the lookups finds."""

    lookups: tuple[Lookup, ...]
    on_edges = False
    drops_rows = True

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        if stage.block is None:
            return stage
        found = [_slots(stage, lookup(stage.block)[1]) >= 0 for lookup in self.lookups]
        return stage.keep(np.flatnonzero(np.logical_or.reduce(found)))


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
    """Keeps the edges that a job marked. Only link blocks in `blocks` have any."""

    folder: str
    blocks: frozenset[int]
    on_edges = drops_rows = True

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        if stage.block is None or stage.block not in self.blocks:
            return stage.keep(np.empty(0, np.int64))
        marks = packets.load(block_path(self.folder, stage.block))
        return stage.keep(np.flatnonzero(columns.take(marks, stage.rows)))


@dataclass(frozen=True)
class GroupEdges:
    """Merges parallel edges. Every placement puts them side by side in one block."""

    merge: merges.Merge
    count: str | None
    on_edges = drops_rows = True

    def __call__(self, stage: BlockVersion) -> BlockVersion:
        starts = np.arange(stage.size) == 0
        if stage.block is not None:
            pairs = stage.graph.link_block(stage.block).pairs()
            source, target = (columns.take(numbers, stage.rows) for numbers in pairs)
            starts = grouping.run_starts(source) | grouping.run_starts(target)
        groups = np.cumsum(starts) - 1
        new = merges.by_group(self.merge, groups, stage.attributes) if stage.size else {}
        if self.count:
            new[self.count] = arrow.from_numpy(np.bincount(groups))
        return stage.keep(np.flatnonzero(starts)).put(new)


def _slots(stage: BlockVersion, positions: np.ndarray | None) -> np.ndarray:
    """For each row of the block, its index in `positions`, or -1."""
    if positions is None:
        return stage.positions
    assert stage.block is not None
    slots = np.full(stage.graph.size(stage.block), -1)
    slots[positions] = np.arange(len(positions))
    return columns.take(slots, stage.rows)


def _repeated(values: Mapping[str, Any], size: int, beside: Sheet) -> dict[str, pa.Array]:
    return {
        name: arrow_columns.repeated(
            value, size, beside[name].type if name in beside.names else pa.null()
        )
        for name, value in values.items()
    }
