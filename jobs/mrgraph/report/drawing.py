"""The drawing of the top pages and their links, as SVG."""

from __future__ import annotations

import math
import re
import textwrap
import unicodedata
from xml.etree.ElementTree import Element

import numpy as np

from mrgraph.report import cell_text, drawing_layout
from mrgraph.report.digest import MOST_DRAWN, Digest, Page
from mrgraph.report.elements import card, printable, tag
from mrgraph.terms import counted

COLOURS = 10
#: The drawing's size and the most pages in it: on a phone, beside the table, and above it.
_NARROW = (340, 460), 20
_HALF, _FULL = ((620, 540), MOST_DRAWN), ((1100, 520), MOST_DRAWN)
_RADII = 4.0, 22.0
#: Labels are in a monospaced font, so that their width is known here.
_CHARACTER, _LINE, _MOST_LABEL = 6.7, 13, 20

Colours = dict[cell_text.CellValue, str]
Canvas = tuple[tuple[int, int], int]


def colours(digest: Digest) -> Colours:
    """A CSS class for the groups of the drawn pages, and then for the largest of the others."""
    drawn = [page.group for page in digest.pages[:MOST_DRAWN] if page.group is not None]
    largest = [group.key for group in digest.groups]
    keys = dict.fromkeys([key for key in largest if key in drawn] + drawn + largest)
    return {key: f"c{index}" for index, key in enumerate(list(keys)[:COLOURS])}


def swatch(group: cell_text.CellValue, palette: Colours) -> Element:
    return tag("span", class_=f"swatch {palette.get(group, 'other')}")


def arrowhead() -> Element:
    size = {"markerWidth": 7, "markerHeight": 6, "markerUnits": "userSpaceOnUse"}
    head = tag("path", d="M0 0L7 3L0 6z")
    return tag("marker", head, id="arrow", viewBox="0 0 7 6", refX=6, refY=3, orient="auto", **size)


def section(digest: Digest, palette: Colours, is_full: bool) -> Element:
    canvases = {"wide": _FULL if is_full else _HALF, "narrow": _NARROW}
    note, parts = drawn(digest, palette, canvases, digest.roles.label or "community")
    return card(
        "Links among the top pages",
        f"{note}. Point at a page to see its links.",
        *parts,
        class_="drawing full" if is_full else "drawing",
    )


def drawn(
    digest: Digest, palette: Colours, canvases: dict[str, Canvas], coloured_by: str | None
) -> tuple[str, list[Element]]:
    """A caption for size and colour, and a list of a figure for each canvas, then any legend."""
    pages = digest.pages[:MOST_DRAWN]
    measure = digest.ranked_by if pages[0].values else None
    nearest = bool(measure) and digest.roles.nearest
    values = [page.values[measure] if measure else page.degree for page in pages]
    radii = _radii(values, nearest)
    tooltips = [
        f"{page.name or page.id}: {measure or 'degree'} {cell_text.text(value)}"
        for page, value in zip(pages, values, strict=True)
    ]
    note = f"Smaller {measure} is drawn larger" if nearest else f"Size shows {measure or 'degree'}"
    groups = {page.group: page.group_name for page in pages if page.group is not None}
    if groups:
        note += f", and colour shows {coloured_by}"
    legend = [
        tag("li", swatch(key, palette), cell_text.shorten(groups[key], 48))
        for key in palette
        if key in groups
    ]
    if groups and any(page.group not in palette for page in pages):
        legend.append(tag("li", swatch(None, palette), "others"))
    styles = [palette.get(page.group, "other") if groups else "c0" for page in pages]
    figures = [
        _figure(screen, canvas, pages, digest.links, radii, styles, tooltips)
        for screen, canvas in canvases.items()
    ]
    if legend:
        figures.append(tag("ul", *legend, class_="legend"))
    return note, figures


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
    share *= min(0.3 / max(share.mean(), 1e-9), 1)  # many large discs would hide the links
    return np.maximum(np.sqrt(share) * _RADII[1], _RADII[0])


