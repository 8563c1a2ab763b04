"""Bar and line charts as SVG, with labelled axes and a bounded number of marks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from xml.etree.ElementTree import Element

import numpy as np

from mrgraph.report import cell_text
from mrgraph.report.elements import tag
from mrgraph.report.histograms import SPECIAL, Histogram, round_step
from mrgraph.terms import counted

MOST_POINTS = 200
_WIDTH, _HEIGHT = 340, 210
_LEFT, _RIGHT, _TOP, _BOTTOM = 62.0, 330.0, 10.0, 166.0
_CHARACTER = 7.6  # a digit's width in an axis label


@dataclass(frozen=True)
class Axis:
    """A vertical axis whose ticks are evenly spaced. A logarithmic one may start with 0."""

    ticks: list[float]
    logarithmic: bool = False

    @classmethod
    def fitting(cls, values: Sequence[float], may_be_logarithmic: bool = True) -> Axis:
        least, most = min([0, *values]), max([0, *values])
        positive = min((value for value in values if value > 0), default=1)
        if may_be_logarithmic and least == 0 and most > 200 * positive:
            low, high = math.floor(math.log10(positive)), math.ceil(math.log10(most))
            low, high = max(low, -300), min(max(high, -299), 300)
            stride = math.ceil((high - low) / 8)
            powers = [float(f"1e{min(power, 308)}") for power in range(low, high + stride, stride)]
            return cls([0.0, *powers] if 0 in values else powers, logarithmic=True)
        low_end, high_end = Decimal(repr(least)), Decimal(repr(most if most > least else 1))
        step = round_step(high_end - low_end, 5)
        if all(float(value).is_integer() for value in values):
            step = max(step, Decimal(1))
        steps = range(math.floor(low_end / step), math.ceil(high_end / step) + 1)
        return cls([float(n * step) for n in steps])

    def y(self, value: float) -> float:
        heights = np.linspace(_BOTTOM, _TOP, len(self.ticks))
        if not self.logarithmic:
            return float(np.interp(value, self.ticks, heights))
        if value == 0:
            return _BOTTOM
        first = 1 if self.ticks[0] == 0 else 0
        return float(np.interp(math.log(value), np.log(self.ticks[first:]), heights[first:]))


@dataclass(frozen=True)
class Bar:
    height: float
    tooltip: str
    style: str = ""


def bars(
    marks: Sequence[Bar],
    labels: Sequence[tuple[float, str]],
    x_title: str,
    y_title: str,
    may_be_logarithmic: bool = False,
) -> Element:
    """A bar chart. Labels are placed in bars from the left; of two that touch, the first stays."""
    axis = Axis.fitting([0, *(bar.height for bar in marks)], may_be_logarithmic)
    slot = (_RIGHT - _LEFT) / max(len(marks), 1)
    width = min(slot * 0.86, 56.0)
    drawn = []
    for index, bar in enumerate(marks):
        if bar.height:
            height = max(_BOTTOM - axis.y(bar.height), 1.5)
            box = {"x": _LEFT + (index + 0.5) * slot - width / 2, "y": _BOTTOM - height}
            box |= {"width": width, "height": height}
            drawn.append(tag("rect", tag("title", bar.tooltip), class_=f"bar {bar.style}", **box))
    places = [(_LEFT + place * slot, text) for place, text in labels]
    return _frame(axis, places, x_title, y_title, drawn)


def histogram(found: Histogram, x_title: str, noun: str) -> Element:
    """A histogram's chart. Infinite values and NaN get bars of their own, at the right."""
    edges, counts = found.bins.edges, found.counts
    filled = np.flatnonzero(counts[: -len(SPECIAL)]).tolist()
    marks: list[Bar] = []
    labels = []
    for index in range(filled[0], filled[-1] + 1) if filled else ():
        low, high = edges[index], edges[index + 1]
        span = f"{cell_text.number(low, 12)} to below {cell_text.number(high, 12)}"
        if low == high or (found.bins.whole and high - low == 1):
            span = cell_text.number(low)
        elif found.bins.whole:
            span = f"{cell_text.number(low)} to {cell_text.number(high - 1)}"
        labels.append((len(marks) + (0 if " " in span else 0.5), _tick(low)))
        marks.append(Bar(counts[index], f"{span}: {counted(counts[index], noun)}"))
    if any(place % 1 == 0 for place, _ in labels):  # if one label marks an edge, all do
        labels = [(math.floor(place), text) for place, text in labels]
        labels.append((len(marks), _tick(edges[filled[-1] + 1])))
    labels = _evenly_thinned(labels, len(marks) + sum(map(bool, counts[-len(SPECIAL) :])))
    for value, count in zip(SPECIAL, counts[-len(SPECIAL) :], strict=True):
        if count:
            labels.insert(0, (len(marks) + 0.5, cell_text.number(value)))
            marks.append(Bar(count, f"{cell_text.number(value)}: {counted(count, noun)}", "other"))
    x_title = cell_text.shorten(x_title, 32)
    if found.bins.logarithmic:
        x_title += " (log scale)"
    return bars(marks, labels, x_title, f"{noun}s", may_be_logarithmic=True)


