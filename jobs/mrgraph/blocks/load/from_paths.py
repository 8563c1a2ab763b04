"""From users' paths to a stored graph: the one that they name, or one loaded from files."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mrgraph.blocks import saving
from mrgraph.blocks.load import checks, reshape, space
from mrgraph.blocks.load.checked import Source
from mrgraph.blocks.load.loading import Loaded, load_sources
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError, UsageError
from mrgraph.formats.model import Batch, ColumnType, ReadOptions
from mrgraph.formats.sql.tree import Condition
from mrgraph.runtime import transfers
from mrgraph.runtime.session import Session
from mrgraph.storage import files, manifests
from mrgraph.terms import flag

if TYPE_CHECKING:
    from mrgraph.formats.layout import Split
    from mrgraph.formats.planning import ReadPlan

#: A function that gives a stored graph with only the links that pass a filter.
KeepLinks = Callable[[Session, StoredGraph, Condition], StoredGraph]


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
        # Columnar lengths count rows. A row is as much work as 8 bytes, and text unpacks fourfold.
        return [
            it.length * (8 if it.layout.is_columnar else 4 if it.compression else 1)
            for it in self.splits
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
    keep_links: KeepLinks | None = None,
) -> Loaded:
    """Read files, globs and folders, or reopen one stored graph. Options with a filter need
    `keep_links`, for the latter."""
    options, shape = options or ReadOptions(), shape or Shape()
    if saved := [files.absolute(path) for path in inputs if saving.is_saved(path)]:
        if len(inputs) > 1 or vertices:
            raise UsageError(
                f"{saved[0]} is a stored graph, which must be the only input, without "
                f"{flag('--vertices')}: give everything to `mrgraph load` at once"
            )
        return Loaded(_reopen(session, saved[0], options, shape, keep_links))
    spool = session.new_spool()
    try:
        plans = [plan_of(session, inputs, options, files.join(spool, "links"), vertices=False)]
        if vertices:
            plans.append(plan_of(session, [vertices], options, files.join(spool, "pages"), True))
        splits = [split for plan in plans for split in plan.splits]
        loaded = _load_splits(session, splits, options, shape)
    finally:
        session.discard(spool)
    graph, layouts = loaded.graph, [split.layout for split in plans[0].splits]
    _warn(session, checks.of_filter(graph, options))
    _warn(session, checks.of_id_type(graph, options, splits))
    may_omit = all(layout.format == "lines" or layout.default_weight for layout in layouts)
    if options.uses_weights and not may_omit:
        _warn(session, checks.of_weights(graph))
    is_told = any("missing value" in warning for plan in plans for warning in plan.warnings)
    if not is_told and any(it.is_columnar or it.format in ("edges", "jsonl") for it in layouts):
        _warn(session, checks.of_missing_ids(graph, options.null))
    return loaded


def named_by(pattern: str, options: ReadOptions | None = None) -> list[files.Entry]:
    """The files and lake tables that an input stands for. A stored graph's is its manifest."""
    from mrgraph.formats import inputs, partitioned

    if saving.is_saved(pattern):
        return [files.Entry(files.join(files.absolute(pattern), saving.MANIFEST), 0, 0, False)]
    return inputs.expand([pattern], partitioned.sieve(options) if options else list)


def _reopen(
    session: Session, path: str, options: ReadOptions, shape: Shape, keep_links: KeepLinks | None
) -> StoredGraph:
    if options.as_of is not None:
        raise InputError(f"a stored graph has no versions for {flag('--as-of')}", path)
    graph = saving.reopen(path, session.within_reach(path))
    session.monitor.inputs.append({"path": path, "holds": "a stored graph"})
    if options.where:
        assert keep_links
        graph = keep_links(session, graph, options.where)
        _warn(session, checks.of_filter(graph, options))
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


def plan_of(
    session: Session, patterns: Sequence[str], options: ReadOptions, spool: str, vertices: bool
) -> ReadPlan:
    """The splits of these files, globs and folders. Archives and documents are unpacked in the
    folder `spool`."""
    from mrgraph.formats import inputs, partitioned, planning

    sieve = list if vertices and not options.records else partitioned.sieve(options)
    found = {
        pattern: planning.with_open_tables(inputs.find([pattern], sieve), options, vertices)
        for pattern in patterns
    }
    entries = [entry for pattern in patterns for entry in found[pattern]]
    holds = "records" if options.records else "vertices" if vertices else "links"
    session.monitor.inputs += [fact for it in found.items() for fact in _described(*it, holds)]
    manifests.check(entries, functools.partial(transfers.checksums_of, session))
    space.check_files(session, entries)
    largest = 64 << 20 if session.runner.shares_disk else 256 << 20
    share = sum(entry.size for entry in entries) // (2 * session.slots) + 1
    split_bytes = session.options.split_bytes or min(max(share, 2 << 20), largest)
    plan = planning.plan(entries, options, split_bytes, spool, vertices)
    for message in plan.messages:
        session.monitor.say(message)
    _warn(session, plan.warnings)

    @functools.cache
    def reachable(path: str) -> str:
        return path if path.startswith(spool) else session.within_reach(path)

    def for_tasks(split: Split) -> Split:
        split = replace(split, path=reachable(split.path), memory=session.budget.call)
        if not split.table or not split.table.deletes:
            return split
        deletes = (
            it if it.kind == "inline" else it._replace(path=reachable(it.path))
            for it in split.table.deletes
        )
        return replace(split, table=replace(split.table, deletes=tuple(deletes)))

    plan.splits = list(map(for_tasks, plan.splits))
    return plan


def _described(pattern: str, entries: list[files.Entry], holds: str) -> Iterator[dict]:
    """What `--summary` says of one input: of each lake table in it, and of its other files."""
    from mrgraph.formats.inputs import LakeTable

    for table in (entry for entry in entries if isinstance(entry, LakeTable)):
        yield {"path": table.path, "holds": holds, **table.facts}
    plain = [entry.size for entry in entries if not isinstance(entry, LakeTable)]
    if plain:
        path = files.absolute(pattern)
        yield {"path": path, "holds": holds, "files": len(plain), "bytes": sum(plain)}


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
