"""What a run has finished, so that it can go on after a crash.

A resumed run makes the same calls in the same order, and those that finished return at once with
what they recorded.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from mrgraph.runtime import checkpoints
from mrgraph.runtime.inventory import Inventory
from mrgraph.storage import checksums, files

VERSION = 6
#: Until a run is this old, a power cut takes it back to its start.
CHECKPOINT_SECONDS = 60
#: Version 1 knew jobs by their classes. These still fit what it stored; the rest are repeated.
_VERSION_1 = {
    "upload": "upload",
    "MRScan": "released scan",
    "MRNumberPages": "released numbering",
    "MRPlaceLinks": "released placing",
    "MRPageRank": "pagerank",
    "MRGraphXStatic": "graphx static",
    "MRGraphXDelta": "graphx delta",
    "MRHits": "hits",
    "PregelJob": "program",
}
_VERSION_1_LOAD = {"MRScan #1", "MRNumberPages #1", "MRPlaceLinks #1"}
#: Up to version 3, every job had a class and outputs of its own. The loader's still have them.
_LOAD_JOBS = {"scan", "number pages", "place integers", "number ends"}
_LOAD_JOBS |= {"released scan", "released numbering", "released placing"}
_LOAD_JOBS |= {"read dumps", "parse articles", "follow redirects"}
#: These ran after the algorithm, and deleted none of its files, so they can be repeated alone.
_LAST_JOBS = {"modularity", "name pages", "gather", "largest groups", "read textbook output"}
_LOST = "its scratch files are gone, or had not all reached the disk when its machine stopped"


def _has_other_steps_now(command: dict[str, Any], version: int) -> bool:
    """Whether a command placed its graph, or iterated, in another way in that version."""
    options = command.get("options", {})
    if version < 6 and command.get("name") == "common-friends" and options.get("recommend"):
        return True
    in_passes = command.get("name") in ("harmonic", "closeness", "betweenness")
    each = any(options.get(name) for name in ("each", "each_from"))
    others = command.get("name") in ("communities", "kcore", "scc", "stats")
    return version < 5 and (in_passes or each or (others and options.get("method") != "cdlp"))


class Journal:
    """Entries are JSON values. Without a `path` nothing is kept."""

    def __init__(self, path: str | None = None, command: dict[str, Any] | None = None) -> None:
        self.path = path
        self.command = command or {}
        self.scratch: str | None = None
        #: A task's memory and threads, and the tasks that run at once.
        self.sizes: list[int] | None = None
        #: What an older release had finished that must be done again, for the user to know.
        self.repeats = ""
        self._entries: dict[str, Any] = {}
        self._calls: Counter[str] = Counter()
        self._inventory = Inventory()
        #: Of a journal from before version 3: the boot that it was written in, and its checksum.
        self._unchecked: tuple[str | None, str] | None = None
        self._checkpoint: checkpoints.Checkpoint | None = None
        self._began = time.monotonic()

    @classmethod
    def open(cls, path: str) -> Journal:
        stored = checksums.read(path, VERSION, "journal")
        journal = cls(path, stored["command"])
        journal.scratch, journal._entries = stored["scratch"], stored["entries"]
        journal.sizes = stored.get("sizes")
        journal._inventory = Inventory(stored.get("files", "{}"))
        if stored["version"] < 3:
            journal._unchecked = stored.get("boot"), stored.get("checksum", "")
        if stored["version"] == 1:
            journal._from_version_1()
        elif _has_other_steps_now(journal.command, stored["version"]):
            journal._keep_only_the_load()
        elif stored["version"] < 4:
            journal._from_version_3()
        return journal

    def _from_version_3(self) -> None:
        """Version 2 has the same entries. Those of vertex programs still fit, but a job that must
        be repeated may need files that later ones deleted. Then only the load is kept."""
        entries = self._entries
        names = {key: key.partition(" #")[0] for key in entries}
        jobs = {key for key, it in entries.items() if isinstance(it, dict) and "notes" in it}
        stale = {key for key in jobs if names[key] not in {*_LOAD_JOBS, "place links", "write"}}
        if {names[key] for key in stale} <= _LAST_JOBS:
            self._entries = {key: it for key, it in entries.items() if key not in stale}
        else:
            self._keep_only_the_load()

    def _keep_only_the_load(self) -> None:
        entries = self._entries
        names = {key: key.partition(" #")[0] for key in entries}
        kept = {key for key in entries if names[key] in {*_LOAD_JOBS, "upload", "written"}}
        # Links that are placed right after numbering are the load's, and not an algorithm's.
        kept |= {b for a, b in itertools.pairwise(entries) if names[a] == "number pages"}
        if len(kept) < len(entries):
            self.repeats = "the steps after loading"
        self._entries = {key: it for key, it in entries.items() if key in kept}

    def _from_version_1(self) -> None:
        old, self._entries = self._entries, {}
        # Values belong to blocks, and a load that is repeated may cut them elsewhere.
        loaded = old.keys() >= _VERSION_1_LOAD or not old.keys() & _VERSION_1_LOAD
        for key, value in old.items():
            name, _, count = key.partition(" #")
            if key == "written":
                self._entries[key] = value
            elif name == "upload" or (loaded and name in _VERSION_1 and count == "1"):
                self._entries[f"{_VERSION_1[name]} #{count}"] = value
            else:
                self.repeats = "the steps after loading" if loaded else "the steps from the start"

    def next_key(self, label: str) -> str:
        self._calls[label] += 1
        return f"{label} #{self._calls[label]}"

    def get(self, key: str) -> Any:
        return self._entries.get(key)

    def put(self, key: str, value: Any) -> None:
        if self.path:
            self._entries[key] = value
            if self.scratch:
                self._inventory.update(self.scratch)
            self.save(durably=not self._is_beside_scratch())
            if time.monotonic() - self._began >= CHECKPOINT_SECONDS:
                self._begin_checkpoint()

    @contextlib.contextmanager
    def noting_writes(self) -> Iterator[None]:
        """Around a job, whose tasks may run in this process and can then checksum their files."""
        if not self.path:
            yield
            return
        with checksums.noting_writes() as noted:
            yield
        self._inventory.written |= noted

    def forget_files(self, paths: Iterable[str]) -> None:
        """Record that scratch files or folders are about to be deleted, which is then no damage."""
        if self.scratch and self._inventory.drop(self.scratch, paths):
            self.save(durably=not self._is_beside_scratch())

    def _is_beside_scratch(self) -> bool:
        """Then it counts after a power cut only with a checkpoint, which syncs it too. A sync of
        its own could wait for seconds behind the scratch files that are on their way to disk."""
        return os.path.dirname(self.scratch or "") == os.path.dirname(self.path or "")

    def clear(self) -> None:
        """Record that nothing is finished, so that the scratch folder can be deleted."""
        self._entries, self.command, self._inventory = {}, {}, Inventory()
        self.save()

    @property
    def has_checksums(self) -> bool:
        return self._unchecked is None

    def restore_scratch(self) -> str | None:
        """Take the scratch folder back to the last entry. If that cannot be done, says why."""
        if not self.scratch or not self._entries:
            return None
        if self._unchecked:
            return None if checkpoints.restore_unchecked(self.scratch, *self._unchecked) else _LOST
        if damage := self._inventory.damage(self.scratch):
            return damage
        self._inventory.remove_others(self.scratch)
        return None

    def close(self, for_resuming: bool) -> None:
        """A run that stops in good order can be resumed even after the machine has restarted."""
        if for_resuming and self._entries and (checkpoint := self._begin_checkpoint()):
            checkpoint.wait()
        self._abandon_checkpoint()

    def _begin_checkpoint(self) -> checkpoints.Checkpoint | None:
        self._abandon_checkpoint()
        if self.path and self.scratch and not files.is_remote(self.scratch):
            names = list(self._inventory.files)
            self._checkpoint = checkpoints.Checkpoint(self.scratch, names, self.path)
        return self._checkpoint

    def _abandon_checkpoint(self) -> None:
        if self._checkpoint:
            self._checkpoint.abandon()

    @contextlib.contextmanager
    def suspended(self) -> Iterator[None]:
        """For jobs that a resumed run may not come to again, which would upset the order."""
        kept = self.path, self._entries, self._calls
        self.path, self._entries, self._calls = None, {}, Counter()
        try:
            yield
        finally:
            self.path, self._entries, self._calls = kept

    def save(self, durably: bool = True) -> None:
        if self.path:
            stored = {
                "version": VERSION,
                "command": self.command,
                "scratch": self.scratch,
                "sizes": self.sizes,
                "entries": self._entries,
                "files": self._inventory.dumps(),
            }
            data = checksums.dumps(stored)
            if durably:
                files.write_durably(self.path, data)
            else:
                files.write(self.path, [data])
