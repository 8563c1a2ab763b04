"""A sample's rows as lists of cells, and what its columns hold."""

from __future__ import annotations

import re
from collections import Counter
from typing import Literal

from mrgraph.formats.layout import COMMA_NUMBER, NUMBER, ColumnPositions

CellRows = list[list[str]]
#: A "moment" is an integer that could be a year or a Unix time.
ColumnKind = Literal["integer", "moment", "fraction", "time", "text"]

COMMA = re.compile("[,，]")
CLOCK = r"[0-2]?[0-9]:[0-5][0-9](?::[0-6][0-9](?:[.,][0-9]+)?)?(?: ?[AaPp][Mm]|Z|[-+][0-9:]{2,5})?"
_DAY, _YEAR = "[0-3]?[0-9]", "[12][0-9]{3}"
DATE = f"(?:{_YEAR}[-/.]{_DAY}[-/.]{_DAY}|{_DAY}[-/.]{_DAY}(?:[-/.]{_YEAR}|/[0-9][0-9]))"
#: Stands for a delimiter of several characters.
UNIT = "\x1f"
_MOST_FIELDS = 200

is_integer = re.compile("[-+]?[0-9]+").fullmatch
is_comma_number = re.compile(COMMA_NUMBER).fullmatch
is_amount = re.compile(f"{NUMBER}|{COMMA_NUMBER}").fullmatch


def fields(line: str, delimiter: str, most: int | None = _MOST_FIELDS) -> list[str]:
    """A row's first fields, unquoted, without the empty ones at its end."""
    if not delimiter:
        return [line.strip(" \t")]
    line = line[:100_000] if most else line
    if len(delimiter) > 1:
        line, delimiter = line.replace(delimiter, UNIT), UNIT
    marks = {" ": " \t", "，": ",，"}.get(delimiter, delimiter)
    if '"' in line:
        marks = re.escape(marks)
        pattern = rf'[{marks}](?: *+"((?:[^"]|"")*+)" *(?=[{marks}]|$)|([^{marks}]*))'
        padded = re.findall(pattern, delimiter + line)
        cells = [quoted.replace('""', '"') or plain.strip(" \t") for quoted, plain in padded]
    else:
        cells = [cell.strip(" \t") for cell in line.replace(marks[-1], marks[0]).split(marks[0])]
    if delimiter == " ":
        cells = [cell for cell in cells if cell]
    while cells and not cells[-1]:
        cells.pop()
    return cells[:most]


def has_double_colons(lines: list[str]) -> bool:
    """Whether the rows are MovieLens' `1::10::5`, and not IPv6 addresses or C++ names."""
    row = r"[^\s,;|:]+(?:::[^\s,;|:]+)+|[0-9]+::(?![0-9a-f:\s,;|.]*$)[^\t]*::[^\t]*"
    return bool(lines) and all(re.fullmatch(row, line) for line in lines)


def column(rows: CellRows, index: int | None) -> list[str]:
    """The cells of a column that are not empty."""
    return [row[index] for row in rows if index is not None and len(row) > index and row[index]]


def is_numeric(cells: list[str]) -> bool:
    return sum(bool(is_amount(cell)) for cell in cells) * 2 >= len(cells)


def kinds(rows: CellRows) -> dict[int, ColumnKind]:
    """What each column holds, where it holds anything."""
    top = rows[:50]
    columns = {index: column(top, index) for index in range(max(map(len, top), default=0))}
    return {index: _kind(cells) for index, cells in columns.items() if cells}


def _kind(cells: list[str]) -> ColumnKind:
    if not is_numeric(cells):
        time = rf"{DATE}(?:[T ]{CLOCK}(?: [-+\w:]+)?)?|{CLOCK}"
        is_time = cells[0][0].isdecimal() and all(re.fullmatch(time, cell) for cell in cells)
        return "time" if is_time else "text"
    if any(is_amount(cell) and re.search("[.,][0-9]*[1-9]", cell) for cell in cells):
        return "fraction"
    moment = "1[89][0-9]{2}|20[0-9]{2}|(?:9|1[0-9])[0-9]{8}(?:[0-9]{3})?"
    return "moment" if all(re.fullmatch(moment, cell) for cell in cells) else "integer"


def usual_width(rows: CellRows) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def text_attributes(chosen: ColumnPositions, rows: CellRows) -> tuple[str, ...]:
    """The attributes that the sample shows to be text."""

    def is_text(cell: str) -> bool:
        if re.match("0[0-9]", cell):
            return True
        return not is_amount(cell) and cell.lower() not in ("", "true", "false")

    return tuple(
        name
        for index, name in chosen.attributes
        if any(is_text(row[index]) for row in rows if len(row) > index)
    )
