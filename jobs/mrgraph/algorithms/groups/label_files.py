"""Labels from files: a result in any output format, or a vertex table."""

from __future__ import annotations

from dataclasses import replace
from typing import TypedDict

import pyarrow as pa

from mrgraph.algorithms.groups import labels
from mrgraph.algorithms.groups.labels import Labels
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.load import checked, chunks, from_paths
from mrgraph.blocks.load.summaries import SourceSummary
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, run
from mrgraph.errors import InputError
from mrgraph.formats import column_names
from mrgraph.formats.layout import Layout, Split
from mrgraph.formats.model import ColumnType, ReadOptions
from mrgraph.formats.tabular import roles
from mrgraph.runtime.session import Session
from mrgraph.storage import files, manifests, packets
from mrgraph.terms import flag

#: Formats that have only text.
_UNTYPED = ("edges", "lines")


class _Parsed(TypedDict):
    """What a task found in one split."""

    source: SourceSummary
    types: dict[str, str]


def from_file(
    session: Session, graph: StoredGraph, path: str, options: ReadOptions, column: str | None = None
) -> Labels:
    """The labels in a file, a glob or a folder. `column` names theirs, or gives its position."""
    spool = session.new_spool()
    try:
        options = replace(options, attributes=True)
        splits = from_paths.plan_of(session, [path], options, spool, vertices=True).splits
        folder, parsed = _parse(session, splits)
    finally:
        session.discard(spool)
    types = attributes.unify(it["types"] for it in parsed)
    saved = [(it["source"]["source"], n) for it in parsed for n in range(it["source"]["chunks"])]
    if not saved:
        if graph.pages:
            raise InputError("it has no labels", path)
        return Labels(graph, lambda _: pa.nulls(0), pa.null())
    name = _chosen(session, list(types), column, splits[0].layout, path)

    def read(number: int) -> list[Columns]:
        batch = packets.load(chunks.path_of(folder, *saved[number]))
        own = attributes.conform(batch["columns"], {name: types[name]}, len(batch["id"]))
        return [{"id": batch["id"], "label": own[name]}]

    rows, kind = Dataset.of(range(len(saved)), read), attributes.type_from_text(types[name])
    found = labels.from_rows(session, graph, rows, kind, path)
    session.discard(folder)
    return replace(found, is_untyped=name == "name" or splits[0].layout.format in _UNTYPED)


def _parse(session: Session, splits: list[Split]) -> tuple[str, list[_Parsed]]:
    """Save the splits' batches in a folder. The load job would not do: it merges an id's rows."""
    sources = [from_paths.FileSource(_as_written(split)) for split in splits]

    def parse(folder: str, number: int, source: checked.Source) -> _Parsed:
        summary = checked.new_summary(number)
        types: dict[str, str] = {}
        for batch in checked.good_batches(source, summary, None):
            if batch.page is not None and len(batch.page):
                rows = {"id": batch.page, "columns": batch.page_columns}
                packets.save(chunks.path_of(folder, number, summary["chunks"]), rows)
                summary["chunks"] += 1
                types = attributes.unify([types, attributes.types_of(batch.page_columns)])
        return {"source": summary, "types": types}

    each = Dataset.of(range(len(sources)), lambda number: sources[number])
    folder, parsed = run(session, "parse labels", each.write(parse))
    checked.check_lines(sources, [it["source"] for it in parsed.values()], folder)
    return folder, list(parsed.values())


def _as_written(split: Split) -> Split:
    """The split with its cells left as text, if it has no types. As numbers, 1.10 would be 1.1."""
    if split.layout.format not in _UNTYPED:
        return split
    texts = tuple(ColumnType(name, "text") for _, name in split.layout.columns.attributes)
    return replace(split, options=replace(split.options, column_types=texts))


def _chosen(
    session: Session, names: list[str], wanted: str | None, layout: Layout, path: str
) -> str:
    """The column of labels, among the `names` that the reader gave."""
    by_title = {_title_of(name, layout): name for name in names}
    by_position = {str(index + 1): name for index, name in layout.columns.attributes}
    if wanted is not None:
        title = column_names.lookup(by_title, wanted)
        if (name := by_title[title] if title else by_position.get(wanted)) in names:
            return name
        there = ", ".join(by_title) or "none"
        ids = (
            f"the ids are read from column {layout.columns.source + 1}, and the others are: {there}"
        )
        raise InputError(f"{flag('--label-column', wanted)} is no column of labels; {ids}", path)
    if len(names) > 1 and layout.format == "edges" and layout.header is None:
        if _command_of(path) in (None, "features"):
            advice = f"{flag('--label-column')} gives the position of theirs, as 2 for the second"
            raise InputError(f"the labels could be in several columns; {advice}", path)
        return by_position["2"]
    return by_title[labels.label_column(session, list(by_title), path)]


def _title_of(name: str, layout: Layout) -> str:
    """A column's name in its file. Readers call the first that is a name, label or title "name"."""
    header = (layout.header or "").split(layout.delimiter.strip(" ") or None)
    titles = layout.names or [cell.strip('" ') for cell in header]
    position = roles.find(titles, roles.NAME) if name == "name" else None
    return name if position is None else titles[position]


def _command_of(path: str) -> str | None:
    """The command whose result is in that folder, if any."""
    entry = files.stat(files.absolute(path))
    about = manifests.read(entry.path) if entry and entry.is_folder else {}
    return about.get("command", {}).get("name")
