"""Reading one object of S3 or GCS, in ranges."""

from __future__ import annotations

import errno
import functools
import io
import os
import shutil
import tempfile
from collections.abc import Callable

import pyarrow as pa
from pyarrow import fs

from mrgraph.errors import InputError
from mrgraph.storage.file_system import Bytes
from mrgraph.storage.object_clients import ask

#: A request's latency is that of reading a megabyte, so sequential reads grow in size.
_FIRST_READ, _LARGEST_READ = 256 << 10, 16 << 20
#: The text of an error, such as throttling, can overflow a read that is no longer than this.
_ERROR_BYTES = 1024
_OVERFLOW = (
    "the server sends more bytes than were asked for, as when it unpacks an object that has "
    "Content-Encoding: gzip; store the object without that header"
)


def opened(client: fs.FileSystem, inner: str) -> pa.NativeFile:
    """The object `bucket/key`, with the size and the content that its store serves."""
    file = client.open_input_file(inner)
    if file.closed:  # the GCS client's only sign of failure; opening a stream raises the cause
        with client.open_input_stream(inner, compression=None) as stream:
            stream.read(1)
        raise OSError("UNAVAILABLE")
    about = file.metadata() if client.type_name == "gcs" else {}
    if b"gzip" not in about.get("Content-Encoding", b"").lower():
        return file
    file.close()
    return pa.BufferReader(_unpacked(client.open_input_stream, inner, about["generation"]))


@functools.lru_cache(maxsize=32)
def _unpacked(fetch: Callable[..., pa.NativeFile], inner: str, _generation: bytes) -> pa.Buffer:
    """A gzip-encoded GCS object, fetched whole into a mapped file that lasts as long as the buffer.
    GCS lists such an object by its packed size, but serves it unpacked, and not in ranges."""
    with tempfile.NamedTemporaryFile(prefix="mrgraph-") as copy:
        with fetch(inner, compression=None) as stream:
            shutil.copyfileobj(stream, copy, _LARGEST_READ)
        copy.flush()
        with pa.memory_map(copy.name) as mapped:
            return mapped.read_buffer()


class Stream(io.RawIOBase):
    """A seekable stream of ranged reads, whose read-ahead grows while reading is sequential."""

    def __init__(self, path: str, file: pa.NativeFile) -> None:
        self.name, self._file, self._position = path, file, 0
        self._start, self._held = 0, memoryview(b"")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = (0, self._position, self._file.size())[whence] + offset
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL), self.name)
        self._position = position
        return position

    def readinto(self, buffer: Bytes) -> int:
        offset = self._position - self._start
        if not 0 <= offset < len(self._held):
            ahead = min(2 * offset, _LARGEST_READ) if offset == len(self._held) else 0
            length = max(len(buffer), ahead, _FIRST_READ)
            self._held = read(self.name, self._file, self._position, length)
            self._start, offset = self._position, 0
        data = self._held[offset : offset + len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def read(path: str, file: pa.NativeFile, start: int, length: int | None) -> memoryview:
    left = file.size() - start
    wanted = left if length is None else min(length, left)

    def fetch(_: str) -> bytes:
        try:
            data = file.read_at(wanted, start)
        except OSError as error:
            if "flush response stream" in str(error) and wanted > _ERROR_BYTES:
                raise InputError(_OVERFLOW, path) from None
            raise
        if len(data) != wanted:
            raise OSError(f"NETWORK_CONNECTION: {len(data):,} of {wanted:,} bytes arrived")
        return data

    return memoryview(ask(fetch, path) if wanted > 0 else b"")
