"""The methods that show a graph in a notebook."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import pyarrow as pa

from mrgraph import report
from mrgraph.arrays import kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.graph import frames, showing
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.graph.showing import Html
from mrgraph.graph.workspace import Path
from mrgraph.report.digest import MOST_DRAWN
from mrgraph.report.elements import serialize, tag
from mrgraph.report.ranking import MOST_ROWS
from mrgraph.terms import counted

_PREVIEWED_ROWS = 5


class Pictures(LazyGraph):
    def draw(
        self,
        size: str | None = None,
        *,
        color: str | None = None,
        label: str | None = None,
        n: int = MOST_DRAWN,
    ) -> Html:
        """The `n` top vertices by the attribute `size`, up to 500, and the edges among them, as
        wide as their "weight". By default, size is "rank" or else the degree, `color` is
        "community" or "component", and `label` is "name" or else the id. For another part of a
        large graph, draw its `ego` or `subgraph`."""
        if not 1 <= n <= MOST_ROWS:
            raise UsageError(f"n is from 1 to {MOST_ROWS}, not {n}")
        stored = self._stored().page_columns
        color = color or next((name for name in ("community", "component") if name in stored), None)
        roles = {"community": color, "name": label or ("name" if "name" in stored else None)}
        frames.check_names(filter(None, roles.values()), stored)
        values = self._values(size)
        shown = {role: stored[name] for role, name in roles.items() if name}
        values = replace(values, graph=replace(values.graph, page_columns=shown))
        values = replace(values, names=values.names[:1])
        text = report.picture(self._workspace.session, values, n, color, self._has_twin_loops)
        return Html(f'<!doctype html><meta charset="utf-8">{text}', text)

    def report(self, path: Path | None = None, *, by: str | None = None, title: str = "") -> Html:
        """The page of `--report`, with the steps run so far. The top vertices are those of the
        attribute `by`: by default "rank", or else the degree. `path` also writes it there."""
        title = title or f"A graph of {counted(self.num_vertices, 'vertex', 'vertices')}"
        text = report.render(self._workspace.session, self._values(by), title, self._has_twin_loops)
        style = "width: 100%; height: 900px; border: 0"
        frame = tag("iframe", title=title, sandbox="allow-scripts", style=style)
        frame.set("srcdoc", text)
        page = Html(text, serialize(frame))
        if path is not None:
            self._workspace.check_no_input(path)
            page.save(path)
        return page

    def _values(self, by: str | None) -> PageValues:
        """The attributes as an algorithm's result, whose first column ranks the pages."""
        graph = self._stored()
        numbers = [name for name, c in graph.page_columns.items() if kinds.is_number(c.type)]
        if by is not None and by not in ("degree", *numbers):
            frames.check_names([by], graph.page_columns)
            raise UsageError(f"vertices are ranked by a number, and {by!r} holds none")
        first = by or ("rank" if "rank" in numbers else "degree")
        names = tuple(dict.fromkeys([first, *(n for n in graph.page_columns if n != "name")]))
        read = partial(_attributes, graph, names)
        return PageValues(graph=graph, names=names, read=read, facts=self.facts)

    def _repr_html_(self) -> str | None:
        if self._workspace.closed:
            return None
        graph = self._stored()
        vertices, edges = (t.head(_PREVIEWED_ROWS).to_arrow() for t in (self.vertices, self.edges))
        shown = (
            showing.as_html(vertices, graph.pages, "vertex", "vertices"),
            showing.as_html(edges, graph.links, "edge", "edges"),
        )
        facts = ", ".join(f"{name}: {showing.short(fact)}" for name, fact in self.facts.items())
        style = "display: flex; flex-wrap: wrap; gap: 0 2em"
        whole = tag("p", tag("b", repr(self)[1:-1])), tag("div", *shown, style=style)
        return serialize(tag("div", *whole, tag("p", facts) if facts else None))


def _attributes(graph: StoredGraph, names: tuple[str, ...], block: int) -> Columns:
    held: Columns = {n: graph.page_columns[n].read(block) for n in names if n in graph.page_columns}
    if "degree" in names and "degree" not in held:
        degrees = graph.degrees(block)
        if graph.undirected:
            held["degree"] = degrees["out_degree"]
        else:
            held["degree"] = degrees["out_degree"] + degrees["in_degree"]
    elif pa.types.is_decimal(held[names[0]].type):
        held[names[0]] = held[names[0]].cast(pa.float64())
    return held
