"""The scratch files that a run's finished jobs have left, so that `--resume` can check them.

A local file is known by its size and checksum. HDFS and object stores check their own bytes, so
there its size and modification time are enough.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from mrgraph.runtime import sweeping
from mrgraph.storage import checksums, files

#: Fewer bytes than this are read sooner than threads are started.
_THREADED_BYTES = 8 << 20


class Recorded(NamedTuple):
    size: int
    modified: int
    checksum: str | None


class Inventory:
    def __init__(self, stored: Mapping[str, Sequence[Any]] | None = None) -> None:
        #: By their paths within the scratch folder.
        self.files = {name: Recorded(*fields) for name, fields in (stored or {}).items()}

    def update(self, scratch: str) -> None:
        """Record the files that are new or rewritten. One that has vanished stays, as damage."""
        changed = {
            name: entry
            for name, entry in _present(scratch).items()
            if self.files.get(name, ())[:2] != (entry.size, entry.modified)
        }
        sums = _checksums(list(changed.values()))
        for (name, entry), checksum in zip(changed.items(), sums, strict=True):
            self.files[name] = Recorded(entry.size, entry.modified, checksum)

    def drop(self, scratch: str, paths: Iterable[str]) -> bool:
        """Forget files and folders that are about to be deleted. True if any was recorded."""
        names = {path.removeprefix(scratch + "/") for path in paths}
        folders = tuple(name + "/" for name in names)
        dropped = [name for name in self.files if name in names or name.startswith(folders)]
        for name in dropped:
            del self.files[name]
        return bool(dropped)

    def damage(self, scratch: str) -> str | None:
        """What is wrong with the first file that is not as it was recorded, if there is one."""
        present = _present(scratch)
        if missing := self.files.keys() - present.keys():
            return f"{files.join(scratch, min(missing))} is missing"
        entries = [present[name] for name in self.files]
        sums = _checksums(entries)
        for recorded, entry, checksum in zip(self.files.values(), entries, sums, strict=True):
            is_same = checksum == recorded.checksum and entry.size == recorded.size
            if not is_same or (checksum is None and entry.modified != recorded.modified):
                return f"{entry.path} is damaged"
        return None

    def remove_others(self, scratch: str) -> None:
        """Delete what unfinished jobs have left. Nothing vouches for it, and some is reused."""
        folders = files.folders_of(self.files)
        for folder in folders:
            for entry in files.entries(files.join(scratch, folder)):
                name = files.join(folder, entry.name)
                if name not in folders and name not in self.files:
                    files.remove(entry.path)


def _present(scratch: str) -> dict[str, files.Entry]:
    """Without the unfinished files of killed tasks, and those that are being deleted."""
    return {
        name: entry
        for name, entry in files.tree(scratch).items()
        if not entry.name.startswith(".") and not name.startswith(sweeping.SPENT)
    }


def _checksums(entries: list[files.Entry]) -> list[str | None]:
    def of(entry: files.Entry) -> str | None:
        return None if files.is_remote(entry.path) else checksums.of_file(entry.path)

    is_small = sum(entry.size for entry in entries) < _THREADED_BYTES
    return list(map(of, entries)) if is_small else files.each(of, entries)
