"""Files by path, on the local disk, HDFS or an object store. The driver and tasks share this.

A path is a plain string: an absolute local path, or a URI such as `hdfs://host:8020/x`.
It is never a pattern, and never passes through a shell.
"""

from __future__ import annotations

import contextvars
import os
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import BinaryIO, TypeVar

from mrgraph.errors import UsageError
from mrgraph.storage import local
from mrgraph.storage.file_system import Bytes, Entry, FileSystem, has_odd_key, unique_name
from mrgraph.storage.local import LocalFiles

__all__ = ["Bytes", "Entry", "has_odd_key", "unique_name"]

T = TypeVar("T")
R = TypeVar("R")

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://")
_OBJECT = re.compile(r"(?:s3a?|gs)://", re.IGNORECASE)
_WEB = re.compile(r"https?://", re.IGNORECASE)
_COPY_BYTES = 8 << 20
_THREADS = 8
_LOCAL = LocalFiles()


def is_remote(path: str) -> bool:
    return _URI.match(path) is not None


def is_object(path: str) -> bool:
    """Whether the path is on an object store, where nothing is renamed and folders are prefixes."""
    return _OBJECT.match(path) is not None


def is_web(path: str) -> bool:
    """Whether the path is an HTTP or HTTPS URL, which only `web.Downloads` can read."""
    return _WEB.match(path) is not None


def shown(url: str) -> str:
    """A URL without its query or login, which may be secrets."""
    return re.sub("://[^/]*@", "://", re.split("[?#]", url)[0], count=1)


def is_shared(path: str) -> bool:
    """Whether tasks on other machines can use the path."""
    if not is_object(path):
        return is_remote(path)
    from mrgraph.storage import credentials

    return credentials.nodes_have_access(path)


def system(path: str) -> FileSystem:
    """The file system that holds `path`."""
    return _client(path).connect(path) if is_remote(path) else _LOCAL


def absolute(path: str | os.PathLike[str]) -> str:
    """The form of a user's path that means the same to every task."""
    path = os.fspath(path).removeprefix("file://")
    return _client(path).qualify(path) if is_remote(path) else os.path.abspath(path)


def _client(uri: str) -> ModuleType:
    """The module for a URI's file system. It is imported here, so local runs do not pay for it."""
    if is_object(uri):
        from mrgraph.storage import objects

        return objects
    if not uri.lower().startswith(("hdfs:", "viewfs:")):
        raise UsageError(
            f"cannot use {shown(uri)!r}: a path must be local or start with hdfs://, viewfs://, "
            "s3://, s3a:// or gs://; an input may also be https://"
        )
    from mrgraph.storage import hdfs

    return hdfs


def real(path: str) -> str:
    """The canonical form of a path, which is the same however the path is spelled."""
    path = absolute(path)
    return re.sub("^s3a:", "s3:", path) if is_remote(path) else os.path.realpath(path)


def join(folder: str, *names: str) -> str:
    return posixpath.join(folder, *names)


def stat(path: str) -> Entry | None:
    return system(path).stat(path)


def exists(path: str) -> bool:
    """Whether an optional file is there. If permission to look is denied, it counts as missing."""
    try:
        return stat(path) is not None
    except PermissionError:
        return False


def entries(folder: str) -> list[Entry]:
    return system(folder).entries(folder)


def visible(folder: str) -> list[Entry]:
    """A folder's children, without markers and the unfinished files of killed tasks."""
    return [entry for entry in entries(folder) if not entry.name.startswith((".", "_"))]


def tree(folder: str) -> dict[str, Entry]:
    """The files below a folder, by their paths within it."""
    found: dict[str, Entry] = {}
    for entry in entries(folder):
        if entry.is_folder:
            found |= {f"{entry.name}/{name}": below for name, below in tree(entry.path).items()}
        else:
            found[entry.name] = entry
    return found


def folders_of(names: Iterable[str]) -> set[str]:
    """The folders on the way to the files of a `tree`, with "" for its own."""
    return {"", *(name[: slash.start()] for name in names for slash in re.finditer("/", name))}


def open_file(path: str) -> BinaryIO:
    return system(path).open(path)


def read(path: str, start: int = 0, length: int | None = None) -> memoryview:
    return system(path).read(path, start, length)


def write(path: str, chunks: Iterable[Bytes]) -> None:
    system(path).write(path, chunks)


def write_durably(path: str, data: Bytes) -> None:
    """Write a file that is the old one or the new one even after a power cut."""
    if is_remote(path):
        write(path, [data])
    else:
        _LOCAL.write(path, [data], True)


def sync(path: str) -> None:
    """Wait until a local file or folder is on the disk. Remote writes are durable already."""
    if not is_remote(path):
        local.sync(path)


def begin_sync(path: str) -> None:
    if not is_remote(path):
        local.begin_sync(path)


def sync_tree(folder: str) -> None:
    if not is_remote(folder):
        names = tree(folder)
        each(sync, [join(folder, name) for name in (*names, *folders_of(names))])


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
    if entry is None or not entry.is_folder:
        write(destination, stream(source))
        return
    make_folder(destination)
    names = list(tree(source))
    each(lambda name: write(join(destination, name), stream(join(source, name))), names)


def each(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`map` on a few threads, for a function that mostly waits for files."""
    if len(items) < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(_THREADS)
    try:
        context = contextvars.copy_context()
        return list(pool.map(lambda item: context.copy().run(function, item), items))
    finally:
        pool.shutdown(cancel_futures=True)
