"""Finding a table's header: a row near its top, or the comment just above its rows."""

from __future__ import annotations

import re
from typing import NamedTuple

from mrgraph.formats.advice import use_header
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import CellRows, fields, is_amount, is_integer
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import A_LINK

DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "pipes",
    "，": "commas",
    ",": "commas",
    " ": "spaces",
}
#: What graph databases' bulk loaders put after a column's name.
TYPE = (
    r":(?:(?:START_|END_)?ID|TYPE|LABEL|IGNORE"
    r"|(?i:double|float|int|long|short|byte|string|bool|boolean|date|datetime))\b"
)
_TITLE_ROWS = 10


class Header(NamedTuple):
    #: Its place among the sample's `records`.
    row: int
    delimiter: str


def given_delimiter(sample: Sample) -> str | None:
    return sample.options.delimiter or {"tsv": "\t"}.get(sample.options.format)


def find(sample: Sample) -> Header | None:
    """The first row near the top that has known column names and fits the rows below, or None."""
    options, given = sample.options, given_delimiter(sample)
    if options.header is False:
        return None
    top = [line[:10_000] for _, line in records(sample)[: _TITLE_ROWS + 5]]
    for at, line in enumerate(top[:_TITLE_ROWS]):
        if not re.search(r"[^\W\d]", line):
            continue
        seen = [mark for mark in ("::", *DELIMITERS) if mark in line]
        if len(seen) > 1 and seen[-1] == " ":
            seen.pop()
        for delimiter in [given] if given else seen or ["\t"]:
            names = fields(line, delimiter)
            if not roles.is_header(names, options, sample.vertices):
                continue
            below = [row for other in top[at + 1 :] if (row := fields(other, delimiter))]
            if not options.header and roles.could_be_ids(names, below):
                continue
            is_undivided = all(len(row) < 2 for row in below) and not any(
                other.rstrip(" ").endswith(delimiter) for other in top[at + 1 :]
            )
            if not given and len(names) > 1 and below and is_undivided:
                continue  # a title that only sounds like a header
            if delimiter == " " and below and all(len(row) < len(names) - 1 for row in below):
                continue
            # Rows above it that are as wide as the data are data, and then so is this.
            above = [sum(map(bool, fields(other, delimiter))) for other in top[:at]]
            if delimiter == " " or len(names) == 1:
                if len(names) in above:
                    continue
            else:
                tolerated = 1 if len(names) == 2 and at > 1 else 0
                if sum(width >= len(names) for width in above) > tolerated:
                    continue
            return Header(at, delimiter)
    return None


def in_comment(sample: Sample, delimiter: str, rows: CellRows) -> tuple[int, list[str]] | None:
    """The line and the names of a comment above the rows that is as wide as they are."""
    if sample.options.header is False or not rows or not sample.rows:
        return None
    width = max(map(len, rows))
    for number in reversed(range(max(sample.rows[0][0] - _TITLE_ROWS, 0), sample.rows[0][0])):
        line = re.sub(r"^\s*[#%]+ *(?i:(?:fields|columns|format):?\s+)?", "", sample.lines[number])
        for mark in (delimiter, " "):
            names = fields(line, mark)
            fits = len(names) == width or (len(names) > width > 1 and mark != " ")
            if fits and roles.is_header(names, sample.options, sample.vertices):
                return number, names
    return None


def is_unlike_the_rest(rows: CellRows, vertices: bool) -> bool:
    """Whether the first row is words, above a column of numbers; or is `page,links`."""
    rows = [row for row in rows if row]
    if len(rows) < 2 or len(rows[0]) < (1 if vertices else 2):
        return False
    first, rest = rows[0], rows[1:]
    if is_numbered(first):
        return not first[0] or not any(is_amount(cell) for row in rest for cell in row[:2])
    rest = [row for row in rest if row != first]  # parts that were joined repeat their header
    if not rest or any(map(is_amount, first)):
        return False
    if roles.find(first, roles.ID + roles.SOURCE) == 0 and roles.find(first, roles.LINKS):
        return True
    if any(cell in row for cell in first for row in rest if cell):
        return False
    if max(map(len, rest)) > len(first) + 1:
        return False
    return any(
        all(is_amount(row[i]) for row in rest if len(row) > i)
        for i in range(min(len(first), max(map(len, rest))))
    )


def is_by_networkx(sample: Sample) -> bool:
    """Whether the file starts with the two comments, a command and a time, that NetworkX writes."""
    return bool(re.match("#.*\\n# GMT ", sample.top))


def is_numbered(names: list[str]) -> bool:
    """Whether a row is `0,1` or `,0,1`: what pandas calls columns that have no names."""
    numbers = names if names[0] else names[1:]
    return len(numbers) > 1 and numbers == [str(number) for number in range(len(numbers))]


def doubts_of_numbers(rows: CellRows, delimiter: str) -> list[str]:
    """A warning if the first row may be pandas' header `0,1`, and not the link from 0 to 1."""
    if len(rows) < 3 or delimiter == " " or not is_numbered(rows[0]):
        return []
    ids = {cell for row in rows[1:] for cell in row[:2]}
    if (
        "0" in ids
        or ("1" in ids and (delimiter != "," or len(rows) < 4))
        or not any(map(is_integer, ids))
    ):
        return []
    return [use_header(f"the row {','.join(rows[0])} is read as {A_LINK}; if it is a header")]


def records(sample: Sample) -> list[tuple[int, str]]:
    """The sample's rows, with those that a quoted line end divides joined again."""
    if '"' not in sample.text:
        return sample.rows
    found: list[tuple[int, str]] = []
    resume = 0
    for number, line in sample.rows:
        if number < resume:
            continue
        if line.count('"') % 2 and re.search(r'(?:^|[,;|\t]) *"(?:[^"]|"")*+$', line):
            below = sample.lines[number + 1 : number + 50]
            last = next((i for i, other in enumerate(below) if other.count('"') % 2), None)
            if last is not None and re.match(r'(?:[^"]|"")*+" *(?:[,;|\t]|$)', below[last]):
                line, resume = "\n".join([line, *below[: last + 1]]), number + last + 2
        found.append((number, line))
    return found
