"""From the user's paths, globs and folders to the files that they stand for."""

from __future__ import annotations

import fnmatch
import os
import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass

from mrgraph.errors import InputError
from mrgraph.formats.layout import VERTICES
from mrgraph.storage import files, lake_tables, manifests

LOGS = lake_tables.LOGS
_GLOB = re.compile(r"[*?\[]")


@dataclass(frozen=True)
class Part(files.Entry):
    """A file that was found in a folder, and so shares the format of those beside it."""


def expand(patterns: Sequence[str]) -> list[files.Entry]:
    """The files of `find`, for the start of a run: one that cannot be read is bad input."""
    found: list[files.Entry] = []
    for pattern in patterns:
        try:
            found += find([pattern])
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}", pattern) from error
    for entry in found:
        if not files.is_remote(entry.path) and not os.access(entry.path, os.R_OK):
            raise InputError("cannot be read: Permission denied", entry.path)
    return found


def find(patterns: Sequence[str]) -> list[files.Entry]:
    """The files that the paths, globs and folders stand for."""
    found: list[files.Entry] = []
    for pattern in patterns:
        path = files.absolute(pattern)
        entry = files.stat(path) if pattern else None
        matched = [entry] if entry else _glob(path)
        for entry in matched:
            found += _parts(entry) if entry.is_folder else [entry]
        if not matched:
            is_glob = _GLOB.search(pattern)
            raise InputError("no file matches" if is_glob else "no such file or folder", pattern)
    return found


def _glob(pattern: str) -> list[files.Entry]:
    if entry := files.stat(pattern):
        return [entry]
    folder, name = posixpath.split(pattern)
    if not _GLOB.search(pattern) or folder == pattern or folder.endswith(":"):
        return []
    found = []
    for parent in _glob(folder):
        for child in files.entries(parent.path) if parent.is_folder else ():
            is_hidden = child.name[0] in "_." and child.name[0] != name[:1]
            if child.name == name or (fnmatch.fnmatchcase(child.name, name) and not is_hidden):
                found.append(child)
    return found


def _parts(folder: files.Entry) -> list[files.Entry]:
    listed = files.entries(folder.path)
    refuse_versioned(folder.path, [child.name for child in listed])
    children = manifests.data_in(folder.path, [c for c in listed if c.name[0] not in "_."])
    parts: list[files.Entry] = [
        Part(child.path, child.size, child.modified, False)
        for child in children
        if not child.is_folder
    ]
    is_result = files.stat(files.join(folder.path, manifests.NAME)) is not None
    for child in children:
        if not child.is_folder or is_result or child.name == "iterations":
            continue
        if "=" not in child.name:  # Hive and Spark partition a table into `key=value` folders
            raise InputError(
                f"it holds the folder {child.name!r}; name the files, or use a glob", folder.path
            )
        parts += _parts(child)
    if is_result and (table := files.stat(files.join(folder.path, VERTICES))):
        parts += _parts(table)
    return parts


def refuse_versioned(folder: str, names: Sequence[str]) -> None:
    """Refuse a folder with these children if it is a table with a log of its versions."""
    if kind := lake_tables.kind_of(folder, names):
        raise InputError(
            f"this is {kind} table, whose files also hold rows that have since been deleted "
            "or changed; export its current version as plain Parquet",
            folder,
        )


def plain_name(path: str) -> str:
    """A file's name, without the suffix of its compression."""
    return re.sub(r"\.(?:gz|bz2|xz|zstd?|deflate)$", "", posixpath.basename(path))


def names_vertices(name: str) -> bool:
    return bool(
        re.search(r"\.v$|(?i:(?:^|[-_. ])(?:nodes|vertices)(?:\.(?:[ct]sv|parquet))?$)", name)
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
