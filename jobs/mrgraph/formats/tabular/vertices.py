"""Deciding which column is which in a table of pages, or of records."""

from __future__ import annotations

from dataclasses import replace

from mrgraph.formats import inputs, partitioned
from mrgraph.formats.layout import ColumnPositions, Decision, Layout
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import CellRows, column, text_attributes, usual_width
from mrgraph.formats.text import oddities
from mrgraph.formats.text.sampling import Sample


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


def decide_records(
    layout: Layout, names: list[str] | None, rows: CellRows, sample: Sample
) -> Decision:
    wanted, is_named = sample.options.records, names is not None
    assert wanted
    if isinstance(sample.entry, inputs.InTable):  # whose folders' columns are added to each batch
        folders = partitioned.columns(sample.path).keys() - {*(names or ())}
        wanted = wanted._replace(others=tuple(it for it in wanted.others if it not in folders))
    width = max(map(len, rows), default=1) if names is None else len(names)
    if names is None:
        numbered = [f"column{at + 1}" for at in range(width)]
        names = [*wanted.unnamed] if len(wanted.unnamed) == width else numbered
    try:
        chosen = roles.of_records(names, wanted, sample.path, is_named)
    except roles.NoColumnError:
        if is_named or not rows:
            raise
        # A header is known by the ids' column, so with a typo there the first row is one too.
        roles.of_records(rows[0], wanted, sample.path)
        raise
    layout = replace(
        layout,
        columns=chosen,
        names=tuple(names),
        width=width if is_named else None,
        text_attributes=wanted.others,
    )
    doubts = [*oddities.of_ids(column(rows, chosen.source), sample.options.id_type)]
    if layout.multiline and layout.delimiter == "\t":
        doubts.append("a field in quotes spans lines, which are read as one record")
    return Decision(layout, "records", doubts, roles.described(names, chosen))
