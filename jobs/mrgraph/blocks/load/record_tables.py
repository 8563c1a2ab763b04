"""From users' paths to the tables that `resolve` reads: records, matches and a previous result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from mrgraph.blocks import saving
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.load.checked import Source
from mrgraph.errors import InputError
from mrgraph.formats import inputs
from mrgraph.formats.advice import end_flags
from mrgraph.formats.layout import Split
from mrgraph.formats.model import ColumnType, ReadOptions, RecordColumns
from mrgraph.formats.tabular import roles
from mrgraph.runtime.session import Session
from mrgraph.storage import files, manifests
from mrgraph.terms import flag

#: The fact of a result that says which numbers may not be given again.
HIGHEST = "highest cluster number"
PREVIOUS = ReadOptions(
    records=RecordColumns("id", ("cluster",), unnamed=("id", "cluster", "size")),
    attributes=True,
    column_types=(ColumnType("cluster", "integer"),),
)


@dataclass(frozen=True)
class InputTable:
    #: What messages call it.
    name: str
    sources: list[Source]
    options: ReadOptions
    #: The type that the table declares for its ids, if it does.
    id_type: pa.DataType | None = None
    #: JSON, like a document, does not list its columns, and may leave out a null.
    is_json: bool = False
    #: Of a previous result: its fact `HIGHEST`, if that has come with it.
    highest: int | None = None


def of_records(session: Session, paths: Sequence[str], options: ReadOptions) -> InputTable:
    """The table whose columns `options.records` names."""
    for path in filter(saving.is_saved, paths):
        raise InputError("this is a stored graph, and no table of records", path)
    splits = _splits(session, paths, options)
    declared = {split.layout.id_type for split in splits}
    if any(split.layout.text_ids for split in splits):
        declared = {pa.large_string()}
    id_type = declared.pop() if len(declared) == 1 and not options.id_type else None
    return replace(_table(paths, splits, options), id_type=id_type)


def pair_names(id_column: str) -> list[tuple[str, str]]:
    """What Splink calls the two ids of a pair: by the records' column, or by its default."""
    return [(f"{name}_l", f"{name}_r") for name in (id_column, "unique_id")]


def for_matches(
    of_records: ReadOptions, score_column: str | None, least: float | None
) -> ReadOptions:
    """How to read the pairs that go with records which are read in this way."""
    where = None
    if score_column is not None:
        from mrgraph.formats.sql import parsing

        quoted = score_column.replace('"', '""')
        where = parsing.parse(f'"{quoted}" >= {least}', flag("--score-column"))
    return ReadOptions(
        weights="ignore",
        values="ignore",
        where=where,
        id_type=of_records.id_type,
        skip_bad_lines=of_records.skip_bad_lines,
        pins=of_records.pins,
    )


def of_matches(
    session: Session, paths: Sequence[str], options: ReadOptions, id_column: str
) -> InputTable:
    """A table of pairs. Unless the options name its ends, Splink's columns come first."""
    is_named = options.source_column or options.target_column
    for source, target in [] if is_named else pair_names(id_column):
        named = replace(options, source_column=source, target_column=target)
        if _has_columns(session, paths[0], named):
            options = named
            break
    splits = _splits(session, paths, options)
    if splits and not is_named and (splits[0].layout.header or splits[0].layout.format != "edges"):
        layout = splits[0].layout
        check_pair_columns(session, splits[0].name, layout.names, layout.sides, options, id_column)
    return _table(paths, splits, options)


def check_pair_columns(
    session: Session,
    name: str,
    columns: Sequence[str],
    ends: tuple[str, str],
    options: ReadOptions,
    id_column: str,
) -> None:
    """Check the two columns that were taken for a pair's ids, where the user has named none."""
    scores = {score.lower() for score in options.where.names} if options.where else set()
    others = [it for it in columns if it not in ends and it.lower() not in scores]
    if others and ends not in pair_names(id_column) and not roles.names_ends(ends):
        listed = ", ".join(map(repr, columns[:30]))
        raise InputError(f"{end_flags()} must say which of {listed} hold a pair's ids", name)
    if "source_dataset_l" in columns:
        session.monitor.warn(
            f"{name}: its pairs are from several tables, so the result is wrong unless no two of "
            f"those have an id in common; if none do, name the ids with {end_flags()}"
        )


def _has_columns(session: Session, path: str, options: ReadOptions) -> bool:
    """Whether the first file that has rows has the ends that the options name."""
    from mrgraph.formats import planning

    spool = session.new_spool()
    try:
        entries = [
            it for it in inputs.expand([path]) if it.size or isinstance(it, inputs.LakeTable)
        ]
        splits = planning.plan(entries[:1], replace(options, where=None), 1 << 40, spool).splits
    except InputError:
        return False
    finally:
        session.discard(spool)
    names = [name for split in splits[:1] for name in split.layout.names or split.layout.sides]
    return roles.lookup(names, options.source_column or "") is not None


def of_previous(
    session: Session, paths: Sequence[str], pins: tuple[tuple[str, str], ...]
) -> InputTable:
    """An earlier result of `resolve`, or any table with its columns `id` and `cluster`."""
    path = paths[0]
    manifest = _manifest_of(path, dict(pins))
    command = manifest.get("command") or {"name": "resolve"}
    if command.get("name") != "resolve":
        cause = f"this is a result of `{command.get('name')}`, and not of `resolve`"
        raise InputError(f"{cause}, so it has no numbers for {flag('--previous')}", path)
    if command.get("options", {}).get("top"):
        raise InputError("this result has only its top rows, and not every record", path)
    try:
        table = of_records(session, paths, replace(PREVIOUS, pins=pins))
    except roles.NoColumnError as error:
        cause = "this is no result of `resolve`, which has the columns id, cluster and size"
        raise InputError(cause, error.path) from None
    return replace(table, highest=manifest.get("facts", {}).get(HIGHEST))


def _manifest_of(path: str, pins: dict[str, str]) -> dict[str, Any]:
    """The manifest of a result's folder, or of the version of a Delta table that is read."""
    first = next(iter(from_paths.named_by(path)), None)
    if isinstance(first, inputs.LakeTable):
        if first.format != "delta":
            return {}
        from mrgraph.formats.lake import delta, delta_output

        version = int((pins.get(first.path) or delta.pin(first.path)).split()[0])
        return delta_output.manifest_of(first.path, version, commits=None)
    entry = files.stat(files.absolute(path))
    return manifests.read(entry.path) if entry and entry.is_folder else {}


def _splits(session: Session, paths: Sequence[str], options: ReadOptions) -> list[Split]:
    spool = session.new_spool()
    return from_paths.plan_of(session, paths, options, spool, bool(options.records)).splits


def _table(paths: Sequence[str], splits: list[Split], options: ReadOptions) -> InputTable:
    sources: list[Source] = [from_paths.FileSource(it) for it in splits]
    is_json = any(split.layout.format in ("jsonl", "document") for split in splits)
    return InputTable(", ".join(paths), sources, options, is_json=is_json)
