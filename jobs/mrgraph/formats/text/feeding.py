"""From a split of a text file to batches: whole lines of valid UTF-8, fed to a format's parser."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.layout import Split, is_comment
from mrgraph.formats.model import BadLine, Batch
from mrgraph.formats.text import batches, pieces, quoting
from mrgraph.formats.text.sampling import not_text
from mrgraph.terms import LINKS, PAGE, flag

#: A line that is longer than this is parsed a part at a time, since a field costs some 60 bytes.
PART_BYTES = 2 << 20
_BOM = "\ufeff".encode()


class Cutting(NamedTuple):
    """How to cut a long line into several: each repeats the `head`, and cuts fall at a `mark`."""

    head: bytes
    mark: bytes


Cut = Callable[[bytes, Split], Cutting | None]


def feed(
    split: Split, parse: Callable[[bytes, Split], Batch], cut: Cut | None = None
) -> Iterator[Batch]:
    texts = _utf8(split)
    if split.layout.multiline:
        texts = quoting.folded((_checked(data, split, pieces.PIECE_BYTES) for data in texts), split)
    skip = split.layout.skip if split.start == 0 else 0
    for data in filter(None, texts):
        data = _with_line_feeds(data)
        if skip:
            *top, data = data.split(b"\n", skip)
            skip -= len(top)
            yield batches.empty(len(top))
        for part, ends_line in _bounded(data, split, cut):
            part, undecodable = _without_undecodable(part, split)
            batch = parse(part, split)
            batch.bad += undecodable
            if not ends_line:
                batch.lines = 0
            yield batch


def _utf8(split: Split) -> Iterator[bytes]:
    """The split's pieces as UTF-8. What the file's encoding does not allow stays invalid."""
    for data in pieces.pieces(split):
        if split.encoding != "utf-8":
            try:
                data = data.decode(split.encoding).encode()
            except UnicodeError:
                text = data.decode(split.encoding, "replace")
                data = text.encode(errors="replace").replace("\ufffd".encode(), b"\xff")
        if b"\0" in data:
            raise InputError(not_text(), split.path)
        if _BOM[:1] in data:  # files joined by `cat` have a BOM at the top of each
            data = data.removeprefix(_BOM)
            data = data.replace(b"\n" + _BOM, b"\n").replace(b"\r" + _BOM, b"\r")
        if data.endswith((b"\n\x1a", b"\r\x1a")) or data == b"\x1a":  # DOS's end of file
            data = data[:-1]
        yield data


def _with_line_feeds(data: bytes) -> bytes:
    """The text with every line ended by LF or CRLF."""
    if not data.endswith(b"\n"):
        data += b"\n"
    if b"\r" in data and len(data) > 2 * pieces.PIECE_BYTES:  # masks would take too much memory
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\r" in data:
        codes = np.frombuffer(data, np.uint8)
        if ((codes[:-1] == 13) & (codes[1:] != 10)).any():
            return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _bounded(data: bytes, split: Split, cut: Cut | None) -> Iterator[tuple[bytes, bool]]:
    """Runs of lines and parts of long lines, and whether each ends where its line does."""
    # Each skipped line is kept as an object, so very many short lines must go in smaller runs.
    is_dense = split.options.skip_bad_lines and data.count(b"\n") > PART_BYTES
    if data and len(data) <= pieces.PIECE_BYTES + PART_BYTES and not is_dense:
        yield data, True
        return
    start = 0
    while start < len(data):
        if end := data.rfind(b"\n", start, start + PART_BYTES) + 1:
            yield data[start:end], True
        else:
            end = data.index(b"\n", start) + 1
            yield from _in_parts(data[start:end], split, cut)
        start = end


def _in_parts(line: bytes, split: Split, cut: Cut | None) -> Iterator[tuple[bytes, bool]]:
    if is_comment(line[:100].decode(errors="replace")):
        yield b"#\n", True
        return
    cutting = cut(line, split) if cut else None
    head, mark = cutting or (b"", b"\n")
    unescaped = re.compile(re.escape(mark) + rb"(?<!\\.)", re.S)
    start = len(head)
    while start < len(line):
        found = unescaped.search(line, start + PART_BYTES, len(line) - 1)
        end = found.start() if found else len(line)
        part = b"".join([head, memoryview(line)[start:end], b"\n" if found else b""])
        yield _checked(part, split, 0), not found
        start = end


def _checked(data: bytes, split: Split, slack: int) -> bytes:
    """The data, unless its line has too many fields. Other lines may add up to `slack` bytes."""
    most, marks = (
        limits.LINE_FIELDS + slack,
        {*b",;:|\t \\[{\xef", *split.layout.delimiter.encode()},
    )
    if len(data) > most and max(data.count(b'"') // 2, *map(data.count, marks)) > most:
        cause = f"a line has more than the limit of {limits.LINE_FIELDS:,} fields"
        raise InputError(f"{cause}; give a {PAGE} with more {LINKS} several lines", split.path)
    return data


def _without_undecodable(data: bytes, split: Split) -> tuple[bytes, list[BadLine]]:
    """The text with a comment in place of each line that is not UTF-8, and those lines."""
    buffers = [None, pa.py_buffer(np.array([0, len(data)])), pa.py_buffer(data)]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, buffers).validate(full=True)
        return data, []
    except pa.ArrowInvalid:
        pass
    cause = f"the text is not valid {split.encoding}; name the file's {flag('--encoding')}"
    found, bad = data.split(b"\n"), []
    for number, line in enumerate(found):
        try:
            line.decode()
        except UnicodeDecodeError:
            found[number] = b"#"
            shown = line[: 1 << 20].decode(errors="backslashreplace").rstrip("\r")
            if not is_comment(shown):
                bad.append(BadLine(number, cause, shown))
                if not split.options.skip_bad_lines:
                    return b"\n".join([*found[: number + 1], b""]), bad
    return b"\n".join(found), bad
