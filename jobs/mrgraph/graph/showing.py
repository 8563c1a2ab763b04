"""A few rows as text, and as HTML for a notebook."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.graph.workspace import Path
from mrgraph.report import cell_text
from mrgraph.report.elements import tag
from mrgraph.storage import files
from mrgraph.terms import counted

SHOWN_ROWS = 20
_MOST_COLUMNS, _MOST_CHARACTERS = 40, 80


@dataclass(frozen=True)
class Html:
    """What a notebook shows inline. `text` is a document that needs no network or other file."""

    text: str
    _inline: str

    def save(self, path: Path) -> None:
        """Write the document to a file."""
        files.write(files.absolute(str(path)), [self.text.encode()])

    def _repr_html_(self) -> str:
        return self._inline

    def __repr__(self) -> str:
        return (
            f"<Html of {len(self.text):,} characters: a notebook shows it, and save(path) keeps it>"
        )


def as_text(table: pa.Table) -> str:
    drawn = []
    for name, column in zip(table.column_names, table[:SHOWN_ROWS].columns, strict=True):
        texts = [_cell(name), *map(_cell, column.to_pylist())]
        width, is_number = max(map(len, texts)), kinds.is_number(column.type)
        drawn.append([text.rjust(width) if is_number else text.ljust(width) for text in texts])
    lines = ["  ".join(row).rstrip() for row in zip(*drawn, strict=True)]
    if len(table) > SHOWN_ROWS:
        lines.append(f"... and {len(table) - SHOWN_ROWS:,} more")
    return "\n".join(lines)


def as_html(first: pa.Table, count: int, one: str = "row", many: str = "rows") -> Element:
    """An HTML table of `first`, the first rows of a table that has `count`. Its CSS classes keep a
    notebook from reading `$` as mathematics."""
    note = counted(count, one, many)
    note = note if len(first) == count else f"The first {len(first):,} of {note}"
    if (more := first.num_columns - _MOST_COLUMNS) > 0:
        note += f"; {counted(more, 'more column')}"
    headings, columns = [], []
    for name, column in list(zip(first.column_names, first.columns, strict=True))[:_MOST_COLUMNS]:
        style = f"text-align: {'right' if kinds.is_number(column.type) else 'left'}"
        kind = tag("small", type_name(column.type), style="font-weight: normal")
        headings.append(tag("th", short(name), tag("br"), kind, style=style))
        columns.append([tag("td", short(value), style=style) for value in column.to_pylist()])
    body = tag("tbody", *(tag("tr", *row) for row in zip(*columns, strict=True)))
    table = tag("table", tag("thead", tag("tr", *headings)), body, class_="dataframe")
    return tag("div", table, tag("p", tag("small", note)), class_="tex2jax_ignore mathjax_ignore")


def type_name(kind: pa.DataType) -> str:
    return "category" if pa.types.is_dictionary(kind) else str(kind).replace("large_", "")


def short(value: Any) -> str:
    value = value[: _MOST_CHARACTERS // 2] if isinstance(value, list) else value
    return cell_text.shorten(_cell(value), _MOST_CHARACTERS)


def _cell(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)
