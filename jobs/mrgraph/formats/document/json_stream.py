"""A JSON document as a stream of its members, and of the elements of its long lists."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.document import scanning
from mrgraph.formats.text.sampling import Sample

#: JSON has no comments, but people add them. They are passed over between records and members.
SPACE = re.compile(r"(?:\s+|//.*|/\*(?s:.*?)\*/)*+")
_RECORDS = re.compile(r"\[\s*\{")


class Item(NamedTuple):
    #: The key of the member, or of the list; empty for a list that is the whole document.
    key: str
    value: Any
    line: int
    is_element: bool = False
    #: An element's key, where an object stands in for the list.
    name: str | None = None


def items(
    sample: Sample, lists: Collection[str] = (), maps: Collection[str] = ()
) -> Iterator[Item]:
    """The document's members, one at a time.

    A list whose key is in `lists` comes as an item with an empty list, and then an item for each
    element. Unless `lists` is empty, so does any other list of objects. An object whose key is in
    `maps` is replaced by its own members.
    """
    stream = _JsonScanner(sample)
    if stream.peek() == "[":
        yield from stream.elements("")
    else:
        yield from stream.members(lists, maps, depth=0)
    if stream.peek():
        raise stream.error("this is not valid JSON (more follows the end of the document)")


class _JsonScanner(scanning.Scanner):
    _decode = json.JSONDecoder().raw_decode

    def peek(self) -> str:
        """The next character that is not space or a comment, or "" at the end."""
        while True:
            self.fill()
            self.at = SPACE.match(self.text, self.at).end()  # type: ignore[union-attr]
            if self.is_last or len(self.text) - self.at > limits.ELEMENT_BYTES:
                return self.text[self.at : self.at + 1]

    def expect(self, marks: str) -> str:
        if not (mark := self.peek()) or mark not in marks:
            found = repr(mark) if mark else "the end of the file"
            raise self.error(
                f"this is not valid JSON (expected {' or '.join(marks)}, found {found})"
            )
        self.at += 1
        return mark

    def item(self, key: str, is_element: bool = False) -> Item:
        self.peek()
        line = self.line
        try:
            value, self.at = self._decode(self.text, self.at)
        except RecursionError:
            raise self.error(scanning.TOO_DEEP) from None
        except ValueError as error:
            at, why = getattr(error, "pos", self.at), getattr(error, "msg", "a number is too long")
            if not self.is_last and (at > len(self.text) - 10 or "Unterminated" in why):
                raise self.error(scanning.TOO_LONG) from None
            line += self.text.count("\n", self.at, at)
            raise InputError(f"this is not valid JSON ({why})", self.path, line) from None
        return Item(key, value, line, is_element)

    def each(self, opener: str, closer: str) -> Iterator[None]:
        self.expect(opener)
        if self.peek() == closer:
            self.at += 1
            return
        yield
        while self.expect("," + closer) == ",":
            yield

    def key(self) -> str:
        if self.peek() != '"':
            self.expect('"')
        key = self.item("").value
        self.expect(":")
        return key

    def elements(self, key: str) -> Iterator[Item]:
        yield Item(key, [], self.line)
        for _ in self.each("[", "]"):
            yield self.item(key, is_element=True)

    def members(self, lists: Collection[str], maps: Collection[str], depth: int) -> Iterator[Item]:
        for _ in self.each("{", "}"):
            key = self.key()
            is_list = self.peek() == "["
            if is_list and (key in lists or (lists and _RECORDS.match(self.text, self.at))):
                yield from self.elements(key)
            elif key in maps and self.peek() == "{" and depth < 3:
                yield from self.members(lists, maps, depth + 1)
            elif key in lists and self.peek() == "{":  # records by their ids
                yield Item(key, [], self.line)
                for _ in self.each("{", "}"):
                    id, item = self.key(), self.item(key, is_element=True)
                    is_record = isinstance(item.value, dict)
                    value = {"id": id, **item.value} if is_record else item.value
                    yield item._replace(value=value, name=id)
            else:
                yield self.item(key)
