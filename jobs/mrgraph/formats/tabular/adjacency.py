"""Deciding whether a table's rows are adjacency lists, and of which kind."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

from mrgraph.errors import InputError
from mrgraph.formats.advice import use_format
from mrgraph.formats.layout import NUMBER, ColumnPositions, Decision, Layout, is_number
from mrgraph.formats.model import ReadOptions
from mrgraph.formats.tabular import cells, edges, headers, lists, roles
from mrgraph.formats.tabular.cells import (
    COMMA,
    CellRows,
    column,
    is_amount,
    is_comma_number,
    is_integer,
)
from mrgraph.formats.text import oddities
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import A_LINK, LINKS, flag


def decide(
    layout: Layout, names: list[str] | None, rows: CellRows, sample: Sample
) -> Decision | None:
    """A decision for adjacency lists, or None if each row is one link. `layout` already has the
    delimiter and the header."""
    options = sample.options
    if options.format not in ("auto", "adjacency") or edges.has_arrows(layout, rows):
        return None
    if options.format == "auto" and headers.is_by_networkx(sample):
        options = replace(options, format="adjacency")
    layout = replace(layout, format="adjacency")
    if layout.delimiter == "\t" and (mark := _mark_after_values(rows)):
        return Decision(
            replace(layout, valued=True, also=mark + ","), "adjacency lists with values"
        )
    if names is None and (mark := _mark_before_weights(rows, layout.delimiter)):
        return Decision(replace(layout, weight_mark=mark), "adjacency lists with weights")
    if layout.delimiter == "\t" and names is None and (value := _value_with_comma(rows)):
        cause = f"the value {value!r} has a decimal comma; write it with a point"
        raise InputError(cause, sample.path)
    if decision := _in_cells(layout, names, rows, options, sample.path):
        return decision
    return _lists(layout, rows, options) if _is_adjacency(names, rows, layout, options) else None


def _mark_before_weights(rows: CellRows, delimiter: str) -> str:
    """The separator of link and weight, if the rows are like `1 2,7 3,9` or `a b:0.5 c:2`."""
    pages = {row[0] for row in rows}
    if delimiter not in " \t" or len(pages) < len(rows) or all(len(row) < 3 for row in rows):
        return ""
    for mark in ",:":
        found = (re.fullmatch(f"([^,:]+){mark}{NUMBER}", cell) for row in rows for cell in row[1:])
        if all(found) and not any(mark in page for page in pages):
            # In `1 TAB 0,25 TAB 2,3` the first is a value with a decimal comma.
            firsts = {cell.partition(mark)[0] for cell in column(rows, 1)}
            return "" if mark == "," and firsts == {"0"} and "0" not in pages else mark
    return ""


def _in_cells(
    layout: Layout, names: list[str] | None, rows: CellRows, options: ReadOptions, path: str
) -> Decision | None:
    """A decision if one cell lists a row's links, beside other columns or in brackets; or None."""
    if options.weight_column or not rows or max(map(len, rows)) > max(len(names or ""), 2):
        return None
    listing = roles.find(names or [], roles.LINKS)
    has_flags = options.source_column or options.target_column
    has_ends = bool(names and roles.names_ends(names))
    chosen = ColumnPositions()
    if names and (has_flags or has_ends):
        chosen = roles.of_edges(names, options, path, cells.kinds(rows))[0]
    elif names and listing:
        chosen = ColumnPositions(roles.find(names, roles.SOURCE + roles.ID) or 0, listing)
    elif has_flags:
        return None
    held = column(rows, chosen.target)
    in_brackets = bool(held) and all(cell[0] + cell[-1] in ("[]", "{}") for cell in held)
    in_brackets &= not any(cell[0] in "[{" for cell in column(rows, chosen.source))
    is_asked = options.format == "adjacency" or (listing == chosen.target and not has_ends)
    mark = lists.mark_of_lists(column(rows, chosen.source), held)
    if not mark and options.format == "adjacency":
        mark = lists.inner_mark(column(rows, chosen.source), held)
    # Other tables are left to `_lists`, which also handles values and lists without quotes.
    is_among_others = len(names or ()) > 2 and (has_ends or chosen[:2] != (0, 1))
    is_cell = is_among_others or (mark not in ("", ",") and (names or layout.delimiter == ","))
    if not in_brackets and not (is_asked and is_cell and (has_ends or not _is_valued(rows))):
        return None
    found = mark or next((mark for mark in ",;| " if any(mark in cell for cell in held)), "")
    mark = found or ","
    chosen = ColumnPositions(chosen.source, chosen.target)
    layout = replace(layout, columns=chosen, list_mark=mark, width=len(names) if names else 2)
    layout = replace(layout, sides=roles.sides(names or [], chosen))
    doubts: list[str] = []
    if mark == " " and options.format == "auto":
        doubts.append(use_format(lists.doubt(mark, True), "edges"))
    if in_brackets and not found and not is_asked:
        doubts.append(use_format("brackets are read as lists; if ids hold them", "edges"))
    columns = roles.described(names or [], chosen)
    return Decision(layout, f"lists of {LINKS} in cells", doubts, columns, choices=("ends",))


