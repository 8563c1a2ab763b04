"""Deciding which column is which in a table of pages."""

from __future__ import annotations

from dataclasses import replace

from mrgraph.formats.layout import ColumnPositions, Decision, Layout
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import CellRows, column, text_attributes, usual_width
from mrgraph.formats.text import oddities


def decide(
    layout: Layout, names: list[str] | None, rows: CellRows, options: ReadOptions
) -> Decision:
    if names is None:
        widest = max(map(len, rows), default=1)
        others = [f"column{i + 1}" for i in range(2, widest)]
        chosen = roles.of_vertices(["id", "name", *others], options)
        if widest == 1:
            chosen = ColumnPositions(0, None)
        width = None if layout.delimiter == "\t" else usual_width(rows)
    else:
        chosen, width = roles.of_vertices(names, options), len(names)
    layout = replace(
        layout,
        columns=chosen,
        width=width,
        decimal_comma=layout.delimiter == ";",
        text_attributes=("name", *text_attributes(chosen, rows)),
    )
    doubts = [*oddities.of_ids(column(rows, chosen.source), options.id_type)]
    return Decision(layout, "a vertex table", [*doubts, *oddities.of_numbers(rows, layout, False)])
