"""GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ source 1 ... ] ]`.

A graph is undirected unless it says `directed 1`. Lists inside nodes and edges are ignored.
"""

from __future__ import annotations

import re

from mrgraph.formats import limits
from mrgraph.formats.document import scanning
from mrgraph.formats.document.graph_builder import Attributes, Collector, Owner
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text.sampling import Sample

_GAP = r"(?:\s++|#[^\n]*+)*+"
_VALUE = r'"[^"]*+"|[^\s\[\]"]++'
#: A key and its value or its `[`; a `]`; anything else; or the end.
_TOKEN = rf"{_GAP}(?:([^\W\d][\w.-]*+){_GAP}(\[|{_VALUE})|(\])|(\S[^\n]{{0,30}})|\Z)"
_OWNERS: dict[str, Owner] = {"node": "node", "edge": "edge"}


def claim(sample: Sample) -> Sure | None:
    top = rf"(?:{_GAP}(?!graph\b)[A-Za-z]\w*+[ \t]++(?:{_VALUE})){{0,20}}+{_GAP}graph{_GAP}\["
    is_own = "graph" in sample.top and re.match(rf"{top}{_GAP}(?:\w+\s|\]|\Z)", sample.top)
    return Sure.SIGNATURE if is_own else Sure.SHAPE if sample.is_named("gml") else None


def decide(sample: Sample) -> Decision:
    graph, scanner = Collector(sample, declares_pages=True), scanning.Scanner(sample)
    graph.undirected = True
    open: list[str] = []
    graphs = line = 0
    owner: Owner | None = None
    item: Attributes = {}
    for token in scanner.tokens(re.compile(_TOKEN)):
        key, value, closer, other = token.groups()
        if value == "[":
            open.append(key)
            if open == ["graph"]:
                graphs += 1
            elif len(open) == 2 and open[0] == "graph" and graphs == 1:
                owner, item, line = _OWNERS.get(key), {}, scanner.line
            elif len(open) > limits.NESTING:
                raise scanner.error(scanning.TOO_DEEP)
        elif value and owner and len(open) == 2:
            if value[0] == '"':
                graph.types[owner, key] = "text"
            item[key] = _meant(value)
        elif key == "directed" and open == ["graph"] and graphs == 1:
            graph.undirected = _meant(value).lower() in ("0", "false")
        elif closer and open:
            if len(open) == 2 and owner == "node":
                graph.page(item.pop("id", None), item, line)
            elif len(open) == 2 and owner == "edge":
                item.pop("id", None)
                graph.link(item.pop("source", None), item.pop("target", None), item, line)
            owner = owner if len(open) > 2 else None
            open.pop()
        elif closer or other:
            raise scanner.error(f"expected a key and its value, found {closer or other!r}")
    if open or not graphs:
        cause = f"the list {open[-1]!r} is not closed; it may be cut short" if open else ""
        raise scanner.error(cause or "expected `graph [`")
    if graphs > 1:
        graph.doubts.append("it holds several graphs, and only the first is read")
    return graph.finish("GML")


def _meant(value: str) -> str:
    if value[0] != '"':
        return value
    if "&" not in value:
        return value[1:-1]
    return re.sub(r"&(?:#([0-9]{1,7})|#x([0-9a-fA-F]{1,6})|(\w{2,32}));", _character, value[1:-1])


def _character(entity: re.Match[str]) -> str:
    from html.entities import html5

    if entity[3]:
        return html5.get(f"{entity[3]};", entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if code < 0x110000 else entity[0]
