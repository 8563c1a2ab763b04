"""The drawing of the top pages and their links, as SVG."""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from mrgraph.blocks.stored import StoredGraph
from mrgraph.report import cell_text, drawing_layout, label_text, lines
from mrgraph.report.digest import MOST_DRAWN, Digest, Link, Page
from mrgraph.report.elements import card, tag
from mrgraph.report.palette import Palette
from mrgraph.terms import counted

MOST_LINES = 1000
#: The drawing's size on a phone, beside the table, and above it.
_NARROW, _HALF, _FULL = (340, 460), (620, 540), (1100, 520)
_ON_A_PHONE = 20
_RADII, _WIDEST_LINE = (4.0, 22.0), 9
_FONT, _LINE, _LABEL_EMS = 11, 13, 12
#: The share of the canvas that discs and labels may cover. Later pages then get no label.
_COVERED = 0.42
#: Up to so many lines have their weights written on them.
_FEW_LINES = 20


def section(digest: Digest, graph: StoredGraph, palette: Palette, is_full: bool) -> Element:
    drawing = Drawing(digest, graph, palette)
    figures = []
    for screen, size, count in (
        ("wide", _FULL if is_full else _HALF, len(digest.drawn)),
        ("narrow", _NARROW, min(len(digest.drawn), _ON_A_PHONE)),
    ):
        shown = drawing.figure(size, count)
        caption = f"{counted(count, 'page')} and {counted(shown.links, 'link')}"
        if shown.links_left_out:
            caption += f"; {shown.links_left_out:,} more are not drawn"
        shown.svg.set("aria-label", caption)
        figures.append(
            tag("figure", shown.svg, tag("figcaption", caption, class_="note"), class_=screen)
        )
    return card(
        "Links among the top pages",
        f"{drawing.note(digest.roles.label or 'community')} Point at a page to see its links.",
        *figures,
        *drawing.legends(),
        class_="drawing full" if is_full else "drawing",
    )


@dataclass(frozen=True)
class Figure:
    svg: Element
    #: How many pages have a label, how many links have a line, and how many have none.
    labels: int
    links: int
    links_left_out: int


class Drawing:
    """What a digest's drawn pages and links look like, on a canvas of any size."""

    def __init__(self, digest: Digest, graph: StoredGraph, palette: Palette) -> None:
        self.pages, self.palette = digest.drawn, palette
        measure = digest.ranked_by if self.pages[0].values else None
        self.measure, self.nearest = measure or "degree", bool(measure) and digest.roles.nearest
        degrees = [page.out_degree if graph.undirected else page.degree for page in self.pages]
        self.values = [page.values[measure] for page in self.pages] if measure else degrees
        self.groups = {page.group: page.group_name for page in self.pages if page.group is not None}

        self.two_way = _two_way(digest.links) if graph.undirected else set()
        self.links = [it for it in digest.links if it.source <= it.target or it not in self.two_way]
        self.is_weighted = digest.has_weights
        self.widths = None
        if len({link.weight for link in self.links}) > 1:
            self.widths = lines.Widths.fitting(self.links, _WIDEST_LINE)

    def note(self, coloured_by: str | None) -> str:
        """What size, colour and width stand for."""
        note = f"Size shows {self.measure}"
        if self.nearest:
            note = f"Smaller {self.measure} is drawn larger"
        note += f", and colour shows {coloured_by}." if self.groups else "."
        if self.widths:
            note += f" A line's width shows its {'weight' if self.is_weighted else 'repeats'}."
        if any(link.weight < 0 for link in self.links):
            note += " Negative weights are red and dashed."
        return note

    def legends(self) -> list[Element]:
        found, palette = [], self.palette
        if self.groups:
            names = {key: self.groups[key] for key in palette.coloured if key in self.groups}
            if any(page.group not in names for page in self.pages):
                names[None] = "others"
            items = [
                tag("li", palette.swatch(key), tag("bdi", cell_text.shorten(name, 48)))
                for key, name in names.items()
            ]
            found.append(tag("ul", *items, class_="legend"))
        if self.widths:
            found.append(self.widths.key("weight" if self.is_weighted else "repeats"))
        return found

    def figure(self, size: tuple[int, int], count: int) -> Figure:
        """The first `count` pages, on a canvas that is made as high as they need."""
        radii = _radii(self.values, self.nearest)[:count]
        labels = _labels(self.pages[:count], radii, _COVERED * size[0] * size[1])
        boxes = np.array([_box(label, radius) for label, radius in zip(labels, radii, strict=True)])
        among = [link for link in self.links if max(link.source, link.target) < count]
        centres = drawing_layout.place(_link_lengths(self.pages[:count], among), boxes, size)
        height = (centres + boxes / 2)[:, 1].max()
        centres[:, 1] -= [len(label) * _LINE / 2 for label in labels]  # a disc is above its label

        links = lines.strongest(among, MOST_LINES)
        marks = [self._line(link, centres, radii) for link in reversed(links)]
        marks += [self._disc(i, centres[i], radii[i], labels[i]) for i in range(count)]
        if self.is_weighted and len(links) <= _FEW_LINES:
            marks += [_weight(link, centres, radii) for link in links if link.source != link.target]
        svg = tag("svg", *marks, viewBox=f"0 -8 {size[0]} {height + 16:.0f}", role="img")
        svg.set("class", "pages crowded" if len(links) == MOST_LINES else "pages")
        drawn, total = (sum(link.repeats for link in some) for some in (links, among))
        return Figure(svg, sum(map(bool, labels)), drawn, total - drawn)

    def _disc(self, index: int, centre: np.ndarray, radius: float, label: list[str]) -> Element:
        page, (x, y) = self.pages[index], centre
        value = cell_text.text(self.values[index])
        colour = self.palette.css_class(page.group) if self.groups else "c0"
        return tag(
            "g",
            tag("title", f"{page.name or page.id}: {self.measure} {value}"),
            tag("circle", cx=x, cy=y, r=radius, class_=colour),
            *(
                tag("text", line, x=x, y=y + radius + row * _LINE - 1)
                for row, line in enumerate(label, 1)
            ),
            data_page=index,
            class_="page",
        )

    def _line(self, link: Link, centres: np.ndarray, radii: np.ndarray) -> Element:
        ends = [link.source, link.target]
        width = self.widths.of(link.weight) if self.widths else 1.0
        head, gap = ("", 0.0) if link in self.two_way else lines.arrowhead_for(width)
        if link.source == link.target:
            path = lines.loop(centres[link.source], radii[link.source])
        else:
            path = lines.path(lines.curve(centres[ends], radii[ends] + np.array([0, gap])))
        return tag(
            "path",
            tag("title", f"weight {cell_text.number(link.weight)}") if self.is_weighted else None,
            d=path,
            stroke_width=width if self.widths else None,
            data_from=link.source,
            data_to=link.target,
            class_=f"link {'negative ' if link.weight < 0 else ''}{head}".strip(),
        )


