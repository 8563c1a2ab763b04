"""One JSON document: lists of nodes and links, a list of records, or a map of neighbours.

The lists are like those of NetworkX, D3 or Cytoscape; `json_outline` finds them. A table
may be in any of pandas' orientations. A graph is directed unless it says otherwise.
"""

from __future__ import annotations

import contextlib
import functools
import json
import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from mrgraph import terms
from mrgraph.errors import InputError
from mrgraph.formats import json_lines, limits
from mrgraph.formats.document import json_outline, json_stream, scanning
from mrgraph.formats.document.graph_builder import Attributes, Collector, Owner
from mrgraph.formats.document.json_outline import EITHER, LINKS, NODES, Outline
from mrgraph.formats.document.json_stream import Item
from mrgraph.formats.json_lines import RowError, as_text, unwrapped
from mrgraph.formats.layout import Decision, Sure, is_number
from mrgraph.formats.tabular import roles
from mrgraph.formats.text import batches
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import flag


def claim(sample: Sample) -> Sure | None:
    top = sample.top[json_stream.SPACE.match(sample.top).end() :]  # type: ignore[union-attr]
    if not re.match(r'\[\s*(?:[\[/]|\{\s*["}]|\]\s*$)|\{\s*(?:["/]|\}\s*$)', top):
        return None
    if top != sample.top:  # under a comment, which is a bad line in JSON lines
        return None if re.match(r"\{.*\}\s*\n\{", top) else Sure.SIGNATURE
    first, *rest = (row.strip() for _, row in sample.rows[:2])
    if first[0] == "[":  # not a row for each pair, as in `[[0, 0], [0, 1]]`
        is_own = not rest or first.count("[") > first.count("]")
    elif rest:  # JSON lines close an object on each line
        is_own = first[-1] in "{[,:]" or (first[-1] != "}" and rest[0][0] != "{")
    else:
        is_own = not _is_one_line(first, sample)
    return Sure.SIGNATURE if is_own else None


def _is_one_line(row: str, sample: Sample) -> bool:
    """Whether a file's only line is a link, or a page with its links."""
    if '"nodes"' in row or '"vertices"' in row:
        return False
    try:
        record = json_lines.loads(row)
    except RowError:
        return bool(re.match(r'\{\s*"(?:page|id|source|target)"\s*:\s*[^\s\[{]', row))
    if json_outline.holds_graph(record, depth=1):
        return False
    plain = [key for key, value in record.items() if not isinstance(value, list | dict)]
    has_page = roles.find(plain, roles.ID) is not None
    is_link = json_outline.is_link(dict.fromkeys(plain), sample.options)
    return has_page or is_link or len(plain) == len(record) > 0


def decide(sample: Sample) -> Decision:
    outline = json_outline.survey(sample, sample.options.member)
    reader = _JsonReader(outline)
    decision = reader.read()
    if (strange := reader.graph.undeclared) and reader.may_give_places:
        decision = _JsonReader(outline, by_place=True).read()
        decision.doubts.append(
            f"no node has the id {strange[0]}, "
            f"so {terms.LINKS} are read as giving nodes by their place"
        )
    if outline.member:
        decision.choices += ("member",)
    return decision


