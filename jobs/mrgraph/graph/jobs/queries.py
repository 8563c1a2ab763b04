"""Where a table's rows come from."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, kinds
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset
from mrgraph.formats.lake.snapshot import DataFile
from mrgraph.graph import frames
from mrgraph.graph.frames import Function, Sheet
from mrgraph.graph.jobs import arrow_columns, functions
from mrgraph.graph.jobs.join_rows import JoinRows
from mrgraph.graph.jobs.maps_and_filters import BlockVersion, Lookup
from mrgraph.graph.jobs.matches import MatchRows, columns_read_by
from mrgraph.graph.jobs.projections import Formula, Projection
from mrgraph.runtime.session import Session
from mrgraph.storage import packets

#: Edges' columns for the numbers of their sources and targets, which are in the order of the ids.
NUMBERS = (frames.HIDDEN + "source", frames.HIDDEN + "target")
_BATCH_ROWS = 1 << 18


@dataclass(frozen=True)
class VertexRows:
    """A row for some or all vertices: "id", and what `lookup` finds."""

    graph: StoredGraph
    lookup: Lookup

    @property
    def parts(self) -> Sequence[int]:
        return self.graph.page_blocks

    def find(self, block: int) -> tuple[Sheet, np.ndarray | None]:
        sheet, positions = self.lookup(block)
        ids = Sheet.stored({"id": self.graph.id_column}, block, self.graph.size(block))
        return ids.take(positions) | sheet, positions

    def sheets(self, block: int) -> Iterator[Sheet]:
        yield self.find(block)[0]

    def query(self, types: dict[str, pa.DataType]) -> Query:
        """All rows, where `lookup` finds columns of these types."""
        return Query(self, {"id": self.graph.id_column.type, **types})


@dataclass(frozen=True)
class ResultRows:
    result: Rows
    names: Sequence[str]

    @property
    def parts(self) -> Sequence[int]:
        return self.result.parts

    def sheets(self, part: int) -> Iterator[Sheet]:
        return (_result_sheet(self.result, self.names, rows) for rows in self.result.read(part))


@dataclass(frozen=True)
class PacketRows:
    """Arrow tables, one in each file, and the types that they are read with."""

    paths: list[str]
    types: dict[str, pa.DataType]

    @classmethod
    def of(cls, paths: list[str], schema: pa.Schema) -> PacketRows:
        return cls(paths, dict(zip(schema.names, schema.types, strict=True)))

    @property
    def parts(self) -> Sequence[int]:
        return range(len(self.paths))

    def sheets(self, part: int) -> Iterator[Sheet]:
        table, types = packets.load(self.paths[part]), self.types
        yield Sheet(types, lambda n: kinds.cast(arrow.whole(table[n]), types[n]), len(table))

    def table(self, part: int) -> pa.Table:
        return arrow.table(next(self.sheets(part)).read())

    def whole(self) -> pa.Table:
        return arrow_columns.stack(
            [self.table(part) for part in self.parts] or [self.query().empty()]
        )

    def query(self) -> Query:
        return Query(self, self.types)


@dataclass(frozen=True)
class ParquetRows:
    """Parquet files that Spark wrote, and the types that their columns had in Spark."""

    paths: list[str]
    schema: pa.Schema

    @property
    def parts(self) -> Sequence[int]:
        return range(len(self.paths))

    def sheets(self, part: int) -> Iterator[Sheet]:
        from mrgraph.formats import parquet
        from mrgraph.formats.lake.view import TableView

        path, names = self.paths[part], self.schema.names
        with parquet.opened(path) as file:
            view = TableView(file, DataFile(path, 0, "parquet", self.schema))
            batches = view.read([*range(len(view.groups))], names, _BATCH_ROWS)
            for batch in batches if any(it.rows for it in view.groups) else [self._no_rows()]:
                yield Sheet.of({name: arrow_columns.given(batch[name]) for name in names})

    def _no_rows(self) -> dict[str, pa.Array]:
        return {field.name: pa.nulls(0, field.type) for field in self.schema}

    def query(self) -> Query:
        return Query(self, {n: arrow_columns.given(it).type for n, it in self._no_rows().items()})


@dataclass(frozen=True)
class EdgeRows:
    """A row for each edge. It takes a shuffle to bring ids and attributes to the link blocks."""

    graph: StoredGraph
    with_ends: bool

    def sheet(self, current: BlockVersion) -> Sheet:
        def numbers(name: str) -> pa.Array:
            if current.block is None:
                return pa.nulls(0, pa.int64())
            pairs = self.graph.link_block(current.block).pairs()
            return arrow.from_numpy(columns.take(pairs[NUMBERS.index(name)], current.rows))

        shown = current.sheet() if self.with_ends else current.edges()
        return shown | Sheet(NUMBERS, numbers, current.size)


def vertex_query(graph: StoredGraph) -> Query:
    stored = {"id": graph.id_column, **graph.page_columns}
    types = {name: column.type for name, column in stored.items()}
    return Query(VertexRows(graph, partial(_page_attributes, graph)), types)


def edge_query(graph: StoredGraph, with_ends: bool) -> Query:
    vertex = vertex_query(graph).types
    if with_ends:
        types = {f"{end}.{name}": kind for end in frames.ENDS for name, kind in vertex.items()}
    else:
        types = dict.fromkeys(frames.ENDS, vertex["id"])
    attributes = {name: column.type for name, column in graph.link_columns.items()}
    return Query(EdgeRows(graph, with_ends), types | attributes)


def _page_attributes(graph: StoredGraph, block: int) -> tuple[Sheet, None]:
    return Sheet.stored(graph.page_columns, block, graph.size(block)), None


def page_values(result: PageValues, names: Sequence[str], block: int) -> tuple[Sheet, None]:
    return _result_sheet(result, names, result.read(block)), None


def _result_sheet(result: PageValues | Rows, names: Sequence[str], values: dict[str, Any]) -> Sheet:
    """Some rows of an algorithm's result, with its columns renamed to `names`."""
    own = dict(zip(names, result.names, strict=True))

    def read(name: str) -> pa.Array:
        column = values[own[name]]
        if own[name] in result.page_valued:
            column = result.to_arrow(own[name], column)
        return arrow_columns.to_arrow(column)

    return Sheet(names, read, columns.length(values))


