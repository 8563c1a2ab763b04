"""The map of the largest groups, as SVG: a disc for each, and lines for the links between them."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from mrgraph.report import drawing_layout, label_text, lines
from mrgraph.report.digest import Digest, Group, Link
from mrgraph.report.elements import tag
from mrgraph.report.palette import Palette
from mrgraph.terms import counted

#: Further lines appear only when one of their groups is selected.
MOST_LINES = 50
_LEAST_RADIUS, _WIDEST_LINE = 5.0, 18.0
#: The share of the canvas that discs cover, and the space around each.
_COVERED, _GAP = 0.2, 18
#: A label's font size, the distance of its lines and its width in ems, and how much wider bold is.
_FONT, _LEADING, _LABEL_EMS, _BOLD = 12, 1.25, 11, 1.14
_NAMED_BY = 3
_BENDS = 0, 0.1, -0.1, 0.2, -0.2, 0.35, -0.35, 0.5, -0.5


@dataclass(frozen=True)
class _Label:
    """The top member in bold, further members, and the number of pages."""

    bold: list[str]
    plain: list[str]
    font: int
    inside: bool

    @property
    def size(self) -> tuple[float, float]:
        widths = [label_text.width(line) * _BOLD for line in self.bold]
        widths += map(label_text.width, self.plain)
        return max(widths) * self.font, len(widths) * _LEADING * self.font


class GroupMap:
    """The map on a canvas of a given width, which is made as high as the groups need."""

    def __init__(self, digest: Digest, size: tuple[int, int]) -> None:
        self.groups, self.width = digest.groups, size[0]
        self.links = _both_ways(digest.group_links)
        self.widths = lines.Widths.fitting(self.links, _WIDEST_LINE)

        pages = np.array([group.pages for group in self.groups])
        to_scale = np.sqrt(pages / pages.sum() * _COVERED * size[0] * size[1] / np.pi)
        largest = min(0.3 * min(size), 20 * math.log2(1 + pages[0]))  # a few pages stay small
        to_scale *= min(largest / to_scale[0], 1)
        self.radii = np.maximum(to_scale, _LEAST_RADIUS)
        self.has_enlarged_discs = bool(to_scale[-1] < _LEAST_RADIUS)
        self.labels = list(map(_label, self.groups, self.radii))

        below = np.array([(0, 0) if label.inside else label.size for label in self.labels])
        self.boxes = np.c_[np.maximum(2 * self.radii, below[:, 0]), 2 * self.radii + below[:, 1]]
        self.box_centres = drawing_layout.place(self._lengths(), self.boxes + _GAP, size)
        self.centres = self.box_centres - below * np.array([0, 0.5])

    def svg(self, palette: Palette) -> Element:
        shown = set(lines.strongest(self.links, MOST_LINES))
        marks = [self._line(link, link in shown) for link in self.links]
        marks += [self._disc(index, palette) for index in range(len(self.groups))]
        height = (self.box_centres + self.boxes / 2)[:, 1].max() + _GAP
        area = f"0 0 {self.width} {height:.0f}"
        return tag("svg", *marks, viewBox=area, role="group", aria_label="Map of the groups")

    def _lengths(self) -> np.ndarray:
        """The ideal length of each line: shorter the more of a group's outer links it carries."""
        lengths = np.full((len(self.groups), len(self.groups)), np.inf)
        reach = self.radii / self.radii[0]
        for a, b, links, _ in self.links:
            share = links / min(self.groups[a].outer_links, self.groups[b].outer_links)
            lengths[a, b] = lengths[b, a] = (reach[a] + reach[b] + 1) * (2 - math.sqrt(share))
        return lengths

    def _line(self, link: Link, is_shown: bool) -> Element:
        """The line with the least bend that passes behind the fewest other groups."""
        ends, width = [link.source, link.target], self.widths.of(link.weight)
        others = np.delete(np.arange(len(self.groups)), ends)

        def hidden(curve: np.ndarray) -> int:
            points, clear = lines.along(curve, np.linspace(0, 1, 40))[:, None], width / 2 + 4
            in_box = (np.abs(points - self.box_centres) < self.boxes / 2 + clear).all(axis=2)
            in_disc = np.linalg.norm(points - self.centres, axis=2) < self.radii + clear
            outside = (points < 0).any() or points[..., 0].max() > self.width
            return int((in_box + 5 * in_disc)[:, others].sum() + 1000 * outside)

        curves = (lines.curve(self.centres[ends], self.radii[ends] * 0.7, bend) for bend in _BENDS)
        return tag(
            "path",
            tag("title", counted(link.repeats, "link")),
            d=lines.path(min(curves, key=hidden)),
            stroke_width=width,
            data_from=link.source,
            data_to=link.target,
            class_="tie" if is_shown else "tie weak",
        )

    def _disc(self, index: int, palette: Palette) -> Element:
        group, label, (x, y) = self.groups[index], self.labels[index], self.centres[index]
        top = y - label.size[1] / 2 if label.inside else y + self.radii[index] + 2
        texts = [tag("text", line, class_="first") for line in label.bold]
        texts += [tag("text", line) for line in label.plain]
        for row, text in enumerate(texts):
            text.attrib |= {
                "x": f"{x:.1f}",
                "y": f"{top + (row + 0.75) * _LEADING * label.font:.1f}",
            }
        return tag(
            "g",
            tag("title", f"{' · '.join(_titles(group))}: {label.plain[-1]}"),
            tag("circle", cx=x, cy=y, r=self.radii[index]),
            *texts,
            font_size=label.font,
            data_group=index,
            class_=f"group {palette.css_class(group.key)}{' inside' if label.inside else ''}",
            role="button",
            tabindex=0,
        )


