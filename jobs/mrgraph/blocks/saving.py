"""A graph kept for reuse: its blocks in one folder, with a versioned description.

From version 2 each block starts with its checksum, and the description lists sizes and checksums.
Routes are then packed into three arrays, and link blocks' ends may have a folder of their own.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, replace

from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.dataflow import Dataset, collect
from mrgraph.errors import InputError
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import checksums, files, lake_tables, local, manifests

MANIFEST = manifests.GRAPH
VERSION = 2
_FOLDERS = {
    "ids_folder": "ids",
    "routes_folder": "routes",
    "degrees_folder": "degrees",
    "links_folder": "links",
    "ends_folder": "ends",
}


def is_saved(path: str) -> bool:
    """Whether an input, as the user names it, is a stored graph."""
    is_path = not path.startswith(lake_tables.CATALOG)
    return is_path and files.exists(files.join(files.absolute(path), MANIFEST))


def save(session: Session, graph: StoredGraph, folder: str) -> None:
    """Copy the graph's blocks into a folder that tasks can reach."""
    names = {folder: _FOLDERS[field] for field, folder in _folders(graph).items()}
    of_links, sealed_in = _of_links(graph), session.scratch if session.seals else None
    for column in [*graph.page_columns.values(), *graph.link_columns.values()]:
        names.setdefault(column.folder, f"columns-{len(names) - len(_folders(graph))}")

    def copy(block: int) -> dict[str, tuple[int, str]]:
        """The size and checksum of each file of a block, by its path within the folder."""
        checks = {}
        for old, name in names.items():
            if block in (graph.link_blocks if old in of_links else graph.page_blocks):
                source, target = block_path(old, block), block_path(name, block)
                checks[target] = _store(source, files.join(folder, target), sealed_in)
        return checks

    copied = collect(session, "save", Dataset.of({*graph.page_blocks, *graph.link_blocks}, copy))
    checks = {name: check for block in copied for name, check in block.items()}
    manifest = {"version": VERSION, "graph": asdict(_moved(graph, names)), "checks": checks}
    files.write(files.join(folder, MANIFEST), [checksums.dumps(manifest)])


def _store(source: str, target: str, sealed_in: str | None) -> tuple[int, str]:
    """Put a block at `target` with its seal, and return its size and checksum. A sealed block in
    the scratch folder `sealed_in` gets a hard link. Any other is copied, so that two stored graphs
    never share a file."""
    is_own = sealed_in and source.startswith(sealed_in + "/")
    if is_own and (checksum := checksums.in_seal(source)) and local.link(source, target):
        return os.path.getsize(target), checksum
    packet = checksums.unsealed(files.read(source), source)
    checksum = checksums.of([packet])
    files.write(target, [checksums.seal(checksum), packet])
    files.begin_sync(target)
    return checksums.SEAL_BYTES + len(packet), checksum


def reopen(path: str, folder: str | None = None) -> StoredGraph:
    """The graph saved at `path`. Its blocks are read in `folder`, if that is a copy."""
    manifests.check_finished(path)
    checksums.check_again()
    if folder is None or folder == path:
        return _checked(path, path, whole=False)
    # Tasks check what they read, but they would name the copy.
    near = folder if files.is_remote(path) else path
    try:
        return _checked(near, folder, whole=not files.is_remote(near))
    except InputError as error:
        raise InputError(error.cause, error.path and error.path.replace(near, path, 1)) from error


def _checked(path: str, folder: str, whole: bool) -> StoredGraph:
    manifest = checksums.read(files.join(path, MANIFEST), VERSION, "graph")
    try:
        graph = StoredGraph.from_json(manifest["graph"])
    except (KeyError, TypeError) as error:
        raise InputError(f"damaged file: {error}", files.join(path, MANIFEST)) from error
    of_pages = [*_folders(graph).values(), *(c.folder for c in graph.page_columns.values())]
    needs: dict[str, Sequence[int]] = dict.fromkeys(of_pages, graph.page_blocks)
    needs |= dict.fromkeys(_of_links(graph), graph.link_blocks)
    present = files.tree(path)
    for name in (block_path(name, block) for name, blocks in needs.items() for block in blocks):
        if name not in present:
            raise InputError("this file of the stored graph is missing", files.join(path, name))
    checks = manifest.get("checks", {})
    files.each(lambda name: _check(present[name], checks[name], whole), list(checks))
    return _moved(graph, {name: files.join(folder, name) for name in needs})


def _check(block: files.Entry, expected: tuple[int, str], whole: bool) -> None:
    size, checksum = expected
    if block.size != size:
        cause = f"it has {block.size:,} bytes, and had {size:,}"
        raise checksums.damaged_block(block.path, cause)
    if files.read(block.path, 0, checksums.SEAL_BYTES) != checksums.seal(checksum):
        raise checksums.damaged_block(block.path, "it is not the block that was stored here")
    if whole:
        checksums.unsealed(files.read(block.path), block.path)


def _folders(graph: StoredGraph) -> dict[str, str]:
    return {field: folder for field in _FOLDERS if (folder := getattr(graph, field))}


def _of_links(graph: StoredGraph) -> list[str]:
    """The folders that have a file for each link block."""
    columns = (column.folder for column in graph.link_columns.values())
    return [folder for folder in (graph.links_folder, graph.ends_folder, *columns) if folder]


def _moved(graph: StoredGraph, folders: dict[str, str]) -> StoredGraph:
    def moved(stored: dict[str, StoredColumn]) -> dict[str, StoredColumn]:
        return {name: replace(c, folder=folders[c.folder]) for name, c in stored.items()}

    return replace(
        graph,
        page_columns=moved(graph.page_columns),
        link_columns=moved(graph.link_columns),
        **{field: folders[folder] for field, folder in _folders(graph).items()},  # type: ignore[arg-type]
    )
