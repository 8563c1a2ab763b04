"""The local disk."""

from __future__ import annotations

import contextlib
import errno
import glob
import os
import shutil
import stat as modes
from collections.abc import Iterable
from typing import BinaryIO

from mrgraph.storage.file_system import Bytes, Entry, unique_name


class LocalFiles:
    """The local `FileSystem`. Large reads are memory maps, so unread parts cost nothing."""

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
        return [entry for name in names if (entry := self.stat(os.path.join(folder, name)))]

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")

    def read(self, path: str, start: int = 0, length: int | None = None) -> memoryview:
        with open(path, "rb", buffering=0) as file:
            left = max(os.fstat(file.fileno()).st_size - start, 0)
            length = left if length is None else min(length, left)
            if length < 1 << 18:
                return memoryview(os.pread(file.fileno(), length, start))
            from mrgraph.storage import mapping  # here, as it needs numpy

            return mapping.view(file.fileno(), start, length)

    def write(self, path: str, chunks: Iterable[Bytes], durably: bool = False) -> None:
        folder, name = os.path.split(path)
        os.makedirs(folder, exist_ok=True)
        unfinished = os.path.join(folder, f".{name}.{unique_name()}")
        try:
            with open(unfinished, "wb") as file:
                file.writelines(chunks)
            if durably:
                sync(unfinished)
            os.replace(unfinished, path)
            if durably:
                sync(folder)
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


def sync(path: str) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Some network and FUSE file systems cannot sync, nor can a folder that is not readable.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EACCES):
            raise OSError(error.errno, error.strerror, path) from None


def begin_sync(path: str) -> None:
    """Have Linux start to write a file to the disk, so that `sync` has less to wait for."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError), open(path, "rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def link(path: str, other: str) -> bool:
    """Give a file another name, if its file system has hard links and holds both names."""
    os.makedirs(os.path.dirname(other), exist_ok=True)
    try:
        os.link(path, other)
    except OSError:
        return False
    return True


def remove_unfinished(path: str) -> None:
    """Delete what writers of `path` left when they were killed."""
    folder, name = os.path.split(path)
    for found in glob.glob(f".{glob.escape(name)}.{'[0-9a-f]' * 16}", root_dir=folder):
        with contextlib.suppress(OSError):
            os.unlink(os.path.join(folder, found))
