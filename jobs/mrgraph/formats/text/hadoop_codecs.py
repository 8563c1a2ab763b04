"""The files of Hadoop's SnappyCodec and Lz4Codec, which its BlockCompressorStream writes.

A file is a series of blocks. A block is its unpacked length, and then one or more chunks. A chunk
is its packed length, and then raw Snappy or LZ4 data. Lengths take four bytes, big-endian. There is
no magic number and no checksum.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import pyarrow as pa

#: Hadoop's chunks have up to 256 KiB, unless a site has raised that. LZ4's frames allow this many.
_MOST_CHUNK_BYTES = 4 << 20
#: The header of an LZ4 frame without checksums, whose blocks have up to 4 MiB.
_LZ4_HEADER = bytes.fromhex("04224d18607073")


class Unpacked(io.RawIOBase):
    """The decompressed bytes of a file. `codec` is "snappy" or "lz4"."""

    def __init__(self, file: BinaryIO, codec: str) -> None:
        self._chunks = _chunks(file, codec)
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        return size


def _chunks(file: BinaryIO, codec: str) -> Iterator[bytes]:
    while first := file.read(1):
        left = int.from_bytes(first + _read(file, 3))
        while left:
            size = int.from_bytes(_read(file, 4))
            if size > _MOST_CHUNK_BYTES:
                raise ValueError(f"a chunk claims {size:,} bytes")
            packed = _read(file, size)
            chunk = _from_snappy(packed) if codec == "snappy" else _from_lz4(packed)
            if not 0 < len(chunk) <= left:
                raise ValueError("a block is not as long as it says")
            left -= len(chunk)
            yield chunk


def _read(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise EOFError("it ends within a block")
    return data


def _from_snappy(packed: bytes) -> bytes:
    """The data starts with its unpacked length, seven bits to a byte."""
    size = 0
    for place, byte in enumerate(packed[:4]):
        size |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return pa.decompress(packed, size, "snappy", asbytes=True)


def _from_lz4(packed: bytes) -> bytes:
    """Raw LZ4 does not give its unpacked length, and Arrow needs none only for a frame."""
    frame = _LZ4_HEADER + len(packed).to_bytes(4, "little") + packed + bytes(4)
    return pa.CompressedInputStream(pa.BufferReader(frame), "lz4").read()
