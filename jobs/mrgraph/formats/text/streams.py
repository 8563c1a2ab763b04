"""A file's bytes, decompressed. Damaged data is an InputError, and a failed read is not."""

from __future__ import annotations

import contextlib
import errno
import io
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from mrgraph.errors import InputError, MrgraphError
from mrgraph.storage import files

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "lz4": rb"\x04\x22\x4d\x18",
    # Hadoop's DefaultCodec. `x^` may also start text, which has no control characters.
    "deflate": rb"x[\x01\x9c\xda]|x\^.{0,200}?[\x00-\x08\x0e-\x19]",
}
#: A pattern for the end of a compressed file's name.
SUFFIX = r"\.(?:gz|bz2|xz|zstd?|deflate|snappy|lz4)"
_HADOOP = "Hadoop "


def compression_of(head: bytes, path: str) -> str | None:
    """The compression of a file with these first bytes. Hadoop's Snappy and LZ4 have no magic
    number, so their suffix counts, if the file starts with a length as theirs do."""
    suffix = path.rpartition(".")[2]
    by_magic = next((name for name, magic in _MAGIC.items() if re.match(magic, head, re.S)), None)
    if not by_magic and suffix in ("snappy", "lz4") and b"\0" in (head[:1], head[4:5]):
        return _HADOOP + suffix
    return by_magic


class Watched(io.RawIOBase):
    """A file that remembers its own failed reads. Decompressors and Arrow report damaged data as
    OSError too, so only this can tell an I/O failure from bad input."""

    def __init__(self, file: BinaryIO, path: str) -> None:
        self._file, self._path = file, path
        self._failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._file.tell()

    def read(self, size: int = -1) -> bytes:
        return self._watch(self._file.read, *([size] if size >= 0 else []))

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._watch(self._file.seek, offset, whence)

    def _watch(self, call: Callable[..., Any], *arguments: int) -> Any:
        try:
            return call(*arguments)
        except Exception as error:
            # Damaged data can lead a library to a position that no file has.
            is_position = isinstance(error, ValueError | OverflowError)
            if not is_position and getattr(error, "errno", None) != errno.EINVAL:
                self._failure = error
            raise

    @contextlib.contextmanager
    def decoding(self, cause: str) -> Iterator[None]:
        """A context that turns a library's errors into InputErrors, unless a read failed."""
        try:
            yield
        except (MrgraphError, MemoryError):
            raise
        except Exception as error:
            if self._failure:
                raise self._failure from None
            raise InputError(f"{cause} ({str(error).strip()[:200]})", self._path) from error


@contextlib.contextmanager
def watched(path: str) -> Iterator[Watched]:
    with files.open_file(path) as file:
        yield Watched(file, path)


@contextlib.contextmanager
def opened(path: str, compression: str | None) -> Iterator[Any]:
    """The file's content as a stream. That of a compressed file has only `read`."""
    if not compression:
        with files.open_file(path) as file:
            yield file
        return
    with watched(path) as raw, contextlib.closing(decompressor(raw, compression)) as stream:
        yield _Decompressed(raw, stream, f"the {compression} data is damaged or cut short")


class _Decompressed:
    def __init__(self, file: Watched, stream: Any, cause: str) -> None:
        self._file, self._stream, self._cause = file, stream, cause

    def read(self, size: int) -> bytes:
        with self._file.decoding(self._cause):
            return self._stream.read(size)


def decompressor(file: Any, compression: str) -> Any:
    if compression == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=file, mode="rb")
    if compression == "bzip2":
        import bz2

        return bz2.BZ2File(file)
    if compression == "xz":
        import lzma

        return lzma.LZMAFile(file)
    if compression == "deflate":
        return io.BufferedReader(_Inflated(file))
    if compression.startswith(_HADOOP):
        from mrgraph.formats.text import hadoop_codecs

        return io.BufferedReader(hadoop_codecs.Unpacked(file, compression.removeprefix(_HADOOP)))
    import pyarrow as pa

    return pa.CompressedInputStream(pa.PythonFile(file, "r"), compression)


class _Inflated(io.RawIOBase):
    """The decompressed bytes of one or more zlib streams in a row."""

    def __init__(self, file: Watched) -> None:
        self._file, self._stream = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            ended = self._stream.eof
            left = self._stream.unused_data if ended else self._stream.unconsumed_tail
            packed = left or self._file.read(1 << 16)
            if ended and not packed:
                return 0
            if ended:
                self._stream = zlib.decompressobj()
            if data := self._stream.decompress(packed, len(buffer)):
                buffer[: len(data)] = data
                return len(data)
            if not packed and not self._stream.eof:
                raise EOFError("it ends before its end-of-stream marker")