class _JsonReader:
    def __init__(self, outline: Outline, by_place: bool = False) -> None:
        self.outline, self.sample, self.options = outline, outline.sample, outline.sample.options
        self.graph = Collector(self.sample)
        #: The key of a node's id; None if that is its place in the list.
        self.id_key: str | None = "id"
        #: Each node's position by its id, and the reverse. They are filled if links give positions.
        self.places: dict[str, int] = {}
        self.ids: list[str] = []
        #: The greatest end of any link, or infinity once an end cannot be a position.
        self.last_place: float = 0
        #: The number of elements read so far, by their list's role.
        self.counts: Counter[str] = Counter()
        self.unread = json_outline.Unread(self.options)
        self.header: list[str] = []
        self.triples = 0
        #: The first key in a map of neighbours that has text, and no weight, for its value.
        self.worded: tuple[str, str] | None = None
        self.ends = functools.lru_cache(256)(self._ends)
        self.is_link = functools.lru_cache(256)(lambda keys: json_lines.is_link(keys, self.options))
        self.first_ends: tuple[str, str] | None = None
        self.has_links = outline.first_of(LINKS + EITHER)[0] is not None
        self.has_nodes = outline.first_of(NODES)[0] is not None
        self.find_ids(by_place)

    @property
    def may_give_places(self) -> bool:
        """Whether every end could be a position in the list of nodes, as NetworkX 1 wrote them."""
        return not self.ids and self.last_place < sum(self.counts[key] for key in NODES)

    @functools.cached_property
    def has_links_by_page(self) -> bool:
        return self.outline.has_links_by_page()

    def read(self) -> Decision:
        has_lists = self.outline.has_lists
        for item in self.outline.items() if has_lists else self.outline.members():
            try:
                if not item.is_element:
                    (self.member if has_lists else self.map)(item)
                elif (role := self.outline.role(item.key)) is not None:
                    self.listed(item, role)
                elif item.key != "data":
                    self.unread.add(item.key, item.value, 1)
            except RowError as error:
                self.graph.reject(item.line, str(error), as_text(item.value))
            except RecursionError:
                raise InputError(scanning.TOO_DEEP, self.sample.path, item.line) from None
        if self.triples == 3 == self.counts[""]:
            self.graph.doubts.append(
                f"its lists are read as {terms.LINKS}; if it is a matrix, save it as CSV"
            )
        if self.worded:
            key, text = (part[:60] for part in self.worded)
            self.graph.doubts.append(
                f"the key {key!r} is read as {terms.A_LINK}, and {text!r} as its weight"
            )
        if not self.outline.member and not self.sample.vertices:
            self.graph.doubts += self.unread.doubts(self.counts.total(), self.graph.has_links)
        decision = self.graph.finish("JSON")
        if ends := self.first_ends:
            used = f"from {ends[0]!r} to {ends[1]!r}"
            decision.columns = ", ".join(filter(None, [used, decision.columns]))
            decision.choices += ("ends",)
            decision.splits = [
                replace(split, layout=replace(split.layout, sides=ends))
                for split in decision.splits or ()
            ]
        return decision

    def find_ids(self, by_place: bool) -> None:
        """Find how links name their nodes."""
        (_, node), (key, link) = self.outline.first_of(NODES), self.outline.first_of(LINKS)
        if not isinstance(node, dict):
            return
        with contextlib.suppress(RowError):
            link = link.get(self.ends((*link,))[0]) if isinstance(link, dict) else link
        self.id_key = next((name for name in json_lines.IDS if name in node), None)
        is_named = isinstance(link, str) or (not key and json_lines.node_keys((*node,))[0])
        if self.id_key is None and (is_named or (isinstance(link, dict) and "index" not in link)):
            self.id_key = next((name for name in ("name", "label") if name in node), None)
        is_listed = key == "adjacency" and not self.has_links_by_page
        if by_place or is_listed or (isinstance(node.get(self.id_key), str) and type(link) is int):
            self.list_ids(keeps_numbers=not (by_place or is_listed))

    def list_ids(self, keeps_numbers: bool) -> None:
        for _, node, *_ in self.outline.elements(NODES):
            self.ids.append(
                as_text(unwrapped(node).get(self.id_key) if isinstance(node, dict) else node)
            )
            if len(self.ids) > limits.HELD:
                cause = (
                    f"{terms.LINKS} give nodes by place, "
                    f"and those are past the limit of {limits.HELD:,}"
                )
                raise InputError(cause, self.sample.path)
        if keeps_numbers and any(id.isdecimal() for id in self.ids):  # then links give ids
            self.ids = []
        self.places = {} if keeps_numbers else {id: place for place, id in enumerate(self.ids)}

    def member(self, item: Item) -> None:
        key, value = item.key, item.value
        if key == "directed" and isinstance(value, bool):
            self.graph.undirected = not value
        elif key == "type" and value == "undirected":
            self.graph.undirected = True
        elif key == "columns" and isinstance(value, list):
            self.header = [as_text(name) for name in value]
        elif key == "hyperedges" and value:
            raise RowError(f"a hyperedge is no {terms.LINK} between two {terms.PAGES}")
        elif value and isinstance(value, list | dict) and key != "index":  # pandas' row labels
            self.unread.add(key, value[0] if isinstance(value, list) else value, len(value))

    def listed(self, item: Item, role: str) -> None:
        place, value, line = self.counts[role], unwrapped(item.value), item.line
        self.counts[role] += 1
        is_node = role in NODES
        if self.options.records and isinstance(item.value, dict) and role in (*NODES, *EITHER):
            record = json_lines.with_plain_keys(value, self.options.records)
            return self.graph.page(None, self.texts("node", record), line)
        if role in EITHER and isinstance(value, dict):
            is_wrapped = value is not item.value and "id" in value
            is_node = self.sample.vertices or is_wrapped
            is_node = (is_node and not self.is_link((*value,))) or json_lines.says_node(value)
        if item.name is not None and role in LINKS and self.has_links_by_page:
            self.map(Item(item.name, value, line))
        elif role == "adjacency" and place < len(self.ids) and isinstance(value, list):
            for other in value:  # an undirected link is in the lists of both its ends
                if not isinstance(other, dict) or (target := _id(other.get("id"))) is None:
                    raise RowError('expected a neighbour with an "id"')
                if not self.graph.undirected or self.places.get(target, place) >= place:
                    self.graph.link(self.ids[place], target, self.texts("edge", other, "id"), line)
        elif is_node:
            self.graph.declares_pages = True
            if not isinstance(value, dict):
                return self.graph.page(_id(value), {}, line)
            key = self.id_key if role in NODES else next(iter(value), None)
            if role not in NODES and (at := roles.find([*value], roles.ID)) is not None:
                key = [*value][at]
            id = str(place) if key is None else _id(value.get(key))
            own = None if self.has_links else json_lines.node_keys((*value,))[0]
            if id is not None and isinstance(value.get(own), list):
                self.neighbours(id, value.pop(own), line)
            self.graph.page(id, self.texts("node", value, key), line)
        elif isinstance(value, list):
            self.link(self.as_record(value), line)
        elif not isinstance(value, dict):
            raise RowError(f"expected {terms.A_LINK}, found {as_text(value)[:60]!r}")
        elif not self.is_link((*value,)) and (links := _own_links(value)):
            self.map(Item(links[0], links[1], line))
        else:
            self.link(value, line)

    def as_record(self, cells: list[Any]) -> dict[str, Any]:
        if len(cells) == len(self.header):
            named = json_lines.is_link(self.header, self.options)
            keys = self.header if named else ["source", "target", *self.header[2:]]
            return dict(zip(keys, cells, strict=False))
        if len(cells) not in (2, 3):
            raise RowError("expected a source, a target and perhaps a weight; save a matrix as CSV")
        self.triples += len(cells) == 3 and all(type(cell) in (int, float) for cell in cells)
        third = cells[2] if len(cells) == 3 else None
        rest = third if isinstance(third, dict) else {"weight": third}
        return rest | {"source": cells[0], "target": cells[1]}

    def link(self, record: dict[str, Any], line: int) -> None:
        ends = self.ends((*record,))
        self.first_ends = self.first_ends or ends
        directed, undirected = record.get("directed"), record.get("undirected")
        if not isinstance(undirected, bool):
            undirected = not directed if isinstance(directed, bool) else None
        attributes = self.texts("edge", record, *ends, "directed", "undirected")
        source, target = record.get(ends[0]), record.get(ends[1])
        self.graph.text_ids |= isinstance(source, str)
        targets = [target]
        if isinstance(target, list) and not self.has_nodes:  # among NetworkX's nodes it is a tuple
            if not isinstance(source, list):
                self.graph.page(self.end(source, "source"), {}, line)
                targets = target
            elif len(source) == 1:  # ELK's `sources` and `targets`
                source, targets = source[0], target
        for target in targets:
            ids = self.end(source, "source"), self.end(target, "target")
            self.graph.link(*ids, attributes, line, undirected)

    def end(self, value: Any, role: str) -> str:
        is_place = type(value) is int and value >= 0
        self.last_place = max(self.last_place, value if is_place else math.inf)
        if self.ids and type(value) is int:
            if not 0 <= value < len(self.ids):
                raise RowError(f"there is no node at the place {value}")
            return self.ids[value]
        if isinstance(value, dict):  # D3 puts the nodes themselves there
            value = value.get(self.id_key or "index", json_lines.id_within(value))
        if value is None and "" not in self.options.null:
            raise RowError(f"an edge has no {role}{batches.one_end_hint()}")
        return _id(value) or ""

    def _ends(self, keys: tuple[str, ...]) -> tuple[str, str]:
        ends, doubts = json_outline.end_keys(keys, self.options)
        if not self.first_ends:
            self.graph.doubts += doubts
        return ends

    def map(self, item: Item) -> None:
        """Read one entry of a map of neighbours: `"a": ["b"]`, `"a": [["b", 2]]`, `"a": {"b": 2}`
        or `"a": {"b": {"weight": 2}}`."""
        page, links, line = item.key, item.value, item.line
        if not isinstance(links, list | dict):
            cause = f'expected "nodes" and "links", or a list of neighbours for {page[:60]!r}'
            raise InputError(cause, self.sample.path, line)
        self.graph.page(page, {}, line)
        self.neighbours(page, links, line)

    def neighbours(self, page: str, links: list[Any] | dict[str, Any], line: int) -> None:
        self.last_place = math.inf
        if isinstance(links, dict) and (own := json_lines.node_keys((*links,))[0]):
            links = links[own] if isinstance(links[own], list) else links  # `{"links": ["b"]}`
        for link in map(list, links.items()) if isinstance(links, dict) else links:
            target, about = json_lines.neighbour(link)
            if isinstance(links, dict) and isinstance(about, list):
                cause = f"expected a weight for the {terms.LINK} to {target[:60]!r}, found a list"
                if all(isinstance(value, list) for value in links.values()):
                    cause += (
                        f"; if {page[:60]!r} holds the {terms.LINKS}, "
                        f"name it with {flag('--member')}"
                    )
                raise RowError(cause)
            if isinstance(links, dict) and isinstance(about, str) and not is_number(about):
                self.worded = self.worded or (target, about)
            about = about if isinstance(about, dict) else {"weight": about}
            self.graph.link(page, _id(target), self.texts("edge", about), line)

    def texts(self, owner: Owner, record: dict[str, Any], *without: str | None) -> Attributes:
        found = {}
        for name, value in record.items():
            if value is not None and name not in without:
                found[name] = repr(value) if type(value) in (int, float) else as_text(value)
                if isinstance(value, str):
                    self.graph.types[owner, name] = "text"
        return found


def _own_links(record: dict[str, Any]) -> tuple[str, Any] | None:
    """The page and the links of `{"page": "a", "links": ["b"]}`."""
    page, links = roles.find([*record], roles.ID), json_lines.node_keys((*record,))[0]
    id = None if page is None else _id([*record.values()][page])
    return None if id is None or links is None else (id, record[links] or [])


def _id(value: Any) -> str | None:
    """A JSON value as an id. A list, which is how NetworkX writes a tuple, keeps its JSON text."""
    if isinstance(value, dict):
        raise RowError(f"an id is a string or a number, not {json.dumps(value)[:60]}")
    if value is None:
        return None
    return str(value) if type(value) in (str, int) else as_text(value)
