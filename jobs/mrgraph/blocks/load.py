"""The driver's side of loading: from users' paths to a stored graph, in four steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from mrgraph.blocks import placing, reshape, saving
from mrgraph.blocks.numbering import Chunks, MRNumberPages, NumberedChunks
from mrgraph.blocks.scan import MRScan, Source
from mrgraph.blocks.stored import StoredGraph, stored_columns
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError, UsageError
from mrgraph.formats.model import Batch, ReadOptions
from mrgraph.runtime import files, grouping, packets
from mrgraph.runtime.session import Finished, Session

if TYPE_CHECKING:
    from mrgraph.formats.inputs import Split


@dataclass(frozen=True)
class FileSource:
    split: Split
    path: str

    @property
    def continues(self) -> bool:
        return self.split.start > 0

    def batches(self) -> Iterator[Batch]:
        from mrgraph.formats import reading

        return reading.read(self.split)


@dataclass(frozen=True)
class Loaded:
    graph: StoredGraph
    skipped: int = 0
    #: For each source with skipped lines: its file, the lines before it, and where they are saved.
    _bad: list[tuple[str, int, str]] = field(default_factory=list)

    def bad_lines(self) -> Iterator[tuple[str, int, str, str]]:
        """The file, line number, cause and text of each line that was skipped."""
        for path, before, folder in self._bad:
            for entry in files.visible(folder):
                for line, cause, text in packets.load(entry.path):
                    yield path, before + line + 1, cause, text


def load(
    session: Session,
    inputs: Sequence[str],
    options: ReadOptions | None = None,
    shape: Shape | None = None,
    vertices: str | None = None,
) -> Loaded:
    """Read files, globs and folders, or reopen one stored graph."""
    options, shape = options or ReadOptions(), shape or Shape()
    if saved := [path for path in map(files.absolute, inputs) if saving.is_saved(path)]:
        if len(inputs) > 1 or vertices:
            raise UsageError(
                f"{saved[0]} is a stored graph, which must be the only input, without --vertices: "
                "give everything to `mrgraph load` at once"
            )
        graph = saving.reopen(saved[0], session.within_reach(saved[0]))
        if options.weights == "nonnegative" and graph.counts["bad_weights"]:
            raise InputError(
                f"{graph.counts['bad_weights']:,} weights are negative or NaN", saved[0]
            )
        return Loaded(reshape.reshape(session, graph, shape))
    sources = _file_sources(session, inputs, options, vertices=False)
    if vertices:
        sources += _file_sources(session, [vertices], options, vertices=True)
    return load_sources(session, sources, shape, options.skip_bad_lines)


def load_sources(
    session: Session, sources: list[Source], shape: Shape, skip_bad_lines: bool = False
) -> Loaded:
    scanned = session.run(
        MRScan,
        range(len(sources)),
        "parse",
        reducers=1,
        sources=sources,
        shape=shape,
        slots=session.runner.slots,
        skip_bad_lines=skip_bad_lines,
    )
    found = scanned.notes.get("found", [_NOTHING])[0]
    bad = _check_lines(sources, found["sources"], scanned)
    _check_entries(session, sources, found["sources"], skip_bad_lines)
    names = [(s["source"], index) for s in found["sources"] for index in range(s["chunks"])]
    chunks = Chunks(scanned.folder, names)
    numbered = session.run(
        MRNumberPages,
        range(len(names)),
        "number pages",
        reducers=len(found["firsts"]) + 1,
        chunks=chunks,
        order=found["order"],
        firsts=found["firsts"],
        page_types=found["page_types"],
    )
    blocks = numbered.notes.get("blocks", [])
    pages = StoredGraph(
        starts=grouping.offsets_of([block["pages"] for block in blocks]).tolist(),
        first_ids=[block["first"] for block in blocks],
        order=found["order"],
        ids_folder=numbered.path("ids"),
        page_columns=stored_columns(numbered.path("columns"), found["page_types"]),
        # The scan counted links as they will be once reversed or doubled.
        out_links=found["leaving"],
        in_links=found["leaving"],
        partitions=found["partitions"],
    )
    read = NumberedChunks(chunks, numbered.path("answers"), pages.starts, found["link_types"])
    graph = placing.place(session, pages, read, range(len(names)), found["link_types"], shape)
    for entry in files.entries(scanned.folder):
        if not entry.name.startswith("bad-lines"):
            files.remove(entry.path)
    files.remove(read.answers)
    if not graph.pages:
        session.monitor.warn("the input has no pages, so the result is empty")
    return Loaded(graph, sum(summary["bad"] for summary in found["sources"]), bad)


_NOTHING: dict[str, Any] = {
    "sources": [],
    "order": "integer",
    "partitions": 1,
    "firsts": [],
    "leaving": [],
    "page_types": {},
    "link_types": {},
}


def _file_sources(
    session: Session, patterns: Sequence[str], options: ReadOptions, vertices: bool
) -> list[Source]:
    from mrgraph.formats import inputs

    entries = inputs.expand(patterns)
    largest = 64 << 20 if session.runner.shares_disk else 256 << 20
    share = sum(entry.size for entry in entries) // (2 * session.runner.slots) + 1
    split_bytes = session.options.split_bytes or min(max(share, 2 << 20), largest)
    plan = inputs.plan(entries, options, split_bytes, vertices)
    for message in plan.messages:
        session.monitor.say(message)
    for warning in plan.warnings:
        session.monitor.warn(warning)
    paths = dict.fromkeys(split.path for split in plan.splits)
    reachable = {path: session.within_reach(path) for path in paths}
    return [FileSource(replace(s, path=reachable[s.path]), s.path) for s in plan.splits]


def _check_entries(
    session: Session, sources: list[Source], summaries: list[dict[str, Any]], skip_bad_lines: bool
) -> None:
    from mrgraph.formats import matrix_market

    read = [(sources[summary["source"]], summary["entries"]) for summary in summaries]
    splits = [(source.split, count) for source, count in read if isinstance(source, FileSource)]
    for error in matrix_market.miscounts(splits):
        if not skip_bad_lines:
            raise error
        session.monitor.warn(str(error))


def _check_lines(
    sources: list[Source], summaries: list[dict[str, Any]], scanned: Finished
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
