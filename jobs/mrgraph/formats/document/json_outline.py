"""A first pass over a JSON document, to find which of its lists hold the nodes and the links.

Lists with the usual names, such as `nodes` and `links`, are trusted. Failing those, the links are
the first list whose records name two ends, and the nodes are the list that has the first link's
ends. A list's role is the usual name that it is read as.
"""

from __future__ import annotations

import fnmatch
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mrgraph import terms
from mrgraph.errors import InputError
from mrgraph.formats import json_lines, limits
from mrgraph.formats.advice import end_flags
from mrgraph.formats.document import json_stream, scanning
from mrgraph.formats.document.json_stream import Item
from mrgraph.formats.json_lines import RowError, as_text, id_within, unwrapped
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.tabular import roles
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import flag

NODES = ("nodes", "vertices")
LINKS = ("links", "edges", "relationships", "adjacency", "elements")
#: The names of lists that may hold nodes or links. "" is a document that is itself a list.
EITHER = ("data", "elements", "")
_GRAPHS = ("graph", "network", "elements", "data", "options")
_MOST_LISTS = 100


@dataclass
class Outline:
    sample: Sample
    #: A glob for the lists of links, from `--member`.
    member: str | None
    #: The keys, such as `graph`, of objects whose members are read as if at the top level.
    wrappers: tuple[str, ...] = _GRAPHS
    #: The role of each list whose name does not give it, or None if the list is not read.
    renamed: dict[str, str | None] = field(default_factory=dict)
    #: The first record of each list; then the keys of all lists with a role, even empty ones.
    first: dict[str, Any] = field(default_factory=dict)
    opened: set[str] = field(default_factory=set)
    #: Whether another member is an object or a list of lists.
    has_nested: bool = False

    def items(self) -> Iterator[Item]:
        lists = (*NODES, *LINKS, "data", self.member or "data")
        return json_stream.items(self.sample, lists, {*self.wrappers} - {self.member})

    def role(self, key: str) -> str | None:
        """The usual name of a list, or None if it is not read."""
        if self.member and fnmatch.fnmatchcase(key, self.member) and key not in NODES:
            return key if key in LINKS else "links"
        if key in self.renamed:
            return self.renamed[key]
        return key if key in NODES or (key in LINKS + EITHER and not self.member) else None

    def first_of(self, usual: tuple[str, ...]) -> tuple[str | None, Any]:
        """The role and the first record of the first list that has one of these roles."""
        found = ((self.role(key), record) for key, record in self.first.items())
        return next((pair for pair in found if pair[0] in usual), (None, None))

    def elements(self, usual: tuple[str, ...]) -> Iterator[Item]:
        return (item for item in self.items() if item.is_element and self.role(item.key) in usual)

    def members(self) -> Iterator[Item]:
        """The members of a map of neighbours, or the records of a table by column or by row."""
        top = [*itertools.islice(json_stream.items(self.sample), 1)]
        keys = [item.key for item in itertools.islice(json_stream.items(self.sample), 100)]
        if top and isinstance(row := top[0].value, dict) and top[0].key.isdecimal():
            is_table = json_lines.is_link([*row], self.sample.options)
            if is_table and not any(isinstance(cell, dict) for cell in row.values()):
                return (Item("", i.value, i.line, True) for i in json_stream.items(self.sample))
        is_named = roles.names_ends(keys) or self.sample.is_told_table
        if len(keys) < 100 and json_lines.is_link(keys, self.sample.options):
            if scanning.checked_size(self.sample) > 4 * limits.ELEMENT_BYTES:
                raise InputError(scanning.TOO_LONG, self.sample.path)
            columns = [item.value for item in json_stream.items(self.sample)]
            cells = [[*c.values()] if isinstance(c, dict) else c for c in columns]
            is_even = all(isinstance(c, list) and len(c) == len(cells[0]) for c in cells)
            if is_even and (is_named or not _are_neighbours(keys, columns)):
                rows = zip(*cells, strict=True)
                return (Item("", dict(zip(keys, row, strict=True)), 1, True) for row in rows)
        return json_stream.items(self.sample)

    @property
    def has_lists(self) -> bool:
        """Whether it has lists of nodes or links. A map of neighbours with a page that is called
        `nodes` does not count."""
        if self.has_nested and not self.opened.isdisjoint(NODES):
            return True
        is_empty_graph = "" in self.opened or self.declares_both
        return is_empty_graph or any(self.role(key) is not None for key in self.first)

    @property
    def declares_both(self) -> bool:
        return not self.opened.isdisjoint(NODES) and not self.opened.isdisjoint(LINKS)

    def has_links_by_page(self) -> bool:
        """Whether the links are `{"a": ["b", "c"]}`, and not `{"e1": ["b", "c"]}`."""
        top = [*itertools.islice(self.elements(LINKS), 1000)]
        lists = {i.name: i.value for i in top if i.name is not None and isinstance(i.value, list)}
        if roles.names_ends([*lists][:_MOST_LISTS]) and not _are_neighbours(
            [*lists], [*lists.values()]
        ):
            cause = f"{top[0].key!r} is a table by column; save it as a document of its own"
            raise InputError(cause, self.sample.path, top[0].line)
        if any(len(listed) not in (2, 3) for listed in lists.values()):
            return True
        return any(as_text(id) in lists for listed in lists.values() for id in listed[:2])


