"""The report's part on steps: how long each took, and how much it shuffled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from mrgraph.report import cell_text, charts, tables
from mrgraph.report.elements import card, tag
from mrgraph.runtime.monitor import StepCost
from mrgraph.terms import counted

MOST_BARS = 100
_UNITS = ("B", "kB", "MB", "GB", "TB")


@dataclass(frozen=True)
class Stretch:
    """One step, or consecutive ones that share a bar and a row."""

    first: int
    steps: Sequence[StepCost]

    @property
    def numbers(self) -> str:
        return " to ".join(dict.fromkeys([f"{self.first:,}", f"{self.last:,}"]))

    @property
    def last(self) -> int:
        return self.first + len(self.steps) - 1

    @property
    def label(self) -> str:
        ends = dict.fromkeys([self.steps[0].label, self.steps[-1].label])
        return " … ".join(cell_text.shorten(label, 60) for label in ends)

    def total(self, field: str) -> float | None:
        known = [value for step in self.steps if (value := getattr(step, field)) is not None]
        return sum(known) if known else None


def sections(steps: Sequence[StepCost]) -> list[Element]:
    if not steps:
        return []
    size = math.ceil(len(steps) / MOST_BARS)
    stretches = [Stretch(at + 1, steps[at : at + size]) for at in range(0, len(steps), size)]
    whole = Stretch(1, steps)
    averaged = f" A bar is the mean of up to {size:,} steps." if size > 1 else ""
    note = f"{duration(whole.total('seconds'))} in {counted(len(steps), 'step')}."
    found = [card("Time per step", note + averaged, *_chart(stretches, "seconds", "seconds", 1))]
    if (shuffled := whole.total("shuffle_bytes")) is not None:
        power = _power(max(step.shuffle_bytes or 0 for step in steps))
        chart = _chart(stretches, "shuffle_bytes", _UNITS[power], 1000**power)
        note = f"Reducers received {byte_size(shuffled)}."
        found.append(card("Shuffle per step", note + averaged, *chart))
    return [*found, _listing(stretches, whole)]


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds < 100:
        return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def byte_size(count: float | None) -> str:
    if count is None:
        return ""
    power = _power(count)
    return f"{count / 1000**power:,.{min(power, 1)}f} {_UNITS[power]}"


_FORMATTERS = {"seconds": duration, "shuffle_bytes": byte_size, "hadoop_shuffle_bytes": byte_size}


def _power(count: float) -> int:
    return min((len(str(int(count))) - 1) // 3, len(_UNITS) - 1)


def _chart(stretches: list[Stretch], field: str, unit: str, scale: int) -> list[Element]:
    iterates = [stretch.label.startswith("iteration") for stretch in stretches]
    bars = []
    for stretch, is_iteration in zip(stretches, iterates, strict=True):
        mean = (stretch.total(field) or 0) / len(stretch.steps)
        tooltip = f"{stretch.label}: {_FORMATTERS[field](mean)}"
        style = "other" if any(iterates) and not is_iteration else ""
        bars.append(charts.Bar(mean / scale, tooltip, style))
    size = len(stretches[0].steps)
    labels = [((n - 0.5) / size, f"{n:,}") for n in charts.round_numbers(stretches[-1].last)]
    chart = charts.bars(bars, labels, "step", unit)
    keys = {"c0": "iterations", "other": "other steps"}
    legend = [tag("li", tag("span", class_=f"swatch {key}"), text) for key, text in keys.items()]
    return [chart, tag("ul", *legend, class_="legend")] if any(iterates) else [chart]


def _listing(stretches: list[Stretch], whole: Stretch) -> Element:
    columns: list[tables.TableColumn] = [
        ("step", [tag("td", stretch.numbers, class_="number") for stretch in stretches]),
        ("work", [stretch.label for stretch in stretches]),
    ]
    for heading, field in zip(("time", "shuffle", "Hadoop's shuffle"), _FORMATTERS, strict=True):
        if whole.total(field) is not None:
            texts = [_FORMATTERS[field](stretch.total(field)) for stretch in stretches]
            columns.append((heading, [tag("td", text, class_="number") for text in texts]))
    return card("Steps", "", tables.table(columns))
