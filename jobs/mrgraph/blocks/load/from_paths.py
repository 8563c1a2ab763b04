"""From users' paths to a stored graph: the one that they name, or one loaded from files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

from mrgraph.blocks import saving
from mrgraph.blocks.load import checks, reshape, space
from mrgraph.blocks.load.loading import Loaded, load_sources
from mrgraph.blocks.load.scan import Source
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError, UsageError
from mrgraph.formats.model import Batch, ColumnType, ReadOptions
from mrgraph.runtime import transfers
from mrgraph.runtime.session import Session
from mrgraph.storage import files, manifests
from mrgraph.terms import flag

if TYPE_CHECKING:
    from mrgraph.formats.layout import Split
    from mrgraph.formats.planning import ReadPlan


@dataclass(frozen=True)
class FileSource:
    split: Split

    @property
    def path(self) -> str:
        return self.split.name

    @property
    def continues(self) -> bool:
        return self.split.start > 0

    def batches(self) -> Iterator[Batch]:
        from mrgraph.formats import reading

        return reading.read(self.split)


@dataclass
class _PlannedInput:
    """The splits of users' files, as a `loading.Files`."""

    session: Session
    splits: list[Split]
    skip_bad_lines: bool
    #: Each split with its number of entries, once they are parsed.
    read: list[tuple[Split, int]] = field(default_factory=list)

    @property
    def name_their_columns(self) -> bool:
        formats = {split.layout.format for split in self.splits}
        return formats.isdisjoint(("jsonl", "document"))

    @property
    def sizes(self) -> list[int]:
        # Parquet's lengths count rows. A row is as much work as 8 bytes, and text unpacks fourfold.
        return [
            it.length * (8 if it.row_groups else 4 if it.compression else 1) for it in self.splits
        ]

    def check(self, entries: list[int]) -> None:
        from mrgraph.formats import input_counts

        self.read = list(zip(self.splits, entries, strict=True))
        for error, is_strict in input_counts.miscounts(self.read):
            if is_strict and not self.skip_bad_lines:
                raise error
            self.session.monitor.warn(str(error))

    def with_text(self, of_pages: list[str], of_links: list[str]) -> list[Source]:
        sources: list[Source] = []
        for split in self.splits:
            texts = (
                ColumnType(name, "text") for name in (of_pages if split.vertices else of_links)
            )
            options = replace(split.options, column_types=(*split.options.column_types, *texts))
            sources.append(FileSource(replace(split, options=options)))
        return sources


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
                f"{saved[0]} is a stored graph, which must be the only input, without "
                f"{flag('--vertices')}: give everything to `mrgraph load` at once"
            )
        return Loaded(_reopen(session, saved[0], options, shape))
    spool = files.join(session.scratch, f"spool-{files.unique_name()}")
    try:
        plans = [_plan(session, inputs, options, files.join(spool, "links"), vertices=False)]
        if vertices:
            plans.append(_plan(session, [vertices], options, files.join(spool, "pages"), True))
        splits = [split for plan in plans for split in plan.splits]
        loaded = _load_splits(session, splits, options, shape)
    finally:
        session.discard(spool)
    graph, layouts = loaded.graph, [split.layout for split in plans[0].splits]
    _warn(session, checks.of_id_type(graph, options, splits))
    may_omit = all(layout.format == "lines" or layout.default_weight for layout in layouts)
    if options.uses_weights and not may_omit:
        _warn(session, checks.of_weights(graph))
    is_told = any("missing value" in warning for plan in plans for warning in plan.warnings)
    if not is_told and any(layout.format in ("edges", "jsonl", "parquet") for layout in layouts):
        _warn(session, checks.of_missing_ids(graph, options.null))
    return loaded


def _reopen(session: Session, path: str, options: ReadOptions, shape: Shape) -> StoredGraph:
    graph = saving.reopen(path, session.within_reach(path))
    if options.weights == "nonnegative" and graph.counts["bad_weights"]:
        raise InputError(f"{graph.counts['bad_weights']:,} weights are negative or NaN", path)
    stored_type = "integer" if graph.order == "integer" else "text"
    if options.id_type not in (None, stored_type):
        advice = f"give {flag('--id-type')} when the files are loaded"
        raise InputError(f"it was stored with {stored_type} ids; {advice}", path)
    _warn(session, checks.of_stored_graph(options, path))
    if options.uses_weights:
        _warn(session, checks.of_weights(graph))
    shape = replace(shape, undirected=shape.undirected and not graph.undirected)
    return reshape.reshape(session, graph, shape)


def _warn(session: Session, warnings: Iterable[str]) -> None:
    for warning in warnings:
        session.monitor.warn(warning)


def _plan(
    session: Session, patterns: Sequence[str], options: ReadOptions, spool: str, vertices: bool
) -> ReadPlan:
    from mrgraph.formats import inputs, planning

    entries = inputs.find(patterns)
    manifests.check(entries, partial(transfers.checksums_of, session))
    space.check_files(session, entries)
    largest = 64 << 20 if session.runner.shares_disk else 256 << 20
    share = sum(entry.size for entry in entries) // (2 * session.slots) + 1
    split_bytes = session.options.split_bytes or min(max(share, 2 << 20), largest)
    plan = planning.plan(entries, options, split_bytes, spool, vertices)
    for message in plan.messages:
        session.monitor.say(message)
    _warn(session, plan.warnings)
    paths = dict.fromkeys(split.path for split in plan.splits if not split.path.startswith(spool))
    reachable = {path: session.within_reach(path) for path in paths}
    plan.splits = [
        replace(split, path=reachable.get(split.path, split.path), memory=session.budget.call)
        for split in plan.splits
    ]
    return plan


def _load_splits(
    session: Session, splits: list[Split], options: ReadOptions, shape: Shape
) -> Loaded:
    from mrgraph.formats import input_counts

    splits, doubled = input_counts.directed(splits, shape.undirected)
    origin = _PlannedInput(session, splits, options.skip_bad_lines)
    sources: list[Source] = [FileSource(split) for split in splits]
    loaded = load_sources(session, sources, replace(shape, undirected=doubled), options, origin)
    # Only a table of vertices is expected to have each page once.
    described = [
        n if split.vertices else 0 for n, split in zip(loaded.described, splits, strict=False)
    ]
    loaded = replace(loaded, described=described)
    if shape.undirected or input_counts.are_undirected(origin.read):
        return replace(loaded, graph=replace(loaded.graph, undirected=True))
    return loaded