class Unread:
    """A tally of the members that a reader skips: their sizes, and which seem to hold links."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.sizes: Counter[str] = Counter()
        self.with_links: set[str] = set()

    def add(self, key: str, first: Any, size: int) -> None:
        if key not in self.sizes:
            if len(self.sizes) == _MOST_LISTS:
                return
            if is_link(first, self.options) or holds_graph(first):
                self.with_links.add(key)
        self.sizes[key] += size

    def doubts(self, read: int, has_links: bool) -> list[str]:
        """A warning of the skipped members that hold links, or more elements than were `read`. If
        no link was read, it names them all."""
        least = max(read, 20) if has_links else 0
        keys = [key for key, size in self.sizes.items() if size > least or key in self.with_links]
        listed = ", ".join(repr(key[:60]) for key in keys[:10])
        if not keys:
            return []
        return [
            f"nothing is read from {listed}; {flag('--member')} chooses the lists of {terms.LINKS}"
        ]


def survey(sample: Sample, member: str | None, wrappers: tuple[str, ...] = _GRAPHS) -> Outline:
    outline, inner = Outline(sample, member, wrappers), None
    for item in outline.items():
        is_usual = outline.role(item.key) is not None
        if not item.is_element and is_usual and item.value == []:
            outline.opened.add(item.key)
        if not is_usual and item.value and isinstance(item.value, list | dict):
            outline.has_nested |= isinstance(item.value, dict) or isinstance(item.value[0], list)
        if not inner and (not is_usual or item.key == "") and holds_graph(item.value):
            inner = item
        if not item.is_element or item.key in outline.first:
            continue
        if isinstance(item.value, dict | list) and (is_usual or len(outline.first) < _MOST_LISTS):
            outline.first[item.key] = unwrapped(item.value)
            if item.key == "" or (outline.first_of(NODES)[0] and outline.first_of(LINKS)[0]):
                break
    if member and not any(outline.role(key) in LINKS for key in (*outline.first, *outline.opened)):
        return survey(sample, None, wrappers)
    if inner and (inner.key == "" or not outline.has_lists):
        if not inner.is_element and inner.key not in wrappers:
            return survey(sample, member, (*wrappers, inner.key))
        where = f"inside {inner.key!r}" if inner.key else "an element of a list"
        cause = f"a graph is {where}; save it as a document of its own"
        raise InputError(cause, sample.path, inner.line)
    if outline.declares_both:  # then `data` is the graph's own attributes
        outline.renamed["data"] = None
    elif "" not in outline.first:
        _find_links(outline)
        _find_nodes(outline)
    return outline


def holds_graph(value: Any, depth: int = 3) -> bool:
    """Whether an object, or one within it, has lists of nodes and links, or one of links."""
    if isinstance(value, list):
        value = value[0] if value else None
    if not isinstance(value, dict) or not depth:
        return False
    for key in LINKS:
        if isinstance(links := value.get(key), list) and links:
            has_nodes = any(isinstance(value.get(name), list | dict) for name in NODES)
            if has_nodes or is_link(links[0], ReadOptions()):
                return True
    members = itertools.islice(value.values(), _MOST_LISTS)
    return any(holds_graph(member, depth - 1) for member in members)


def is_link(record: Any, options: ReadOptions) -> bool:
    """Whether a record names a link's ends, or has a key that a flag names."""
    if not isinstance(record, dict):
        return False
    keys = [*unwrapped(record)]
    asked = [name for name in (options.source_column, options.target_column) if name]
    if any(not name.isdecimal() for name in asked):
        return any(roles.lookup(keys, name) is not None for name in asked)
    return json_lines.is_link(keys, options)


