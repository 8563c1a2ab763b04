"""Page lines, `page value:link,link|weight`, as an mrjob protocol. See docs/formats/lines.md."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from mrjob.compat import jobconf_from_env

from mrgraph.textbook import escapes

_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf|Infinity|nan|NaN)"
)
_COLON, _COMMA = re.compile("[:：]"), re.compile("[,，]")
_SPACE_AND_VALUE = re.compile(f" {_NUMBER.pattern} *[:：]")
#: The start of a URL, whose colons do not end a page's id.
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*://(?:[^/:]*:[0-9]+(?=[/:]))?")
_BLANKS = " \t"
#: An error quotes at most this many characters of a line.
_QUOTED = 200


class Link(NamedTuple):
    target: str
    weight: float | None = None


class PageLine(NamedTuple):
    """What a line says of its page. The value is None if the line has none."""

    value: Any
    links: list[Link]


class PageLineProtocol:
    """Turns a page line into the pair `(page, PageLine(value, links))`, and back.

    `value_type` and `weight_type` convert a value's and a weight's text, and raise ValueError if
    it is bad. A comment or an empty line is read as `(None, None)`.

    `write` takes any pair `(value, links)`, where a link is an id or a pair `(id, weight)`. A value
    that is a list is written as JSON. With the key None, it takes a finished line of text.
    """

    def __init__(
        self, value_type: Callable[[str], Any] = str, weight_type: Callable[[str], float] = float
    ) -> None:
        self.value_type, self.weight_type = value_type, weight_type

    def read(self, line: bytes) -> tuple[str, PageLine] | tuple[None, None]:
        try:
            text = line.decode().removeprefix("\ufeff").rstrip("\r\n")
            if not text.strip(_BLANKS) or escapes.COMMENT.match(text.lstrip(_BLANKS)):
                return None, None
            return self._parse(text)
        except ValueError as error:
            path = jobconf_from_env("mapreduce.map.input.file")
            where = f"{path}: " if path else ""
            shown = line.decode(errors="replace").rstrip("\n")[:_QUOTED]
            raise ValueError(f"{where}{shown!r} is not a line that can be read: {error}") from None

    def write(self, page: Any, line: Any) -> bytes:
        if page is None and isinstance(line, str):
            return line.encode()
        if page is None or not _is_pair(line) or not isinstance(line[1], (list, tuple, set)):
            raise TypeError(
                f"a page line is `page, (value, links)`, not `{page!r}, {line!r}`; "
                "a job that writes other records needs its own OUTPUT_PROTOCOL"
            )
        start, value = escapes.escape_page(str(page)), _format_value(line[0])
        links = ",".join(map(format_link, line[1]))
        # Without an escape, `a:1 TAB b:2` and `a TAB b://c` would look like edge lists.
        is_text = value and not _NUMBER.fullmatch(value)
        if is_text and "\\" not in value:
            start = _COLON.sub(r"\\\g<0>", start)
        if is_text and links.startswith("//"):
            links = "\\" + links
        return f"{start}\t{value}:{links}".encode()

    def _parse(self, text: str) -> tuple[str, PageLine]:
        if "\0" in text or "\r" in text:
            raise ValueError("it holds a zero byte or a carriage return; save it as UTF-8 with LF")
        page, value, rest = _divide(escapes.hide(text).strip(_BLANKS))
        # Rows of these formats have a colon too. A page line that looks so has an escape.
        has_scheme = (value or page)[-1:].isalpha() and not _NUMBER.fullmatch(value.strip(_BLANKS))
        if page.startswith('{"') or (has_scheme and rest.startswith("//")):
            raise ValueError("it looks like JSON or a row of URLs; `mrgraph convert` reads those")
        page, value = page.strip(_BLANKS), value.strip(_BLANKS)
        if not page:
            raise ValueError("the page's id is empty")
        parts = (part.strip(_BLANKS) for part in _COMMA.split(rest))
        links = [self._parse_link(part) for part in parts if part]
        converted = self.value_type(escapes.reveal(value)) if value else None
        return escapes.reveal(page), PageLine(converted, links)

    def _parse_link(self, text: str) -> Link:
        if "\t" in text:
            raise ValueError(r"a link holds a tab; separate links by commas, or write it as \t")
        target, _, weight = text.rpartition("|")
        if target and _NUMBER.fullmatch(weight.lstrip(" ")):
            return Link(escapes.reveal(target.rstrip(" ")), self.weight_type(weight))
        return Link(escapes.reveal(text))


def _divide(text: str) -> tuple[str, str, str]:
    """A line's page, value and links, by the first of the format's three rules that fits."""
    tab = text.find("\t")
    if tab >= 0 and (colon := _COLON.search(text, tab)):
        return text[:tab], text[tab : colon.start()], text[colon.end() :]
    if value := _SPACE_AND_VALUE.search(text):
        return text[: value.start()], value[0][:-1], text[value.end() :]
    url = _URL.match(text)
    if colon := _COLON.search(text, url.end() if url else 0):
        return text[: colon.start()], "", text[colon.end() :]
    raise ValueError("there is no colon; a line is `page value:link,link`")


def as_page_line(line: Any) -> PageLine:
    """From any pair `(value, links)`, where a link is an id or a pair `(id, weight)`."""
    value, links = line
    pairs = (link if _is_pair(link) else (link, None) for link in links)
    return PageLine(value, [Link(str(target), weight) for target, weight in pairs])


def format_number(number: float) -> str:
    """The shortest text that reads back as the number: `2` for 2.0."""
    return str(number).removesuffix(".0")


def format_link(link: Any) -> str:
    target, weight = link if _is_pair(link) else (link, None)
    text = escapes.escape_link(str(target))
    return text if weight is None else f"{text}|{format_number(weight)}"


def _format_value(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, (int, float)):
        return format_number(value)
    if isinstance(value, (list, tuple)):
        value = json.dumps(value, ensure_ascii=False)
    return escapes.escape_value(str(value))


def _is_pair(item: Any) -> bool:
    """JSON, which mrjob uses between steps, turns a tuple into a list."""
    return isinstance(item, (list, tuple)) and len(item) == 2
