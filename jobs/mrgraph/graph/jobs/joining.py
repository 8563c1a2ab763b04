"""Joins of a table's rows, by id, to the blocks that hold their vertices or edges."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from mrgraph.arrays import columns, grouping, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.id_join import join_by_id
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Placement
from mrgraph.dataflow import Dataset, Routed, Saved, collect, run
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns, examples, merges, table_sources
from mrgraph.graph.jobs.maps_and_filters import KeepMarked
from mrgraph.graph.jobs.queries import Query, VertexRows
from mrgraph.graph.jobs.tabulating import TableOutput, tabulate
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session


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
    same_blocks = isinstance(rows, VertexRows) and rows.graph.ids_folder == graph.ids_folder
    if same_blocks and key == "id" and query.has_own_ids and merge is None:
        return _InPlace(query)

    def one_for_each_page(block: int, found: Columns) -> Columns:
        order = grouping.stable_order(found[key])
        positions = found[key][order] - graph.starts[block]
        others = {name: column for name, column in found.items() if name != key}
        rows, starts = Sheet.of(others, len(order)).take(order), grouping.run_starts(positions)
        held = rows.take(np.flatnonzero(np.roll(starts, -1))).read()
        if merge is not None:
            held |= merges.by_group(merge, np.cumsum(starts) - 1, rows)
        return {"positions": positions[starts], "columns": held, "repeats": positions[~starts][:1]}

    def repeated_id(block: int, aligned: Columns) -> str | int | None:
        return graph.ids(block)[aligned["repeats"][0]].as_py() if len(aligned["repeats"]) else None

    with query.sheets(session) as sheets:
        sheets = sheets if graph.pages else Dataset.of([], lambda _: None)
        aligned = _by_id(graph, query, sheets, key).map(one_for_each_page)
        described = aligned.summarize(lambda _, it: arrow_columns.describe(it["columns"]))
        saved, summaries, repeated = run(
            session, "join", aligned.save(), described, aligned.summarize(repeated_id)
        )
    if joins and graph.pages and not summaries and tabulate(session, query, TableOutput(), "count"):
        session.monitor.warn(f"nothing matches: {joins} has no id of this graph's vertices")
    if joins and merge is None and repeated:
        session.monitor.warn(
            f"the table has several rows for some ids, such as {repeated[min(repeated)]!r}, and "
            'the last counts; merge="last", "sum", "list" and so on say which'
        )
    types = {name: kind for name, kind in query.types.items() if name != key}
    if merge is not None and not summaries:
        types |= examples.types_from(partial(merges.of_example, merge), types) or {}
    types |= arrow_columns.arrow_types(arrow_columns.common_types(list(summaries.values())))
    return _Aligned(saved, types)


def has_ids(session: Session, graph: StoredGraph, query: Query, name: str) -> bool:
    """Whether a column has the id of any of the graph's vertices."""
    query = replace(query, types={name: query.types[name]})
    with query.sheets(session) as sheets:
        found = _by_id(graph, query, sheets, name).map(lambda *_: True)
        return any(collect(session, "look for ids", found))


def mark_edges(
    session: Session, graph: StoredGraph, edges: Query, both_ways: bool = False
) -> KeepMarked:
    """The filter that keeps the graph's edges whose "src" and "dst" are a row of the query, or with
    `both_ways` also its "dst" and "src"."""
    if not graph.links:
        return KeepMarked("", frozenset())
    pieces = np.bincount(np.array(graph.homes, np.int64))
    placement = Placement(graph.strategy, graph.partitions, graph.bounds, pieces)

    def to_link_blocks(_: int, ends: Columns) -> Iterator[Routed[Columns]]:
        flipped = {"src": ends["dst"], "dst": ends["src"]}
        for pairs in (ends, flipped) if both_ways else (ends,):
            blocks = placement.assign(pairs["src"], pairs["dst"])
            if len(rows := np.flatnonzero(np.array(graph.link_counts)[blocks])):
                yield Partitioner.by(blocks[rows], placement.count, columns.take(pairs, rows))

    def mark(block: int, wanted: Columns) -> np.ndarray | None:
        links = graph.link_block(block)
        source, target = _rows(links.sources, wanted["src"]), _rows(links.targets, wanted["dst"])
        width = len(links.targets)
        keys = (source * width + target)[(source >= 0) & (target >= 0)]
        marks = np.isin(links.source_rows.astype(np.int64) * width + links.target_rows, keys)
        return marks if marks.any() else None

    with edges.sheets(session) as sheets:
        sources = _by_id(graph, edges, sheets, "src").map(
            lambda _, rows: {"src": rows["src"], "dst": table_sources.as_ids(rows["dst"])}
        )
        marks = join_by_id(graph, sources, "dst").shuffle(to_link_blocks, placement.count).map(mark)
        saved = run(session, ["find sources", "find targets", "find edges"], marks.save())
    return KeepMarked(saved.folder, frozenset(saved.partitions))


def _by_id(
    graph: StoredGraph, query: Query, sheets: Dataset[Iterable[Sheet]], key: str
) -> Dataset[Columns]:
    """The rows that pass the query's filters, as `join_by_id` gives them."""

    def passing(_: int, own: Iterable[Sheet]) -> Iterator[Columns]:
        for whole in own:
            if (sheet := query.passing(whole)[0]).size:
                rows = sheet.read()
                yield rows | {key: table_sources.as_ids(rows[key])}

    return join_by_id(graph, sheets.map(passing), key)


@dataclass(frozen=True)
class _InPlace:
    query: Query
    is_empty = False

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
    saved: Saved[Columns]
    types: dict[str, pa.DataType]

    @property
    def is_empty(self) -> bool:
        return not self.saved.partitions

    def __call__(self, block: int) -> tuple[Sheet, np.ndarray]:
        if block not in self.saved.partitions:
            nothing = {name: pa.nulls(0, kind) for name, kind in self.types.items()}
            return Sheet.of(nothing, 0), np.empty(0, np.int64)
        stored = self.saved(block)
        held, positions = stored["columns"], stored["positions"]
        return Sheet(held, lambda n: kinds.cast(held[n], self.types[n]), len(positions)), positions


def _rows(ascending: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Where each number is, or -1."""
    rows = np.searchsorted(ascending, numbers).clip(max=len(ascending) - 1)
    return np.where(ascending[rows] == numbers, rows, -1)
