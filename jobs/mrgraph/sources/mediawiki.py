"""MediaWiki's XML exports, as a stream of pages; and what their titles mean."""

from __future__ import annotations

import html
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from urllib.parse import unquote
from xml.parsers import expat

from mrgraph.errors import InputError
from mrgraph.formats.text import streams

#: MediaWiki's own limit on a page's text is 2 MiB.
MAX_REVISION_BYTES = 64 << 20
#: Matches a title that, unless the dump has such a page, is one in another language or project.
OTHER_WIKI = (
    r"^(?i:[a-z]{2,3}(?:-[a-z]+)*|[bcdmnqsvw]|simple|commons|meta|species|incubator|phab|arxiv"
    r"|foundation|wikt|wiktionary|wiki(?:books|data|media|news|pedia|quote|source|species|versity"
    r"|voyage)):(?:[^ ]|$)"
)

_READ_BYTES = 1 << 16
#: Every wiki accepts these beside the names in its own language, and a dump does not list them.
_NAMESPACES = {"media", "special", "talk", "wp", "wt"} | {
    name + talk
    for name in ("user", "project", "file", "image", "mediawiki", "template", "help", "category")
    for talk in ("", " talk")
}
_SPACES = re.compile("[ _\xa0\u1680\u180e\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]+")
_DIRECTION_MARKS = re.compile("[\u200e\u200f\u202a-\u202e]")
_ENTITY = re.compile(r"&(?:\w{1,32}|#[0-9]{1,8}|#[xX][0-9a-fA-F]{1,8});")
_ILLEGAL = re.compile(r"[<>\[\]{}|\x00-\x1f\x7f\ufffd]")
_REDIRECT = re.compile(r"\s*#REDIRECT\s*:?\s*\[\[", re.IGNORECASE)
_FIRST_LINK = re.compile(r"\[\[([^\[\]|]*)")


@dataclass
class Site:
    """A wiki's rules for titles: its namespaces, and whether first letters are capitals."""

    namespaces: list[str] = field(default_factory=list)
    capitalises: bool = True

    def in_namespace(self, title: str) -> bool:
        prefix, colon, _ = title.partition(":")
        prefix = prefix.rstrip(" ").lower()
        return bool(colon) and (prefix in _NAMESPACES or prefix in self.namespaces)

    def article(self, target: str) -> str | None:
        """The title that a link's target means, or None if it cannot be an article's.

        >>> Site().article(":new_York &amp; Co#History")
        'New York & Co'
        """
        title = _ENTITY.sub(lambda entity: html.unescape(entity[0]), unquote(target))
        title = _DIRECTION_MARKS.sub("", unicodedata.normalize("NFC", title.partition("#")[0]))
        title = _SPACES.sub(" ", title).strip(" ").removeprefix(":").lstrip(" ")
        if not title or title[0] == ":" or len(title.encode()) > 255 or _ILLEGAL.search(title):
            return None
        if self.in_namespace(title):
            return None
        # MediaWiki leaves Georgian and ß alone; hence the tests of title case and of length.
        first = title[0].upper()
        changes = self.capitalises and len(first) == 1 and title[0].title() != title[0]
        return first + title[1:] if changes else title


@dataclass(frozen=True)
class WikiPage:
    """A page of the main namespace, at the last revision in the dump."""

    site: Site
    title: str
    text: str
    #: None for an article. For a redirect, its target, or "" if that can be no article.
    redirect: str | None


def pages(path: str) -> Iterator[WikiPage]:
    """The articles and redirects of a dump, which may be compressed."""
    with streams.opened(path, None) as file:
        compression = streams.compression_of(file.read(16), path)
    reader = _DumpReader()
    try:
        with streams.opened(path, compression) as stream:
            while data := stream.read(_READ_BYTES):
                yield from reader.feed(data)
        yield from reader.feed(b"")
    except InputError as error:
        raise InputError(error.cause, path, reader.parser.CurrentLineNumber) from error


class _DumpReader:
    """Expat's handlers. It holds one revision at a time, however long a page's history is."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._site = Site()
        self._is_export = False
        self._open: list[str] = []
        self._text: list[str] = []
        self._page: dict[str, str] = {}
        self._finished: list[WikiPage] = []
        self._held_bytes = 0

    def feed(self, data: bytes) -> list[WikiPage]:
        """The pages that end in these bytes. No bytes means the end of the file."""
        self._held_bytes += len(data)
        if self._held_bytes > MAX_REVISION_BYTES:
            raise InputError(f"a page is longer than the limit of {MAX_REVISION_BYTES >> 20} MiB")
        try:
            self.parser.Parse(data, not data)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:  # or an unknown encoding
            reason = str(error).partition(": line ")[0]
            if not self._is_export:
                raise InputError(f"this is not a MediaWiki XML export ({reason})") from None
            cause = f"the XML is damaged ({reason})" if data else "the dump is cut short"
            raise InputError(cause) from None
        finished, self._finished = self._finished, []
        return finished

    def _refuse_doctype(self, *_: object) -> None:
        """Refuse a DOCTYPE, the only place to declare entities that could expand or read a file."""
        raise InputError("this is not a MediaWiki XML export: it has a DOCTYPE")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(" ")[2]
        if not self._open and name != "mediawiki":
            raise InputError(f"this is not a MediaWiki XML export: it starts with <{name[:60]}>")
        self._is_export, self._text = True, []
        self._open.append(name)
        if self._open == ["mediawiki", "page", "redirect"]:
            self._page["redirect"] = attributes.get("title", "")
        elif name == "namespace" and attributes.get("key") == "0" and "case" in attributes:
            self._site.capitalises = attributes["case"] == "first-letter"

    def _characters(self, text: str) -> None:
        self._text.append(text)

    def _end(self, _: str) -> None:
        text, self._text = "".join(self._text), []
        match self._open:
            case [_, "siteinfo", "case"]:
                self._site.capitalises = text == "first-letter"
            case [_, "siteinfo", "namespaces", "namespace"] if text:
                self._site.namespaces.append(text.lower())
            case [_, "page", "title" | "ns" as name] | [_, "page", "revision", "model" as name]:
                self._page[name] = text.strip()
            case [_, "page", "revision", "text"]:
                self._page["text"], self._held_bytes = text, 0
            case [_, "page"]:
                self._end_page(self._page)
                self._page, self._held_bytes = {}, 0
        self._open.pop()

    def _end_page(self, page: dict[str, str]) -> None:
        site, title = self._site, page.get("title")
        if not title:
            raise InputError("a page has no title")
        # Old exports have no <ns>, and no title in <redirect>, or no <redirect> at all.
        if (page["ns"] != "0") if "ns" in page else site.in_namespace(title):
            return
        text = page.get("text", "") if page.get("model", "wikitext") == "wikitext" else ""
        target = page.get("redirect")
        if not target and (target is not None or _REDIRECT.match(text)):
            target = link[1] if (link := _FIRST_LINK.search(text)) else ""
        if target is not None:
            target, text = site.article(target) or "", ""
        self._finished.append(WikiPage(site, site.article(title) or title, text, target))
