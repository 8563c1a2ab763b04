"""The lines of a drawing: which links get one, how wide it is, and where it runs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from mrgraph.report import cell_text
from mrgraph.report.digest import Link
from mrgraph.report.elements import tag

_THINNEST = 0.7
#: About the most that the widths of all lines add up to.
_INK = 800
#: An arrow that is wider than this has a head that grows with it.
_BROAD = 2.0


def strongest(links: Sequence[Link], most: int) -> list[Link]:
    """At most so many links: first the heaviest at each end, then the second at each, and so on.
    So what is weakly linked is still seen to be linked."""
    seen: Counter[int] = Counter()
    ranks = {}
    for link in sorted(links, key=lambda link: -_size(link.weight)):
        ranks[link] = min(seen[link.source], seen[link.target])
        seen.update((link.source, link.target))
    return sorted(ranks, key=ranks.__getitem__)[:most]


@dataclass(frozen=True)
class Widths:
    """The scale of lines' widths, which grow evenly with weights from the thinnest that is seen."""

    lightest: float
    heaviest: float
    widest: float

    @classmethod
    def fitting(cls, links: Sequence[Link], widest: float) -> Widths:
        """Lines stay thin if all weigh about the same, or if many are heavy."""
        sizes = [abs(link.weight) for link in links if math.isfinite(link.weight)]
        lightest, heaviest = min(sizes, default=1), max(sizes, default=0) or 1
        contrast = heaviest / lightest if lightest else math.inf
        room = _INK / max(sum(size / heaviest for size in sizes), 1)
        return cls(lightest, heaviest, min(widest, max(min(1.5 * contrast, room), 3)))

    def of(self, weight: float) -> float:
        return _THINNEST + min(_size(weight) / self.heaviest, 1) * (self.widest - _THINNEST)

    def key(self, unit: str) -> Element:
        """A legend, from the lightest weight to the heaviest."""
        middle = float(f"{self.heaviest / 3:.1g}")
        is_between = self.lightest < middle and (middle >= 1 or self.lightest % 1)
        items = [tag("li", unit)]
        for weight in sorted(
            {self.lightest, middle if is_between else self.lightest, self.heaviest}
        ):
            line = tag("line", x2=28, y1=9, y2=9, stroke_width=self.of(weight))
            sample = tag("svg", line, viewBox="0 0 28 18", aria_hidden="true")
            items.append(tag("li", sample, cell_text.number(weight, 3)))
        return tag("ul", *items, class_="legend widths")


def curve(centres: np.ndarray, radii: np.ndarray, bend: float = 0.08) -> np.ndarray:
    """The start, control point and end of a curve from the rim of one disc to that of another.
    `bend` is how far aside the control point is, as a share of their distance. A slight one keeps
    a link apart from its reverse."""
    dx, dy = centres[1] - centres[0]
    control = centres.mean(axis=0) + bend * np.array([-dy, dx])
    outward = control - centres
    start, end = centres + outward * (radii / np.linalg.norm(outward, axis=1))[:, None]
    return np.array([start, control, end])


def along(points: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The places at these shares of the way along a `curve`."""
    return np.c_[(1 - shares) ** 2, 2 * shares * (1 - shares), shares**2] @ points


def path(points: np.ndarray) -> str:
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*points.ravel())


def loop(centre: np.ndarray, radius: float) -> str:
    x, y = centre + radius * np.array([0.7, -0.7])
    return f"M{x - 3:.0f} {y - 2:.0f}a6 6 0 1 1 6 5"


def arrowhead_for(width: float) -> tuple[str, float]:
    """The CSS class that gives a line its head, and how far that reaches beyond the line's end."""
    return ("broad-arrow", 1.6 * width + 1) if width > _BROAD else ("arrow", 2)


def arrowheads() -> Element:
    heads: dict[str, dict[str, str | float]] = {
        "arrow": {"markerUnits": "userSpaceOnUse", "markerWidth": 7, "markerHeight": 6, "refX": 6},
        "broad-arrow": {"markerWidth": 2.8, "markerHeight": 2.4, "refX": 3},
    }
    shape = {"viewBox": "0 0 7 6", "refY": 3, "orient": "auto"}
    markers = [
        tag("marker", tag("polygon", points="0,0 7,3 0,6"), id=name, **shape, **size)
        for name, size in heads.items()
    ]
    return tag("defs", *markers)


def _size(weight: float) -> float:
    return 0 if math.isnan(weight) else abs(weight)
