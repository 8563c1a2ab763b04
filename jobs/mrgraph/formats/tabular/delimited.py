"""The readers of delimited text: edge tables, adjacency lists and vertex tables."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats import limits, partitioned
from mrgraph.formats.layout import NUMBER, Split
from mrgraph.formats.model import Batch, Places
from mrgraph.formats.tabular import integer_edges
from mrgraph.formats.tabular.cells import UNIT
from mrgraph.formats.tabular.roles import UNDIRECTED
from mrgraph.formats.text import batches, escapes, feeding, quoting, text_arrays
from mrgraph.formats.text.spans import Spans, Text
from mrgraph.terms import LINK, LINKS, PAGE, flag

_ITEM = r"""\s*('(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^'"()\[\]{}%s]+)\s*(?:%s|$)"""


class FieldRows:
    """A piece of text as rows of fields. Rows may differ in width."""

    def __init__(self, data: bytes, split: Split) -> None:
        self.layout = layout = split.layout
        self._split = split
        #: The names of `key=value` folders' columns, by their positions after the file's own.
        self.folders = dict(enumerate(layout.folders, layout.width or 0))
        self._as_text = {*layout.text_attributes, *split.options.typed_columns}
        self._takes_empty_ids = "" in split.options.null
        # A long delimiter is replaced by one character, padded with spaces that are trimmed later.
        self._unit = UNIT.ljust(len(layout.delimiter)) if len(layout.delimiter) > 1 else ""
        divided = (
            data.replace(layout.delimiter.encode(), self._unit.encode()) if self._unit else data
        )
        self.text = text = Text(divided, split, data)
        self.rows = np.arange(len(text.numbers))
        self._has_quotes = b'"' in data
        delimiters = {" ": " \t", "，": ",，"}.get(layout.delimiter, layout.delimiter)
        if self._unit:
            delimiters = UNIT
        if layout.listed and not self._has_quotes:
            delimiters += ",，"
        delimiters += layout.also
        marks = text.find(delimiters)
        self.fields, counts = text.split(text.rows, marks)
        written = self.fields.size > 0
        if self._has_quotes and not layout.listed and (bare := quoting.bare(text, self.fields)):
            self.fields, self._has_quotes = bare, False
        elif self._has_quotes:
            marks = quoting.outside_quotes(text, marks, delimiters)
            self.fields, counts = text.split(text.rows, marks)
            written = self.fields.size > 0
        self.first = np.cumsum(counts) - counts
        self.width = counts
        filled = written if layout.delimiter == " " else ~self.is_empty(self.fields)
        if not filled.all():
            self._discount_empty_fields(filled)
        text.good &= self.width > 0  # a spreadsheet's empty row is all delimiters
        if layout.header is not None:
            header = layout.header.strip(" \t")
            header = header.replace(layout.delimiter, self._unit) if self._unit else header
            alike = np.flatnonzero(text.trimmed_rows.size == len(header.encode()))
            alike = alike[text.bytes[text.trimmed_rows.start[alike]] == header.encode()[0]]
            same = text_arrays.call("equal", text.strings(text.trimmed_rows.pick(alike)), header)
            text.good[alike[text_arrays.flags(same)]] = False
        if self._has_quotes and layout.delimiter not in "\t ":
            self._reject_open_quotes()

    def _reject_open_quotes(self) -> None:
        text = self.text
        quoted = self.fields.pick(text.has(self.fields.start, b'"'))
        starts = quoted.start[text.matches(quoted, quoting.UNCLOSED)]
        cause = "a quote is not closed"
        if not self.layout.multiline:
            cause += f"; if a field spans lines, use {flag('--format', 'csv')}"
        text.reject(np.searchsorted(text.rows.end, starts), cause)

    def _discount_empty_fields(self, filled: np.ndarray) -> None:
        if self.layout.delimiter == " ":
            self.fields = self.fields.pick(filled)
            self.width = np.add.reduceat(filled, self.first, dtype=np.int64)
            self.first = np.cumsum(self.width) - self.width
        else:  # only those at the end of a row
            last = np.maximum.reduceat(np.where(filled, np.arange(len(filled)), -1), self.first)
            self.width = np.maximum(last + 1 - self.first, 0)

    def column(self, index: int) -> Spans:
        """Each row's field at `index`, empty where the row is too short."""
        there = self.width > index
        if there.all():
            return self.fields.pick(self.first + index)
        start, end = self.text.rows.end.copy(), self.text.rows.end.copy()
        start[there], end[there] = self.fields.pick(self.first[there] + index)
        return Spans(start, end)

    def strings(self, fields: Spans) -> pa.Array:
        strings = self.text.strings(fields)
        if not self._has_quotes:
            return strings
        if self._unit:
            strings = text_arrays.replace(strings, self._unit, self.layout.delimiter)
        guarded = self.layout.delimiter == "," and self._split.options.guarded
        return quoting.unquote(strings, guarded)

    def cells(self, index: int) -> pa.Array:
        if index in self.folders:
            values = partitioned.column(self._split, self.folders[index], len(self.rows))
            return text_arrays.or_else(text_arrays.cast(values, text_arrays.TEXT), "")
        return self.strings(self.column(index))

    def ids(self, index: int, role: str) -> pa.Array:
        if index in self.folders:
            ids = self.cells(index)
            if not self._takes_empty_ids:
                self.text.reject(self.rows[text_arrays.sizes(ids) == 0], batches.no_id(role))
            return ids
        fields = self.column(index)
        if not self._takes_empty_ids:
            self.text.reject(self.rows[self.is_empty(fields)], batches.no_id(role))
        self.text.reject_long_ids(fields, self.rows)
        return self.strings(fields)

    def rest(self, start: int) -> tuple[pa.Array, np.ndarray, np.ndarray]:
        """The fields from `start` on that are not empty, and the row and the column of each."""
        rows = np.repeat(self.rows, np.diff(self.first, append=len(self.fields.start)))
        places = np.arange(len(rows)) - self.first[rows]
        wanted = (places >= start) & ~self.is_empty(self.fields)
        return self.strings(self.fields.pick(wanted)), rows[wanted], places[wanted]

    def is_empty(self, fields: Spans) -> np.ndarray:
        size = fields.size
        if not self._has_quotes:
            return size == 0
        return (size == 0) | ((size == 2) & self.text.has(fields.start, b'""'))

    def check_width(self, least: int, if_fewer: str = "", if_more: str = "") -> None:
        most = self.layout.width
        for wrong, count, hint in (
            (self.width < least, least, if_fewer),
            (self.width > (most or np.inf), most, if_more),
        ):
            cause = f"expected {count} field{'' if count == 1 else 's'}, found {{}}"
            self.text.reject(self.rows[wrong], cause + hint, arrow.from_numpy(self.width[wrong]))

    def attributes(self) -> dict[str, pa.Array]:
        """The text of the columns that are kept."""
        return {name: self.cells(index) for index, name in self.layout.columns.attributes}

    def typed(self, attributes: dict[str, pa.Array]) -> dict[str, pa.Array]:
        """The good rows of `attributes`, each column in its inferred type."""
        return {
            name: text_arrays.null_unless(cells, text_arrays.sizes(cells) > 0)
            if name in self._as_text
            else text_arrays.as_attribute(cells, self.layout.decimal_comma)
            for name, cells in batches.kept(attributes, self.text.good).items()
        }


def read(split: Split) -> Iterator[Batch]:
    if split.layout.format == "adjacency":
        yield from feeding.feed(split, _parse_adjacency, _cutting)
        return
    if split.layout.header and not split.start:
        yield batches.of_header(split)
    if split.layout.columns.target is None:
        yield from feeding.feed(split, _parse_vertices)
    else:
        yield from feeding.feed(split, _parse_any_edges)


def _parse_any_edges(data: bytes, split: Split) -> Batch:
    return integer_edges.parse(data, split) or parse_edges(data, split)


def parse_edges(data: bytes, split: Split) -> Batch:
    layout, columns = split.layout, split.layout.columns
    assert columns.target is not None
    table = FieldRows(data, split)
    text = table.text
    ends = [at for at in (columns.source, columns.target) if at not in table.folders]
    least = max(max(ends, default=0) + 1, layout.least_width)
    if_fewer = "" if layout.least_width else batches.one_end_hint()
    if_more = ""
    if split.options.format == "auto" and not layout.skip:
        if_more = (
            f"; if the third is a weight, use {flag('--format', 'edges')}, and if a line lists all "
            f"of a {PAGE}'s {LINKS}, {flag('--format', 'adjacency')}"
        )
    table.check_width(layout.least_width if "" in split.options.null else least, if_fewer, if_more)
    source, target = table.ids(columns.source, "source"), table.ids(columns.target, "target")
    link_columns = weights(table, split)
    if layout.format == "mtx":
        source = batches.indices(text, source, table.rows, layout.pages[0])
        target = batches.indices(text, target, table.rows, layout.pages[-1])
    batch = batches.of_links(text, source, target, link_columns)
    batch.link_columns |= table.typed(table.attributes())
    if columns.direction is not None:
        batch.undirected = text_arrays.matches(table.cells(columns.direction), UNDIRECTED)[
            text.good
        ]
    return batch


def weights(table: FieldRows, split: Split) -> dict[str, pa.Array]:
    """The link columns for the layout's column of weights."""
    if split.layout.columns.weight is None or split.options.weights == "ignore":
        return {}
    cells = table.cells(split.layout.columns.weight)
    if not text_arrays.sizes(cells).any():
        return {}
    return {"weight": batches.weights(table.text, cells, table.rows, split)}


def _parse_adjacency(data: bytes, split: Split) -> Batch:
    table, layout = FieldRows(data, split), split.layout
    text = table.text
    pages = table.ids(layout.columns.source, f"{PAGE}'s id")
    page_columns, link_columns = {}, {}
    if layout.valued:
        cells = table.cells(1)
        wrong = text_arrays.as_floats(cells)[1]
        cause = "the value {} is not a number, unlike those above it"
        text.reject(table.rows[wrong], cause, text_arrays.keep(cells, wrong))
        page_columns = batches.values(text, cells, text_arrays.sizes(cells) > 0, split)
    if layout.list_mark:
        table.check_width(0)
        targets, rows = _items(text, table.cells(layout.columns.target or 0), layout.list_mark)
    else:
        targets, rows, _ = table.rest(1 + layout.valued)
    if layout.listed and b'"' in data:  # quotes go around a whole list
        targets = escapes.replace_all(targets, dict.fromkeys("，" + layout.also, ","))
        targets, owners = text_arrays.split(targets, ",")
        rows = rows[owners]
    if mark := layout.weight_mark:
        found, fits = text_arrays.extract(targets, f"^(?P<id>.+){mark}(?P<weight>{NUMBER})$")
        cause = f"the {LINK} {{}} does not end in `{mark}` and a weight, unlike those above it"
        text.reject(rows[~fits], cause, text_arrays.keep(targets, ~fits))
        targets = found["id"]
        if split.options.weights != "ignore":
            link_columns["weight"] = batches.weights(text, found["weight"], rows, split)
    text.reject(rows[text_arrays.sizes(targets) > limits.ID_BYTES], limits.LONG_ID)
    return batches.of_pages(text, pages, page_columns, targets, link_columns, rows)


def _items(text: Text, cells: pa.Array, mark: str) -> tuple[pa.Array, np.ndarray]:
    """The ids in cells such as `b;c`, `{2,3}` and `['b', 'c']`, and the row of each."""
    in_brackets = text_arrays.matches(cells, r"(?s)^[\[{].*[\]}]$")
    cells = text_arrays.substitute(cells, r"(?s)^[\[{](.*)[\]}]$", r"\1")
    is_quoted = in_brackets & text_arrays.matches(cells, r"""['"(\[{]""")
    if not is_quoted.any():
        return text_arrays.split(cells, mark)
    item = re.compile(_ITEM % (mark, re.escape(mark)))
    lists = []
    for row, cell in enumerate(cells.to_pylist()):
        found = item.findall(cell) if is_quoted[row] else cell.split(mark)
        if is_quoted[row] and item.sub("", cell).strip():
            text.reject(np.array([row]), f"the list of {LINKS} holds something other than ids")
        ids = filter(None, map(str.strip, found))
        lists.append([quoting.literal(id) if is_quoted[row] else id for id in ids])
    rows = np.repeat(np.arange(len(lists)), [len(ids) for ids in lists])
    return arrow.texts([id for ids in lists for id in ids]), rows


def _cutting(line: bytes, split: Split) -> feeding.Cutting | None:
    """How to cut a long adjacency list into several with the same page, or None if it cannot be."""
    layout = split.layout
    if b'"' in line or layout.list_mark or len(layout.delimiter) > 1:
        return None
    table = FieldRows(line[: 4 * limits.ID_BYTES] + b"\n", split)
    if len(table.fields.end) <= 1 + layout.valued:
        return None
    marks = " \t" if layout.delimiter == " " else layout.delimiter
    if layout.listed:
        marks += ","
    mark = max((mark.encode() for mark in marks + layout.also), key=line.count)
    return feeding.Cutting(line[: table.fields.end[int(layout.valued)]], mark)


def _parse_vertices(data: bytes, split: Split) -> Batch:
    table = FieldRows(data, split)
    if split.layout.width:
        table.check_width(0)
    pages = table.ids(split.layout.columns.source, "id")
    attributes = table.attributes()
    batch = batches.empty(table.text.line_count)
    batch.page = text_arrays.as_ids(text_arrays.keep(pages, table.text.good))
    batch.page_columns = table.typed(attributes)
    batch.bad, lines = table.text.bad, table.text.numbers[table.text.good]
    batch.places = Places(lines[:0], lines, table.text.line)
    return batch
