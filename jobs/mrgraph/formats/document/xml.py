"""What the GraphML and GEXF readers share. No entity is expanded, and nothing is fetched."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NoReturn

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.document import scanning
from mrgraph.formats.document.graph_builder import Collector, Owner
from mrgraph.formats.layout import Sure
from mrgraph.formats.text.sampling import Sample

_PROLOG = r"(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>\s*)*+"


def claim(sample: Sample, root: str) -> Sure | None:
    is_own = sample.top[:1] == "<" and re.match(rf"(?s){_PROLOG}<(?:\w+:)?{root}[\s>/]", sample.top)
    return Sure.SIGNATURE if is_own else None


class Reader:
    """A streaming XML reader. A subclass defines `start_TAG(attributes)` and `end_TAG()`."""

    def __init__(self, sample: Sample, root: str) -> None:
        from xml.parsers import expat

        self.sample, self._root = sample, root
        self.graph = Collector(sample, declares_pages=True)
        #: The open elements, without their prefixes; and the text since the last tag.
        self.open: list[str] = []
        self.text: list[str] = []
        #: The depth of the element whose text is being collected across inner tags, or 0.
        self.keeping = 0
        #: The depth of the element whose content is being skipped, or 0.
        self.skipping = 0
        self._handlers: dict[str, tuple[str, Callable | None, Callable | None]] = {}
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.sample.path, self.line)

    def run(self) -> None:
        from xml.parsers import expat

        reached = stalled = 0
        try:
            for count, text in enumerate(scanning.texts(self.sample)):
                self._parser.Parse(text if count else _without_margin(text))
                # Newer expats put off parsing a long tag, but only until their buffer has doubled.
                stalled = stalled + len(text) if self._parser.CurrentByteIndex == reached else 0
                reached = self._parser.CurrentByteIndex
                if max(stalled, sum(map(len, self.text))) > limits.ELEMENT_BYTES:
                    raise self.error(scanning.TOO_LONG)
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
            raise InputError(cause, self.sample.path, error.lineno) from None

    def declare(self, owner: Owner, name: str, kind: str) -> None:
        """Note an attribute's type, by the name that both formats give it."""
        if kind in ("float", "double"):
            self.graph.types[owner, name] = "float"
        elif kind == "boolean":
            self.graph.types[owner, name] = "bool"
        elif kind not in ("int", "integer", "long", "short", "byte"):
            self.graph.types[owner, name] = "text"

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not (found := self._handlers.get(tag)):
            name = tag.rpartition(":")[2].replace(".", "_")
            found = name, getattr(self, f"start_{name}", None), getattr(self, f"end_{name}", None)
            if len(self._handlers) < limits.ATTRIBUTES or found[1] or found[2]:
                self._handlers[tag] = found
        if not self.open and found[0] != self._root:
            raise self.error(f"expected <{self._root}>, found <{tag[:60]}>")
        self.open.append(found[0])
        if len(self.open) > limits.NESTING:
            raise self.error(scanning.TOO_DEEP)
        if not self.keeping:
            self.text.clear()
        if found[1] and not self.skipping:
            found[1](attributes)

    def _end(self, tag: str) -> None:
        if self.skipping == len(self.open):
            self.skipping = 0
        elif not self.skipping and (found := self._handlers.get(tag)) and found[2]:
            found[2]()
        if self.keeping == len(self.open):
            self.keeping = 0
        self.open.pop()
        if not self.keeping:
            self.text.clear()

    def _refuse_entity(self, name: str, *_: object) -> NoReturn:
        raise self.error(f"the entity {name[:60]!r} is not expanded; write its text in its place")


def _without_margin(text: str) -> str:
    """The text with any leading space moved behind the XML declaration. XML allows nothing before
    that, but a paste often leaves a blank line there."""
    return re.sub(r"^(\s+)(<\?xml.*?\?>)", r"\2\1", text, count=1)


def meant(text: str | None) -> str | None:
    """The text with the escapes undone that `markup.escaped` writes for characters XML forbids."""
    if not text or "\\u" not in text:
        return text
    return re.sub(r"\\u(00[01][0-9a-f]|005c|fff[ef])", lambda found: chr(int(found[1], 16)), text)
