"""A bounded look at the top of a file: its compression, its encoding and its first lines."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property

from mrgraph.errors import UsageError
from mrgraph.formats.layout import Layout, Split, is_comment
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.text import streams
from mrgraph.storage import files
from mrgraph.terms import flag

ROWS = 1000
_HEAD_BYTES = 256 << 10
_MOST_HEAD_BYTES = 4 << 20
_PROBES = 4
_SHOWN = 2000  # characters of a line, which are enough to tell its format

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
#: Binary files that may have no zero byte near their top.
_NOT_TEXT = (b"PAR1\x15", b"PK\x03\x04", b"%PDF-", b"\xd0\xcf\x11\xe0", b"SEQ\x06", b"Obj\x01")


def not_text() -> str:
    return f"this is a binary file, not text (if it is text, name its {flag('--encoding')})"


@dataclass
class Sample:
    """The top of one file, and what is asked of it. `text` is empty for a binary file."""

    entry: files.Entry
    options: ReadOptions
    #: Whether it is read as a table of pages.
    vertices: bool
    #: Its first bytes, decompressed.
    head: bytes
    compression: str | None
    text: str = ""
    encoding: str = "utf-8"
    guessed_encoding: bool = False
    is_whole: bool = False
    is_binary: bool = False
    #: Further rows, from other parts of the same table.
    more: list[str] = field(default_factory=list)
    #: For a format that makes its own splits: their size, and a folder for any files it makes.
    split_bytes: int = 0
    spool: str = ""
    #: The file's name in messages, as for a `Split`.
    name: str = ""

    @property
    def path(self) -> str:
        return self.entry.path

    @property
    def is_told_table(self) -> bool:
        """Whether the user's flags imply that the file is a table, whatever its rows look like."""
        asked = self.options
        flags = (asked.delimiter, asked.header, asked.source_column, asked.target_column)
        return self.vertices or any(flags) or (asked.weight_column or "").isdecimal()

    def is_named(self, *suffixes: str) -> bool:
        return bool(re.search(rf"\.(?:{'|'.join(suffixes)})(?:{streams.SUFFIX})?$", self.path))

    def split(self, layout: Layout) -> Split:
        return Split(self.path, 0, self.entry.size, layout, self.options, self.vertices)

    @cached_property
    def top(self) -> str:
        """The text to look for a signature in; empty for page lines, whose ids may mimic one."""
        if self.rows and all(re.match(r"[^\t]+\t[^\t]*:", row) for _, row in self.rows[:3]):
            return ""
        return self.text[: 64 << 10].replace("\r\n", "\n").replace("\r", "\n").lstrip()

    @cached_property
    def starts(self) -> list[str]:
        """The start of each row, with those of `more`."""
        rows = [*(row for _, row in self.rows), *self.more]
        return [row[:_SHOWN].strip(" \t") for row in rows]

    def mostly(self, pattern: str) -> bool:
        """Whether at least half of the first rows start with a pattern."""
        count = sum(map(bool, map(re.compile(pattern).match, rows := self.starts[:100])))
        return count > 0 and count * 2 >= len(rows)

    @cached_property
    def lines(self) -> list[str]:
        return self.text.replace("\r\n", "\n").replace("\r", "\n").split("\n")

    @cached_property
    def rows(self) -> list[tuple[int, str]]:
        """The first lines that are neither blank nor comments, numbered from 0."""
        rows = []
        for number, line in enumerate(self.lines):
            if line.strip(" \t\x1a") and not is_comment(line):
                rows.append((number, line))
                if len(rows) == ROWS:
                    break
        return rows

    def bytes_in(self, lines: int) -> int:
        """A size that covers the start of each of the first `lines` lines."""
        top = "\r\n".join(self.lines[:lines])
        return len(top.encode(self.encoding, "replace")) + 4 if lines else 0


