"""The driver's side of loading: from sources of links to a stored graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from mrgraph.blocks import rates
from mrgraph.blocks.load import integers, numbering, placing, released, space
from mrgraph.blocks.load.scan import MRScan, Source, add_absent_columns, stored_chunks
from mrgraph.blocks.load.summaries import Scan, SourceSummary
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Placement, Shape
from mrgraph.errors import InputError, UsageError
from mrgraph.formats.model import ReadOptions
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import files, packets
from mrgraph.terms import PAGES, flag


@dataclass(frozen=True)
class Loaded:
    graph: StoredGraph
    skipped: int = 0
    #: For each source with skipped lines: its file, the lines before it, and where they are saved.
    _bad: list[tuple[str, int, str]] = field(default_factory=list)
    #: For each source, how many of its rows give a page an attribute.
    described: list[int] = field(default_factory=list)

    def bad_lines(self) -> Iterator[tuple[str, int, str, str]]:
        """The file, line number, cause and text of each line that was skipped."""
        for path, before, folder in self._bad:
            for entry in files.visible(folder):
                for line, cause, text in packets.load(entry.path):
                    yield path, before + line + 1, cause, text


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
        skipped = sum(summary["bad"] for summary in summaries)
        return Loaded(graph, skipped, _check_lines(sources, summaries, scanned))
    seconds = rates.of_parsing(origin.sizes) if origin else None
    scanned, found = _scan(session, sources, shape, options, seconds)
    bad = _check_lines(sources, found["sources"], scanned)
    if origin and any(found["mixed"].values()):
        session.release(scanned)
        sources = origin.with_text(found["mixed"]["page"], found["mixed"]["link"])
        scanned, found = _scan(session, sources, shape, options, seconds)
        bad = _check_lines(sources, found["sources"], scanned)
    if origin:
        origin.check([summary["entries"] for summary in found["sources"]])
    _check_absent_columns(session, found, not origin or origin.name_their_columns)
    for warning in found["warnings"]:
        session.monitor.warn(warning)
    graph = _stored(session, scanned, found, shape)
    if not graph.pages:
        session.monitor.warn(f"the input has no {PAGES}, so the result is empty")
    described = [summary.get("described", 0) for summary in found["sources"]]
    return Loaded(graph, sum(summary["bad"] for summary in found["sources"]), bad, described)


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


def _check_lines(
    sources: list[Source], summaries: list[SourceSummary], scanned: Finished
) -> list[tuple[str, int, str]]:
    """Raise the input's first fault, with its line counted from the start of its file."""
    bad, before = [], 0
    for summary in summaries:
        source = sources[summary["source"]]
        before = before if source.continues else 0
        if summary["fault"]:
            line, cause = summary["fault"]
            raise InputError(cause, source.path, None if line is None else before + line + 1)
        if summary["bad"]:
            bad.append((source.path, before, scanned.path(f"bad-lines-{summary['source']}")))
        before += summary["lines"]
    return bad
