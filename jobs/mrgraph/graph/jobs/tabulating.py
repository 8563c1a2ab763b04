"""The one-step job that filters, counts and stores a table's rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from mrjob.step import MRStep

from mrgraph.arrays import arrow
from mrgraph.formats.text import arrays
from mrgraph.graph import frames
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns, ordering
from mrgraph.graph.jobs.maps_and_filters import Stage
from mrgraph.graph.jobs.pipeline import Pipeline
from mrgraph.graph.jobs.queries import EdgeRows, Query, Spilled
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import files, packets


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
    """Tasks always note how many rows they have. With a `folder` they also write them there."""

    folder: str | None = None
    format: str = "packet"
    top: Top | None = None
    #: The types that every part must have.
    types: dict[str, str] | None = None
    #: What to store in place of some rows.
    prepare: Callable[[pa.Table], pa.Table] | None = None

    def store(self, table: pa.Table, part: int, piece: int = 0) -> None:
        assert self.folder
        name = f"part-{part:05d}-{piece:05d}" + (".parquet" if self.format == "parquet" else "")
        if self.format == "packet":
            packets.save(files.join(self.folder, name), table)
            return
        from mrgraph.formats import writing

        if self.format != "parquet":
            held = arrow_columns.columns_of(table).items()
            table = arrow.table(
                {n: c if arrow_columns.has_text(c.type) else arrays.as_text(c) for n, c in held}
            )
        files.write(files.join(self.folder, name), [writing.encode(table, self.format)])


def tabulate(session: Session, query: Query, output: TableOutput, label: str) -> int:
    """Run the job, and return the number of rows."""
    count, pieces = _run(session, query, output, label)
    if output.format == "parquet" and not output.types:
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
        return Spilled.of([], [Spilled.note(empty)])
    return Spilled.of([entry.path for entry in files.visible(output.folder)], pieces)


def _run(session: Session, query: Query, output: TableOutput, label: str) -> tuple[int, list[Any]]:
    done = _launch(session, query, output, label)
    notes = done.notes.get("rows", [])
    session.release(done)
    return sum(note["count"] for note in notes), [p for note in notes for p in note["pieces"]]


def _launch(session: Session, query: Query, output: TableOutput, label: str) -> Finished:
    rows = query.rows
    if not isinstance(rows, EdgeRows):
        return session.run(MRTabulate, rows.parts, label, query=query, output=output, pipeline=None)

    def use(stage: Stage) -> None:
        sheet = rows.sheet(stage)
        if output.folder:
            sheet.select(query.types).read()
        for function in query.filters:
            function(frames.Frame(sheet))

    return (
        Pipeline(rows.graph)
        .tried(use)[0]
        .run(
            lambda pipeline: session.run(
                MRTabulate,
                rows.graph.page_blocks if rows.graph.links else [],
                label,
                reducers=len(rows.graph.link_blocks),
                query=query,
                output=output,
                pipeline=pipeline,
            )
        )
    )


class MRTabulate(BlockJob):
    NAME = "tabulate"

    query: Query
    output: TableOutput
    pipeline: Pipeline

    def steps(self) -> list[MRStep]:
        if isinstance(self.query.rows, EdgeRows):
            return [MRStep(mapper=self.send_ends, reducer=self.read_edges)]
        return [MRStep(mapper=self.read_part)]

    def send_ends(self, block: int, _: Record) -> Pairs:
        return self.pipeline.copies(block, self.pipeline.pages(block))

    def read_edges(self, block: int, records: list[Record]) -> None:
        assert isinstance(self.query.rows, EdgeRows)
        self._emit(block, [self.query.rows.sheet(self.pipeline.links(block, records)[0])])

    def read_part(self, part: int, _: Record) -> None:
        assert not isinstance(self.query.rows, EdgeRows)
        self._emit(part, self.query.rows.sheets(part))

    def _emit(self, part: int, sheets: Iterable[Sheet]) -> None:
        output, count, stored, best = self.output, 0, 0, None
        pieces: dict[str, dict[str, Any]] = {}
        for whole in sheets:
            sheet, _ = self.query.passing(whole)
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
            stored, note = stored + 1, Spilled.note(table)
            totals = {name: note.pop(name) for name in ("count", "size")}
            alike = pieces.setdefault(str(note), note | dict.fromkeys(totals, 0))
            alike |= {name: alike[name] + totals[name] for name in totals}
        if best is not None:
            output.store(best, part)
        self.note("rows", part, {"count": count, "pieces": list(pieces.values())})
