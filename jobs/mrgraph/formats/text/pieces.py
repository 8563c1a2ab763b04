"""A split's bytes, decompressed, in bounded pieces that end where a line ends."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.layout import Split
from mrgraph.formats.text import streams

#: The most in a piece, however much memory there is, unless a line is longer.
PIECE_BYTES = 16 << 20
#: Parsing a piece takes up to this many times its size.
_PARSING_FACTOR = 20


@dataclass(frozen=True)
class Held(Split):
    """A split whose lines are already in memory."""

    data: bytes = b""


def pieces(split: Split) -> Iterator[bytes]:
    """The split's lines, still in the file's encoding."""
    if isinstance(split, Held):
        yield split.data
        return
    ends, most = _LineEnds(split.encoding), min(PIECE_BYTES, split.memory // _PARSING_FACTOR)
    with streams.opened(split.path, split.compression) as stream:
        if split.compression:
            yield from _streamed(stream, ends, split.path, most)
            return
        start, stop = split.start, split.start + split.length
        start = _line_start(stream, start, ends, split.path)
        while start < stop:
            end = _line_start(stream, min(start + most, stop), ends, split.path)
            stream.seek(start)
            if len(piece := stream.read(end - start)) < end - start:
                raise OSError(f"{split.path} ended at byte {start + len(piece):,}, too early")
            yield piece
            start = end


def _too_long(path: str) -> InputError:
    return InputError(f"a line is longer than the limit of {limits.LINE_BYTES >> 20} MiB", path)


class _LineEnds:
    """Finds LF, CRLF and CR in encoded text that starts at a whole code unit."""

    def __init__(self, encoding: str) -> None:
        self.lf, self.cr = "\n".encode(encoding), "\r".encode(encoding)
        self.unit = len(self.lf)

    def first(self, data: bytes) -> int:
        """Where the first line end starts, or -1."""
        found = []
        for mark in (self.lf, self.cr):
            at = data.find(mark)
            while at > 0 and at % self.unit:
                at = data.find(mark, at + 1)
            if at >= 0:
                found.append(at)
        return min(found, default=-1)

    def after_last(self, data: bytes) -> int:
        """Where the last line starts, or 0. A final CR may yet be half of a CRLF."""
        last = 0
        for mark, stop in ((self.lf, len(data)), (self.cr, len(data) - self.unit)):
            at = data.rfind(mark, last, max(stop, 0))
            while at > 0 and at % self.unit:
                at = data.rfind(mark, last, at + self.unit - 1)
            if at >= 0:
                last = at + self.unit
        return last


def _line_start(file: BinaryIO, position: int, ends: _LineEnds, path: str) -> int:
    """The first start of a line at or after `position`, or the end of the file."""
    if position == 0:
        return 0
    unit = ends.unit
    at, size = position + -position % unit - unit, 1 << 12
    while at - position <= limits.LINE_BYTES:
        file.seek(at)
        data = file.read(size + unit)
        found = ends.first(data[:size])
        if found >= 0:
            return at + found + unit * (2 if data.startswith(ends.cr + ends.lf, found) else 1)
        if len(data) <= size:
            return at + len(data)
        at, size = at + size, min(size * 4, 1 << 22)
    raise _too_long(path)


def _streamed(stream: BinaryIO, ends: _LineEnds, path: str, most: int) -> Iterator[bytes]:
    held: list[bytes] = []
    while data := stream.read(max(most // 4 * 4, 4)):
        cut = ends.after_last(data)
        if cut:
            yield b"".join([*held, memoryview(data)[:cut]])
            held = []
        held.append(data[cut:])
        if sum(map(len, held)) > limits.LINE_BYTES:
            raise _too_long(path)
    if any(held):
        yield b"".join(held)
