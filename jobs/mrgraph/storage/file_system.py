"""The interface that every file system implements."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol

Bytes = Any  # anything with the buffer protocol
#: The file in which a result names its other files.
MANIFEST = "_mrgraph.json"
#: Users make this file to say that they have changed a result on purpose.
EDITED = "_EDITED"


@dataclass(frozen=True)
class Entry:
    """A file or folder. `modified` is in nanoseconds since the epoch."""

    path: str
    size: int
    modified: int
    is_folder: bool

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)


class FileSystem(Protocol):
    """What mrgraph needs of a file system. Failures are OSErrors. Calls are thread-safe."""

    def stat(self, path: str) -> Entry | None:
        """The entry at `path`, or None."""

    def entries(self, folder: str) -> list[Entry]:
        """A folder's children by name; none if it is missing."""

    def open(self, path: str) -> BinaryIO:
        """A seekable stream."""

    def read(self, path: str, start: int = 0, length: int | None = None) -> memoryview:
        """Up to `length` bytes from `start`; all the rest by default."""

    def write(self, path: str, chunks: Iterable[Bytes]) -> None:
        """Make or replace a file and its folders. It appears whole or not at all.

        Two attempts of one task may write the same path at once; either may win.
        """

    def make_folder(self, path: str) -> None:
        """Make a folder and its parents, unless it is there."""

    def rename(self, old: str, new: str) -> None:
        """Move a file or folder, atomically, to a path that does not exist."""

    def remove(self, path: str) -> None:
        """Delete a file or a whole folder, if it is there."""


def has_odd_key(uri: str) -> bool:
    """Whether a URI has `//`, `/./` or `/../`, which to an object store are part of the key."""
    return re.search(r"/\.{0,2}/+[^/]", uri.partition("://")[2]) is not None


def unique_name() -> str:
    return os.urandom(8).hex()
