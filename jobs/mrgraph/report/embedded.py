"""The drawing as a piece of another page, such as a notebook. Its style applies to it alone."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

from mrgraph.blocks.stored import StoredGraph
from mrgraph.report import lines
from mrgraph.report.digest import Digest
from mrgraph.report.drawing import Drawing
from mrgraph.report.elements import resource, serialize, tag
from mrgraph.report.palette import Palette

#: The canvas for up to `_FEW` vertices, and for more.
_SMALL, _LARGE, _FEW = (820, 520), (1100, 860), 50
_SCOPE = "mrgraph-drawing"
_STYLE = """
:root { padding: 8px; background: var(--card); color: var(--ink); }
.drawing { font: 13px system-ui, sans-serif; }
figure { margin: 0; }
figcaption { color: var(--soft); }
.drawing .pages { max-height: none; }
"""


def render(digest: Digest, graph: StoredGraph, coloured_by: str | None) -> str:
    count = len(digest.drawn)
    if not count:
        return serialize(tag("p", "The graph has no vertices."))
    drawing, size = Drawing(digest, graph, Palette(digest)), _SMALL if count <= _FEW else _LARGE
    shown, caption = drawing.figure(size, count), drawing.note(coloured_by)
    if count < graph.pages:
        caption += f" These are the top {count:,} of {graph.pages:,} vertices."
    if shown.labels < count:
        caption += f" The top {shown.labels:,} have labels; point at another for its name."
    if shown.links_left_out:
        edges = f"{shown.links:,} of the {shown.links + shown.links_left_out:,} edges among them"
        caption += f" Only {edges} are drawn: some for each vertex, its heaviest first."
    shown.svg.set("aria-label", caption)
    shown.svg.insert(0, lines.arrowheads())
    style = Element("style")
    style.text = _scoped(resource("drawing.css") + _STYLE)
    figure = tag("figure", shown.svg, tag("figcaption", caption))
    body = tag("div", figure, *drawing.legends(), class_="drawing")
    classes = f"{_SCOPE} tex2jax_ignore mathjax_ignore"
    return serialize(tag("div", style, body, class_=classes, style=f"max-width: {size[0]}px"))


def _scoped(style: str) -> str:
    rules = re.sub(r"^(?=[.#a-z].*\{)", f".{_SCOPE} ", style, flags=re.MULTILINE)
    return rules.replace(":root", f".{_SCOPE}")
