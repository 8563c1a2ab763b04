"""The DIMACS challenges' graphs: a problem line `p sp 4 5`, then `a 1 2 7` or `e 1 2` lines.

The PACE challenges have the same problem line, and no letter before a link.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.layout import ColumnPositions, Decision, DeclaredCount, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.tabular import delimited, roles
from mrgraph.formats.text import batches, feeding
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import A_LINK, LINKS, flag

#: By problem type, the fields that follow a link's two ends. The last is its weight.
_DIRECTED = {
    "sp": ["weight"],
    "max": ["capacity"],
    "min": ["low", "capacity", "cost"],
    "asn": ["cost"],
}
_UNDIRECTED = ("edge", "edges", "col", "clq", "mat", "tw", "td", "tdp", "cep", "ds", "vc")
_PROBLEM = rf"p\s+({'|'.join([*_DIRECTED, *_UNDIRECTED])})\s+([0-9]{{1,18}})\s+([0-9]{{1,18}})\s*"
#: The first letters of comments, and of lines about single pages or a solver's settings.
_NO_LINK = list(b"cndvx")


def claim(sample: Sample) -> Sure | None:
    return Sure.SIGNATURE if _problem(sample) else None


def _problem(sample: Sample) -> tuple[int, re.Match[str]] | None:
    number, row = next((row for row in sample.rows if not row[1].startswith("c")), (0, ""))
    return (number, found) if (found := re.fullmatch(_PROBLEM, row.lstrip())) else None


def decide(sample: Sample) -> Decision:
    path = sample.path
    if not (problem := _problem(sample)):
        raise InputError("expected a problem line, such as `p sp 4 5` or `p edge 4 5`", path)
    number, found = problem
    kind, pages, count = found[1], int(found[2]), int(found[3])
    limits.check_pages(pages, sample.entry.size, path, number + 1)
    rows = [row.split() for at, row in sample.rows if at > number]
    first = int(not any(row[0].isdecimal() for row in rows[:50] if row))
    names = _DIRECTED.get(kind, ["weight"])
    if (asked := sample.options.weight_column) in (None, "weight"):
        asked = names[-1]
    weight = roles.flagged(names, asked, flag("--weight-column"), path) or 0
    links = {tuple(row[first : first + 2]) for row in rows if row and row[0][0] not in "cndvx"}
    is_undirected = kind in _UNDIRECTED and not any(row[:1] == ["a"] for row in rows)
    doubts = []
    if is_undirected and any(link[::-1] in links for link in links if len({*link}) > 1):
        doubts.append(
            f"it lists undirected {LINKS} both ways, so they count twice; "
            f"{flag('--simple')} does not"
        )
    layout = Layout(
        "dimacs",
        " ",
        ColumnPositions(first, first + 1, first + 2 + weight),
        skip=number + 1,
        width=first + 2 + len(names),
        direction="undirected" if is_undirected else "",
        pages=(range(1, pages + 1),),
        # Many files of the colouring challenge count each link twice.
        declared=DeclaredCount(
            path, count, str(LINKS), "correct its problem line", not is_undirected
        ),
    )
    description = f"DIMACS {'edges' if is_undirected else 'arcs'}"
    return Decision(layout, description, doubts, choices=("weight",))


def read(split: Split) -> Iterator[Batch]:
    return feeding.feed(split, _parse)


def _parse(data: bytes, split: Split) -> Batch:
    table, layout = delimited.FieldRows(data, split), split.layout
    text, first = table.text, layout.columns.source
    letters = text.bytes[text.trimmed_rows.start]
    text.good &= ~np.isin(letters, _NO_LINK)
    if first:
        is_link = np.isin(letters, list(b"ae")) & (table.column(0).size == 1)
        text.reject(table.rows[~is_link], f"expected {A_LINK}, as `a 1 2 7` or `e 1 2`")
    table.check_width(first + 2)
    source, target = (
        batches.indices(text, table.cells(end), table.rows, layout.pages[0])
        for end in (first, first + 1)
    )
    return batches.of_links(text, source, target, delimited.weights(table, split))
