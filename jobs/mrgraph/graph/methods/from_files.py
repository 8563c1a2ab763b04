"""Users' files as a stored graph."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mrgraph.blocks.load import from_paths, loading, space
from mrgraph.blocks.load.checked import SkippedLines, Source
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError, UsageError
from mrgraph.formats import inputs, spooling
from mrgraph.formats.model import ReadOptions
from mrgraph.graph import arguments, frames
from mrgraph.graph.jobs import weighing, written
from mrgraph.graph.jobs.stored_filter import keep_links
from mrgraph.graph.workspace import Path, Workspace
from mrgraph.runtime import transfers
from mrgraph.runtime.session import Session
from mrgraph.storage import files, lake_tables, manifests, temporary, web
from mrgraph.terms import counted

_SHOWN_BAD_LINES = 5


def read_files(
    workspace: Workspace,
    paths: Sequence[str],
    options: ReadOptions,
    shape: Shape,
    vertices: Path | None,
) -> StoredGraph:
    with on_disk(workspace, [*paths, *flat_paths([vertices] if vertices else [])]) as found:
        of_vertices = found.pop() if vertices else None
        if len(found) == 1 and not vertices and (about := _as_written(found[0], options)):
            return _restored(workspace.session, found[0], about, shape)
        loaded = from_paths.load(workspace.session, found, options, shape, of_vertices, keep_links)
    warn_of_skipped(workspace.session, loaded.skipped)
    graph, warn = loaded.graph, workspace.session.monitor.warn
    if rows := sum(loaded.described):
        stored = list(graph.page_columns.values())
        if rows > weighing.count_filled(workspace.session, graph.page_blocks, stored):
            warn(
                "the vertices have several rows for some ids; each attribute is the last one given"
            )
    return replace(
        graph,
        page_columns=_apart_from_ids(graph.page_columns, False, warn),
        link_columns=_apart_from_ids(graph.link_columns, True, warn),
    )


def warn_of_skipped(session: Session, skipped: SkippedLines) -> None:
    if skipped.count:
        first = itertools.islice(skipped, _SHOWN_BAD_LINES)
        shown = "".join(f"\n{path}, line {line}: {cause}" for path, line, cause, _ in first)
        count = counted(skipped.count, "bad line")
        session.monitor.warn(f"skipped {count}, starting with:{shown}")


def _as_written(path: str, options: ReadOptions) -> dict[str, Any] | None:
    """The manifest of a folder that `Graph.write` wrote and nobody has edited, from which the graph
    can be restored with its types. It is None for any other path, or if `options` ask for another
    reading."""
    if path.startswith(lake_tables.CATALOG):
        return None
    folder = files.absolute(path)
    if files.exists(files.join(folder, manifests.EDITED)):
        return None
    about = manifests.read(folder)
    usual = ReadOptions(options.format, attributes=True, skip_bad_lines=options.skip_bad_lines)
    fits = options == usual and options.format in ("auto", about.get("format"))
    return about if fits and "typed graph" in about else None


def _restored(session: Session, path: str, about: dict[str, Any], shape: Shape) -> StoredGraph:
    entries = inputs.expand([path])
    space.check_files(session, entries)
    manifests.check(entries, partial(transfers.checksums_of, session))
    parts: list[Source] = [
        written.WrittenPart(
            entry.path, session.within_reach(entry.path), about["format"], about["typed graph"]
        )
        for entry in entries
    ]
    graph = loading.load_sources(session, parts, shape).graph
    return replace(graph, undirected=graph.undirected or about["typed graph"]["undirected"])


def _apart_from_ids(
    stored: dict[str, StoredColumn], of_edges: bool, warn: Callable[[str], None]
) -> dict[str, StoredColumn]:
    """The attributes, with new names for any that are called "id" or "src" or the like, which would
    hide the ids."""
    renamed = {}
    for name, column in stored.items():
        new = name
        while frames.is_structure(new, of_edges) or (new != name and new in stored):
            new = f"attribute_{new}"
        if new != name:
            warn(f"the column {name!r} does not hold the ids, and is now called {new!r}")
        renamed[new] = column
    return renamed


@contextlib.contextmanager
def on_disk(workspace: Workspace, paths: Sequence[str]) -> Iterator[list[str]]:
    """The paths, with local copies in place of pipes and URLs. They are recorded as the workspace's
    inputs, which no output may replace."""
    with temporary.Folder() as folder:
        downloads = web.Downloads(folder)
        paths = downloads.fetch(paths, workspace.session.monitor.say)
        found = [spooling.spool(path, folder) for path in paths]
        for path in (path for path in found if not path.startswith(lake_tables.CATALOG)):
            workspace.inputs += [it.path for it in from_paths.named_by(path, workspace.reading)]
        try:
            yield found
        except InputError as error:
            error.path = error.path and downloads.shown(error.path)
            raise


def _paths_in(item: Any) -> list[Any]:
    """The paths in one argument. A table or a dict is returned whole, even if its cells look like
    paths, so that `flat_paths` can refuse it as data."""
    is_data = isinstance(item, Mapping) or hasattr(item, "columns")
    return [item] if is_data else arguments.as_list(item)


def flat_paths(paths: Sequence[Any]) -> list[str]:
    flat = [path for item in paths for path in _paths_in(item)]
    for path in flat:
        if not isinstance(path, str | os.PathLike):
            kind = type(path).__name__
            raise UsageError(f"expected a path, not a {kind}; Graph.from_tables takes data")
    return [os.fspath(path) for path in flat]
