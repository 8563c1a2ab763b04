"""The drawing as a piece of another page, such as a notebook. Its style applies to it alone."""

from __future__ import annotations

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from mrgraph.blocks.stored import StoredGraph
from mrgraph.report import drawing
from mrgraph.report.digest import Digest
from mrgraph.report.elements import resource, serialize, tag

_SIZE = 820, 520
_SCOPE = "mrgraph-drawing"
_STYLE = """
:root { max-width: 820px; padding: 8px; background: var(--card); color: var(--ink); }
figure { margin: 0; }
figcaption { color: var(--soft); font: 13px system-ui, sans-serif; }
"""


def render(digest: Digest, graph: StoredGraph, count: int, coloured_by: str | None) -> str:
    if not digest.pages:
        return serialize(tag("p", "The graph has no vertices."))
    links = [link for link in digest.links if max(link[:2]) < count]
    digest = replace(digest, pages=digest.pages[:count], links=links)
    canvases = {"wide": (_SIZE, count)}
    note, parts = drawing.drawn(digest, drawing.colours(digest), canvases, coloured_by)
    svg, caption = parts[0]
    shown = len(svg.findall("g"))
    caption.text = f"{note}."
    if shown < graph.pages:
        caption.text += f" These are the top {shown:,} of {graph.pages:,} vertices."
    svg.set("aria-label", caption.text)
    svg.insert(0, drawing.arrowhead())
    style = Element("style")
    style.text = _scoped(resource("drawing.css") + _STYLE)
    whole = tag("div", style, tag("div", *parts, class_="drawing"))
    whole.set("class", f"{_SCOPE} tex2jax_ignore mathjax_ignore")
    return serialize(whole)


def _scoped(style: str) -> str:
    rules = re.sub(r"^(?=[.#a-z].*\{)", f".{_SCOPE} ", style, flags=re.MULTILINE)
    return rules.replace(":root", f".{_SCOPE}")
