"""The sizes past which an input is refused. docs/formats/problems.md states them."""

from __future__ import annotations

from mrgraph.errors import InputError
from mrgraph.terms import PAGES

ID_BYTES = 64 << 10
LONG_ID = f"an id is longer than the limit of {ID_BYTES >> 10} KiB"
LINE_BYTES = 256 << 20
#: The most separators of one kind in a line that cannot be parsed in parts.
LINE_FIELDS = 10_000_000

#: A file may declare this many pages, or more if it is large enough to link them.
DECLARED_PAGES = 100_000_000
DECLARED_PAGES_PER_BYTE = 16

DOCUMENT_BYTES = 1 << 30
#: One tag, string or record of a document.
ELEMENT_BYTES = 16 << 20
NESTING = 100
ATTRIBUTES = 1000
#: Default attributes and DOT's subgraphs expand a document. It may grow to this many bytes plus
#: this many times its size.
EXPANDED_BYTES, EXPANSION = 128 << 20, 64
#: The links of a strict DOT graph, and the pages of its subgraphs, which the driver must hold.
HELD = 5_000_000

ARCHIVE_FILES = 100_000
#: How deep archives may be nested. A workbook counts as an archive.
ARCHIVE_DEPTH = 3
#: An archive may unpack to this many bytes, or to this many times its size.
UNPACKED_BYTES, UNPACKED_RATIO = 1 << 30, 100
SHEET_CELLS = 50_000_000


def check_pages(count: int, file_bytes: int, path: str, line: int | None) -> None:
    most = max(DECLARED_PAGES, DECLARED_PAGES_PER_BYTE * file_bytes)
    if count > most:
        cause = f"it declares {count:,} {PAGES}, past the limit of {most:,} for a file of its size"
        raise InputError(cause, path, line)
