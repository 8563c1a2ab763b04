"""`mrgraph.textbook.pagerank` under its first name, where records are lines of text.

    python textbook.py web.txt -D num=4 -D damping=0.85 --iterations 20

Here `--iterations` is 20 by default, and the mappers take and the reducers yield `(None, line)`.
So do the steps that a subclass adds.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from typing import Any

if __name__ == "__main__":  # so that the file runs from a checkout that is not installed
    sys.path.append(os.path.abspath(os.path.join(__file__, "..", "..", "..")))

from mrjob.protocol import TextValueProtocol

from mrgraph.textbook import escapes
from mrgraph.textbook.pagerank import MRPageRank, parse_rank
from mrgraph.textbook.protocol import PageLineProtocol, format_link
from mrgraph.textbook.steps import PageStep, Pairs, Records

_LINES = PageLineProtocol(parse_rank)


class MRTextbookPageRank(MRPageRank):
    INPUT_PROTOCOL = TextValueProtocol

    def configure_args(self) -> None:
        super().configure_args()
        self.arg_parser.set_defaults(iterations=20)

    def pick_protocols(self, step_num: int, step_type: str) -> tuple[Any, Any]:
        read, write = super().pick_protocols(step_num, step_type)
        if step_type == "mapper" and isinstance(self.steps()[step_num], PageStep):
            read = TextValueProtocol().read
        return read, write

    def list_pages(self, _: Any, line: Any) -> Pairs:
        for pair in _read(line):
            yield from super().list_pages(*pair)

    def merge_lines(self, page: str, lines: Records) -> Pairs:
        return _as_text(super().merge_lines(page, lines))

    def send_shares(self, _: Any, line: Any) -> Pairs:
        for pair in _read(line):
            yield from super().send_shares(*pair)

    def add_shares(self, _: int, records: Records) -> Pairs:
        return _as_text(super().add_shares(_, records))


def _read(text: str) -> Pairs:
    page, line = _LINES.read(text.encode())
    if page is not None:
        yield page, line


def _as_text(pairs: Pairs) -> Pairs:
    return ((None, _LINES.write(page, line).decode()) for page, line in pairs)


def parse(line: str) -> Iterator[tuple[str, float | None, list[str]]]:
    """A line's page, its rank and the text of each link; nothing for a comment or an empty line."""
    for page, (rank, links) in _read(line):
        yield page, rank, list(map(format_link, links))


def target(link: str) -> str:
    """The page that a link's text names."""
    return _LINES.parse_link(escapes.hide(link)).target


def unescape(text: str) -> str:
    return escapes.reveal(escapes.hide(text))


def page_line(page: str, rank: float | None, links: list[str]) -> str:
    """The line that `parse` reads as these."""
    return f"{escapes.escape_page(page)}\t{'' if rank is None else rank}:{','.join(links)}"


if __name__ == "__main__":
    MRTextbookPageRank.run()
