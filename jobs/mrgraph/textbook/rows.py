"""Rows about two pages, as the `tsv` that mrgraph's commands write, as an mrjob protocol."""

from __future__ import annotations

import json
import re
from typing import Any

from mrgraph.textbook import escapes
from mrgraph.textbook.protocol import format_link, format_number

#: A cell with one of these is put in quotes.
_NEEDS_QUOTES = re.compile(r'^ | \Z|^E?"|^\ufeff|^\x1a\Z')
#: Quotes cannot hold these, so such a cell is an `E` and a JSON string.
_NEEDS_ESCAPES = re.compile(r"[\x00\t\n\r]|^\Z")
_ESCAPED = re.compile(r'[\\\x00-\x1f",;]')
_SHORT_ESCAPES = {"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"}


class PairRowProtocol:
    """Turns the row `a TAB b TAB number` into the pair `((a, b), number)`, and back.

    A row may end with a list of pages. Its pair is then `((a, b), (number, pages))`.
    """

    def read(self, line: bytes) -> tuple[tuple[str, str], Any]:
        a, b, number, *listed = map(_unquote, line.decode().rstrip("\r\n").split("\t"))
        if not listed:
            return (a, b), json.loads(number)
        pages = [escapes.reveal(page) for page in escapes.hide(listed[0]).split(",") if page]
        return (a, b), (json.loads(number), pages)

    def write(self, pair: tuple[str, str], value: Any) -> bytes:
        a, b = pair
        number, pages = value if isinstance(value, (list, tuple)) else (value, None)
        cells = [_quote(a, starts_line=True), _quote(b), format_number(number)]
        if pages is not None:
            cells.append(_quote(",".join(map(format_link, pages))) if pages else "")
        return "\t".join(cells).encode()


def _quote(cell: str, starts_line: bool = False) -> str:
    if _NEEDS_ESCAPES.search(cell):
        text = _ESCAPED.sub(lambda it: _SHORT_ESCAPES.get(it[0], f"\\u{ord(it[0]):04x}"), cell)
        return f'E"{text}"'
    if _NEEDS_QUOTES.search(cell) or (starts_line and escapes.COMMENT.match(cell)):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _unquote(cell: str) -> str:
    if cell.startswith('E"'):
        return json.loads(cell[1:])
    return cell[1:-1].replace('""', '"') if cell.startswith('"') else cell
