"""HDFS, spoken to directly by the hdfs-native package, so that no call starts a JVM.

High-availability name services and `viewfs://` work wherever they work for the `hadoop` command.
A write takes some 20 ms, so write many files from several threads.

Kerberos: the driver needs a ticket from `kinit` and the system's libgssapi_krb5; a task uses its
job's delegation token.

Fork: a connection relies on threads that a forked child does not have. Call `connect` again in
the child, as `mrgraph.storage.files` does, and do not use streams that the parent opened.
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
import posixpath
from collections.abc import Iterable
from typing import BinaryIO

import hdfs_native

from mrgraph.storage import hadoop_settings
from mrgraph.storage.file_system import Bytes, Entry, FileSystem
from mrgraph.storage.hdfs.calls import as_os_errors, ask, os_error
from mrgraph.storage.hdfs.creating import HdfsWriter
from mrgraph.storage.hdfs.name_nodes import (
    address,
    default_authority,
    home,
    on_default,
    qualify,
    split,
)

__all__ = ["connect", "connected", "home", "on_default", "qualify"]

# The key has the process id: a forked child must neither use nor close its parent's connections.
_connections: dict[tuple[int, str, tuple], HdfsFiles] = {}


def connect(path: str) -> FileSystem:
    """The HDFS that holds `path`. One connection to it serves the whole process."""
    key = os.getpid(), split(path)[0] or default_authority(), hadoop_settings.adopted()
    if key not in _connections:
        _connections.setdefault(key, HdfsFiles(key[1]))
    return _connections[key]


def connected() -> list[str]:
    """The root of each HDFS that this process has used."""
    return sorted({f"hdfs://{authority}" for _, authority, _ in _connections})


class HdfsFiles:
    """One HDFS. `mrgraph.storage.file_system.FileSystem` says what each call does."""

    def __init__(self, authority: str) -> None:
        settings = hadoop_settings.read()
        user = hadoop_settings.submitter(settings)
        if user and not hadoop_settings.is_secured(settings):
            os.environ["HADOOP_USER_NAME"] = user  # hdfs-native takes a user in no other way
        config = hadoop_settings.for_client(settings)
        is_service = f"dfs.ha.namenodes.{authority}" in settings
        # Seven attempts are half a minute, for a standby to take over.
        config.setdefault("dfs.client.failover.max.attempts", "7" if is_service else "2")
        with as_os_errors(f"hdfs://{authority}"):
            where = authority if is_service else address(authority, settings)
            self._client = hdfs_native.Client(f"hdfs://{where}", config, hadoop_settings.folder())
        self._writer = HdfsWriter(self._client, hadoop_settings.allowed_modes(settings))

    def stat(self, path: str) -> Entry | None:
        try:
            return _entry(path, ask(self._client.get_file_info, path))
        except (FileNotFoundError, NotADirectoryError):
            return None

    def entries(self, folder: str) -> list[Entry]:
        try:
            found = ask(lambda inner: list(self._client.list_status(inner)), folder)
        except FileNotFoundError:
            return []
        if found and found[0].path.rstrip("/") == split(folder)[1]:  # a file lists itself
            raise os_error(errno.ENOTDIR, folder)
        children = (_entry(posixpath.join(folder, posixpath.basename(it.path)), it) for it in found)
        return sorted(children, key=lambda entry: entry.name)

    def open(self, path: str) -> BinaryIO:
        return io.BufferedReader(_HdfsStream(path, ask(self._client.read, path)), 1 << 18)

    def read(self, path: str, start: int = 0, length: int | None = None) -> memoryview:
        return memoryview(_read(path, ask(self._client.read, path), start, length))

    def write(self, path: str, chunks: Iterable[Bytes]) -> None:
        self._writer.write(path, chunks)

    def make_folder(self, path: str) -> None:
        self._writer.make_folder(path)

    def rename(self, old: str, new: str) -> None:
        if connect(new) is not self:
            raise os_error(errno.EXDEV, new)
        ask(self._client.rename, old, split(new)[1], False)

    def remove(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            ask(self._client.delete, path, True)


class _HdfsStream(io.RawIOBase):
    """A seekable stream. hdfs-native's reader has no `readinto`, and cannot seek past the end."""

    def __init__(self, path: str, reader: hdfs_native.FileReader) -> None:
        self.name, self._reader, self._position = path, reader, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = (0, self._position, self._reader.size)[whence] + offset
        if position < 0:
            raise os_error(errno.EINVAL, self.name)
        self._position = position
        return position

    def readinto(self, buffer: Bytes) -> int:
        data = _read(self.name, self._reader, self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def readall(self) -> bytes:
        data = _read(self.name, self._reader, self._position, None)
        self._position += len(data)
        return data


def _read(path: str, reader: hdfs_native.FileReader, start: int, length: int | None) -> bytes:
    left = reader.size - start
    length = left if length is None else min(length, left)
    with as_os_errors(path):
        return reader.read_range(start, length) if length > 0 else b""


def _entry(path: str, status: hdfs_native.FileStatus) -> Entry:
    return Entry(path, status.length, status.modification_time * 1_000_000, status.isdir)
