"""The text of a pattern, in GraphFrames' syntax.

pattern  =  term { ";" term }
term     =  [ "!" ] vertex { edge vertex }
vertex   =  "(" [ name ] ")"
edge     =  ( "-" | "<-" ) "[" [ name ] [ "*" number [ ".." number ] ] "]" ( "-" | "->" )
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import NoReturn

from mrgraph.errors import OptionError, UsageError
from mrgraph.terms import flag

MOST_HOPS, MOST_FORMS, MOST_EDGES = 16, 256, 64


@dataclass(frozen=True)
class Edge:
    """An edge of a pattern. An end is a vertex's name or, without one, its position in the text."""

    source: str | int
    target: str | int
    name: str | None = None
    #: The name of each hop in the result; none for an anonymous edge.
    columns: tuple[str, ...] = ()
    either_way: bool = False
    hops: range = range(1, 2)
    absent: bool = False


@dataclass(frozen=True)
class Pattern:
    edges: tuple[Edge, ...]
    #: The names of the vertices, and of all the result's columns, in order of first mention.
    vertices: tuple[str, ...]
    columns: tuple[str, ...]

    @property
    def edge_names(self) -> set[str]:
        return {edge.name for edge in self.edges if edge.name}


def parse(text: str) -> Pattern:
    """
    >>> parse("(b)<-[e]-(a); (b)-[f*1..2]->(c); !(c)-[]->()").columns
    ('b', 'e', 'a', 'f1', 'f2', 'c')
    """
    if not isinstance(text, str):
        raise UsageError(f'a pattern is text, such as "(a)-[]->(b)", not {text!r}')
    return _Parser(text).pattern()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.at = re.sub(r"\s", " ", text), 0
        self.edges: list[Edge] = []
        #: Each name so far, and what it names.
        self.names: dict[str, str] = {}

    def pattern(self) -> Pattern:
        self.term()
        while self.take(";") and self.ahead():
            self.term()
        if self.ahead():
            self.fail('expected ";" before the next part, or an edge such as -[]->')
        if not self.names:
            self.fail("nothing has a name, so there is nothing to find", 0)
        vertices = tuple(name for name, kind in self.names.items() if kind == "vertex")
        columns = tuple(name for name, kind in self.names.items() if kind != "several edges")
        return Pattern(tuple(self.edges), vertices, columns)

    def term(self) -> None:
        absent = bool(self.take("!"))
        self.ahead()
        start, before = self.at, len(self.edges)
        vertex = self.vertex()
        while self.ahead() in ("-", "<"):
            if absent and len(self.edges) > before:
                self.fail('"!" covers one edge; put ";" here, and repeat the vertex')
            vertex = self.edge(vertex, absent)
        if len(self.edges) == before and (absent or isinstance(vertex, int)):
            self.fail('"!" needs an edge' if absent else "a vertex on its own needs a name", start)

    def vertex(self) -> str | int:
        self.expect(r"\(", 'a vertex, such as "(a)"')
        name = self.take(r"\w+")
        if name:
            self.claim(name, "vertex", self.at - len(name))
        self.expect(r"\)", '")"' if name else 'a name or ")"')
        return name or self.at

    def edge(self, left: str | int, absent: bool) -> str | int:
        """Reads an edge and the vertex after it, which it returns."""
        start = self.at
        back = self.expect("<-|-", '"-" or "<-"') == "<-"
        self.expect(r"\[", '"[": an edge is written -[]-> or -[name]->')
        name = self.take(r"\w+") or None
        named_at = self.at - len(name or "")
        walks = bool(self.take(r"\*"))
        hops = self.hops() if walks else range(1, 2)
        self.expect(r"\]", '"]"')
        forth = self.expect("->|-", '"->" or "-"') == "->"
        if absent and (name or hops[-1] > 1 or (back and forth)):
            self.fail("an absent edge has no name, one hop and at most one arrowhead", start)

        count, columns = hops[-1] * (2 if back and forth else 1), []
        if name:
            several = walks or count > 1
            self.claim(name, "several edges" if several else "edge", named_at)
            columns = [name]
            if several:
                columns = [f"{name}{hop + 1}" for hop in range(count)]
                for column in columns:
                    self.claim(column, "edge", named_at)
        right = self.vertex()
        if absent and isinstance(left, int) and isinstance(right, int):
            self.fail("an absent edge needs a named vertex", start)

        edge = Edge(left, right, name, tuple(columns[: hops[-1]]), back == forth, hops, absent)
        flipped = replace(edge, source=right, target=left, either_way=False)
        if back and forth:
            self.edges.append(replace(edge, either_way=False))
            self.edges.append(replace(flipped, columns=tuple(columns[hops[-1] :])))
        else:
            self.edges.append(flipped if back else edge)
        self.check_size(start)
        return right

    def hops(self) -> range:
        start = self.at - 1
        least = self.expect("[0-9]{1,9}", "the number of hops, as in *2 or *1..3")
        most = self.expect("[0-9]{1,9}", "the most hops") if self.take(r"\.\.") else least
        if not 1 <= int(least) <= int(most) <= MOST_HOPS:
            self.fail(f"hops go from 1 to {MOST_HOPS}, with the smaller number first", start)
        return range(int(least), int(most) + 1)

    def check_size(self, at: int) -> None:
        forms = (len(e.hops) * (2 if e.either_way and e.hops[-1] > 1 else 1) for e in self.edges)
        if math.prod(forms) > MOST_FORMS:
            self.fail(f"these hops make more than {MOST_FORMS} patterns to search for", at)
        if sum(edge.hops[-1] for edge in self.edges) > MOST_EDGES:
            self.fail(f"a pattern has at most {MOST_EDGES} edges", at)

    def claim(self, name: str, kind: str, at: int) -> None:
        if name in self.names and not kind == self.names[name] == "vertex":
            other = "a vertex" if self.names[name] == "vertex" else "an edge"
            self.fail(f"{name!r} already names {other}", at)
        self.names[name] = kind

    def ahead(self) -> str:
        """The next character after any spaces; "" at the end."""
        self.at = len(self.text) - len(self.text[self.at :].lstrip())
        return self.text[self.at : self.at + 1]

    def take(self, expression: str) -> str:
        self.ahead()
        if not (match := re.compile(expression).match(self.text, self.at)):
            return ""
        self.at = match.end()
        return match[0]

    def expect(self, expression: str, what: str) -> str:
        return self.take(expression) or self.fail(f"expected {what}")

    def fail(self, cause: str, at: int | None = None) -> NoReturn:
        at = self.at if at is None else at
        where = f"{flag('--pattern')}, character {at + 1}"
        raise OptionError(f"{where}: {cause}\n  {self.text}\n  {' ' * at}^", "pattern")
