"""Temporary folders that the next run deletes if their own run is killed.

Each has a ticket: a local lock file that names it, and that its owner keeps locked. The system
frees the lock however the owner ends, so a ticket that can be locked names a folder to delete.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import posixpath
import re
import tempfile

from mrgraph.errors import MrgraphError
from mrgraph.storage import files

_NAME = re.compile(r"mrgraph-[0-9a-f]{16}")
_TICKET = ".ticket"


class Folder:
    """A new path in `parent`, by default the system's temporary folder. The caller creates it."""

    def __init__(self, parent: str | None = None) -> None:
        parent = parent or tempfile.gettempdir()
        sweep(parent)
        os.makedirs(_tickets(parent), exist_ok=True)
        while True:
            name = new_name()
            self.path = files.join(parent, name)
            self._ticket = os.path.join(_tickets(parent), name + _TICKET)
            self._file = open(self._ticket, "xb", buffering=0)  # noqa: SIM115
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX)
            except OSError:  # a file system without locks, where nothing is swept either
                break
            if os.path.exists(self._ticket):  # else another run swept it before it was locked
                break
            self._file.close()
        if files.is_remote(parent):
            self._file.write(os.fsencode(parent))

    def __enter__(self) -> str:
        return self.path

    def __exit__(self, *_: object) -> None:
        self.remove()

    def remove(self) -> None:
        with self._file:
            files.remove(self.path)
            files.remove(self._ticket)


def new_name() -> str:
    return f"mrgraph-{files.unique_name()}"


def is_ours(path: str) -> bool:
    return _NAME.fullmatch(posixpath.basename(path)) is not None


def sweep(parent: str) -> None:
    """Delete the folders in `parent` of this user's runs that were killed."""
    try:
        names = [name for name in os.listdir(_tickets(parent)) if name.endswith(_TICKET)]
    except OSError:
        return
    for name in names:
        if is_ours(path := files.join(parent, name.removesuffix(_TICKET))):
            with contextlib.suppress(OSError, MrgraphError):
                _redeem(os.path.join(_tickets(parent), name), path)


def _redeem(ticket: str, path: str) -> None:
    if os.lstat(ticket).st_uid != os.getuid():
        return
    with open(ticket, "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # A cluster may be out of reach, so only a run that uses it too deletes there.
        remote = posixpath.dirname(path) if files.is_remote(path) else ""
        if os.fsdecode(file.read()) == remote:
            files.remove(path)
            os.unlink(ticket)


def _tickets(parent: str) -> str:
    return tempfile.gettempdir() if files.is_remote(parent) else parent
