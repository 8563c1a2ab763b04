"""Bringing rows that name vertices or edges by id to the blocks that hold those."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns, grouping, kinds
from mrgraph.blocks import ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Placement
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns, examples, merges, table_sources
from mrgraph.graph.jobs.maps_and_filters import KeepMarked
from mrgraph.graph.jobs.queries import EdgeRows, Query, VertexRows
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import packets

Rows = dict[str, columns.Column]


def align(
    session: Session,
    graph: StoredGraph,
    query: Query,
    key: str,
    merge: merges.Merge | None = None,
    joins: str = "",
) -> _InPlace | _Aligned:
    """The query's rows by page block. Of several rows with one id the last counts, unless merged.
    If `joins` names a user's rows, that gets a warning, and so does finding none of them.

    No job runs if the rows are already in this graph's page blocks.
    """
    rows = query.rows
    assert not isinstance(rows, EdgeRows)
    same_blocks = isinstance(rows, VertexRows) and rows.graph.ids_folder == graph.ids_folder
    if same_blocks and key == "id" and merge is None:
        return _InPlace(query)
    parts = rows.parts if graph.pages else []
    reducers = len(graph.page_blocks)
    done = session.run(
        MRAlign, parts, "join", reducers=reducers, graph=graph, query=query, key=key, merge=merge
    )
    notes, given = done.notes.get("blocks", []), sum(done.notes.get("given", []))
    if joins and given and not notes:
        session.monitor.warn(f"nothing matches: {joins} has no id of this graph's vertices")
    if joins and merge is None and (repeated := [n["repeated"] for n in notes if "repeated" in n]):
        session.monitor.warn(
            f"the table has several rows for some ids, such as {repeated[0]!r}, and the last "
            'counts; merge="last", "sum", "list" and so on say which'
        )
    types = {name: kind for name, kind in query.types.items() if name != key}
    if merge is not None and not notes:
        types |= examples.types_from(partial(merges.of_example, merge), types) or {}
    types |= arrow_columns.arrow_types(arrow_columns.common_types(notes))
    return _Aligned(done.path("rows"), frozenset(note["block"] for note in notes), types)


def mark_edges(session: Session, graph: StoredGraph, edges: Query) -> KeepMarked:
    """The filter that keeps the graph's edges whose "src" and "dst" are a row of the query."""
    assert not isinstance(edges.rows, EdgeRows)
    done = session.run(
        MRMarkEdges,
        edges.rows.parts if graph.links else [],
        ["find sources", "find targets", "find edges"],
        reducers=max(len(graph.page_blocks), len(graph.link_blocks)),
        graph=graph,
        query=edges,
    )
    return KeepMarked(done.path("marks"), frozenset(done.notes.get("blocks", [])))


@dataclass(frozen=True)
class _InPlace:
    query: Query

    @property
    def types(self) -> dict[str, pa.DataType]:
        return {name: kind for name, kind in self.query.types.items() if name != "id"}

    def __call__(self, block: int) -> tuple[Sheet, np.ndarray | None]:
        assert isinstance(self.query.rows, VertexRows)
        sheet, positions = self.query.rows.find(block)
        sheet, kept = self.query.passing(sheet)
        return sheet, kept if positions is None else columns.take(positions, kept)


@dataclass(frozen=True)
class _Aligned:
    folder: str
    blocks: frozenset[int]
    types: dict[str, pa.DataType]

    def __call__(self, block: int) -> tuple[Sheet, np.ndarray]:
        if block not in self.blocks:
            nothing = {name: pa.nulls(0, kind) for name, kind in self.types.items()}
            return Sheet.of(nothing, 0), np.empty(0, np.int64)
        stored = packets.load(block_path(self.folder, block))
        held, positions = stored["columns"], stored["positions"]
        return Sheet(held, lambda n: kinds.cast(held[n], self.types[n]), len(positions)), positions


class _MRByIds(BlockJob):
    graph: StoredGraph
    query: Query

    def tables(self, part: int) -> Iterator[Rows]:
        assert not isinstance(self.query.rows, EdgeRows)
        for whole in self.query.rows.sheets(part):
            if (sheet := self.query.passing(whole)[0]).size:
                yield sheet.read()

    def scatter(self, rows: Rows, key: str) -> Pairs:
        """Each row to the page block of its id. One that cannot be an id here is dropped."""
        order = self.graph.order
        rows = rows | {key: table_sources.as_ids(rows[key])}
        rows = columns.take(rows, np.flatnonzero(_possible(rows[key], order)))
        if len(rows[key]):
            rows[key] = rows[key].cast(ids.type_for(order))
            blocks = ids.block_of(rows[key], ids.parse(self.graph.first_ids[1:], order), order)
            yield Partitioner.by(blocks, len(self.graph.page_blocks), rows)

    def found(self, block: int, records: list[Record], key: str) -> tuple[Rows, np.ndarray]:
        """The rows whose id is in the block, and its position there."""
        rows = columns.concat([record.values for record in records])
        positions = pc.index_in(rows[key], value_set=self.graph.ids(block))
        present = np.flatnonzero(arrow.to_numpy(positions.is_valid()))
        return columns.take(rows, present), arrow.to_numpy(positions.drop_null())


