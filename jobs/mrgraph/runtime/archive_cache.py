"""A folder of archives that many runs share, from which the unused ones are deleted.

An archive's own time cannot say when it was used: YARN refuses a file whose time has changed. So
each has a marker beside it, which a run rewrites before it relies on the archive.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mrgraph.storage import files

UNUSED_DAYS = 14
#: The suffix of the folder, beside an archive of code, for what tasks have compiled from it.
KERNELS = ".compiled"
_ARCHIVE = r"(?:mrgraph|dependencies-[\w.-]+)-[0-9a-f]{16}\.(?:zip|tar|tar\.gz)"
_UNFINISHED = rf"\.{_ARCHIVE}\.[0-9a-f]{{16}}"


@dataclass(frozen=True)
class KernelFolder:
    """A `KernelStore`."""

    path: str

    def read(self, name: str) -> bytes:
        return bytes(files.read(files.join(self.path, name)))

    def write(self, name: str, data: bytes) -> None:
        files.write(files.join(self.path, name), [data])


def provide(folder: str, wanted: Mapping[str, Callable[[], str]]) -> None:
    """Put the missing archives in `folder`, and mark all as used. A callable builds one locally."""
    for name, build in wanted.items():
        mark(folder, name)
        if files.stat(files.join(folder, name)) is None:
            files.copy(build(), files.join(folder, name))
    prune(folder)


def mark(folder: str, name: str) -> None:
    with contextlib.suppress(PermissionError):  # another user's folder, which we only read
        files.write(_marker(folder, name), [])


def prune(folder: str) -> None:
    """Delete unused archives. Ages count from the newest marker, by the file system's clock."""
    entries = files.entries(folder)
    now = max((entry.modified for entry in entries if entry.name.endswith(".used")), default=0)
    limit = now - UNUSED_DAYS * 86_400 * 10**9
    for entry in entries:
        if entry.modified >= limit:
            continue
        with contextlib.suppress(PermissionError):
            if re.fullmatch(_UNFINISHED, entry.name):
                files.remove(entry.path)
            elif re.fullmatch(_ARCHIVE, entry.name):
                marker = files.stat(_marker(folder, entry.name))
                if marker is None:  # an older mrgraph, which leaves no marker, may be using it
                    mark(folder, entry.name)
                elif marker.modified < limit:
                    files.remove(entry.path + KERNELS)
                    files.remove(entry.path)
                    files.remove(marker.path)


def _marker(folder: str, name: str) -> str:
    return files.join(folder, f".{name}.used")
