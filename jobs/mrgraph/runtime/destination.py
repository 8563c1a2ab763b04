"""An output folder. A result appears in it whole or not at all, and replaces only a result.

Beside `out`, a run keeps the hidden folder `.out.mrgraph`:

    lock          held while the run lives
    journal.json  what it has finished, for a run that resumes it
    next/         the new result, complete, just before it is renamed to `out`
    previous/     the old result, between the two renames

An object store cannot rename. There the manifest is written first and `_SUCCESS` last, and
mrgraph reads no folder that has the one without the other.
"""

from __future__ import annotations

import contextlib
import json
import os
import posixpath
import re
from collections.abc import Callable, Iterator
from typing import Any

from mrgraph.errors import InputError, UsageError
from mrgraph.runtime import output_warnings, transfers
from mrgraph.runtime.journal import Journal
from mrgraph.runtime.monitor import Monitor
from mrgraph.runtime.session import Session
from mrgraph.storage import files, lake_tables, locks, manifests, temporary
from mrgraph.terms import flag

MANIFEST = manifests.NAME
_HADOOP_FILE = re.compile(r"part-[\w.-]+|_SUCCESS|\..+\.crc")


class Destination:
    def __init__(self, path: str, overwrite: bool = False) -> None:
        self.shown, self.overwrite = path, overwrite
        self.path = files.real(path).rstrip("/")
        parent, name = posixpath.split(self.path)
        if not name or parent.endswith(":") or os.path.ismount(self.path):
            raise UsageError(f"{path} cannot be replaced as a whole; name a folder inside it")
        self.folder = files.join(parent, f".{name}.mrgraph")
        self._is_held: Callable[[], bool] = lambda: True
        self._check_place()

    def _check_place(self) -> None:
        if not (table := lake_tables.versioned_table_around(self.path)):
            return
        advice = "write elsewhere, and load the result from there"
        if table == (self.path, "a Delta"):
            advice = f"{flag('--output-format', 'delta')} writes a new version of it"
        raise UsageError(
            f"the output {self.shown} would be in {table[1]} table, {table[0]}, whose readers see "
            f"only the files that its log lists; {advice}"
        )

    def protect(self, inputs: list[str]) -> None:
        """Refuse to replace these files or folders."""
        for source in inputs:
            if (files.real(source) + "/").startswith(self.path + "/"):
                raise UsageError(
                    f"the output {self.shown} holds the input {source}; write elsewhere"
                )

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out, and undo a replacement that was cut short."""
        with contextlib.ExitStack() as stack:
            try:
                self._is_held = stack.enter_context(locks.hold(self.folder))
            except locks.LockedError:
                raise UsageError(f"another run is writing to {self.shown}") from None
            except OSError as error:
                raise UsageError(f"cannot write to {self.shown}: {error}") from error
            if files.stat(self._own("previous")) and not files.stat(self.path):
                files.rename(self._own("previous"), self.path)
            yield

    def manifest(self) -> dict[str, Any]:
        """The manifest of the result in the folder; empty if there is none."""
        try:
            return dict(json.loads(bytes(files.read(files.join(self.path, MANIFEST)))))
        except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
            return {}

    def is_whole(self) -> bool:
        try:
            return manifests.is_whole(self.path)
        except InputError:
            return False

    def check_free(self) -> None:
        entry = files.stat(self.path)
        if entry and not entry.is_folder:
            raise UsageError(f"{self.shown} is a file; the output is a folder")
        if not entry or not (present := files.tree(self.path)):
            return
        ours = set(self.manifest().get("files", ()))
        if not ours and manifests.SUCCESS in present:
            ours = set(filter(_HADOOP_FILE.fullmatch, present))
        ours.add(manifests.EDITED)
        if others := [name for name in present if name not in ours and not name.endswith(".crc")]:
            raise UsageError(f"{self.shown} holds {others[0]}, which is not part of a result")
        if not self.overwrite and not manifests.is_unfinished(self.path):
            raise UsageError(
                f"{self.shown} holds a result already; {flag('--overwrite')} replaces it"
            )

    def interrupted(self) -> Journal | None:
        path = self._own("journal.json")
        return Journal.open(path) if files.stat(path) else None

    def new_journal(self, command: dict[str, Any]) -> Journal:
        self.forget()
        return Journal(self._own("journal.json"), command)

    def publish(self, result: str, about: dict[str, Any], session: Session | None = None) -> None:
        """Make the finished folder `result` the output. With a `session`, a cluster helps with a
        large result. If this is cut short, it can be called again after `take_back`."""
        if not files.stat(result):
            raise FileNotFoundError(f"{result} is gone")
        if files.is_object(self.path):
            self._upload(result, about, session)
            return
        staged = self._own("next")
        manifest, _ = _described(result, about, session)
        files.write(files.join(result, MANIFEST), [manifest])
        files.write(files.join(result, manifests.SUCCESS), [])
        files.remove(staged)
        _move(result, staged)
        files.sync_tree(staged)
        self._check_still_ours()
        files.remove(self._own("previous"))
        if files.stat(self.path):
            files.rename(self.path, self._own("previous"))
        files.rename(staged, self.path)
        files.sync(posixpath.dirname(self.path))

    def warn_of(self, result: str, format: str, monitor: Monitor) -> None:
        """Warn if the finished folder `result` does not suit the output's name, or is empty and
        replaces a result that was not."""
        for warning in output_warnings.of_name(self.shown, format):
            monitor.warn(warning)
        if self.overwrite and output_warnings.is_empty(result, format) and self._has_rows():
            monitor.warn(f"the new result is empty, and replaces one in {self.shown} that was not")

    def _has_rows(self) -> bool:
        return not output_warnings.is_empty(self.path, self.manifest().get("format"))

    def take_back(self, result: str) -> None:
        """Undo the move of the folder `result` by a `publish` that was cut short."""
        if not files.stat(result) and files.stat(self._own("next")):
            _move(self._own("next"), result)

    def _upload(self, result: str, about: dict[str, Any], session: Session | None) -> None:
        """Copy to an object store, so that at every moment its manifest lists all that is there."""
        manifest, content = _described(result, about, session)
        self._check_still_ours()
        old = files.tree(self.path)
        if old and MANIFEST not in old:  # Hadoop's, which must not look whole while it is deleted
            listed = manifests.encode({}, {name: (entry.size, None) for name, entry in old.items()})
            files.write(files.join(self.path, MANIFEST), [listed])
        for marker in (manifests.EDITED, manifests.SUCCESS):
            if entry := old.pop(marker, None):
                files.remove(entry.path)
        files.each(files.remove, [entry.path for name, entry in old.items() if name != MANIFEST])
        files.write(files.join(self.path, MANIFEST), [manifest])
        targets = [files.join(self.path, name) for name in content]
        transfers.copy(session, list(content.values()), targets)
        sizes = {name: entry.size for name, entry in files.tree(self.path).items()}
        if wrong := [name for name, entry in content.items() if sizes.get(name) != entry.size]:
            raise OSError(f"{files.join(self.path, wrong[0])} did not arrive whole")
        self._check_held()
        files.write(files.join(self.path, manifests.SUCCESS), [])

    def forget(self) -> None:
        """Delete the run's own files. A journal must never name deleted files, but only it knows of
        a scratch folder that lies elsewhere: in that case it is emptied first, and deleted last."""
        if not self._is_held():
            return
        with contextlib.suppress(InputError):  # a damaged journal
            journal = self.interrupted()
            scratch = (journal and journal.scratch) or ""
            if journal and temporary.is_ours(scratch) and not scratch.startswith(self.folder + "/"):
                journal.clear()
                files.remove(scratch)
        files.remove(self._own("journal.json"))
        for entry in files.entries(self.folder):
            if entry.name != "lock":
                files.remove(entry.path)

    def _check_still_ours(self) -> None:
        self._check_held()
        self.check_free()

    def _check_held(self) -> None:
        if not self._is_held():
            raise UsageError(f"this run was silent for so long that another took over {self.shown}")

    def _own(self, name: str) -> str:
        return files.join(self.folder, name)


def _described(
    result: str, about: dict[str, Any], session: Session | None
) -> tuple[bytes, dict[str, files.Entry]]:
    """A finished folder's manifest, and the files that it describes."""
    content = {}
    for name, entry in files.tree(result).items():
        if entry.name.startswith("."):  # left by a task that was killed
            files.remove(entry.path)
        elif name not in (MANIFEST, manifests.SUCCESS):
            content[name] = entry
    parts = {name: entry for name, entry in content.items() if entry.name.startswith("part-")}
    sums = dict(zip(parts, transfers.checksums_of(session, list(parts.values())), strict=True))
    checks = {name: (entry.size, sums.get(name)) for name, entry in content.items()}
    return manifests.encode(about, checks), content


def _move(source: str, target: str) -> None:
    if files.system(source) is files.system(target):
        with contextlib.suppress(OSError):  # another disk, or another encryption zone
            return files.rename(source, target)
    files.copy(source, target)
