"""Adjacency matrices as delimited text, with labels on the rows and columns, on top, or none.

An entry that is 0, empty or `inf` is no link, and any other is a weight. Without labels, pages
are numbered from 0.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats.advice import use_format
from mrgraph.formats.layout import Decision, DeclaredCount, Layout, Split, Sure
from mrgraph.formats.model import Batch
from mrgraph.formats.tabular import delimited, dialect, headers, roles
from mrgraph.formats.tabular.cells import CellRows, fields, is_amount, is_comma_number
from mrgraph.formats.text import batches, feeding, text_arrays
from mrgraph.formats.text.sampling import ROWS, Sample
from mrgraph.terms import LINK, LINKS, PAGE, flag

_CORNER = 40  # the rows and columns whose entries are looked at


class _MatrixShape(NamedTuple):
    delimiter: str
    #: The number of lines above the entries, and the number of rows of entries in the sample.
    skip: int
    rows: int
    size: int
    corner: CellRows
    #: The columns' labels, if there is a header; and the first rows' labels, if rows have any.
    names: list[str] | None = None
    labels: list[str] | None = None


def _shape(sample: Sample) -> _MatrixShape | None:
    delimiter = headers.given_delimiter(sample) or dialect.guess_delimiter(
        sample.starts[:12], sample.options, False
    )
    top = [fields(line[:20_000], delimiter) for _, line in sample.rows[: _CORNER + 4]]
    # A title, Excel's `sep=,` or the size may stand above it, each alone on its line.
    at = next((i for i, row in enumerate(top[:4]) if len(row) > 1 or row[:1] == ["0"]), 0)
    (number, line), *below = sample.rows[at:] or [(0, "")]
    if not (first := fields(line, delimiter, None)):
        return None
    rows = [row[: _CORNER + 1] for row in top[at + 1 : at + 1 + _CORNER]]
    width = len(fields(below[0][1], delimiter, None)) if below else 0
    has_header = sample.options.header
    if has_header is None:
        counts_up = first in ([str(i + base) for i in range(len(first))] for base in (0, 1))
        has_header = (
            not all(map(is_amount, filter(None, first)))
            or width > len(first)
            or (not first[0] and bool(rows) and rows[0][:1] == first[1:2])
            or (counts_up and len(first) == len(below))
        )
    if not has_header:
        return _MatrixShape(delimiter, number, len(below) + 1, len(first), [first[:_CORNER], *rows])
    labels = [row[0] for row in rows if row]
    if width > len(first) or (labels[:1] == first[:1] and not is_amount(first[0])):
        names = first  # R has no name for the column of labels
    elif not first[0] or not all(map(is_amount, filter(None, labels))) or labels[:2] == first[1:3]:
        names = first[1:]
    else:
        return _MatrixShape(delimiter, number + 1, len(below), len(first), rows, first)
    count = sum(bool(line.strip(f'" {delimiter}')) for _, line in below)
    corner = [row[1:] for row in rows if row]
    return _MatrixShape(delimiter, number + 1, count, len(names), corner, names, labels)


def claim(sample: Sample) -> Sure | None:
    options = sample.options
    if sample.vertices or options.source_column or options.target_column or options.weight_column:
        return None
    if len(sample.rows) < 2 or not (shape := _shape(sample)) or shape.size < 2:
        return None
    entries = [cell for row in shape.corner for cell in row if cell]
    others = sum(not is_amount(cell) for cell in entries)
    if others * 5 > len(entries) or roles.names_ends((shape.names or [])[:50]):
        return None
    is_whole = sample.is_whole and len(sample.rows) < ROWS
    is_square = shape.rows == shape.size if is_whole else shape.rows <= shape.size
    if shape.names and shape.labels:
        if shape.size < 4 and headers.is_numbered(shape.names):  # pandas' table of links
            return None
        labels, names = ([name.casefold() for name in some] for some in (shape.labels, shape.names))
        in_place = sum(label == name for label, name in zip(labels, names, strict=False))
        if (is_square and {*labels} <= {*names}) or 1 < in_place >= len(labels) * 2 / 3:
            return Sure.SYNTAX
    is_full = {min(len(row), _CORNER) for row in shape.corner} == {min(shape.size, _CORNER)}
    if others or not is_full or shape.size < 3:
        return None
    if shape.labels or not is_square:
        return Sure.GUESS if _are_flags(shape.corner) and (is_square or shape.size > 4) else None
    signs, is_sparse = _signs(shape)
    if signs + is_sparse >= (2 if shape.size == 3 else 1):
        return Sure.SYNTAX
    return Sure.GUESS if signs or shape.size > 4 else None


def _signs(shape: _MatrixShape) -> tuple[int, bool]:
    """How many signs of an adjacency matrix a square has, out of three: only 0 and 1, a zero
    diagonal, and symmetry. The second result is whether it has many zeros."""
    side = range(min(len(shape.corner), shape.size, _CORNER))
    grid = [[float(cell.replace(",", ".") or 0) for cell in row] for row in shape.corner]
    has_no_loops = all(grid[i][i] == 0 for i in side)
    is_symmetric = all(grid[i][j] == grid[j][i] for i in side for j in side)
    signs = _are_flags(shape.corner) + has_no_loops + (is_symmetric and 0 in grid[0])
    return signs, sum(row.count(0) for row in grid) > shape.size


def _are_flags(rows: CellRows) -> bool:
    return all(float(cell.replace(",", ".") or 0) in (0, 1) for row in rows for cell in row)


def decide(sample: Sample) -> Decision:
    if not (shape := _shape(sample)):
        raise InputError("expected the first row of a matrix", sample.path)
    names, options = shape.names, sample.options
    if names is not None and ("" in names or len({*names}) < len(names)):
        cause = "a column of the matrix has no label, or the label of another"
        raise InputError(cause, sample.path, shape.skip)
    doubts = []
    # With two labels, its rows have the three fields of weighted links.
    is_unsure = bool(shape.labels and names and shape.size == 2 and is_amount(names[1]))
    if options.format == "auto" and (
        is_unsure or not (shape.labels or (names and _signs(shape)[0]))
    ):
        doubt = f"it is read as an adjacency matrix; if its rows are {LINKS}"
        doubts.append(use_format(doubt, "edges"))
    # With labels of their own, the rows may be other pages than the columns.
    strange = [label for label in shape.labels or () if label not in (names or ())]
    if strange and not options.bipartite:
        doubts.append(f"the row {strange[0][:60]!r} has no column, and is read as a further {PAGE}")
    is_counted = not options.bipartite and not strange
    advice = f"{flag('--bipartite')} reads a matrix that is not square"
    layout = Layout(
        "matrix",
        shape.delimiter,
        skip=shape.skip,
        sequential=True,
        decimal_comma=any(is_comma_number(cell) for row in shape.corner for cell in row),
        declared=DeclaredCount(sample.path, shape.size, "rows", advice) if is_counted else None,
        details=(tuple(names or map(str, range(shape.size))), names is None, bool(shape.labels)),
    )
    return Decision(layout, "an adjacency matrix", doubts, alone=True)


def read(split: Split) -> Iterator[Batch]:
    yield from feeding.feed(split, _MatrixReader(split).parse)
    batch = batches.empty()  # a column's page exists, also if it has no row and no link
    batch.page, batch.page_side = text_arrays.as_ids(arrow.texts(split.layout.details[0])), 1
    yield batch


class _MatrixReader:
    def __init__(self, split: Split) -> None:
        names, self.is_numbered, self.is_labelled = split.layout.details
        self.names = arrow.texts(names)
        self.rows = 0

    def parse(self, data: bytes, split: Split) -> Batch:
        table = delimited.FieldRows(data, split)
        size, first = len(self.names), 1 if self.is_labelled else 0
        text = table.text
        given = np.diff(table.first, append=len(table.fields.start))
        text.good |= given == size  # a row of empty entries
        places = self.rows + np.cumsum(text.good) - 1
        count = int(text.good.sum())
        self.rows += count
        wrong = (table.width > size + first) | (given < size + first)
        cause = f"expected {size + first} fields, found {{}}"
        text.reject(table.rows[wrong], cause, arrow.from_numpy(given[wrong]))
        if self.is_labelled:
            pages = table.ids(0, "row's label")
        elif self.is_numbered:
            pages = arrow.from_numpy(places)
        else:
            text.reject(table.rows[places >= size], "there are more rows than labels")
            pages = text_arrays.take(self.names, np.clip(places, 0, size - 1))

        cells, rows, columns = table.rest(first)
        none = "|".join(map(re.escape, split.options.null))
        is_link = text.good[rows] & ~text_arrays.matches(
            cells, rf"^(?:0|(?i:inf(?:inity)?)|{none})$"
        )
        cells, rows, columns = text_arrays.keep(cells, is_link), rows[is_link], columns[is_link]
        weights = batches.weights(text, cells, rows, split)
        numbers = text_arrays.floats(weights)
        cause = f"the entry is NaN; {flag('--null')} names a text that stands for no {LINK}"
        text.reject(rows[np.isnan(numbers)], cause)
        is_link = numbers != 0
        is_weighted = split.options.weights != "ignore" and (numbers[is_link] != 1).any()
        kept = {"weight": text_arrays.keep(weights, is_link)} if is_weighted else {}
        targets = text_arrays.take(self.names, columns[is_link] - first)
        batch = batches.of_pages(text, pages, {}, targets, kept, rows[is_link])
        batch.entries = count
        return batch
