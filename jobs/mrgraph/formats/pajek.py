"""Pajek's `.net`: `*Vertices n`, then sections of `*Arcs`, `*Edges`, their lists, or a `*Matrix`.

Pages are the numbers 1 to n, and their labels are names. Arcs are directed, and edges are not.
"""

from __future__ import annotations

import re

from mrgraph.formats import limits
from mrgraph.formats.document import scanning
from mrgraph.formats.document.graph_builder import Attributes, Collector
from mrgraph.formats.layout import Decision, Sure, is_number
from mrgraph.formats.text.sampling import Sample

#: Whether a section's links are undirected.
_SECTIONS = {"*arcs": False, "*arcslist": False, "*edges": True, "*edgeslist": True}
_WORD = r'"((?:[^"\\]|\\.)*)"(?=\s|$)|"(.{0,1000}?)"(?=\s|$)|(\S+)'


def claim(sample: Sample) -> Sure | None:
    is_own = re.match(
        r"(?i)(?:%.*\s+)*+(?:\*network\b.*\s+(?:%.*\s+)*+)?\*vertices\s+[0-9]", sample.top
    )
    return Sure.SIGNATURE if is_own else None


def decide(sample: Sample) -> Decision:
    return _PajekParser(sample).parse()


class _PajekLineError(Exception):
    """Why one line cannot be read."""


class _PajekParser:
    def __init__(self, sample: Sample) -> None:
        self.graph, self.scanner = Collector(sample), scanning.Scanner(sample)
        self.size = sample.entry.size
        self.section = ""
        self.count: int | None = None
        #: How many pages the first mode of a two-mode network has, or 0.
        self.first_mode = 0
        #: The relation of the section's links; in a matrix, the entries so far.
        self.relation: Attributes = {}
        self.entries = 0

    def parse(self) -> Decision:
        for found in self.scanner.tokens(re.compile(r"\s*+([^\n]*+)")):
            row = found[1]
            words = row.split() if '"' not in row else _words(row)
            if not words or row[0] == "%":
                continue
            if row[0] == "*":
                if not self.begin(words):
                    self.graph.doubts.append(f"it is read only as far as {row[:60]!r}")
                    break
                continue
            try:
                self.row(words, self.scanner.line)
            except _PajekLineError as error:
                self.graph.reject(self.scanner.line, str(error), row)
        self.check_matrix()
        if self.count is None:
            raise self.scanner.error("expected `*Vertices` and their number")
        return self.graph.finish("a Pajek network", range(1, self.count + 1), default_weight=True)

    def begin(self, words: list[str]) -> bool:
        """False where a project file goes on to other networks, partitions or vectors."""
        self.check_matrix()
        self.section, numbers = words[0].lower(), [*map(_integer, words[1:3])]
        if self.count is None and self.section == "*vertices" and numbers and numbers[0] >= 0:
            self.count, self.first_mode = numbers[0], max([0, *numbers[1:]])
            limits.check_pages(self.count, self.size, self.scanner.path, self.scanner.line)
        elif self.count is None and self.section != "*network":
            raise self.scanner.error("expected `*Vertices` and their number")
        elif self.section in _SECTIONS or self.section == "*matrix":
            self.relation = (
                {"relation": words[-1].lstrip(":")} if words[1:] and words[1][:1] == ":" else {}
            )
            self.graph.undirected = _SECTIONS.get(self.section, False)
            self.entries = 0
        elif self.section in ("*network", "*partition", "*vector", "*permutation", "*cluster"):
            return self.count is None
        else:
            raise self.scanner.error(f"the section {words[0][:60]!r} is not known")
        return True

    def row(self, words: list[str], line: int) -> None:
        graph, is_undirected = self.graph, _SECTIONS.get(self.section)
        if self.count is None:
            raise self.scanner.error("expected `*Vertices` and their number")
        if self.section == "*vertices":
            graph.page(self.page(words[0]), {"label": words[1]} if words[1:] else {}, line)
        elif self.section == "*matrix":
            self.matrix_row(words, line)
        elif self.section.endswith("list"):
            source, *targets = (self.page(word.removeprefix("-")) for word in words)
            for target in targets:
                graph.link(source, target, self.relation, line, is_undirected)
        else:
            attributes = dict(self.relation)
            if words[0].endswith(":"):
                attributes["relation"] = words.pop(0)[:-1]
            if len(words) < 2:
                raise _PajekLineError("expected the numbers of two vertices")
            source, target, *rest = words
            rest = [word for word in rest if word[:1] != "["]  # the times at which it exists
            if len(rest) % 2 or (rest and is_number(rest[0])):
                attributes["weight"] = rest.pop(0)
            # Pajek's own `w` is the width of a line, and its `l` a label.
            named = dict(zip(rest[::2], rest[1::2], strict=False))
            attributes = {{"w": "width"}.get(k, k): v for k, v in named.items()} | attributes
            graph.link(self.page(source), self.page(target), attributes, line, is_undirected)

    def page(self, word: str) -> str:
        if not 0 < (number := _integer(word)) <= (self.count or 0):
            raise _PajekLineError(f"the vertex {word[:60]!r} is not between 1 and {self.count}")
        return str(number)

    def matrix_shape(self) -> tuple[int, int]:
        """In a two-mode network, the rows are the first mode and the columns the second."""
        count = self.count or 0
        return self.first_mode or count, max(count - self.first_mode, 1)

    def matrix_row(self, words: list[str], line: int) -> None:
        rows, columns = self.matrix_shape()
        for word in words:
            row, column = divmod(self.entries, columns)
            self.entries += 1
            if row >= rows:
                raise self.scanner.error(f"the matrix has more than {rows:,} rows")
            if word != "0" and not (is_number(word) and float(word) == 0):
                ends = str(row + 1), str(self.first_mode + column + 1)
                self.graph.link(*ends, self.relation | {"weight": word}, line, False)

    def check_matrix(self) -> None:
        rows, columns = self.matrix_shape()
        if self.section == "*matrix" and self.entries < rows * columns:
            raise self.scanner.error(
                f"the matrix has {self.entries:,} of {rows * columns:,} entries"
            )


def _words(row: str) -> list[str]:
    found = re.findall(_WORD, row)
    return [
        re.sub(r'\\([\\"])', r"\1", escaped) or quoted or bare for escaped, quoted, bare in found
    ]


def _integer(word: str) -> int:
    return int(word) if word.isascii() and word.isdecimal() and len(word) < 19 else -1
