"""The results as an SVG: a panel of bars for each case, each panel on its own linear scale."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import zip_longest
from xml.sax.saxutils import escape

from bench.model import Case
from bench.results import Result, Timing

_MARGIN, _PANEL, _LABELS, _LONGEST_BAR, _ROW = 20, 420, 100, 220, 20
_OURS, _THEIRS, _INK = "#1f66b3", "#a9b1bb", "#1f2328"

Bars = list[tuple[str, Timing]]


def svg(cases: list[Case], results: dict[str, Result]) -> str:
    panels = [(case.title, bars) for case in cases if len(bars := _bars(case, results)) > 1]
    shapes = [_text(_MARGIN, 28, "Time taken: shorter is faster. Each panel has its own scale.")]
    top = 62
    for pair in zip_longest(panels[::2], panels[1::2]):
        shown = list(filter(None, pair))
        for column, (title, bars) in enumerate(shown):
            shapes += _panel(_MARGIN + column * _PANEL, top, title, bars)
        top += _ROW * (max(len(bars) for _, bars in shown) + 2)
    width, height = 2 * (_MARGIN + _PANEL), top - _ROW
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" role="img" font-family="sans-serif" font-size="13" '
            f'fill="{_INK}">',
            "<title>The time of mrgraph and its peers</title>",
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            *shapes,
            "</svg>\n",
        ]
    )


def _bars(case: Case, results: dict[str, Result]) -> Bars:
    timings = results[case.name].timings if case.name in results else {}
    return [(c.label, timings[c.name]) for c in case.contenders if c.name in timings]


def _panel(left: int, top: int, title: str, bars: Bars) -> Iterator[str]:
    yield _text(left, top, title, ' font-weight="bold"')
    longest, start = max(timing.median for _, timing in bars), left + _LABELS
    for row, (label, timing) in enumerate(bars, 1):
        base, length = top + row * _ROW, max(round(_LONGEST_BAR * timing.median / longest), 1)
        colour = _OURS if label == "mrgraph" else _THEIRS
        yield _text(start - 8, base, label, ' text-anchor="end"')
        yield f'<rect x="{start}" y="{base - 12}" width="{length}" height="15" fill="{colour}"/>'
        yield _text(start + length + 6, base, timing.text)


def _text(x: int, y: int, text: str, attributes: str = "") -> str:
    return f'<text x="{x}" y="{y}"{attributes}>{escape(text)}</text>'
