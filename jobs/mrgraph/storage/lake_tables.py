"""Delta, Hudi and Iceberg tables: folders whose log says which of their files are current."""

from __future__ import annotations

import contextlib
import itertools
import posixpath
from collections.abc import Collection, Iterator

from mrgraph.storage import files

_KINDS = {"_delta_log": "a Delta", ".hoodie": "a Hudi", "metadata": "an Iceberg"}
#: The folders in which these tables keep their versions.
LOGS = tuple(_KINDS)
#: Starts the name of an Iceberg table in a catalog. It is no path.
CATALOG = "iceberg://"


def kind_of(folder: str, names: Collection[str]) -> str | None:
    """The kind of table, such as "a Delta", that a folder with these children is, if any."""
    for log, kind in _KINDS.items():
        if log in names and (log != "metadata" or _is_iceberg_log(files.join(folder, log))):
            return kind
    return None


def versioned_table_around(path: str, levels: int | None = None) -> tuple[str, str] | None:
    """The folder and the kind of the nearest table that `path` is, or lies inside, among so many
    `levels` of folders. The path need not exist. A folder that may not be looked at counts as no
    table."""
    for folder in itertools.islice(_upwards(files.real(path)), levels):
        if kind := kind_of(folder, [log for log in LOGS if files.exists(files.join(folder, log))]):
            return folder, kind
    return None


def is_iceberg_metadata(path: str) -> bool:
    return path.endswith((".metadata.json", ".metadata.json.gz"))


def _is_iceberg_log(path: str) -> bool:
    """Whether a folder that is called `metadata` is Iceberg's, as many others have that name."""
    with contextlib.suppress(PermissionError):
        if (found := files.stat(path)) and found.is_folder:
            return any(is_iceberg_metadata(entry.name) for entry in files.entries(path))
    return False


def _upwards(path: str) -> Iterator[str]:
    """The path and each folder above it, up to the root or the bucket."""
    yield path
    while (parent := posixpath.dirname(path)) != path and "/" in parent:
        yield (path := parent)
