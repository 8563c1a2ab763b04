"""The top rows with ids and names in place of page numbers. This runs in tasks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.report import cell_text
from mrgraph.report.cell_text import CellValue
from mrgraph.report.digest import Page

Row = dict[str, CellValue]


class Names:
    """The ids and names of some pages."""

    def __init__(self, graph: StoredGraph, numbers: Iterable[int]) -> None:
        wanted = sorted({number for number in numbers if number >= 0})
        self.ids = {n: str(id) for n, id in _look_up(graph, graph.id_column, wanted).items()}
        names = _look_up(graph, graph.page_columns.get("name"), wanted)
        self.names = {number: cell_text.text(name) for number, name in names.items()}

    def both(self, number: Any) -> str:
        id, name = self.ids.get(number, ""), self.names.get(number)
        return cell_text.shorten(f"{name} ({id})") if name and name != id else id

    def with_ids(self, row: Row, page_valued: tuple[str, ...]) -> Row:
        return {
            name: cell_text.convert(cell, self.both) if name in page_valued else cell
            for name, cell in row.items()
        }


def pages_in(rows: list[Row], page_valued: tuple[str, ...]) -> list[int]:
    """The pages that the rows name, in the order of their first mention."""
    found: list[Any] = []
    for row in rows:
        cell_text.convert([row[name] for name in row if name in page_valued], found.append)
    return [number for number in dict.fromkeys(found) if isinstance(number, int) and number >= 0]


def describe(
    graph: StoredGraph, rows: dict[int, Row], page_valued: tuple[str, ...], label: str | None
) -> list[Page]:
    """A `Page` for each row, given by page number. Without a `label` column, pages are grouped by
    the graph's own `community` attribute if it has one."""
    names = Names(graph, [*rows, *pages_in(list(rows.values()), page_valued)])
    communities = _look_up(graph, graph.page_columns.get("community"), list(rows))
    degrees = _degrees(graph, sorted(rows))
    pages = []
    for number, row in rows.items():
        values = names.with_ids(row, page_valued)
        group_name = cell_text.text(values[label] if label else communities.get(number))
        group = row[label] if label and isinstance(row[label], int) else group_name
        pages.append(
            Page(
                number,
                names.ids[number],
                names.names.get(number, ""),
                *degrees[number],
                values,
                group if group_name else None,
                group_name,
            )
        )
    return pages


def _look_up(
    graph: StoredGraph, column: StoredColumn | None, numbers: list[int]
) -> dict[int, CellValue]:
    if column is None or not numbers:
        return {}
    found = cell_text.of_column(graph.gather(column, np.array(numbers)))
    return dict(zip(numbers, found, strict=True))


def _degrees(graph: StoredGraph, ascending: list[int]) -> dict[int, tuple[int, int]]:
    found = {}
    for block, run in grouping.split_sorted(np.array(ascending, np.int64), graph.bounds):
        degrees = graph.degrees(block)
        for number in ascending[run]:
            row = number - graph.starts[block]
            found[number] = int(degrees["in_degree"][row]), int(degrees["out_degree"][row])
    return found