def name_of(group: Group) -> list[Element | str]:
    """A group's name in a table or a heading: its top members, each in its own direction."""
    first, *others = (tag("bdi", label_text.clipped(title, 24)) for title in _titles(group))
    return [first, *(part for other in others for part in (" · ", other))]


def _titles(group: Group) -> list[str]:
    """A label that is text, such as a host, says more than the members do, and so comes first."""
    own = [label_text.title(group.key, "")] if isinstance(group.key, str) else []
    return [*own, *(label_text.title(*member) for member in group.members)][:_NAMED_BY]


def _label(group: Group, radius: float) -> _Label:
    """The fullest label that fits inside the disc, or else one to go below it."""
    (first, *others), pages = _titles(group), counted(group.pages, "page")
    for count in range(len(others), -1, -1):
        for font in (font for font in (20, 16, 14, _FONT) if font <= max(radius / 5, _FONT)):
            ems = 1.7 * radius / font
            bold = label_text.wrapped(first, ems / _BOLD, 3)
            label = _Label(bold, [*_listed(others[:count], ems), pages], font, inside=True)
            is_cut = any("…" in line for line in bold) and ems / _BOLD < _LABEL_EMS
            if math.hypot(*label.size) <= 2.05 * radius and not is_cut:
                return label
    bold = label_text.wrapped(first, _LABEL_EMS, 3)
    choices = (" · ".join(others[:count]) for count in range(len(others), 0, -1))
    fitting = [line for line in choices if label_text.width(line) <= _LABEL_EMS and len(bold) < 3]
    return _Label(bold, [*fitting[:1], pages], _FONT, inside=False)


def _listed(titles: list[str], ems: float) -> list[str]:
    """All titles on one line if they fit, and else a line for each."""
    joined = " · ".join(titles)
    return [joined] if titles and label_text.width(joined) <= ems else titles


def _both_ways(links: list[Link]) -> list[Link]:
    """One link for each pair of groups, with the links of both directions, the fewest first."""
    totals: Counter[tuple[int, int]] = Counter()
    for source, target, repeats, _ in links:
        totals[min(source, target), max(source, target)] += repeats
    return [Link(*ends, total, total) for ends, total in reversed(totals.most_common())]
