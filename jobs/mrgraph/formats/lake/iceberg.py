"""An Iceberg table's snapshot. pyiceberg reads the metadata and the manifests."""

from __future__ import annotations

import contextlib
import json
import posixpath
import re
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import pyarrow as pa

from mrgraph.errors import InputError, MrgraphError, UsageError
from mrgraph.formats import extras
from mrgraph.formats.lake.snapshot import FIELD_ID, STORED_NAMES, DataFile, Deletes, Snapshot
from mrgraph.storage import files, lake_tables
from mrgraph.terms import flag

_HINT = "version-hint.text"
_NO_CATALOG = (
    "only its catalog knows which version is current, so the newest in its folder is read; "
    f"name the table as {lake_tables.CATALOG}CATALOG/NAMESPACE.TABLE, or by a metadata file"
)


def pin(path: str) -> str:
    """The metadata file that is now current."""
    if path.startswith(lake_tables.CATALOG):
        return _from_catalog(path)
    if lake_tables.is_iceberg_metadata(path):
        return path
    numbered = {
        entry.path: int(found[1])
        for entry in files.entries(files.join(path, "metadata"))
        if lake_tables.is_iceberg_metadata(entry.path)
        and (found := re.match(r"v?([0-9]+)[-.]", entry.name))
    }
    newest = [name for name, number in numbered.items() if number == max(numbered.values())]
    if len(newest) != 1:
        cause = "its current version cannot be told from its folder; name one of its metadata files"
        raise InputError(cause, path)
    return newest[0]


def _from_catalog(path: str) -> str:
    name, _, table = path.removeprefix(lake_tables.CATALOG).partition("/")
    if not name or not table:
        raise UsageError(f"{path} is not of the form {lake_tables.CATALOG}CATALOG/NAMESPACE.TABLE")
    catalogs = _library("catalog", path)
    with _failing_as(f"the catalog {name!r} does not give this table", path):
        # Catalogs read the table's metadata, and so need its files.
        catalog = catalogs.load_catalog(name, **{"py-io-impl": f"{__name__}.Files"})
        return _plain(catalog.load_table(table.strip("/").replace("/", ".")).metadata_location)


def snapshot(path: str, pinned: str, as_of: int | None) -> Snapshot:
    serializers, tables = _library("serializers", path), _library("table", path)
    with _failing_as("this Iceberg table's metadata cannot be read", path):
        metadata = serializers.FromInputFile.table_metadata(_Input(pinned, pinned))
        if as_of is not None and not metadata.snapshot_by_id(as_of):
            known = ", ".join(str(it.snapshot_id) for it in metadata.snapshots[-5:]) or "none"
            cause = f"{flag('--as-of', as_of)} is no snapshot's id; the latest are {known}"
            raise InputError(cause, path)
        locate = _locator(metadata.location, pinned)
        scan = tables.DataScan(metadata, Files(locate=locate), snapshot_id=as_of)
        try:
            tasks = sorted(scan.plan_files(), key=lambda task: task.file.file_path)
        except ValueError as error:
            if "equality deletes" not in str(error):
                raise
            advice = "compact it first, as with Spark's rewrite_data_files"
            raise InputError(
                f"it has equality deletes, which are not supported; {advice}", path
            ) from None
        table = _Table(metadata, scan.projection(), locate, path)
        data_files = list(map(table.data_file, tasks))
    is_guessed = pinned.startswith(f"{path}/") and not files.exists(f"{path}/metadata/{_HINT}")
    return Snapshot(
        "Iceberg",
        metadata.current_snapshot_id if as_of is None else as_of,
        table.schema,
        data_files,
        lambda name: table.bounds([task.file for task in tasks], name),
        [_NO_CATALOG] if is_guessed and as_of is None else [],
    )