def _figure(
    screen: str,
    canvas: Canvas,
    pages: list[Page],
    links: list[list[int]],
    radii: np.ndarray,
    styles: list[str],
    tooltips: list[str],
) -> Element:
    size, count = canvas
    labels = [_label(page) for page in pages]
    widths = np.array([max(map(_columns, lines)) * _CHARACTER for lines in labels])
    heights = np.array([len(lines) * _LINE for lines in labels])
    boxes = np.c_[np.maximum(widths, 2 * radii) + 10, 2 * radii + heights + 8]
    lengths = _link_lengths(pages, links)
    count = min(count, len(pages))
    while (centres := drawing_layout.place(lengths[:count, :count], boxes[:count], size)) is None:
        count -= 2
    centres[:, 1] -= heights[:count] / 2  # the disc is above its label, so above the box's centre

    shown = {(s, t): repeats for s, t, repeats in links if max(s, t) < count}
    arrows = [
        tag(
            "path",
            d=_path(centres[source], centres[target], radii[source], radii[target]),
            data_from=source,
            data_to=target,
            class_="link",
        )
        for source, target in shown
    ]
    discs = [
        tag(
            "g",
            tag("title", tooltips[index]),
            tag("circle", cx=x, cy=y, r=radii[index], class_=styles[index]),
            *(
                tag("text", line, x=x, y=y + radii[index] + row * _LINE - 1)
                for row, line in enumerate(labels[index], 1)
            ),
            data_page=index,
            class_="page",
        )
        for index, (x, y) in enumerate(centres)
    ]
    caption = f"{counted(count, 'page')} and {counted(sum(shown.values()), 'link')}"
    drawing = tag(
        "svg", *arrows, *discs, viewBox=f"0 0 {size[0]} {size[1]}", role="img", aria_label=caption
    )
    return tag("figure", drawing, tag("figcaption", caption, class_="note"), class_=screen)


def _link_lengths(pages: list[Page], links: list[list[int]]) -> np.ndarray:
    """The ideal length of each link, for the layout. Pages of one group keep together."""
    lengths = np.full((len(pages), len(pages)), np.inf)
    for source, target, _ in links:
        apart = pages[source].group != pages[target].group
        lengths[source, target] = lengths[target, source] = 2.2 if apart else 1
    for i, page in enumerate(pages):
        peers = [page.group is not None and page.group == other.group for other in pages]
        lengths[i, peers] = np.minimum(lengths[i, peers], 3)
    return lengths


def _path(start: np.ndarray, end: np.ndarray, start_radius: float, end_radius: float) -> str:
    """A link's SVG path, from rim to rim. A slight bend keeps it apart from its reverse."""
    if (start == end).all():
        x, y = start + start_radius * np.array([0.7, -0.7])
        return f"M{x - 3:.0f} {y - 2:.0f}a6 6 0 1 1 6 5"
    dx, dy = end - start
    bend = (start + end) / 2 + 0.08 * np.array([-dy, dx])
    first, last = (
        centre + (bend - centre) * gap / np.linalg.norm(bend - centre)
        for centre, gap in ((start, start_radius), (end, end_radius + 2))
    )
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*first, *bend, *last)


def _label(page: Page) -> list[str]:
    """A page's label, of up to two lines. Long ids lose their middle, as ends tend to differ."""
    text = printable(page.name or re.sub(r"^https?://(www\.)?(?=.)", "", page.id))
    first, *rest = textwrap.wrap(text, _MOST_LABEL, break_long_words=False) or [""]
    shortened = (cell_text.shorten(first, most) for most in range(_MOST_LABEL, 0, -1))
    first = next(line for line in shortened if _columns(line) <= _MOST_LABEL)
    second = " ".join(rest)
    while _columns(second) > _MOST_LABEL:
        second = "…" + second[2:]
    return [first, second] if second else [first]


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
