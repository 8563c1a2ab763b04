"""Files by path, on the local disk or on HDFS. The driver and tasks use the same calls.

A path is a plain string: an absolute local path, or a URI such as `hdfs://host:8020/x`.
It is never a pattern, and never passes through a shell.
"""

from __future__ import annotations

import contextlib
import mmap
import os
import posixpath
import re
import shutil
import stat as modes
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Protocol

Bytes = Any  # anything with the buffer protocol

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://")
_COPY_BYTES = 8 << 20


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


class LocalFiles:
    """The local disk. Large reads are memory maps, so unread parts of a file cost nothing."""

    def stat(self, path: str) -> Entry | None:
        try:
            found = os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            return None
        return Entry(path, found.st_size, found.st_mtime_ns, modes.S_ISDIR(found.st_mode))

    def entries(self, folder: str) -> list[Entry]:
        try:
            names = sorted(os.listdir(folder))
        except FileNotFoundError:
            return []
        return [entry for name in names if (entry := self.stat(join(folder, name)))]

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")

    def read(self, path: str, start: int = 0, length: int | None = None) -> memoryview:
        with open(path, "rb", buffering=0) as file:
            left = max(os.fstat(file.fileno()).st_size - start, 0)
            length = left if length is None else min(length, left)
            if length < 1 << 18:
                return memoryview(os.pread(file.fileno(), length, start))
            slack = start % mmap.ALLOCATIONGRANULARITY
            mapped = mmap.mmap(
                file.fileno(), length + slack, offset=start - slack, access=mmap.ACCESS_READ
            )
        return memoryview(mapped)[slack:]

    def write(self, path: str, chunks: Iterable[Bytes]) -> None:
        folder, name = os.path.split(path)
        os.makedirs(folder, exist_ok=True)
        unfinished = join(folder, f".{name}.{unique_name()}")
        try:
            with open(unfinished, "wb") as file:
                file.writelines(chunks)
            os.replace(unfinished, path)
        except BaseException:
            self.remove(unfinished)
            raise

    def make_folder(self, path: str) -> None:
        os.makedirs(path, exist_ok=True)

    def rename(self, old: str, new: str) -> None:
        os.rename(old, new)

    def remove(self, path: str) -> None:
        if os.path.isdir(path) and not os.path.islink(path):
            shutil.rmtree(path, ignore_errors=True)
        else:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)


_LOCAL = LocalFiles()


def is_remote(path: str) -> bool:
    return _URI.match(path) is not None


def system(path: str) -> FileSystem:
    """The file system that holds `path`."""
    if not is_remote(path):
        return _LOCAL
    from mrgraph.runtime import hdfs  # here, so that local runs do not pay for the import

    return hdfs.connect(path)


def absolute(path: str | os.PathLike[str]) -> str:
    """The form of a user's path that means the same to every task."""
    path = os.fspath(path).removeprefix("file://")
    if not is_remote(path):
        return os.path.abspath(path)
    from mrgraph.runtime import hdfs

    return hdfs.qualify(path)


def join(folder: str, *names: str) -> str:
    return posixpath.join(folder, *names)


def unique_name() -> str:
    return os.urandom(8).hex()


def stat(path: str) -> Entry | None:
    return system(path).stat(path)


def entries(folder: str) -> list[Entry]:
    return system(folder).entries(folder)


def visible(folder: str) -> list[Entry]:
    """A folder's children, without markers and the unfinished files of killed tasks."""
    return [entry for entry in entries(folder) if not entry.name.startswith((".", "_"))]


def open_file(path: str) -> BinaryIO:
    return system(path).open(path)


def read(path: str, start: int = 0, length: int | None = None) -> memoryview:
    return system(path).read(path, start, length)


def write(path: str, chunks: Iterable[Bytes]) -> None:
    system(path).write(path, chunks)


def make_folder(path: str) -> None:
    system(path).make_folder(path)


def rename(old: str, new: str) -> None:
    system(old).rename(old, new)


def remove(path: str) -> None:
    system(path).remove(path)


def stream(path: str) -> Iterator[bytes]:
    """A file's bytes, a bounded piece at a time."""
    with open_file(path) as file:
        while piece := file.read(_COPY_BYTES):
            yield piece


def copy(source: str, destination: str) -> None:
    """Copy a file or a folder, also from one file system to another."""
    entry = stat(source)
    if entry is not None and entry.is_folder:
        make_folder(destination)
        for child in entries(source):
            copy(child.path, join(destination, child.name))
    else:
        write(destination, stream(source))
