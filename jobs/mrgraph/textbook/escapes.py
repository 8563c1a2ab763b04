"""The line format's backslash escapes, as docs/formats/lines.md lists them.

A reader first hides each escape as a code that holds no separator. It then splits the line at
plain separators, and reveals the escapes in each part.
"""

from __future__ import annotations

import re

#: `%` starts a comment, unless it starts a percent-escape, as in `%C3%85land`.
COMMENT = re.compile(r"#|%(?![0-9][0-9a-fA-F]|[A-F][0-9A-F]|[a-f][0-9a-f]%)")

_MEANINGS = {f"x{code:02x}": chr(code) for code in range(32)}
_MEANINGS |= {"t": "\t", "n": "\n", "r": "\r", "s": " ", "e": ""}
_SPELLINGS = {meaning: letters for letters, meaning in _MEANINGS.items()}

_ESCAPE = re.compile(r'\\(x[01][0-9a-f]|[tnrse\\,:|#%"{/ ：，\ufeff])')
_HIDDEN = re.compile("\0([0-9a-f]*)\0")

#: A backslash, a control character, a space at either end, and the empty text.
_ANYWHERE = r"[\\\x00-\x1f]|^ | \Z|^\Z"
_IN_PAGE = re.compile(rf'{_ANYWHERE}|^["{{\ufeff]|^(?:{COMMENT.pattern})')
_IN_VALUE = re.compile(rf"{_ANYWHERE}|[:：]")
_IN_LINK = re.compile(rf"{_ANYWHERE}|[,，|]")


def hide(line: str) -> str:
    """The line with each escape as its meaning's bytes in hex, between two zero characters."""
    return _ESCAPE.sub(lambda it: f"\0{_MEANINGS.get(it[1], it[1]).encode().hex()}\0", line)


def reveal(part: str) -> str:
    if "\0" not in part:
        return part
    return _HIDDEN.sub(lambda it: bytes.fromhex(it[1]).decode(), part)


def escape_page(page: str) -> str:
    return _IN_PAGE.sub(_spell, page)


def escape_value(value: str) -> str:
    return _IN_VALUE.sub(_spell, value)


def escape_link(target: str) -> str:
    return _IN_LINK.sub(_spell, target)


def _spell(match: re.Match[str]) -> str:
    return "\\" + _SPELLINGS.get(match[0], match[0])