class _Table:
    """A table's columns at one snapshot, and its files in mrgraph's terms."""

    def __init__(
        self, metadata: Any, columns: Any, locate: Callable[[str], str], path: str
    ) -> None:
        self._metadata, self._columns, self._locate, self._path = metadata, columns, locate, path
        mapping = metadata.name_mapping()
        self._stored_names = dict(_names_by_id(mapping.root)) if mapping else None
        fields = _library("io.pyarrow", path).schema_to_pyarrow(columns)
        self.schema = pa.schema(map(self._field, fields))
        with_defaults = (it for it in columns.fields if it.initial_default is not None)
        self._defaults = {it.name: self._one(it.name, it.initial_default) for it in with_defaults}
        for id in columns.field_ids - {field.field_id for field in columns.fields}:
            if columns.find_field(id).initial_default is not None:
                raise InputError("a nested field has a default value, which is not supported", path)

    def _field(self, field: pa.Field) -> pa.Field:
        """The field, and those inside it, with their names in files that have no ids."""
        kind, about = field.type, {FIELD_ID: field.metadata[FIELD_ID]}
        if pa.types.is_struct(kind):
            kind = pa.struct(map(self._field, kind))
        elif pa.types.is_map(kind):
            kind = pa.map_(self._field(kind.key_field), self._field(kind.item_field))
        elif pa.types.is_nested(kind):
            kind = pa.large_list(self._field(kind.value_field))
        if self._stored_names is not None:
            about[STORED_NAMES] = json.dumps(self._stored_names.get(int(about[FIELD_ID]), []))
        return pa.field(field.name, kind, field.nullable, about)

    def _one(self, name: str, value: Any) -> pa.Array:
        return pa.array([getattr(value, "bytes", value)], self.schema.field(name).type)

    def data_file(self, task: Any) -> DataFile:
        file, constants = task.file, {}
        if file.key_metadata:
            raise InputError("its files are encrypted, which is not supported", self._path)
        names = {field.field_id: field.name for field in self._columns.fields}
        for at, field in enumerate(self._metadata.specs()[file.spec_id].fields):
            if str(field.transform) == "identity" and (name := names.get(field.source_id)):
                constants[name] = self._one(name, file.partition[at])
        deletes = (
            Deletes(it.file_format.name.lower(), self._locate(it.file_path))
            for it in task.delete_files
        )
        return DataFile(
            self._locate(file.file_path),
            file.file_size_in_bytes,
            file.file_format.name.lower(),
            self.schema,
            constants,
            self._defaults,
            tuple(sorted(deletes)),
            file.file_path,
            file.record_count,
        )

    def bounds(self, listed: list[Any], name: str) -> tuple[pa.Array, pa.Array] | None:
        field = self._columns.find_field(name)
        decode = _library("conversions", self._path).from_bytes

        def column(stored: Iterator[Any]) -> pa.Array:
            found = ((bounds or {}).get(field.field_id) for bounds in stored)
            values = [None if data is None else decode(field.field_type, data) for data in found]
            return pa.array(values, self.schema.field(name).type)

        with contextlib.suppress(Exception):  # as for a column whose type has since been widened
            low = column(file.lower_bounds for file in listed)
            return low, column(file.upper_bounds for file in listed)
        return None


def _names_by_id(fields: list[Any]) -> Iterator[tuple[int, list[str]]]:
    for field in fields:
        yield field.field_id, field.names
        yield from _names_by_id(field.fields)


def _locator(location: str, metadata_file: str) -> Callable[[str], str]:
    """A function from the paths in a table's metadata to its files. They are absolute, so for a
    table that was copied or moved they are taken from the folder that its metadata is now in."""
    folder, name = posixpath.split(posixpath.dirname(metadata_file))
    old = _plain(location).rstrip("/") + "/"

    def locate(path: str) -> str:
        path = _plain(path)
        is_within = name == "metadata" and path.startswith(old)
        return files.join(folder, path.removeprefix(old)) if is_within else files.absolute(path)

    return locate


def _plain(location: str) -> str:
    return re.sub("^file:(?://)?", "", location)


class Files:
    """pyiceberg's `FileIO` for reading, on mrgraph's own clients and their credentials."""

    def __init__(self, properties: Any = None, locate: Callable[[str], str] | None = None) -> None:
        self.properties, self._locate = properties or {}, locate

    def new_input(self, location: str) -> _Input:
        path = self._locate(location) if self._locate else files.absolute(_plain(location))
        return _Input(location, path)


class _Input:
    def __init__(self, location: str, path: str) -> None:
        self.location, self._path = location, path

    def open(self, seekable: bool = True) -> BinaryIO:
        if not files.stat(self._path):
            raise InputError("this file of an Iceberg table is missing", self._path)
        return files.open_file(self._path)


def _library(module: str, path: str) -> Any:
    return extras.library(f"pyiceberg.{module}", "iceberg", "reading an Iceberg table", path)


@contextlib.contextmanager
def _failing_as(cause: str, path: str) -> Iterator[None]:
    try:
        yield
    except MrgraphError:
        raise
    except Exception as error:  # pyiceberg's have no common base
        said = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{cause} ({said})", path) from None
