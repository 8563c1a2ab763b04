"""The job that parses an input table into chunks of bounded size, which later jobs read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import checked
from mrgraph.blocks.load.chunks import path_of
from mrgraph.blocks.load.record_tables import InputTable
from mrgraph.blocks.load.summaries import SourceSummary
from mrgraph.dataflow import Dataset, run
from mrgraph.formats.model import Batch
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

About = TypeVar("About")

#: The values of this many rows can be grouped within the CPU's cache.
CACHED_ROWS = 1 << 18
#: A chunk takes about a call's memory divided by this.
_CHUNK_SHARE = 32


@dataclass(frozen=True)
class Chunks(Generic[About]):
    """A parsed table. Rows are numbered through all chunks, which start at `bounds`."""

    folder: str
    paths: list[str]
    bounds: np.ndarray
    #: For each chunk, what the task that made it has told the driver.
    about: list[About]
    #: For each chunk, its file and the number of that file's lines before its source.
    origins: list[tuple[str, int]]
    skipped: checked.SkippedLines

    @property
    def rows(self) -> int:
        return int(self.bounds[-1])

    def dataset(self) -> Dataset[Columns]:
        paths = self.paths
        return Dataset.of(range(len(paths)), lambda chunk: packets.load(paths[chunk]))

    def place_of(self, row: int) -> tuple[str, int]:
        """The file and the line of a row, for an error, if chunks have the column "line"."""
        chunk = int(self.bounds.searchsorted(row, "right")) - 1
        path, before = self.origins[chunk]
        line = packets.load(self.paths[chunk])["line"][row - self.bounds[chunk]]
        return path, before + int(line) + 1

    def release(self, session: Session) -> None:
        session.discard(self.folder)


def parse(
    session: Session,
    label: str,
    table: InputTable,
    rows_of: Callable[[Batch, int], Columns | None],
    prepare: Callable[[Columns], tuple[Columns, About]],
) -> Chunks[About]:
    """The table's chunks. `rows_of` gives the rows of a batch that comes after so many lines, or
    None if it has none. `prepare` turns those of several batches into a chunk, and what the driver
    is to know of it."""
    most_bytes, skips = session.budget.call // _CHUNK_SHARE, table.options.skip_bad_lines

    def write(
        folder: str, number: int, source: checked.Source
    ) -> tuple[SourceSummary, list[tuple[int, About]]]:
        def set_aside(name: str, index: int, lines: Any) -> None:
            packets.save(block_path(files.join(folder, name), index), lines)

        summary, made = checked.new_summary(number), list[tuple[int, About]]()
        batches = checked.good_batches(source, summary, set_aside if skips else None)
        parts = (rows_of(batch, summary["lines"]) for batch in batches)
        for rows in _joined(filter(None, parts), most_bytes):
            chunk, about = prepare(rows)
            packets.save(path_of(folder, number, len(made)), chunk)
            made.append((columns.length(rows), about))
        return summary, made

    sources = Dataset.of(range(len(table.sources)), table.sources.__getitem__)
    folder, written = run(session, label, sources.write(write))
    summaries = [summary for summary, _ in written.values()]
    skipped = checked.check_lines(table.sources, summaries, folder)
    before = checked.first_lines(table.sources, summaries)
    places = [(source, index) for source, it in written.items() for index in range(len(it[1]))]
    made = [chunk for _, chunks in written.values() for chunk in chunks]
    return Chunks(
        files.join(folder, "chunks"),
        [path_of(folder, source, index) for source, index in places],
        grouping.offsets_of([rows for rows, _ in made]),
        [about for _, about in made],
        [(table.sources[source].path, before[source]) for source, _ in places],
        skipped,
    )


def ids_and_lines(batch: Batch, lines_before: int) -> Columns | None:
    """The "id" and the "line" of a batch's records, if it has any."""
    if batch.page is None or not len(batch.page):
        return None
    assert batch.places
    return {"id": batch.page, "line": lines_before + batch.places.pages}


def _joined(parts: Iterable[Columns], most_bytes: int) -> Iterator[Columns]:
    """The same rows, with consecutive parts joined while they are small and have the same types."""
    held: list[Columns] = []
    rows = size = 0
    for part in parts:
        rows, size = rows + columns.length(part), size + columns.size_of(part)
        is_full = rows > CACHED_ROWS or size > most_bytes
        if held and (is_full or columns.shape_of(part) != columns.shape_of(held[0])):
            yield columns.concat(held)
            held, rows, size = [], columns.length(part), columns.size_of(part)
        held.append(part)
    if held:
        yield columns.concat(held)
