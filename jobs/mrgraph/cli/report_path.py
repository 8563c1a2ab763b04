"""Where `--report` may write: never over an input, nor over a file of any result."""

from __future__ import annotations

import posixpath
import re

from mrgraph.errors import UsageError
from mrgraph.storage import files, lake_tables, local, manifests

#: The names that the top folder of a result or a stored graph may hold.
_RESERVED = re.compile(
    r"part-.*|\..*|iterations|_(SUCCESS|EDITED|mrgraph\.json|graph\.json|bad-lines\.tsv|vertices)",
    re.IGNORECASE | re.DOTALL,
)
_BLOCK = re.compile(r"[^/]+/\d{6,}")
#: `iterations/7/part-00000` is as deep as a result goes.
_DEPTH = 3


def check(report: str, inputs: list[str], output: str | None, format: str | None) -> None:
    path = files.real(report)
    output = files.real(output) if output else None
    entry = files.stat(path)
    if (entry and entry.is_folder) or (output and within(output + "/x", path)):
        raise UsageError(f"--report names a file, and {report} is a folder")
    if entry and path in map(files.real, inputs):
        raise UsageError(f"--report would replace the input {report}")
    if re.search(r"/\.[^/]+\.mrgraph(/|$)", path):
        raise UsageError(f"--report cannot go to {report}: that folder is a run's own")
    if table := lake_tables.versioned_table_around(path):
        raise UsageError(f"--report cannot go to {report}: that is in {table[1]} table, {table[0]}")
    if output and format == "delta" and within(path, output):
        raise UsageError(f"--report cannot go to {report}: that is in the Delta table to write")
    results, folder = [output] if output else [], path
    for _ in range(_DEPTH):
        folder = posixpath.dirname(folder)
        if folder.endswith(":"):
            break
        if files.exists(files.join(folder, manifests.NAME)):
            results.append(folder)
    for name in filter(None, (within(path, result) for result in results)):
        if _RESERVED.fullmatch(name.split("/")[0]) or "/." in name or _BLOCK.fullmatch(name):
            raise UsageError(
                f"--report cannot go to {report}: in a result, that name is taken. "
                "Call it report.html"
            )


def within(path: str, folder: str) -> str | None:
    """The path relative to `folder`, or None if it is not inside it."""
    path = files.real(path)
    return path[len(folder) + 1 :] if path.startswith(folder + "/") else None


def settle(path: str) -> None:
    """Sync a finished report to disk, and delete the partial copies that killed runs left."""
    if not files.is_remote(path):
        local.remove_unfinished(path)
        files.sync(path)
        files.sync(posixpath.dirname(path))
