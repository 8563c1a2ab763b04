"""The scratch files that a run's finished jobs have left, so that `--resume` can check them.

A local file is known by its size and checksum. HDFS and object stores check their own bytes, so
there its size and modification time are enough.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from typing import NamedTuple

from mrgraph.storage import checksums, files

#: How the names of jobs' folders start.
JOB = "job-"
#: Fewer bytes than this are read sooner than threads are started.
_THREADED_BYTES = 8 << 20


class Recorded(NamedTuple):
    size: int
    modified: int
    checksum: str | None


class Inventory:
    def __init__(self, stored: str = "{}") -> None:
        #: By their paths within the scratch folder.
        self.files = {name: Recorded(*fields) for name, fields in json.loads(stored).items()}
        #: Checksums that are already known for files not yet recorded, by their full paths.
        self.written: dict[str, str] = {}

    def dumps(self) -> str:
        """The inventory as one string: the journal's checksum would be slow over many entries."""
        return json.dumps(self.files)

    def update(self, scratch: str) -> None:
        """Record new and rewritten files. A vanished one stays recorded, and counts as damage."""
        # A job's folder does not change once the job has ended.
        ended = {name.partition("/")[0] for name in self.files if name.startswith(JOB)}
        changed = {
            name: entry
            for name, entry in _present(scratch, ended).items()
            if self.files.get(name, ())[:2] != (entry.size, entry.modified)
        }
        unknown = [entry for entry in changed.values() if entry.path not in self.written]
        sums = self.written | _checksums(unknown)
        self.written.clear()
        for name, entry in changed.items():
            self.files[name] = Recorded(entry.size, entry.modified, sums.get(entry.path))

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
        for recorded, entry in zip(self.files.values(), entries, strict=True):
            checksum = sums.get(entry.path)
            is_same = checksum == recorded.checksum and entry.size == recorded.size
            if not is_same or (checksum is None and entry.modified != recorded.modified):
                return f"{entry.path} is damaged"
        return None

    def remove_others(self, scratch: str) -> None:
        """Delete what unfinished jobs have left: it has no checksums, and some would be reused."""
        folders = files.folders_of(self.files)
        for folder in folders:
            for entry in files.entries(files.join(scratch, folder)):
                name = files.join(folder, entry.name)
                if name not in folders and name not in self.files:
                    files.remove(entry.path)


def _present(scratch: str, without: Collection[str] = ()) -> dict[str, files.Entry]:
    """The files below the scratch folder, but not those in the folders `without`, or the unfinished
    ones of killed tasks."""
    found = {}
    for top in files.entries(scratch):
        if not top.is_folder:
            found[top.name] = top
        elif top.name not in without:
            found |= {f"{top.name}/{name}": it for name, it in files.tree(top.path).items()}
    return {name: entry for name, entry in found.items() if not entry.name.startswith(".")}


def _checksums(entries: list[files.Entry]) -> dict[str, str]:
    """The checksums of the entries that are local files, by their paths."""
    paths = [entry.path for entry in entries if not files.is_remote(entry.path)]
    is_small = sum(entry.size for entry in entries) < _THREADED_BYTES
    sums = map(checksums.of_file, paths) if is_small else files.each(checksums.of_file, paths)
    return dict(zip(paths, sums, strict=True))
