"""Resuming a load that version 1 of the journal recorded, as three jobs' task summaries."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.blocks.load import numbering, placing
from mrgraph.blocks.load.summaries import SourceSummary
from mrgraph.blocks.stored import StoredGraph, stored_columns
from mrgraph.blocks.strategies import Placement, Shape
from mrgraph.runtime.session import Finished, Session

_BLOCK_LINKS = 8_000_000


def finished_load(
    session: Session, shape: Shape
) -> tuple[StoredGraph, Finished, list[SourceSummary]] | None:
    """The graph, the scan's job, and what the scan says of each source. None for any other run."""
    names = ("released scan", "released numbering", "released placing")
    entries = [session.journal.get(session.journal.next_key(name)) for name in names]
    if not all(entries):
        return None
    scanned, numbered, placed = map(Finished.from_entry, entries)
    if not (blocks := numbered.summaries.get("blocks")):
        return None
    (found,) = scanned.summaries["found"]
    starts = grouping.offsets_of([block["pages"] for block in blocks]).tolist()
    strategy, leaving = shape.strategy or "1d", np.array(found["leaving"])
    placement = Placement.plan(
        strategy, found["partitions"], starts, shape.leaving(leaving, leaving), _BLOCK_LINKS
    )
    pages = replace(
        numbering.pages_of(numbered, found),
        page_columns=stored_columns(numbered.path("columns"), found["page_types"]),
    )
    graph = placing.with_links(pages, placed, placement, found["link_types"], shape)
    return graph, scanned, found["sources"]
