"""Graphviz's DOT language: `digraph { a -> b -> {c d} [weight=2] }`.

Subgraphs are flattened, and their defaults for nodes and edges hold inside them. Ports and
attributes that only change the drawing, such as `dir`, change no link.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from mrgraph.formats import limits
from mrgraph.formats.document import scanning
from mrgraph.formats.document.graph_builder import Attributes, Collector
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINKS, PAGES

_GAP = r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+"
_NAME = r"[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+"
_NUMERAL = r"-?(?:\.[0-9]++|[0-9]++(?:\.[0-9]*+)?)(?:[eE][-+]?[0-9]++)?(?![\w.])"
_STRING = r'"(?:[^"\\]++|\\[\s\S])*+"'
_HTML = r"<(?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+>"
_TOKEN = rf"{_GAP}(?:({_NAME}|{_NUMERAL})|({_STRING}|{_HTML})|(->|--|[0-9][\w.]{{0,30}}|\S)|\Z)"
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_ID, _END = "an id", "the end of the file"


def claim(sample: Sample) -> Sure | None:
    top = rf"{_GAP}(?i:(?:strict\s+)?(?:di)?graph)\b{_GAP}(?:{_STRING}|[^\s{{}}\[,;:]+)?{_GAP}\{{"
    is_own = "{" in sample.top and re.match(top + r"(?!\}\n.|')", sample.top)
    return Sure.SIGNATURE if is_own else Sure.SHAPE if sample.is_named("dot", "gv") else None


def decide(sample: Sample) -> Decision:
    return _DotParser(sample).parse()


class _DotParser:
    """A recursive-descent parser. `kind` is the next token's kind: `_ID`, a keyword, punctuation or
    `_END`. `text` is that token's text."""

    def __init__(self, sample: Sample) -> None:
        self.graph, self.scanner = Collector(sample), scanning.Scanner(sample)
        self.tokens = self._tokens()
        self.kind, self.text = next(self.tokens)
        #: Where the statement starts.
        self.line = 1
        self.arrow = "->"
        #: A strict graph's links by their ends, as repeats are merged. None for any other graph.
        self.strict: dict[tuple[str, str], tuple[Attributes, int]] | None = None
        #: The pages of each subgraph that is open, and of each that has a name.
        self.open: list[dict[str, None]] = []
        self.named: dict[str, dict[str, None]] = {}
        #: The pages mentioned so far. Node defaults apply only at a page's first mention.
        self.seen: set[str] = set()
        self.held = 0

    def _tokens(self) -> Iterator[tuple[str, str]]:
        for token in self.scanner.tokens(re.compile(_TOKEN)):
            word, quoted, mark = token.groups()
            if word:
                yield word.lower() if word.lower() in _KEYWORDS else _ID, word
            elif quoted and quoted[0] == '"' and "\\" in quoted:
                yield _ID, re.sub(r'\\(?:(")|\n|(\\))', r"\1\2\2", quoted[1:-1])
            elif quoted:
                yield _ID, quoted[1:-1]
            elif mark:
                yield mark, mark
        yield from itertools.repeat((_END, ""))

    def take(self, *kinds: str) -> bool:
        if self.kind not in kinds:
            return False
        self.kind, self.text = next(self.tokens)
        return True

    def expect(self, kind: str) -> str:
        text = self.text
        if not self.take(kind):
            wanted = kind if kind == _ID else f"`{kind}`"
            found = _END if self.kind == _END else repr(text[:60])
            raise self.scanner.error(f"expected {wanted}, found {found}")
        return text

    def id(self) -> str:
        parts = [self.expect(_ID)]
        while self.take("+"):
            parts.append(self.expect(_ID))
        return "".join(parts)

    def parse(self) -> Decision:
        self.strict = {} if self.take("strict") else None
        self.graph.undirected = self.take("graph")
        if self.graph.undirected:
            self.arrow = "--"
        else:
            self.expect("digraph")
        if self.kind == _ID:
            self.id()
        self.block({"node": {}, "edge": {}})
        while self.take(";"):
            pass
        if self.kind in ("strict", "graph", "digraph"):
            self.graph.doubts.append("it holds several graphs, and only the first is read")
        elif self.kind != _END:
            raise self.scanner.error(f"expected {_END}, found {self.text[:60]!r}")
        for (source, target), (attributes, line) in (self.strict or {}).items():
            self.graph.link(source, target, attributes, line)
        return self.graph.finish("DOT", default_weight=True)

    def block(self, defaults: dict[str, Attributes]) -> None:
        self.expect("{")
        defaults = dict(defaults)
        while not self.take("}"):
            if (kind := self.kind) in ("graph", "node", "edge"):
                self.take(kind)
                defaults[kind] = defaults.get(kind, {}) | self.attributes()
            elif not self.take(";"):
                self.statement(defaults)

    def statement(self, defaults: dict[str, Attributes]) -> None:
        is_subgraph = self.kind != _ID
        line = self.line = self.scanner.line
        if not is_subgraph:
            first = self.id()
            if self.take("="):  # an attribute of the graph
                self.id()
                return
        ends = [self.subgraph(defaults) if is_subgraph else self.pages(first, defaults)]
        while self.kind in ("->", "--"):
            self.expect(self.arrow)
            is_id = self.kind not in ("subgraph", "{")
            ends.append(self.pages(self.id(), defaults) if is_id else self.subgraph(defaults))
            if len(ends) > limits.HELD:
                raise self.scanner.error(f"a statement is past the limit of {limits.HELD:,} parts")
        attributes = self.attributes()
        if len(ends) == 1 and not is_subgraph:
            for page in ends[0]:
                self.page(page, attributes)
        attributes = defaults["edge"] | attributes
        for sources, targets in itertools.pairwise(ends):
            for source, target in itertools.product(sources, targets):
                self.link(source, target, attributes, line)

    def pages(self, first: str, defaults: dict[str, Attributes]) -> list[str]:
        """The ids, without ports, of a list such as `a:port, b` whose first id has been read."""
        pages = [first]
        while True:
            while self.take(":"):
                self.id()
            if not self.take(","):
                break
            pages.append(self.id())
        for page in pages:
            for members in self.open:
                self.hold(page not in members)
                members[page] = None
            if page not in self.seen and len(self.seen) < limits.HELD:
                self.seen.add(page)
                if defaults["node"]:
                    self.page(page, defaults["node"])
        return pages

    def subgraph(self, defaults: dict[str, Attributes]) -> list[str]:
        members: dict[str, None] = {}
        if self.take("subgraph") and self.kind == _ID:
            members = self.named.setdefault(self.id(), members)
            if self.kind != "{":
                return [*members]
        elif self.kind != "{":
            self.expect(_ID)
        if len(self.open) == limits.NESTING:
            raise self.scanner.error(scanning.TOO_DEEP)
        self.open.append(members)
        self.block(defaults)
        self.open.pop()
        return [*members]

    def attributes(self) -> Attributes:
        found = {}
        while self.take("["):
            while not self.take("]"):
                name = self.id()
                found[name] = self.id() if self.take("=") else "true"
                self.take(",", ";")
        return found

    def page(self, page: str, attributes: Attributes) -> None:
        if "\\N" in attributes.get("label", ""):  # which stands for the id
            attributes = attributes | {"label": attributes["label"].replace("\\N", page)}
        self.graph.page(page, attributes, self.line)

    def link(self, source: str, target: str, attributes: Attributes, line: int) -> None:
        if self.strict is None:
            self.graph.link(source, target, attributes, line)
            return
        ends = (target, source) if self.graph.undirected and target < source else (source, target)
        earlier = self.strict.get(ends)
        self.hold(not earlier)
        self.strict[ends] = (earlier[0] | attributes if earlier else attributes), line

    def hold(self, is_new: bool) -> None:
        self.held += is_new
        if self.held > limits.HELD:
            cause = f"its subgraphs' {PAGES} and a strict graph's {LINKS} are past the limit of"
            raise self.scanner.error(f"{cause} {limits.HELD:,}")