def _are_neighbours(keys: list[str], members: list[Any]) -> bool:
    """Whether keys such as `a` and `b`, or `1` and `2`, are pages and not a table's columns."""
    if any(isinstance(m, dict) and not all(map(str.isdecimal, m)) for m in members):
        return True
    return any(as_text(id) in keys for member in members for id in member)


def end_keys(keys: tuple[str, ...], options: ReadOptions) -> tuple[tuple[str, str], list[str]]:
    """The keys of a link's source and target, and doubts."""
    options = replace(options, weight_column=None, weights="keep")
    if not json_lines.is_link(keys, options):
        listed = ", ".join(map(repr, keys[:30]))
        if len(keys) < 2:
            raise RowError(
                f"expected {terms.A_LINK}'s two ends, found {listed or 'an empty record'}"
            )
        raise RowError(f"no two of the keys {listed} name {terms.A_LINK}'s ends; {end_flags()} do")
    if is_link(dict.fromkeys(keys), options):  # else the error lists the keys that there are
        keys = json_lines.with_flagged(keys, options.source_column, options.target_column)
    try:
        chosen, doubts = roles.of_edges(keys, options, "", {})
        return (keys[chosen.source], keys[chosen.target or 0]), doubts
    except (InputError, IndexError) as error:
        raise RowError(getattr(error, "cause", f"{terms.A_LINK} needs two ends")) from None


def _find_links(outline: Outline) -> None:
    options, first = outline.sample.options, outline.first
    if outline.first_of(LINKS)[0] or outline.sample.vertices:
        return
    asked = [name for name in (options.source_column, options.target_column) if name]
    found = [key for key in first if is_link(first[key], options) and (asked or key not in NODES)]
    if found and "data" not in found:  # prefer the list with the keys that flags name
        best = max(found, key=lambda key: sum(name in first[key] for name in asked))
        outline.renamed[best] = "links"
    elif first and not outline.has_lists:
        key, record = next(iter(first.items()))
        if isinstance(json_lines.neighbour(record)[0], dict):  # the error then lists its keys
            outline.renamed[key] = "links"


def _find_nodes(outline: Outline) -> None:
    role, link = outline.first_of(LINKS)
    if not role or outline.first_of(NODES)[0]:
        return
    others = [
        key
        for key, record in outline.first.items()
        if outline.role(key) not in LINKS and isinstance(record, dict)
        if not is_link(record, ReadOptions())
    ]
    named = [key for key in others if re.search("(?i)^data$|node|vert(?:ex|ices)", key)]
    if found := named[0] if named else _list_with_ends(outline, others, link):
        outline.renamed[found] = "nodes"


def _list_with_ends(outline: Outline, keys: list[str], link: Any) -> str | None:
    """The first of these lists in which a link's two ends are ids."""
    if not keys or not isinstance(link, dict):
        return None
    try:
        ends = end_keys((*link,), outline.sample.options)[0]
    except RowError:
        return None
    missing = {key: {as_text(id_within(link.get(end))) for end in ends} for key in keys}
    for item in outline.items():
        if item.is_element and item.key in missing:
            missing[item.key].discard(as_text(id_within(unwrapped(item.value))))
            if not missing[item.key]:
                return item.key
    return None