def curve(history: Sequence[float], measure: str) -> Element:
    """A line chart of a value after each iteration. Values that are not finite are left out."""
    points = _thinned([(n, float(v)) for n, v in enumerate(history, 1) if math.isfinite(v)])
    axis = Axis.fitting([value for _, value in points])

    def x(iteration: int) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (iteration - 0.5) / len(history)

    path = " ".join(f"{x(n):.1f},{axis.y(value):.1f}" for n, value in points)
    marks = [tag("polyline", points=path, class_="curve")]
    for n, value in points:
        tooltip = tag("title", f"iteration {n:,}: {cell_text.number(value)}")
        radius = 3 if len(points) <= 40 else 1
        marks.append(tag("circle", tooltip, cx=x(n), cy=axis.y(value), r=radius, class_="point"))
    labels = [(x(n), _tick(n)) for n in round_numbers(len(history))]
    return _frame(axis, labels, "iteration", cell_text.shorten(measure, 14), marks)


def round_numbers(last: int) -> list[int]:
    """The numbers to label on an axis that counts from 1 to `last`."""
    step = max(int(round_step(Decimal(last), 8)), 1)
    multiples = list(range(step, last + 1, step))
    return [*multiples, 1] if step > 1 else multiples


def _thinned(points: list[tuple[int, float]]) -> list[tuple[int, float]]:
    """The ends, and the lowest and highest point of each stretch, so that no spike is lost."""
    if len(points) <= MOST_POINTS:
        return points
    size = math.ceil(len(points) / (MOST_POINTS // 2 - 1))
    kept = {points[0], points[-1]}
    for start in range(0, len(points), size):
        stretch = sorted(points[start : start + size], key=lambda point: point[1])
        kept |= {stretch[0], stretch[-1]}
    return sorted(kept)


def _evenly_thinned(labels: list[tuple[float, str]], slots: int) -> list[tuple[float, str]]:
    """Every n-th label, starting where that gives the shortest ones."""
    for stride in range(1, len(labels) + 1):
        choices = [labels[start::stride] for start in range(stride)]
        chosen = min(choices, key=lambda some: np.mean([len(text) for _, text in some]))
        widest = max(len(text) for _, text in chosen) * _CHARACTER + 6
        if widest <= stride * (_RIGHT - _LEFT) / slots:
            return chosen
    return labels[:1]


def _tick(value: float) -> str:
    for suffix, unit in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if 1e4 <= abs(value) < 1e12 and abs(value) >= unit and value % (unit / 10) == 0:
            return f"{value / unit:g}{suffix}"
    plain, (mantissa, exponent) = cell_text.number(value, 12), f"{value:.11e}".partition("e")[::2]
    short = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}" if exponent else plain
    return short if len(plain) > max(len(short), 7 if abs(value) >= 1e-3 else 0) else plain


def _frame(
    axis: Axis, labels: list[tuple[float, str]], x_title: str, y_title: str, marks: list[Element]
) -> Element:
    if axis.logarithmic:
        y_title += " (log scale)"
    parts = []
    for tick in filter(math.isfinite, axis.ticks):
        y = axis.y(tick)
        parts.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y, class_="rule"))
        parts.append(tag("text", _tick(tick), x=_LEFT - 6, y=y + 4, text_anchor="end"))
    taken: list[tuple[float, float]] = []
    for x, text in labels:
        half = len(text) * _CHARACTER / 2 + 2
        centre = min(max(x, half), _WIDTH - half)
        if all(abs(centre - other) >= half + other_half for other, other_half in taken):
            taken.append((centre, half))
            parts.append(tag("line", x1=x, x2=x, y1=_BOTTOM, y2=_BOTTOM + 4, class_="axis"))
            parts.append(tag("text", text, x=centre, y=_BOTTOM + 17, text_anchor="middle"))
    turned = f"translate(11 {(_TOP + _BOTTOM) / 2}) rotate(-90)"
    return tag(
        "svg",
        *parts,
        *marks,
        tag("line", x1=_LEFT, x2=_RIGHT, y1=_BOTTOM, y2=_BOTTOM, class_="axis"),
        tag("text", x_title, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 5, class_="axis-title"),
        tag("text", y_title, transform=turned, class_="axis-title"),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        class_="chart",
        role="img",
        aria_label=f"{y_title} by {x_title}",
    )
