"""From the user's paths, globs and folders to the files that they stand for."""

from __future__ import annotations

import contextlib
import fnmatch
import os
import posixpath
import re
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace

from mrgraph.errors import InputError
from mrgraph.formats.layout import VERTICES
from mrgraph.formats.text import streams
from mrgraph.storage import files, lake_tables, manifests
from mrgraph.terms import flag

_GLOB = re.compile(r"[*?\[]")
#: The folders that every stored graph with a page has.
_BLOCKS = {"ids", "degrees", "links"}
_NAMES_SHOWN = 5
_READ_TABLES = {"a Delta": "delta", "an Iceberg": "iceberg"}


@dataclass(frozen=True)
class InTable(files.Entry):
    """A file found through a glob or a folder. Only for these are `key=value` folders columns."""


@dataclass(frozen=True)
class FolderPart(InTable):
    """A file that was found in a folder, and so shares the format of those beside it."""


@dataclass(frozen=True)
class LakeTable(files.Entry):
    """A Delta or Iceberg table, as one input. Only its metadata says which files to read."""

    #: One of `registry.LAKE_TABLES`.
    format: str

    @property
    def facts(self) -> dict[str, object]:
        """What a run's summary says of it."""
        return {"format": self.format}


#: A function from some files or folders of links to those that may have a link to keep.
Sieve = Callable[[list[files.Entry]], list[files.Entry]]


def expand(patterns: Sequence[str], sieve: Sieve = list) -> list[files.Entry]:
    """The result of `find` at the start of a run, when an unreadable file is an InputError."""
    found: list[files.Entry] = []
    for pattern in patterns:
        try:
            found += find([pattern], sieve)
        except OSError as error:
            is_denied = isinstance(error, PermissionError) and error.filename
            where = error.filename if is_denied else pattern
            raise InputError(f"cannot be read: {error.strerror or error}", where) from error
    for entry in found:
        if not files.is_remote(entry.path) and not os.access(entry.path, os.R_OK):
            raise InputError("cannot be read: Permission denied", entry.path)
    return found


def find(patterns: Sequence[str], sieve: Sieve = list) -> list[files.Entry]:
    """The files and lake tables that the paths, globs and folders name. One that names none is an
    error."""
    found: list[files.Entry] = []
    for pattern in patterns:
        if pattern.startswith(lake_tables.CATALOG):
            found.append(LakeTable(pattern, 0, 0, False, "iceberg"))
            continue
        matched = _matches(pattern) if pattern else []
        if not matched:
            raise InputError(_unmatched(pattern), pattern)
        if _GLOB.search(pattern) and matched[0].path != files.absolute(pattern):
            matched = [InTable(*astuple(entry)) for entry in matched]
        parts = _sieved(matched, sieve, needs_one=True)
        if not parts:
            raise InputError(f"there is no file to read: {_content(matched[0].path)}", pattern)
        found += files.each(_as_served, parts) if files.is_object(pattern) else parts
    return found


def _sieved(entries: list[files.Entry], sieve: Sieve, needs_one: bool) -> list[files.Entry]:
    """What the entries that pass the sieve stand for. With `needs_one`, the first file stays
    anyway, since its header may be the only one, and says how to read the others."""
    passing, found = set(sieve(entries)), []
    for entry in entries:
        if entry not in passing and not needs_one:
            continue
        if entry.is_folder:
            parts = _parts(entry, sieve, needs_one)
        elif lake_tables.is_iceberg_metadata(entry.path):
            parts = [LakeTable(entry.path, 0, 0, False, "iceberg")]
        else:
            parts = [entry]
        found += parts
        needs_one &= not any(part.size for part in parts)
    return found


def _matches(pattern: str) -> list[files.Entry]:
    """What a user's path or glob names. An object store's `a//b` usually means `a/b`, as on a
    disk, and `a/` the folder even if there is a file `a`; but they are different keys."""
    path = files.absolute(pattern)
    if not files.is_object(path):
        return _glob(path)
    if odd := _odd_keys(pattern):
        return odd
    matched = _glob(path)
    if pattern.endswith("/") and matched and matched[0].path == path:
        with contextlib.suppress(PermissionError):
            if not matched[0].is_folder and files.entries(path):
                return [files.Entry(path, 0, 0, True)]
    return matched


def _odd_keys(pattern: str) -> list[files.Entry]:
    """The entries whose keys literally have the pattern's first `//`, `/./` or `/../`."""
    parent = pattern
    while files.has_odd_key(parent):
        parent = posixpath.dirname(parent)
    if parent != pattern:
        name = re.sub(r"^(?:\.{0,2}/)+", "", pattern[len(parent) :]).split("/")[0]
        with contextlib.suppress(PermissionError):
            odd = [it for it in files.entries(files.absolute(parent)) if files.has_odd_key(it.path)]
            return [it for it in odd if fnmatch.fnmatchcase(it.name, name)]
    return []


