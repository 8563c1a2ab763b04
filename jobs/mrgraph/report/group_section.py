"""The section that leads a report of labels: the map, what it leaves out, and a panel of details
for each group. It is complete as HTML; `page.js` shows the panel of the selected group."""

from __future__ import annotations

import math
from decimal import Decimal
from xml.etree.ElementTree import Element

from mrgraph.blocks.stored import StoredGraph
from mrgraph.report import cell_text, group_map
from mrgraph.report.digest import Digest, Group, Link
from mrgraph.report.elements import card, tag
from mrgraph.report.group_map import GroupMap
from mrgraph.report.palette import Palette
from mrgraph.terms import counted

_WIDE, _NARROW = (880, 640), (340, 620)
_MOST_NEIGHBOURS = 5
_PLURALS = {"community": "communities", "component": "components", "cluster": "clusters"}


def section(digest: Digest, graph: StoredGraph, palette: Palette) -> Element:
    pages = graph.pages
    label = digest.roles.label or ""
    nouns = (label, _PLURALS[label]) if label in _PLURALS else ("group", "groups")
    maps = {"wide": GroupMap(digest, _WIDE), "narrow": GroupMap(digest, _NARROW)}
    figures = [
        tag("figure", it.svg(palette), _caption(it, nouns, graph.undirected), class_=screen)
        for screen, it in maps.items()
    ]
    panels = [
        _panel(digest, index, maps["wide"].links, pages, palette)
        for index in range(len(digest.groups))
    ]
    return card(
        f"Map of the {nouns[1]}",
        "",
        tag("p", _summary(digest, pages, nouns), class_="summary"),
        tag("div", *figures, tag("aside", *panels, aria_live="polite"), class_="map-and-panel"),
        class_="map",
    )


def _summary(digest: Digest, pages: int, nouns: tuple[str, str]) -> str:
    """How many groups there are, and what the map leaves out."""
    assert digest.group_sizes
    groups, count = digest.groups, sum(digest.group_sizes.counts)
    largest = f"{counted(groups[0].pages, 'page')} ({cell_text.percent(groups[0].pages / pages)})"
    text = f"{count:,} {nouns[1]}. The largest has" if count > 1 else f"One {nouns[0]}, with"
    text += f" {largest}."
    if count > len(groups):
        text += f" The map shows the {len(groups)} largest, and leaves out {count - len(groups):,}"
        text += f" with at most {counted(groups[-1].pages, 'page')} each."
    if rest := pages - sum(group.pages for group in groups):
        text += f" Not on the map: {counted(rest, 'page')} ({cell_text.percent(rest / pages)})."
    return text


def _caption(drawn: GroupMap, nouns: tuple[str, str], undirected: bool) -> Element:
    named_by = "its label and" if isinstance(drawn.groups[0].key, str) else "its"
    text = (
        f"A circle is a {nouns[0]}, named by {named_by} best-linked pages. Its area shows its pages"
    )
    text += ", but the smallest are enlarged to be seen." if drawn.has_enlarged_discs else "."
    if drawn.links:
        text += " A line's width shows the links between two"
        text += ", each counted once." if undirected else ", in either direction."
    elif len(drawn.groups) > 1:
        text += f" No links join these {nouns[1]}."
    if (weak := len(drawn.links) - group_map.MOST_LINES) > 0:
        text += f" {counted(weak, 'weaker line appears', 'weaker lines appear')} only on selecting."
    text += " Select a circle for its members and figures."
    return tag(
        "figcaption", drawn.widths.key("links") if drawn.links else None, text, class_="note"
    )


def _panel(digest: Digest, index: int, links: list[Link], pages: int, palette: Palette) -> Element:
    group = digest.groups[index]
    members = [
        tag("li", tag("bdi", name or id), title=f"{name} ({id})" if name else id)
        for id, name in group.members
    ]
    if more := group.pages - len(members):
        members.append(tag("li", f"and {more:,} more", class_="more"))
    return tag(
        "div",
        tag("h3", palette.swatch(group.key), *group_map.name_of(group), class_="name"),
        tag("p", f"No. {index + 1} by size · label: ", tag("bdi", group.name), class_="note"),
        _figures(group, pages),
        tag("h4", "Best-linked members"),
        tag("ul", *members, class_="members"),
        *_neighbours(digest, index, links, palette),
        data_group=index,
        class_="panel",
        tabindex=-1,
        hidden="" if index else None,
    )


def _figures(group: Group, pages: int) -> Element:
    figures = [
        ("pages", f"{group.pages:,}", "in the group"),
        ("share", cell_text.percent(group.pages / pages), "of all pages"),
        ("inner links", f"{group.inner_links:,}", "between members"),
        ("outer links", f"{group.outer_links:,}", "to or from others"),
        ("density", _ratio(group.density), "1 if all link to all"),
        ("conductance", _ratio(group.conductance), "0 if it keeps to itself"),
    ]
    tiles = [
        tag("div", tag("dt", name), tag("dd", text), tag("dd", meaning, class_="note"))
        for name, text, meaning in figures
    ]
    return tag("dl", *tiles)


def _ratio(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return "none" if math.isnan(value) else f"{Decimal(f'{value:.3g}'):f}"


def _neighbours(digest: Digest, index: int, links: list[Link], palette: Palette) -> list[Element]:
    """The groups on the map that share most links with this one, and the rest of its links."""
    rest = digest.groups[index].outer_links
    if not rest:
        return []
    own = [(-link.repeats, sum(link[:2]) - index) for link in links if index in link[:2]]
    items = []
    for negated, other in sorted(own)[:_MOST_NEIGHBOURS]:
        group = digest.groups[other]
        name = palette.swatch(group.key), *group_map.name_of(group)
        button = tag("button", *name, type="button", data_group=other, class_="name")
        items.append(tag("li", button, tag("span", counted(-negated, "link"))))
        rest += negated
    if rest:
        items.append(tag("li", "all others", tag("span", counted(rest, "link")), class_="more"))
    return [tag("h4", "Strongest neighbours on the map"), tag("ul", *items, class_="neighbours")]
