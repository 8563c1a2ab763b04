"""Telling a list of links, such as `B C` or `B;C`, from one id."""

from __future__ import annotations

from collections.abc import Sequence

from mrgraph.formats.layout import is_number
from mrgraph.terms import LINKS

_MARKS = {";": "semicolons", "|": "pipes", " ": "spaces"}


def inner_mark(pages: Sequence[str], links: Sequence[str]) -> str:
    """A separator that links hold and pages do not, if most pages have only one row; else ""."""
    if len(set(pages)) < len(pages) * 0.9:
        return ""
    held, own = "\n".join(links), "\n".join(pages)
    return next((mark for mark in _MARKS if mark in held and mark not in own), "")


def separates(mark: str, pages: Sequence[str], links: Sequence[str]) -> bool:
    """Whether splitting the links at `mark` gives mostly known pages or numbers."""
    known = set(pages)
    parts = [part.strip() for link in links if mark in link for part in link.split(mark)]
    parts = list(filter(None, parts))
    return sum(part in known or bool(is_number(part)) for part in parts) * 3 > len(parts) * 2


def mark_of_lists(pages: Sequence[str], cells: Sequence[str]) -> str:
    """The separator in a column of targets whose cells look like lists, or ""."""
    held, own, known = "\n".join(cells), "\n".join(pages), set(pages)
    for mark in (mark for mark in ",;| " if mark in held and mark not in own):
        parts = [part.strip() for cell in cells if mark in cell for part in cell.split(mark)]
        if mark in ";|" or sum(part in known or part.isdecimal() for part in parts) * 2 >= len(
            parts
        ):
            return mark
    return ""


def names_pages(pages: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether some cells are lists with commas, and all that they list is pages."""
    parts = {part.strip() for cell in cells if "," in cell for part in cell.split(",")}
    return bool(parts) and parts <= {"", *pages}


def doubt(mark: str, as_separator: bool) -> str:
    """The start of a warning about how a mark is read. The caller adds the flag to use."""
    name = _MARKS.get(mark, "commas")
    if as_separator:
        return f"{name} are read as separating {LINKS}; if ids hold them"
    return f"{name} are read as part of ids; if they separate {LINKS}"