def _glob(pattern: str) -> list[files.Entry]:
    is_glob = _GLOB.search(pattern)
    try:
        if entry := files.stat(pattern):
            return [entry]
    except PermissionError:
        if not is_glob:
            raise
    folder, name = posixpath.split(pattern)
    if not is_glob or folder == pattern or folder.endswith(":"):
        return []
    found = []
    for parent in _glob(folder):
        for child in files.entries(parent.path) if parent.is_folder else ():
            is_hidden = _is_hidden(child) and child.name[0] != name[:1]
            if child.name == name or (fnmatch.fnmatchcase(child.name, name) and not is_hidden):
                found.append(child)
    return found


def _is_hidden(entry: files.Entry) -> bool:
    """Whether a name starts with `.` or `_`. As in Spark, `_key=value` folders are not hidden."""
    is_partition = entry.is_folder and "=" in entry.name
    return entry.name[0] == "." or (entry.name[0] == "_" and not is_partition)


def _parts(folder: files.Entry, sieve: Sieve = list, needs_one: bool = True) -> list[files.Entry]:
    listed = files.entries(folder.path)
    names = [child.name for child in listed]
    if kind := lake_tables.kind_of(folder.path, names):
        if kind not in _READ_TABLES:
            raise versioned_table_error(folder.path, kind)
        return [LakeTable(folder.path, 0, 0, False, _READ_TABLES[kind])]
    children = manifests.data_in(folder.path, [it for it in listed if not _is_hidden(it)])
    parts: list[files.Entry] = [
        FolderPart(child.path, child.size, child.modified, False)
        for child in children
        if not child.is_folder
    ]
    if not parts:
        _refuse_stored_graph(folder.path, names)
    if manifests.NAME in names:
        tables = [child for child in listed if child.name == VERTICES and child.is_folder]
        return parts + [part for table in tables for part in _parts(table)]
    folders = [child for child in children if child.is_folder and child.name != "iterations"]
    for child in folders:
        if "=" not in child.name:  # Hive and Spark partition a table into `key=value` folders
            raise InputError(
                f"it holds the folder {child.name!r}; name the files, or use a glob", folder.path
            )
    return parts + _sieved(folders, sieve, needs_one)


def _refuse_stored_graph(folder: str, names: Sequence[str]) -> None:
    """Refuse to read a stored graph's blocks as text. An intact one that is named directly is
    opened elsewhere, and never gets here."""
    if manifests.GRAPH in names:
        cause = "this is a stored graph, which can only be the one input, named without a glob"
        raise InputError(cause, folder)
    is_result = manifests.NAME in names and manifests.EDITED not in names
    if _BLOCKS.issubset(names) or (
        is_result and manifests.GRAPH in manifests.read(folder).get("files", ())
    ):
        raise InputError(
            f"this stored graph has lost its {manifests.GRAPH}; restore that, or store the "
            "graph again",
            folder,
        )


def _as_served(entry: files.Entry) -> files.Entry:
    """An object with the size that reading it gives, which need not be the size that is listed."""
    if isinstance(entry, LakeTable):
        return entry
    with files.open_file(entry.path) as file:
        size = file.seek(0, os.SEEK_END)
    if size < entry.size and not entry.path.startswith("gs:"):  # GCS unpacks some objects
        cause = f"it is listed with {entry.size:,} bytes, but the server offers only {size:,}"
        raise InputError(cause, entry.path)
    return replace(entry, size=size)


def _unmatched(pattern: str) -> str:
    if not _GLOB.search(pattern):
        return "no such file or folder"
    folders = [it for it in _glob(posixpath.dirname(files.absolute(pattern))) if it.is_folder]
    return f"no file matches: {_content(folders[0].path)}" if folders else "no file matches"


def _content(folder: str) -> str:
    """A sentence on what a folder holds."""
    names = [child.name + ("/" if child.is_folder else "") for child in files.entries(folder)]
    if not names:
        return f"{folder} is empty"
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return f"{folder} holds {', '.join(names[:_NAMES_SHOWN])}{more}"


def versioned_table_error(folder: str, kind: str) -> InputError:
    """The error for reading a lake table's files one by one."""
    advice = "export its current version as plain Parquet"
    if kind in _READ_TABLES:
        advice = f"name the table's own folder, and choose rows with {flag('--where')}"
    return InputError(
        f"this is {kind} table, whose files also hold rows that have since been deleted or "
        f"changed; {advice}",
        folder,
    )


def plain_name(path: str) -> str:
    """A file's name, without the suffix of its compression."""
    return re.sub(f"{streams.SUFFIX}$", "", posixpath.basename(path))


def names_vertices(name: str) -> bool:
    return bool(
        re.search(
            r"\.v$|(?i:(?:^|[-_. ])(?:nodes|vertices)(?:\.(?:[ct]sv|parquet|orc|avro|arrow))?$)",
            name,
        )
    )


def names_links(name: str) -> bool:
    return bool(re.search(r"\.e$|(?i:(?:^|[-_. ])(?:edges|links|relationships)(?:\.\w+)?$)", name))


def vertex_tables(entries: Sequence[files.Entry]) -> set[files.Entry]:
    """Graphalytics' `.v` files, and a `nodes.csv` that comes with an `edges.csv`."""
    names = {entry: plain_name(entry.path) for entry in entries}
    has_links = any(map(names_links, names.values()))
    return {
        entry
        for entry, name in names.items()
        if name.endswith(".v") or (has_links and names_vertices(name))
    }