def take(entry: files.Entry, options: ReadOptions, vertices: bool) -> Sample:
    with streams.opened(entry.path, None) as file:
        head = file.read(_HEAD_BYTES)
    compression, size = streams.compression_of(head, entry.path), _HEAD_BYTES
    while True:
        if compression or size > _HEAD_BYTES:
            with streams.opened(entry.path, compression) as stream:
                head = stream.read(size)
        sample = Sample(entry, options, vertices, head, compression, is_whole=len(head) < size)
        _decode(sample)
        if sample.is_binary or sample.is_whole or len(sample.rows) > 1 or size > _HEAD_BYTES:
            return sample
        size = _MOST_HEAD_BYTES


def _decode(sample: Sample) -> None:
    head, asked = sample.head, sample.options.encoding
    seen = next((name for mark, name in _MARKS if head.startswith(mark)), None) or _wide(head)
    if head.startswith(_NOT_TEXT) or (b"\0" in head and not seen and not asked):
        sample.is_binary = True
        return
    if name := _named(asked, seen) if asked else seen or _declared(head):
        sample.encoding = name
    else:
        sample.encoding = _guess(head, None if sample.compression else sample.entry)
        sample.guessed_encoding = sample.encoding != "utf-8"
    text = head.decode(sample.encoding, "replace").removeprefix("\ufeff")
    sample.is_binary = "\0" in text
    if not sample.is_whole:
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
    sample.text = "" if sample.is_binary else text


def _declared(head: bytes) -> str | None:
    """The encoding in an XML declaration, unless it is UTF, which files often claim wrongly."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?i:(?!utf))[\w-]+)""", head[:200])
    try:
        return _named(found[1].decode(), None) if found else None
    except UsageError:
        return None


def _guess(head: bytes, entry: files.Entry | None) -> str:
    if entry and entry.size > len(head):
        head = b"\n".join([head.rpartition(b"\n")[0], *_probes(entry)])
    if head.isascii():
        return "utf-8"
    text = head.decode("utf-8", "replace")
    broken = text.count("\ufffd") - head.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    if broken <= sound:  # UTF-8 with a few damaged lines, which are then reported as such
        return "utf-8"
    # Chinese is runs of byte pairs. Western accents stand alone, or between small letters.
    pairs = re.findall(rb"(?<![a-z\x80-\xff])(?:[\xa1-\xf7][\xa1-\xfe])+(?![a-z\x80-\xff])", head)
    high = len(head) - len(head.decode("ascii", "ignore"))
    is_chinese = sum(map(len, pairs)) * 2 > high or (
        len(re.findall(rb"[\x81-\xfe]{4}", head)) * 8 > high
    )
    return "gb18030" if is_chinese else "cp1252"


def _probes(entry: files.Entry) -> list[bytes]:
    """Whole lines from further down, as the top of a file is often plain ASCII."""
    size = _HEAD_BYTES // _PROBES
    starts = [max(entry.size * (i + 1) // _PROBES - size, 0) for i in range(_PROBES)]
    found = [bytes(files.read(entry.path, start, size)) for start in starts]
    return [probe.partition(b"\n")[2].rpartition(b"\n")[0] for probe in found]


def _wide(head: bytes) -> str | None:
    """The name of UTF-16, if the bytes are that without a BOM: ASCII then alternates with zeros."""
    head = head[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 12 < len(head) or min(even, odd) * 4 >= max(even, odd):
        return None
    name = "utf-16-le" if odd > even else "utf-16-be"
    text = head.decode(name, "replace")[:-1]
    return None if re.search("[\0-\x08\x0e-\x1f\ufffd]", text) else name


def _named(asked: str, seen: str | None) -> str:
    try:
        name = codecs.lookup(asked).name
        line_end = "\n".encode(name)
        line_end.decode(name, "replace")
    except (LookupError, UnicodeError):
        raise UsageError(
            f"{flag('--encoding')} {asked!r} is not known; try utf-8, utf-16, gbk or windows-1252"
        ) from None
    if name in ("utf-16", "utf-32"):
        return seen if seen and seen.startswith(name) else f"{name}-le"
    if name == "utf-8-sig":
        return "utf-8"
    if line_end.strip(b"\0") != b"\n":
        raise UsageError(
            f"{flag('--encoding')} {asked!r} is not supported; convert the file to UTF-8"
        )
    return name
