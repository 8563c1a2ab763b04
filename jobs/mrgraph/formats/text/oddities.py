"""Warnings about rows and ids that can be read, but are seldom meant as they stand."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from mrgraph.formats.advice import null_flags, use_header
from mrgraph.formats.layout import NUMBER, Layout, is_number
from mrgraph.terms import PAGE

MISSING = ("NA", "NULL", "\\N", "null", "None", "nan", "NaN", "N/A", "#N/A", "<NA>")
_EDGE = "[,;|\t:，：]"
_WIDE_SPACE = re.compile(
    rf"(?:^|{_EDGE}) *[\xa0\u3000]|[\xa0\u3000] *(?:$|{_EDGE}|{NUMBER} *[:：])"
)
_TOTAL = re.compile("(?i:(?:grand )?totals?|sum|合计|总计):?")
_GROUPED = re.compile("-?[1-9][0-9]{0,2}[.,][0-9]{3}")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]+")


def of_spelling(rows: Sequence[str]) -> Iterator[str]:
    """A warning of a no-break or full-width space beside a separator, as those are not trimmed."""
    if all(map(str.isascii, rows)):
        return
    if row := next(filter(_WIDE_SPACE.search, rows), None):
        yield f"the no-break or full-width space in {row[:60]!r} is read as part of an id"


def of_ids(ids: Sequence[str], id_type: str | None = None) -> Iterator[str]:
    """Warnings of integer ids that have passed through floating point, such as `1.0`."""
    if id_type == "integer":  # which reads `1.0` as 1, and refuses `8.83E+18`
        return
    floats = [id for id in ids if id.endswith(".0") and id[:-2].isdecimal()]
    if floats and (len(floats) == len(ids) or any(id.isdecimal() for id in ids)):
        yield f"ids are text, so {floats[0]!r} is not the {PAGE} {floats[0][:-2]!r}"
    if rounded := next(filter(_EXPONENT.fullmatch, ids), None):
        yield f"ids are text, and {rounded!r} looks like one that a spreadsheet has rounded"


def of_missing(ids: Sequence[str], null: Sequence[str]) -> Iterator[str]:
    """A warning of ids such as `NA`, which R, pandas, SQL and spreadsheets write for no value."""
    found = [text for text in MISSING if text not in null and text in ids]
    if found == ["NA"] and all(re.fullmatch("[A-Z]{2}", id) for id in ids):  # Namibia
        return
    if found:
        shown = ", ".join(f"`{text}`" for text in found)
        what = (
            "is read as an id; if it marks" if len(found) == 1 else "are read as ids; if they mark"
        )
        yield f"{shown} {what} a missing value, use {null_flags(*found)}"


def of_numbers(rows: list[list[str]], layout: Layout, has_weights: bool) -> Iterator[str]:
    """Warnings of columns whose decimal marks could all be thousands separators, as in `1.200`."""
    kept = [at for at, name in layout.columns.attributes if name not in layout.text_attributes]
    if has_weights and layout.columns.weight is not None:
        kept.append(layout.columns.weight)
    marks = "," if layout.decimal_comma else ""
    if layout.delimiter == ";":
        marks += "."
    for at, mark in itertools.product(kept, marks):
        cells = [row[at] for row in rows if len(row) > at and mark in row[at]]
        if cells and all(map(_GROUPED.fullmatch, cells)):
            yield f"the {mark!r} in {cells[0]!r} is read as a decimal mark, not as one of thousands"


def of_ends(
    rows: list[list[str]], may_have_header: bool, is_worded: bool, is_whole: bool
) -> Iterator[str]:
    """Warnings of a first or last row that may be a title, a header or a total, and not data.

    `is_worded` says whether the first row starts with words such as `user`, which name id columns.
    """
    if len(rows) < 2:
        return
    first, last = rows[0], rows[-1][0]
    may_be_title = may_have_header and not any(map(is_number, first)) and first[0] not in rows[1]
    may_be_total = is_whole and _TOTAL.fullmatch(last)
    if not (may_be_title or may_be_total):
        return
    cells = [{*row, *(id.strip() for c in row for id in re.split("[,，]", c))} for row in rows]
    seen = Counter(id for ids in cells for id in ids)
    alone = [all(seen[cell] <= 1 for cell in row[:2]) for row in rows]
    if may_be_title and alone[0]:
        if len(first) == 1:
            is_unusual = " " in first[0] and not any(" " in row[0] for row in rows[1:])
            others = zip(rows[1:], alone[1:], strict=True)
            if is_unusual or not any(len(row) == 1 and lone for row, lone in others):
                yield f"{first[0][:60]!r} is read as data; if it is a title, start it with #"
        elif len(rows) > 2 and (is_worded or _stands_out(rows, sum(alone[1:]))):
            shown = ", ".join(repr(cell[:30]) for cell in first[:3])
            yield use_header(f"the row {shown} is read as data; if it is a header")
    if may_be_total and seen[last] == 1:
        yield f"the last row is read as the {PAGE} {last!r}; if it is a total, delete it"


def _stands_out(rows: list[list[str]], lone: int) -> bool:
    """Whether the first row, whose ids occur nowhere else, looks like a header: few other rows are
    like that (`lone` counts them), or its cells are spelled unlike the ids below."""
    are_words = all(len(cell) > 3 and cell.isalpha() for cell in rows[0][:2])
    if lone * 20 < len(rows) or (are_words and lone == 1 and len(rows) > 4):
        return True
    traits = ("[0-9]", "[@/:.]", "^[A-Z]", "^[^a-z]*$", "_")

    def differs(index: int) -> bool:
        top, *below = (row[index] for row in rows[:50] if len(row) > index)
        return any(
            {bool(re.search(trait, cell)) for cell in below} == {not re.search(trait, top)}
            for trait in traits
        )

    return len(rows) > 3 and differs(0) and differs(1)