def _two_way(links: list[Link]) -> set[Link]:
    """The links that have a twin. The directions of an undirected link may differ in weight."""
    weights = {(link.source, link.target): link.weight for link in links}
    twins = [weights.get((link.target, link.source)) for link in links]
    return {
        link
        for link, twin in zip(links, twins, strict=True)
        if twin is not None and (math.isclose(twin, link.weight) or math.isnan(twin))
    }


def _weight(link: Link, centres: np.ndarray, radii: np.ndarray) -> Element:
    ends = [link.source, link.target]
    ((x, y),) = lines.along(lines.curve(centres[ends], radii[ends]), np.array([0.4]))
    return tag("text", cell_text.number(link.weight, 3), x=x, y=y + 4, class_="weight")


def _radii(values: list[cell_text.CellValue], nearest: bool) -> np.ndarray:
    """The discs' radii. Area grows with the value, counted from 0 or from the least value. Values
    that are not finite get small discs."""
    numbers = np.array([v if isinstance(v, int | float) else math.nan for v in values], float) / 2
    finite = numbers[np.isfinite(numbers)]
    low, high = finite.min(initial=0), finite.max(initial=0)
    share = (numbers - low) / (high - low) if high > low else np.where(numbers == 0, 0.2, np.nan)
    if nearest:
        share = 1 / (1 + 8 * share)
    share = np.nan_to_num(share, nan=0, posinf=1, neginf=0).clip(0, 1)
    most = min(0.3 * len(share), 30)  # many large discs would hide the links
    share *= min(most / max(share.sum(), 1e-9), 1)
    return np.maximum(np.sqrt(share) * _RADII[1], _RADII[0])


def _labels(pages: list[Page], radii: np.ndarray, area: float) -> list[list[str]]:
    """The lines of each page's label. Of many pages, only the first that fit in `area` have any."""
    labels = [label_text.wrapped(label_text.title(p.id, p.name), _LABEL_EMS, 2) for p in pages]
    bare = np.array([_box([], radius) for radius in radii]).prod(axis=1)
    labelled = np.array(list(map(_box, labels, radii))).prod(axis=1)
    count = max(MOST_DRAWN, int((bare.sum() + np.cumsum(labelled - bare) <= area).sum()))
    return labels[:count] + [[] for _ in labels[count:]]


def _box(label: list[str], radius: float) -> tuple[float, float]:
    width = max(map(label_text.width, label), default=0) * _FONT
    return max(width, 2 * radius) + 10, 2 * radius + len(label) * _LINE + 8


def _link_lengths(pages: list[Page], links: list[Link]) -> np.ndarray:
    """The ideal length of each link, for the layout. Pages keep together if they are of one group,
    or have many of their neighbours in common."""
    linked = np.eye(len(pages))
    for source, target, _, _ in links:
        linked[source, target] = linked[target, source] = 1
    common, degrees = linked @ linked, linked.sum(axis=1)
    lengths = np.where(linked, 2 - 1.5 * common / np.sqrt(np.outer(degrees, degrees)), np.inf)
    groups = [page.group for page in pages]
    firsts = np.array([groups.index(group) for group in groups])
    together = firsts[:, None] == firsts
    lengths[~together] *= 2.2
    peers = together & np.array([group is not None for group in groups])
    return np.where(peers, np.minimum(lengths, 3), lengths)
