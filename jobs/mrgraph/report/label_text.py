"""Users' text cut to fit a drawing. No font is at hand, so widths are generous estimates."""

from __future__ import annotations

import re
import unicodedata

from mrgraph.report import cell_text
from mrgraph.report.elements import printable


def title(id: str, name: str) -> str:
    """What a drawing calls a page: its name, or else its id without a URL's scheme."""
    return printable(name or re.sub(r"^https?://(www\.)?(?=.)", "", id))


def width(text: str) -> float:
    """The width in ems, in a broad sans-serif font such as DejaVu Sans."""
    return sum(map(_letter_width, text))


def clipped(text: str, ems: float) -> str:
    """The text without as much of its middle as makes it fit, as ids tend to differ at the ends."""
    shorter = (cell_text.shorten(text, most) for most in range(int(ems * 3), 1, -1))
    return next((line for line in shorter if width(line) <= ems), "…")


def wrapped(text: str, ems: float, most: int) -> list[str]:
    """At most so many lines, which break after a space, `_` or `/`. The last keeps the text's end.

    >>> wrapped("University of California, Berkeley", 8, 2)
    ['University of', 'Califo…rkeley']
    """
    lines = [""]
    for word in re.split(r"(?<=[ _/])", text):
        if lines[-1] and len(lines) < most and width((lines[-1] + word).rstrip()) > ems:
            lines.append("")
        lines[-1] += word
    return [clipped(line.strip(), ems) for line in lines if line.strip()]


def _letter_width(letter: str) -> float:
    if letter in " !'(),-./:;I[]fijlrt|·":
        return 0.4
    if letter in "%@MWmw…":
        return 1.0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.25
    if not letter.isascii():
        return 1.0 if letter.isupper() or not letter.isalpha() else 0.8
    return 0.64 if letter.islower() or letter.isdigit() or letter == "_" else 0.8