def _mark_after_values(rows: CellRows) -> str:
    """The mark after the value, if the rows are like `A TAB 0.25|B,C`."""
    found = [re.match(r"[0-9]+\.[0-9]+(?:[eE]-?[0-9]+)?([,|;]|$)", row[-1]) for row in rows]
    marks = {match[1] for match in found if match} - {""}
    is_fit = all(found) and all(
        len(row) == 2 and (is_integer(row[0]) or not is_number(row[0])) for row in rows
    )
    return marks.pop() if is_fit and len(marks) == 1 else ""


def _value_with_comma(rows: CellRows) -> str:
    """The first value, if the rows are like `A TAB 0,25 TAB B,C`."""
    is_fit = all(len(row) > 1 and is_comma_number(row[1]) for row in rows)
    return rows[0][1] if is_fit and any(len(row) > 2 for row in rows) else ""


def _is_valued(rows: CellRows) -> bool:
    """Whether the rows are `page value links`."""
    seconds = column(rows, 1)
    if not seconds or all(len(row) < 3 for row in rows):
        return False
    if not all(map(is_number, seconds)):  # among mostly fractions, the others are bad lines
        fractions = sum(bool(is_number(cell)) and not is_integer(cell) for cell in seconds)
        if fractions * 3 <= len(seconds) * 2:
            return False
    elif all(map(is_integer, seconds)):
        thirds = [row[2] for row in rows if len(row) > 2]
        if all(map(is_amount, thirds)):
            return False
        pages = {row[0] for row in rows}
        linked = {link.strip() for third in thirds for link in COMMA.split(third)}
        return len(set(seconds)) == 1 and len(pages) == len(rows) and bool(pages & linked)
    return all(is_integer(row[0]) or not is_number(row[0]) for row in rows)


def _is_listed(rows: CellRows, delimiter: str) -> bool:
    """Whether the rows are `page links`, with commas between the links."""
    cells = [row[1] for row in rows if len(row) > 1 and COMMA.search(row[1])]
    if not cells or any(COMMA.search(row[0]) for row in rows):
        return False
    if delimiter != " " and any(len(row) > 2 for row in rows):
        return False
    pages = {row[0] for row in rows}
    links = [link.strip() for cell in cells for link in COMMA.split(cell) if link.strip()]
    if all(link in pages or is_integer(link) for link in links):
        return True
    if len(pages) < len(rows) * 0.9:
        return False
    return len(cells) * 2 >= len(rows) or sum(link in pages for link in links) * 2 >= len(links)


