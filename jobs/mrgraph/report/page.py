"""The page: its sections in order, inside the template, with its style and script."""

from __future__ import annotations

import base64
import hashlib
import itertools
from collections.abc import Iterator, Sequence
from string import Template
from xml.etree.ElementTree import Element

import mrgraph
from mrgraph.blocks.results import Result
from mrgraph.report import cell_text, charts, costs, drawing, group_section, lines, tables
from mrgraph.report.digest import Digest
from mrgraph.report.elements import card, resource, serialize, tag
from mrgraph.report.palette import Palette
from mrgraph.runtime.monitor import StepCost
from mrgraph.terms import counted

MOST_WARNINGS = 20
MOST_FACTS = 24


def render(
    title: str, result: Result, digest: Digest, warnings: Sequence[str], steps: Sequence[StepCost]
) -> str:
    title = cell_text.shorten(title)
    palette = Palette(digest)
    top = [tables.top_rows(digest)] if digest.rows else []
    if digest.pages:
        table = tables.top_pages(digest, result.graph.pages, palette)
        is_wide = "full" in table.attrib["class"]
        top += [drawing.section(digest, result.graph, palette, is_wide), table]
    plots = list(_charts(result, digest, palette))
    main = tag(
        "main",
        tag("h1", title),
        tag("p", _outcome(result, digest), class_="outcome"),
        _warnings(result, warnings),
        group_section.section(digest, result.graph, palette) if digest.groups else None,
        _figures(result),
        tag("div", *top, class_="top"),
        tag("div", *plots, class_="charts threes" if len(plots) in (5, 6, 9) else "charts"),
        tag("div", *costs.sections(steps), class_="charts"),
    )
    template, script = resource("page.html"), resource("page.js")
    style = "".join(map(resource, ("drawing.css", "page.css", "map.css")))
    return Template(template).substitute(
        title=serialize(tag("title", title)),
        main=serialize(main),
        arrowheads=serialize(lines.arrowheads()),
        version=mrgraph.__version__,
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
    )


def _hash(text: str) -> str:
    """The hash by which a Content-Security-Policy allows one style or script."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _outcome(result: Result, digest: Digest) -> str:
    graph = result.graph
    if not graph.pages:
        return "The graph has no pages."
    sentences = []
    if result.iterations is not None:
        verb = "Finished" if result.converged else "Stopped"
        sentences.append(f"{verb} after {counted(result.iterations, 'iteration')}.")
    if not digest.rows and not digest.pages[0].values:
        sentences.append("The result is empty.")
    partitions = counted(graph.partitions, "partition")
    return " ".join(
        [*sentences, f"Links were placed in {partitions}, by strategy {graph.strategy}."]
    )


def _warnings(result: Result, warnings: Sequence[str]) -> Element | None:
    texts = list(dict.fromkeys(warnings))
    if not result.converged:
        texts.insert(0, "not converged, so the result is not final")
    items = [tag("li", cell_text.shorten(text, 500)) for text in texts[:MOST_WARNINGS]]
    if len(texts) > MOST_WARNINGS:
        items.append(tag("li", f"and {len(texts) - MOST_WARNINGS:,} more"))
    return card("Warnings", "", tag("ul", *items), class_="warnings") if items else None


def _figures(result: Result) -> Element:
    graph = result.graph
    figures = {
        "pages": graph.pages,
        "links": graph.links,
        "links per page": round(graph.links / max(graph.pages, 1), 2),
        "dead ends": graph.counts.get("dead_ends", 0),
        "self-loops": graph.counts.get("self_loops", 0),
    }
    if bad := graph.counts.get("bad_weights"):
        figures["negative or NaN weights"] = bad
    for name, fact in itertools.islice(result.facts.items(), MOST_FACTS):
        figures[cell_text.shorten(name.replace("_", " "), 40)] = cell_text.of_value(fact)
    texts = {name: cell_text.text(cell) for name, cell in figures.items()}
    tiles = [
        tag("div", tag("dt", name), tag("dd", text), class_="long" if len(text) > 24 else None)
        for name, text in texts.items()
    ]
    return tag("dl", *tiles, class_="figures")


def _charts(result: Result, digest: Digest, palette: Palette) -> Iterator[Element]:
    if result.history:
        measure = cell_text.shorten(result.measure or "change", 40)
        note = f"At the end: {measure} {cell_text.number(float(result.history[-1]), 3)}."
        yield card("Convergence", note, charts.curve(result.history, measure))
    if digest.group_sizes:
        label = cell_text.shorten(digest.roles.label or "", 40)
        note = f"{counted(sum(digest.group_sizes.counts), 'group')} by {label}."
        sizes = charts.histogram(digest.group_sizes, "pages in the group", "group")
        yield card("Largest groups", "", tables.largest_groups(digest, result.graph.pages, palette))
        yield card("Distribution of group sizes", note, sizes)
    noun = "row" if digest.rows else "page"
    for name, found in digest.values.items():
        if any(found.counts):
            name = cell_text.shorten(name, 40)
            note = f"Of all {counted(sum(found.counts), noun)}."
            yield card(f"Distribution of {name}", note, charts.histogram(found, name, noun))
    for end, found in digest.degrees.items():
        if any(found.counts):
            note = f"How many links {'enter' if end == 'in' else 'leave'} a page."
            chart = charts.histogram(found, f"{end}-degree", "page")
            yield card(f"Distribution of {end}-degree", note, chart)
