"""From a lake table among the inputs to the data files that are to be read, and their splits."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from mrgraph.errors import InputError
from mrgraph.formats import inputs, parquet
from mrgraph.formats.column_names import lookup
from mrgraph.formats.columnar import deciding, scanning
from mrgraph.formats.lake.snapshot import DataFile, Snapshot
from mrgraph.formats.layout import Decision, Layout, Split
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.sql import pruning
from mrgraph.formats.sql.tree import Condition
from mrgraph.formats.text.sampling import Sample
from mrgraph.storage import files

#: For estimating the rows of a file whose table does not count them.
_ROW_BYTES = 8


@dataclass(frozen=True)
class OpenTable(inputs.LakeTable):
    """A table at one version. Its `size` is that of the `wanted` files."""

    snapshot: Snapshot = field(compare=False)
    #: The files that may have a row which passes the filter.
    wanted: list[DataFile] = field(compare=False)

    @property
    def facts(self) -> dict[str, object]:
        read = {"version": self.snapshot.version, "files": len(self.wanted), "bytes": self.size}
        return super().facts | read


def pin(table: inputs.LakeTable) -> str:
    """What identifies the table as it now is, so that it can be read so after it has moved on."""
    return _format_of(table).pin(table.path)


def _format_of(table: inputs.LakeTable) -> Any:
    return importlib.import_module(f"mrgraph.formats.lake.{table.format}")


def opened(table: inputs.LakeTable, options: ReadOptions) -> OpenTable:
    pinned = dict(options.pins).get(table.path) or pin(table)
    snapshot: Snapshot = _format_of(table).snapshot(table.path, pinned, options.as_of)
    wanted = _may_pass(snapshot, options.where, options) if options.where else snapshot.files
    stats = files.each(files.stat, [file.path for file in wanted])
    for file, entry in zip(wanted, stats, strict=True):
        where = f"version {snapshot.version} of its {snapshot.title} table"
        if not entry:
            raise InputError(f"this file is missing, and {where} needs it", file.path)
        if entry.size != file.size:
            raise InputError(
                f"it has {entry.size:,} bytes, and {file.size:,} in {where}", file.path
            )
    size = sum(file.size for file in wanted)
    return OpenTable(table.path, size, 0, False, table.format, snapshot, wanted)


def _may_pass(snapshot: Snapshot, where: Condition, options: ReadOptions) -> list[DataFile]:
    if not snapshot.files:
        return []
    own = {name: lookup(snapshot.schema.names, name) for name in where.names}
    constants = {
        name: pa.concat_arrays([file.constants[column] for file in snapshot.files])
        for name, column in own.items()
        if column and all(column in file.constants for file in snapshot.files)
    }

    def bounds(name: str) -> pruning.Bounds | None:
        found = snapshot.bounds(column) if (column := own[name]) else None
        return pruning.Bounds(*found) if found else None

    groups = pruning.Groups(len(snapshot.files), constants, bounds)
    kept = pruning.may_pass(where, groups, options)
    return [file for file, may_pass in zip(snapshot.files, kept, strict=True) if may_pass]


def decide(table: OpenTable, sample: Sample) -> Decision:
    """One decision for all of the table's files, from its schema."""
    snapshot, version = table.snapshot, table.snapshot.version
    decision = deciding.for_schema(sample, snapshot.schema, Layout("parquet"), snapshot.title)
    decision.description += "" if version is None else f" at version {version}"
    decision.doubts += snapshot.warnings
    wanted = table.wanted or [_empty_file(snapshot.schema, sample.spool)]
    first = replace(sample.split(decision.layout), table=wanted[0], in_table=True)
    first = deciding.filtered(first, snapshot.schema)
    decision.splits = [it for file in wanted for it in _splits(file, first, sample.split_bytes)]
    return decision


def _splits(file: DataFile, like: Split, split_bytes: int) -> Iterator[Split]:
    """Only a large file is opened here. Rows are deleted by their positions, which only in Parquet
    are known without reading from the start."""
    rows = file.size // _ROW_BYTES if file.rows is None else file.rows
    layout = replace(like.layout, format=file.format)
    whole = replace(like, path=file.path, name=file.path, length=rows, layout=layout, table=file)
    if file.size <= split_bytes or (file.deletes and file.format != "parquet"):
        yield whole
        return
    with scanning.opened(whole) as opened:
        yield from deciding.cut(whole, opened, split_bytes)


def _empty_file(schema: pa.Schema, folder: str) -> DataFile:
    """A file without rows, through which tasks learn the columns of a table that has none."""
    data = parquet.encode(pa.table({"nothing": pa.nulls(0)}))
    files.write(path := files.join(folder, "empty.parquet"), [data])
    return DataFile(path, 0, "parquet", schema, {it.name: pa.nulls(1, it.type) for it in schema})
