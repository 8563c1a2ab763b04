"""The driver's side of loading: from sources of links to a stored graph."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from mrgraph.blocks import rates
from mrgraph.blocks.load import integers, numbering, placing, released, space
from mrgraph.blocks.load.checked import SkippedLines, Source, check_lines
from mrgraph.blocks.load.scan import MRScan, add_absent_columns, stored_chunks
from mrgraph.blocks.load.summaries import Scan
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Placement, Shape
from mrgraph.errors import UsageError
from mrgraph.formats.model import ReadOptions
from mrgraph.runtime.session import Finished, Session
from mrgraph.terms import PAGES, flag


@dataclass(frozen=True)
class Loaded:
    graph: StoredGraph
    skipped: SkippedLines = field(default_factory=SkippedLines)
    #: For each source, how many of its rows give a page an attribute.
    described: list[int] = field(default_factory=list)


class Files(Protocol):
    """What the load asks of its sources as a whole, if they are users' files."""

    @property
    def name_their_columns(self) -> bool:
        """Whether the files declare a column even if no row has a value for it. JSON does not."""

    @property
    def sizes(self) -> list[int]:
        """About how many bytes of text each source is worth."""

    def check(self, entries: list[int]) -> None:
        """Check the number of entries in each source. It is called as soon as they are parsed."""

    def with_text(self, of_pages: list[str], of_links: list[str]) -> list[Source]:
        """The sources again, with these attributes left as text."""


def load_sources(
    session: Session,
    sources: list[Source],
    shape: Shape,
    options: ReadOptions | None = None,
    origin: Files | None = None,
) -> Loaded:
    options = options or ReadOptions()
    if earlier := released.finished_load(session, shape):
        graph, scanned, summaries = earlier
        return Loaded(graph, check_lines(sources, summaries, scanned.folder))
    seconds = rates.of_parsing(origin.sizes) if origin else None
    scanned, found = _scan(session, sources, shape, options, seconds)
    bad = check_lines(sources, found["sources"], scanned.folder)
    if origin and any(found["mixed"].values()):
        session.release(scanned)
        sources = origin.with_text(found["mixed"]["page"], found["mixed"]["link"])
        scanned, found = _scan(session, sources, shape, options, seconds)
        bad = check_lines(sources, found["sources"], scanned.folder)
    if origin:
        origin.check([summary["entries"] for summary in found["sources"]])
    _check_absent_columns(session, found, not origin or origin.name_their_columns)
    for warning in found["warnings"]:
        session.monitor.warn(warning)
    graph = _stored(session, scanned, found, shape)
    if not graph.pages:
        session.monitor.warn(f"the input has no {PAGES}, so the result is empty")
    described = [summary.get("described", 0) for summary in found["sources"]]
    return Loaded(graph, bad, described)


def _scan(
    session: Session,
    sources: list[Source],
    shape: Shape,
    options: ReadOptions,
    seconds: list[float] | None,
) -> tuple[Finished, Scan]:
    """The job that parses the sources, and what it has found."""
    scanned = session.run(
        MRScan,
        range(len(sources)),
        "parse",
        reducers=1,
        seconds=seconds,
        sources=sources,
        shape=shape,
        slots=session.slots,
        reading=options,
    )
    found = _NOTHING | {"order": options.id_type or "integer"}
    add_absent_columns(found, options)
    return scanned, found | scanned.summaries.get("found", [{}])[0]


def _stored(session: Session, scanned: Finished, found: Scan, shape: Shape) -> StoredGraph:
    chunks = stored_chunks(scanned.folder, found)
    if "blocks" in scanned.summaries or not chunks.names:
        session.discard(scanned.path("chunks"))
        pages = numbering.pages_of(scanned, found)
        whole = Placement(
            shape.strategy or "1d", 1, pages.bounds, np.ones(len(pages.page_blocks), int)
        )
        return placing.with_links(pages, scanned, whole, chunks.link_types, shape)
    space.check_parsed(session, sum(found["leaving"]), found["pages"])
    if found["plain"]:
        graph = integers.place(session, chunks, found, shape)
        session.discard(scanned.path("chunks"))
        return integers.with_ends(session, graph)
    numbered = session.run(
        numbering.MRNumberPages,
        range(len(chunks.names)),
        ["number pages", "collect numbers"],
        reducers=max(len(found["firsts"]) + 1, len(chunks.names)),
        seconds=rates.of_numbering(found["leaving"], found["pages"]),
        chunks=chunks,
        order=found["order"],
        firsts=found["firsts"],
    )
    pages = numbering.pages_of(numbered, found)
    read = numbering.NumberedChunks(chunks, numbered.path("answers"), pages.starts)
    graph = placing.place(session, pages, read, range(len(chunks.names)), chunks.link_types, shape)
    session.discard(scanned.path("chunks"))
    session.discard(read.answers)
    return graph


_NOTHING: Scan = {
    "sources": [],
    "warnings": [],
    "mixed": {},
    "partitions": 1,
    "leaving": [],
    "page_types": {},
    "link_types": {},
}


def _check_absent_columns(session: Session, found: Scan, is_error: bool) -> None:
    absent = found["absent"]
    names = [name for name in (*found["page_types"], *found["link_types"]) if name not in absent]
    if not absent or not (names or found["leaving"]):
        return
    there = f"there are: {', '.join(names) or 'none'}"
    if is_error:
        raise UsageError(
            f"{flag('--column-type')} names {absent[0]!r}, which is no attribute "
            f"({flag('--id-type')} is for ids, and the weights are called 'weight'); {there}"
        )
    session.monitor.warn(f"no record has a value for {absent[0]!r}, so it is empty; {there}")