class MRAlign(_MRByIds):
    NAME = "align"

    key: str
    merge: merges.Merge | None

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send_rows, reducer=self.store)]

    def send_rows(self, part: int, _: Record) -> Pairs:
        given = 0
        for rows in self.tables(part):
            given += columns.length(rows)
            yield from self.scatter(rows, self.key)
        self.note("given", part, given)

    def store(self, block: int, records: list[Record]) -> None:
        found, positions = self.found(block, records, self.key)
        if not len(positions):
            return
        order = grouping.stable_order(positions)
        positions, keys = positions[order], found.pop(self.key)
        rows, starts = Sheet.of(found, len(order)).take(order), grouping.run_starts(positions)
        held = rows.take(np.flatnonzero(np.roll(starts, -1))).read()
        if self.merge is not None:
            held |= merges.by_group(self.merge, np.cumsum(starts) - 1, rows)
        self.save("rows", block, {"positions": positions[starts], "columns": held})
        note = {"block": block, **arrow_columns.describe(held)}
        if not starts.all():
            note["repeated"] = keys[order[starts.argmin()]].as_py()
        self.note("blocks", block, note)


class MRMarkEdges(_MRByIds):
    """Turns sources into page numbers, then targets, and then finds the links between them."""

    NAME = "mark edges"

    def steps(self) -> list[MRStep]:
        return [
            MRStep(mapper=self.send_edges, reducer=self.number_sources),
            MRStep(reducer=self.number_targets),
            MRStep(reducer=self.mark),
        ]

    def send_edges(self, part: int, _: Record) -> Pairs:
        for table in self.tables(part):
            yield from self.scatter(table, "src")

    def number_sources(self, block: int, records: list[Record]) -> Pairs:
        table, positions = self.found(block, records, "src")
        numbers = positions.astype(np.int64) + self.graph.starts[block]
        return self.scatter({"src": numbers, "dst": table["dst"]}, "dst")

    def number_targets(self, block: int, records: list[Record]) -> Pairs:
        graph = self.graph
        table, positions = self.found(block, records, "dst")
        source = table["src"]
        target = positions.astype(np.int64) + graph.starts[block]
        pieces = np.bincount(np.array(graph.homes, np.int64))
        placement = Placement(graph.strategy, graph.partitions, graph.bounds, pieces)
        blocks = placement.assign(source, target)
        if len(rows := np.flatnonzero(np.array(graph.link_counts)[blocks])):
            pairs = {"source": source[rows], "target": target[rows]}
            yield Partitioner.by(blocks[rows], placement.count, pairs)

    def mark(self, block: int, records: list[Record]) -> None:
        links = self.graph.link_block(block)
        wanted = columns.concat([record.values for record in records])
        source, target = (
            _rows(links.sources, wanted["source"]),
            _rows(links.targets, wanted["target"]),
        )
        width = len(links.targets)
        keys = (source * width + target)[(source >= 0) & (target >= 0)]
        own = links.source_rows.astype(np.int64) * width + links.target_rows
        self.save("marks", block, np.isin(own, keys))
        self.note("blocks", block, block)


def _rows(ascending: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Where each number is, or -1."""
    rows = np.searchsorted(ascending, numbers).clip(max=len(ascending) - 1)
    return np.where(ascending[rows] == numbers, rows, -1)


def _possible(given: pa.Array, order: str) -> np.ndarray:
    """Which values could be ids in a graph of this order. The text "7" is the id 7."""
    if order == "text" or given.type == pa.int64():
        return arrow.to_numpy(given.is_valid())
    pattern = "^(0|-?[1-9][0-9]{0,18})$" if order == "integer" else "^[+-]?[0-9]{1,70}$"
    possible = arrow_columns.truths(pc.match_substring_regex(given, pattern), len(given))
    if order == "integer":
        long = np.flatnonzero(possible & (arrow.to_numpy(pc.binary_length(given)) >= 19))
        texts = arrow.take(given, long).to_pylist()
        possible[long] = [-(2**63) <= int(text) < 2**63 for text in texts]
    return possible
