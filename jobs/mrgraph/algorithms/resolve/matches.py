"""Links between records from a table of matched pairs of their ids."""

from __future__ import annotations

from mrgraph.algorithms.resolve import chunks
from mrgraph.algorithms.resolve.chunks import Chunks
from mrgraph.arrays import kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import ids
from mrgraph.blocks.load.record_tables import InputTable
from mrgraph.blocks.operators.id_join import join_by_id
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved, run
from mrgraph.formats.model import Batch
from mrgraph.runtime.session import Session


def parse(session: Session, table: InputTable) -> Chunks[bool]:
    """The pairs that pass the table's filter. Each chunk tells whether its ids are text."""

    def rows_of(batch: Batch, _: int) -> Columns | None:
        return {"source": batch.source, "target": batch.target} if len(batch.source) else None

    def prepare(rows: Columns) -> tuple[Columns, bool]:
        return rows, rows["source"].type == kinds.TEXT

    parsed = chunks.parse(session, "read matches", table, rows_of, prepare)
    if not parsed.rows:
        cause = "no pair has the score that is asked" if table.options.where else "it has no pairs"
        session.monitor.warn(f"{table.name}: {cause}")
    return parsed


def link(
    session: Session, parsed: Chunks[bool], records: StoredGraph, name: str
) -> tuple[Saved[Columns], int]:
    """The "source" and "target" of the pairs whose ids are both records', and their number."""
    kind = ids.type_for("text" if any(parsed.about) else "integer")
    pairs = parsed.dataset().map(lambda _, it: {end: it[end].cast(kind) for end in it})
    links = join_by_id(records, join_by_id(records, pairs, "source"), "target")
    counts = links.summarize(lambda _, it: len(it["source"]))
    saved, counted = run(session, ["find matches", "link matches"], links.save(), counts)
    if unknown := parsed.rows - sum(counted.values()):
        session.monitor.warn(
            f"{name}: {unknown:,} of {parsed.rows:,} pairs join nothing, as an id is no record's"
        )
    parsed.release(session)
    return saved, parsed.rows - unknown
