"""Filtering, counting and storing a table's rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.blocks.write.part_writer import PartWriter
from mrgraph.dataflow import Dataset, collect
from mrgraph.formats.text import text_arrays
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns, ordering
from mrgraph.graph.jobs.pipeline import Pipeline
from mrgraph.graph.jobs.queries import EdgeRows, Query, Spilled, StoredPieces
from mrgraph.runtime.session import Session
from mrgraph.storage import files


@dataclass(frozen=True)
class Top:
    count: int
    keys: ordering.Keys
    #: Whether each part's rows are in that order already.
    in_order: bool = False

    def of(self, tables: Iterable[pa.Table], best: pa.Table | None = None) -> pa.Table | None:
        for table in tables:
            table = table if best is None else arrow_columns.stack([best, table])
            best = table.take(arrow.from_numpy(ordering.order(table, self.keys)[: self.count]))
        return best


@dataclass(frozen=True)
class TableOutput:
    """What tasks do with their rows. They always count them, and with a `folder` write them too."""

    folder: str | None = None
    format: str = "packet"
    top: Top | None = None
    #: The types that every part must have.
    types: dict[str, str] | None = None
    #: A function that is applied to each batch of rows before it is stored.
    prepare: Callable[[pa.Table], pa.Table] | None = None

    def store(self, table: pa.Table, part: int, piece: int = 0) -> None:
        writer = self.writer
        if self.format != "packet" and not writer.is_typed:
            held = arrow_columns.columns_of(table).items()
            table = arrow.table(
                {
                    n: c if arrow_columns.has_text(c.type) else text_arrays.as_text(c)
                    for n, c in held
                }
            )
        writer.write(table, part, piece)

    @property
    def writer(self) -> PartWriter:
        assert self.folder
        return PartWriter(self.folder, self.format)


def tabulate(session: Session, query: Query, output: TableOutput, label: str) -> int:
    """Run the job, and return the number of rows."""
    count, pieces = _run(session, query, output, label)
    if output.folder and output.writer.is_typed and not output.types:
        types = arrow_columns.common_types(pieces)
        if any(piece["types"] != types for piece in pieces):  # readers expect one schema
            return tabulate(session, query, replace(output, types=types), label)
    return count


def spill(session: Session, query: Query, output: TableOutput, label: str) -> Spilled:
    """Store the rows as packets in `output.folder`."""
    assert output.folder
    pieces = _run(session, query, output, label)[1]
    if not pieces:
        empty = output.prepare(query.empty()) if output.prepare else query.empty()
        return Spilled.of([], [Spilled.summary(empty)])
    return Spilled.of([entry.path for entry in files.visible(output.folder)], pieces)


def _run(
    session: Session, query: Query, output: TableOutput, label: str
) -> tuple[int, list[StoredPieces]]:
    def launch(sheets: Dataset[Iterable[Sheet]]) -> list[tuple[int, list[StoredPieces]]]:
        return collect(session, label, sheets.map(partial(_emit, query, output)))

    rows = query.rows
    if isinstance(rows, EdgeRows):
        pipeline, _, _ = Pipeline(rows.graph).tried(
            lambda current: query.try_on(rows.sheet(current), bool(output.folder))
        )
        parts = pipeline.run(lambda pipeline: launch(_edges(rows, pipeline)))
    else:
        # The few rows of a head are read in place, so nothing is fetched for all the others.
        reads_all = bool(output.folder) and not (output.top and output.top.in_order)
        with query.sheets(session, reads_columns=reads_all) as sheets:
            parts = launch(sheets)
    return sum(count for count, _ in parts), [each for _, pieces in parts for each in pieces]


def _edges(rows: EdgeRows, pipeline: Pipeline) -> Dataset[Iterable[Sheet]]:
    pages = Dataset.of(rows.graph.page_blocks if rows.graph.links else [], pipeline.pages)
    return pipeline.links(pages).map(lambda _, links: [rows.sheet(links[0])])


def _emit(
    query: Query, output: TableOutput, part: int, sheets: Iterable[Sheet]
) -> tuple[int, list[StoredPieces]]:
    """Filter and store a part's rows. Returns their number, and what was stored, by its types."""
    count, stored, best = 0, 0, None
    pieces: dict[str, StoredPieces] = {}
    for whole in sheets:
        sheet, _ = query.passing(whole)
        count += sheet.size
        if not output.folder or not sheet.size:
            continue
        if output.top and output.top.in_order:
            sheet = sheet.take(np.arange(min(sheet.size, output.top.count)))
        made = sheet.read()
        made = arrow_columns.conform(made, output.types, sheet.size) if output.types else made
        table = output.prepare(arrow.table(made)) if output.prepare else arrow.table(made)
        if output.top:
            best = output.top.of([table], best)
            continue
        output.store(table, part, stored)
        stored, summary = stored + 1, Spilled.summary(table)
        alike = pieces.setdefault(str((summary["types"], summary["filled"])), summary)
        if alike is not summary:
            alike["count"] += summary["count"]
            alike["size"] += summary["size"]
    if best is not None:
        output.store(best, part)
    return count, list(pieces.values())
