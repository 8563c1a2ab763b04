"""The report's tables. They are complete as HTML; `page.js` adds searching and sorting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from mrgraph.report import cell_text, group_map
from mrgraph.report.cell_text import CellValue
from mrgraph.report.digest import Digest
from mrgraph.report.elements import card, tag
from mrgraph.report.palette import Palette
from mrgraph.terms import counted

#: A heading, and a cell for each row. An element is a finished cell.
TableColumn = tuple[str, Sequence[CellValue | Element]]
#: The characters in a row that fits beside the drawing, and in a cell that needs no tooltip.
_HALF_WIDTH, _SHORT_CELL = 70, 12


def top_pages(digest: Digest, total: int, palette: Palette) -> Element:
    pages, label = digest.pages, digest.roles.label
    columns: list[TableColumn] = [("page", [page.id for page in pages])]
    if any(page.name for page in pages):
        columns.append(("name", [page.name for page in pages]))
    groups = [
        tag("td", palette.swatch(page.group) if page.group_name else None, page.group_name)
        for page in pages
    ]
    for name in pages[0].values:
        columns.append((name, groups if name == label else [page.values[name] for page in pages]))
    if not label and any(page.group_name for page in pages):
        columns.append(("community", groups))
    columns.append(("in-links", [page.in_degree for page in pages]))
    columns.append(("out-links", [page.out_degree for page in pages]))
    if digest.pages_from_rows:
        note = f"{counted(len(pages), 'page')}, in the order that the rows name them."
    else:
        order = _order(digest) if pages[0].values else None
        note = f"{_share(len(pages), total, 'page')}, {order or 'highest degree first'}."
    is_wide = sum(map(_characters, columns)) > _HALF_WIDTH
    return _searchable("Top pages", note, columns, "full" if is_wide else "")


def top_rows(digest: Digest) -> Element:
    columns = [(name, [row[name] for row in digest.rows]) for name in digest.roles.shown]
    note = ", ".join(
        filter(None, [_share(len(digest.rows), digest.row_count, "row"), _order(digest)])
    )
    style = "full few" if sum(map(_characters, columns)) < _HALF_WIDTH else "full"
    return _searchable("Top rows" if digest.ranked_by else "Rows", f"{note}.", columns, style)


def largest_groups(digest: Digest, total: int, palette: Palette) -> Element:
    groups = digest.groups
    names = [tag("td", palette.swatch(group.key), *group_map.name_of(group)) for group in groups]
    shares = [tag("td", cell_text.percent(it.pages / total), class_="number") for it in groups]
    sizes = [group.pages for group in groups]
    return table([(digest.roles.label or "", names), ("pages", sizes), ("share", shares)])


def table(columns: Sequence[TableColumn], sortable: bool = False) -> Element:
    bodies = [_column(column) for _, column in columns]
    headings = []
    for (name, _), body in zip(columns, bodies, strict=True):
        numeric = any(cell.get("class") == "number" for cell in body)
        text = cell_text.shorten(name, 40)
        content = tag("button", text, type="button") if sortable else text
        headings.append(tag("th", content, scope="col", class_="number" if numeric else None))
    rows = [tag("tr", *row) for row in zip(*bodies, strict=True)]
    whole = tag("table", tag("thead", tag("tr", *headings)), tag("tbody", *rows))
    return tag("div", whole, class_="scroller", tabindex=0)


def _searchable(title: str, note: str, columns: Sequence[TableColumn], style: str = "") -> Element:
    body = table([("#", range(1, len(columns[0][1]) + 1)), *columns], sortable=True)
    body.find(".//th").set("aria-sort", "ascending")  # type: ignore[union-attr]
    body.attrib |= {"role": "region", "aria-label": title}
    box = tag("input", type="search", placeholder="Search", aria_label=f"Search {title.lower()}")
    search = tag("div", box, tag("output", class_="note"), class_="search")
    return card(title, note, search, body, class_=f"searchable {style}")


def _column(column: Sequence[CellValue | Element]) -> list[Element]:
    """A column's cells. Fractions are aligned to the same decimals, unless that hides some."""
    sizes = [abs(c) for c in column if isinstance(c, float) and math.isfinite(c) and c]
    decimals = 0
    are_fractions = sum(not size.is_integer() for size in sizes) * 2 > len(sizes)
    if are_fractions and max(sizes) < min(1e4 * min(sizes), 1e6):
        most = 5 - math.floor(math.log10(max(sizes)))
        needed = (n for n in range(most) if all(round(size, n) == size for size in sizes))
        decimals = next(needed, most) if most <= 12 else 0
    found = [cell if isinstance(cell, Element) else _cell(cell, decimals) for cell in column]
    for cell in found:
        if len(text := "".join(cell.itertext())) > _SHORT_CELL:
            cell.set("title", text)
    return found


def _characters(column: TableColumn) -> int:
    """About how wide a column is, with its padding, if its longest few cells are clipped."""
    heading, found = column
    texts = ("".join(c.itertext()) if isinstance(c, Element) else cell_text.text(c) for c in found)
    lengths = sorted(map(len, texts))
    return max(len(heading) + 2, lengths[len(lengths) * 9 // 10]) + 2


def _cell(cell: CellValue, decimals: int) -> Element:
    text = cell_text.text(cell)
    if not isinstance(cell, int | float):
        return tag("td", text)
    if decimals and math.isfinite(cell):
        text = f"{cell:,.{decimals}f}"
    exact = str(cell + 0).replace("inf", "Infinity")  # as JavaScript reads it
    return tag("td", text, class_="number", data_value=None if exact == text else exact)


def _order(digest: Digest) -> str | None:
    end = "lowest" if digest.roles.nearest else "highest"
    return digest.ranked_by and f"{end} {cell_text.shorten(digest.ranked_by, 40)} first"


def _share(shown: int, total: int, noun: str) -> str:
    whole = counted(total, noun)
    return f"{shown:,} of {whole}" if shown < total else f"All {whole}" if total > 1 else whole