@dataclass(frozen=True)
class Query:
    rows: VertexRows | ResultRows | MatchRows | PacketRows | ParquetRows | JoinRows | EdgeRows
    #: The columns that come out, with the types to give them if there are no rows.
    types: dict[str, pa.DataType]
    #: The filters and projections that the rows go through.
    steps: tuple[Function | Projection, ...] = ()

    @property
    def is_filtered(self) -> bool:
        return not all(isinstance(step, Projection) for step in self.steps)

    @property
    def has_own_ids(self) -> bool:
        """Whether the rows are vertices, and a column "id" can only be their id."""
        made = [step.formulas.get("id") for step in self.steps if isinstance(step, Projection)]
        return isinstance(self.rows, VertexRows) and all(
            isinstance(formula, str) and formula == "id" for formula in made
        )

    def projected(self, formulas: dict[str, Formula]) -> Query:
        projection = Projection.of(formulas, self.types)
        return Query(self.rows, projection.types, (*self.steps, projection))

    def try_on(self, sheet: Sheet, reads_columns: bool) -> None:
        """A dry run on a sheet of no rows, which reads from it what the job will."""
        for step in self.steps:
            if isinstance(step, Projection):
                sheet = step.apply(sheet)
                continue
            with contextlib.suppress(Exception):  # a function need not work on no rows
                step(frames.Frame(sheet))
        if reads_columns:
            sheet.select(self.types).read()

    def passing(self, sheet: Sheet) -> tuple[Sheet, np.ndarray | None]:
        """The rows that pass the filters, and where they were (None: all passed)."""
        kept = None
        for step in self.steps:
            if isinstance(step, Projection):
                sheet = step.apply(sheet)
            elif sheet.size:
                rows = functions.chosen_by(step, sheet)
                sheet, kept = sheet.take(rows), rows if kept is None else kept[rows]
        return sheet.select(self.types), kept

    @contextlib.contextmanager
    def sheets(
        self, session: Session, reads_columns: bool = True
    ) -> Iterator[Dataset[Iterable[Sheet]]]:
        """The unfiltered rows, for a job. Without `reads_columns`, only filters read columns."""
        rows = self.rows
        assert not isinstance(rows, EdgeRows)
        if not isinstance(rows, MatchRows):
            yield Dataset.of(rows.parts, rows.sheets)
            return
        used = columns_read_by(lambda frame: self.try_on(frame._sheet, reads_columns), rows.types)
        with rows.fetching(session, used or ()) as ready:
            yield Dataset.of(rows.parts, ready.sheets)

    def with_order(self) -> tuple[Query, list[tuple[str, bool]]]:
        """The query plus columns that order its rows under any placement, and the sort keys."""
        names = NUMBERS if isinstance(self.rows, EdgeRows) else ()
        types = self.types | dict.fromkeys(names, pa.int64())
        return replace(self, types=types), [(name, True) for name in names]

    def empty(self) -> pa.Table:
        return arrow.table({name: pa.nulls(0, kind) for name, kind in self.types.items()})


class StoredPieces(arrow_columns.TypesSeen):
    """A task's summary of the tables that it stored with the same types: their rows and bytes."""

    count: int
    size: int


@dataclass(frozen=True)
class Spilled:
    """Rows that a job stored, with their number and their bytes."""

    rows: PacketRows
    count: int
    size: int

    @staticmethod
    def summary(table: pa.Table) -> StoredPieces:
        described = arrow_columns.describe(arrow_columns.columns_of(table))
        return {"count": len(table), "size": table.nbytes, **described}

    @classmethod
    def of(cls, paths: list[str], summaries: list[StoredPieces]) -> Spilled:
        rows = PacketRows(paths, arrow_columns.arrow_types(arrow_columns.common_types(summaries)))
        return cls(
            rows,
            sum(summary["count"] for summary in summaries),
            sum(summary["size"] for summary in summaries),
        )