def _is_adjacency(
    names: list[str] | None, rows: CellRows, layout: Layout, options: ReadOptions
) -> bool:
    if options.format != "auto":
        return options.format == "adjacency"
    if options.source_column or options.target_column or options.weight_column or not rows:
        return False
    if names and roles.find(names, roles.LINKS) and roles.find(names, roles.TARGET) is None:
        return True
    if names and (len(names) > 2 or roles.is_header(names, options, False)):
        return False
    if _is_valued(rows) or _is_listed(rows, layout.delimiter):
        return True
    widths = Counter(map(len, rows))
    if max(widths) <= 2 and widths[1] == 0:
        return False
    kinds = cells.kinds(rows)
    has_times = "time" in kinds.values() and len({*kinds.values()}) > 1
    if len(widths) == 1 and (has_times or edges.other_ends(rows, kinds)):
        return False
    ends = [cell for row in rows for cell in row[:2]]
    extras = [cell for row in rows for cell in row[2:] if cell]
    thirds = [row[2] for row in rows if len(row) > 2]
    numeric_ids = all(map(is_integer, ends))
    amounts = sum(bool(is_amount(cell)) for cell in thirds)
    if amounts * 2 >= len(thirds) > 0 and not any(map(is_amount, ends)):
        return False  # numbers beside names are weights
    if numeric_ids and not all(map(is_integer, extras)):
        return False
    repeats = len(rows) - len({row[0] for row in rows})
    if len(widths) == 1 and thirds:
        if repeats or amounts == len(thirds):
            return False
        return len(rows) == 1 or not set(ends).isdisjoint(extras)
    return not repeats or (repeats * 5 < len(rows) and max(widths.values()) < len(rows) * 0.7)


def _lists(layout: Layout, rows: CellRows, options: ReadOptions) -> Decision:
    valued = _is_valued(rows)
    has_commas = any(COMMA.search(cell) for row in rows for cell in row[1:])
    listed = not any(COMMA.search(row[0]) for row in rows)
    # The sample may not hold a page with two links.
    listed &= has_commas or (
        layout.delimiter not in ",，" and all(len(row) <= 2 + valued for row in rows)
    )
    if layout.delimiter != " ":
        listed &= all(len(row) <= 2 + valued for row in rows)
    layout = replace(layout, valued=valued, listed=listed)
    doubts = []
    pages, links = column(rows, 0), column(rows, 1 + valued)
    is_open = listed and not has_commas and not options.delimiter
    if is_open and (mark := lists.inner_mark(pages, links)):
        is_list = options.format == "adjacency" or lists.separates(mark, pages, links)
        layout = replace(layout, also=mark if is_list else "")
        if is_list:
            doubts.append(f"{lists.doubt(mark, True)}, use {flag('--delimiter')}")
        else:
            doubts.append(use_format(lists.doubt(mark, False), "adjacency"))
    elif options.format == "auto" and not valued:
        if listed and has_commas:
            if not lists.names_pages(pages, links):
                doubts.append(use_format(f"commas are read as separating {LINKS}; if not", "edges"))
        elif len(set(map(len, rows))) == 1 and len(rows[0]) > 2:
            doubt = f"every field after the first is read as {A_LINK}; if only the second is"
            doubts.append(use_format(doubt, "edges"))
        elif set(map(len, rows)) == {2, 3} and all(map(is_amount, column(rows, 2))):
            doubts.append(use_format(f"column 3 is read as {LINKS}; if it is weights", "edges"))
        elif 0 < sum(len(row) != 2 for row in rows) * 3 <= len(rows):
            doubt = "a few rows do not have two fields; if those are mistakes"
            doubts.append(use_format(doubt, "edges"))
    doubts += _doubts_of_links(rows, valued)
    return Decision(layout, "adjacency lists with values" if valued else "adjacency lists", doubts)


def _doubts_of_links(rows: CellRows, valued: bool) -> list[str]:
    pages, links = column(rows, 0), [cell for row in rows for cell in row[1 + valued :]]
    doubts = list(oddities.of_ids(pages + links))
    if len({*map(len, rows)}) > 2 and all(row[1:2] == [str(len(row) - 2)] for row in rows):
        doubts.append(f"column 2 is read as {LINKS}, though it counts those after it; delete it")
    fraction = next((link for link in links if re.fullmatch(r"-?[0-9]*\.[0-9]+", link)), None)
    if fraction and not any("." in page for page in pages):
        doubt = f"{fraction!r} is read as {A_LINK}"
        if all(len(row) <= 3 and fraction not in row[:2] for row in rows):
            doubts.append(use_format(f"{doubt}; if it is a weight", "edges"))
        else:
            advice = (
                "a weight is written as in `A B:2 C:7`, and a rank second, not as the last field"
            )
            doubts.append(f"{doubt}; {advice}")
    return doubts
