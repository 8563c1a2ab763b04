"""Writing page lines and tables, a whole array at a time."""

from __future__ import annotations

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import UsageError
from mrgraph.formats import outputs
from mrgraph.formats.layout import NUMBER
from mrgraph.formats.text import escapes, quoting, text_arrays
from mrgraph.formats.text.text_arrays import as_text

#: From this many rows of numbers, Arrow's faster writer repays its import. The text is the same.
_MANY_ROWS = 1 << 16

_JSON_ESCAPES = (
    {"\\": "\\\\"}
    | {chr(code): f"\\u{code:04x}" for code in range(32)}
    | {"\t": "\\t", "\n": "\\n", "\r": "\\r"}
)


#: Text is made of about this many values at a time. Its buffers then stay in the CPU's cache, which
#: halves the time.
SLICE_VALUES = 1 << 16


def link_lists(targets: pa.Array, weights: pa.Array | None, offsets: np.ndarray) -> pa.Array:
    """For each source, the text `B,C|0.5,D` of its links from one offset to the next."""
    links = as_text(targets)
    if _is_text(targets):
        links = escapes.escape(links, ",，|")
    if targets.null_count:  # a missing item would make its whole list missing
        links = text_arrays.or_else(links, "")
    if weights is not None and weights.null_count < len(weights):
        links = text_arrays.join(
            links, text_arrays.or_else(text_arrays.join("|", as_text(weights)), "")
        )
    return text_arrays.join_runs(links, offsets, ",")


def page_lines(ids: pa.Array, values: pa.Array | None, link_lists: pa.Array) -> memoryview:
    """The lines `page TAB value:links`."""
    pages = escapes.escape_pages(as_text(ids)) if _is_text(ids) else as_text(ids)
    links = text_arrays.or_else(as_text(link_lists), "")
    if values is None:
        return text_arrays.content(text_arrays.join(pages, "\t:", links, "\n"))
    shown = as_text(values)
    if _is_text(values) or pa.types.is_boolean(values.type):
        shown = escapes.escape(shown, ":：")
        # Without an escape, `a:1 TAB b:2` and `a TAB b://c` would look like rows of an edge list.
        bare = text_arrays.present(shown) & ~text_arrays.matches(shown, rf"\\|^{NUMBER}$")
        escaped = escapes.replace_all(pages, {":": "\\:", "：": "\\："})
        pages = text_arrays.call("if_else", bare, escaped, pages)
        links = text_arrays.substitute(links, "^//", r"\\//")
    return text_arrays.content(
        text_arrays.join(pages, "\t", text_arrays.or_else(shown, ""), ":", links, "\n")
    )


def slices(table: pa.Table) -> Iterator[pa.Table]:
    """A table in the slices to make text of. There is at least one. Long lists shorten them."""
    items = sum(
        len(_items(it)[0]) for column in table.columns for it in column.chunks if _is_list(it)
    )
    size = max(SLICE_VALUES * len(table) // max(len(table), items // 4, 1), 1)
    return (table.slice(start, size) for start in range(0, len(table) or 1, size))


def encode(table: pa.Table, format: str, header: bool = True) -> memoryview:
    """A table as the bytes of one file. Only CSV has a header, which `header` can leave out.
    Besides `outputs.TABLES`, the format may be "spark", for Parquet that Spark is to read."""
    if format in (*outputs.BINARY, "spark"):
        from mrgraph.formats import jvm_types, orc, parquet

        if format != "parquet":
            table = jvm_types.portable(table, format)
        return (orc if format == "orc" else parquet).encode(table)
    if format not in outputs.TABLES:
        raise UsageError(f"the format {format!r} is not one of {', '.join(outputs.TABLES)}")
    names, columns = table.column_names, [_plain(column) for column in table.columns]
    body = _rows(names, columns, format)
    if format not in outputs.CSV or not header:
        return body
    cells = _csv_cells if format == "csv" else _plain_csv_cells
    top = ",".join(cells(arrow.texts(names)).to_pylist())
    return memoryview(b"".join([top.encode(), b"\n", body]))


def _rows(names: list[str], columns: list[pa.Array], format: str) -> memoryview:
    separator = "," if format in outputs.CSV else "\t"
    numbers = all(pa.types.is_integer(it.type) or it.type == pa.float64() for it in columns)
    if numbers and format != "jsonl" and columns and len(columns[0]) >= _MANY_ROWS:
        from pyarrow import csv

        options = csv.WriteOptions(include_header=False, delimiter=separator, batch_size=8192)
        csv.write_csv(pa.table(columns, names), sink := pa.BufferOutputStream(), options)
        return memoryview(sink.getvalue()).cast("B")
    parts: list[pa.Array | str] = []
    for name, column in zip(names, columns, strict=True):
        if format == "jsonl":
            key = json.dumps(name, ensure_ascii=False)
            parts += [f"{',' if parts else '{'}{key}:", _json(column)]
        else:
            parts += [separator if parts else "", _cells(column, format, name, not parts)]
    return text_arrays.content(text_arrays.join(*parts, "}\n" if format == "jsonl" else "\n"))


def _plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    column = arrow.whole(column)
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _is_text(column: pa.Array) -> bool:
    kind = column.type
    return not (
        pa.types.is_integer(kind)
        or pa.types.is_floating(kind)
        or pa.types.is_boolean(kind)
        or pa.types.is_null(kind)
    )


def _is_list(column: pa.Array) -> bool:
    """Whether it holds lists of simple values. Other lists are written as text, in JSON."""
    is_list = pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    return is_list and not pa.types.is_nested(column.type.value_type)


def _items(lists: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """A list column's items, and the bounds of each list among them."""
    bounds = arrow.to_numpy(lists.offsets) if len(lists) else np.zeros(1, np.int64)
    return lists.values[int(bounds[0]) : int(bounds[-1])], bounds - bounds[0]


def _cells(column: pa.Array, format: str, name: str, starts_line: bool) -> pa.Array:
    if _is_list(column):
        items, bounds = _items(column)
        column = link_lists(items, None, bounds)
        column = text_arrays.null_unless(column, text_arrays.sizes(column) > 0)
    cells = as_text(column)
    if _is_text(column) and format == "plain-csv":
        cells = _plain_csv_cells(cells, name)
    elif _is_text(column):
        cells = _csv_cells(cells, name) if format == "csv" else _tsv_cells(cells, starts_line)
    return text_arrays.or_else(cells, "")


def _tsv_cells(strings: pa.Array, starts_line: bool) -> pa.Array:
    risky = text_arrays.matches(strings, '[\\x00\t\n\r]|^$|^ | $|^E?"|^\ufeff|^\\x1a$')
    if starts_line:
        risky |= escapes.starts_comment(strings)
    return _quote(strings, risky, "[\\x00\t\n\r]|^$")


def _csv_cells(strings: pa.Array, name: str | None = None) -> pa.Array:
    formulas = text_arrays.matches(strings, f"^{quoting.FORMULA}")
    if formulas.any():
        formulas &= ~text_arrays.matches(strings, r"^-[0-9]+(?:\.[0-9]+)?$")
        formulas &= ~text_arrays.matches(strings, "\\x00|[\r\n]\ufeff")
        strings = text_arrays.call("if_else", formulas, text_arrays.join("'", strings), strings)
    # Semicolons and tabs too, as a spreadsheet may split on them and so expose a formula.
    risky = text_arrays.matches(strings, '[\\x00\t\n\r,;"]|^$|^[ \ufeff]| $|^\\x1a$') | formulas
    risky |= escapes.starts_comment(strings)
    if name is not None:  # or the row could be taken for a repeated header
        risky |= text_arrays.flags(text_arrays.call("equal", strings, name))
    return _quote(strings, risky, "\\x00|^$|[\r\n]\ufeff")


def _plain_csv_cells(strings: pa.Array, name: str | None = None) -> pa.Array:
    """Cells as RFC 4180 has them: no text is changed, and there is no escape but the quote."""
    risky = text_arrays.matches(strings, '[\t\n\r,;"]|^$|^[ \ufeff#%]| $')
    if name is not None:
        risky |= text_arrays.flags(text_arrays.call("equal", strings, name))
    quoted = text_arrays.join('"', text_arrays.replace(strings, '"', '""'), '"')
    return text_arrays.call("if_else", risky, quoted, strings)


def _quote(strings: pa.Array, risky: np.ndarray, unquotable: str) -> pa.Array:
    """The risky strings in quotes, or as `E"..."` if they match `unquotable`."""
    if not risky.any():
        return strings
    chosen = text_arrays.keep(strings, risky)
    quoted = text_arrays.join('"', text_arrays.replace(chosen, '"', '""'), '"')
    hard = text_arrays.matches(chosen, unquotable)
    if hard.any():
        marks = {mark: f"\\u{ord(mark):04x}" for mark in '",;'}
        escaped = text_arrays.join('E"', escapes.replace_all(chosen, _JSON_ESCAPES | marks), '"')
        quoted = text_arrays.call("if_else", hard, escaped, quoted)
    return text_arrays.patch(strings, risky, quoted)


def _json(column: pa.Array) -> pa.Array:
    if _is_list(column):
        items, bounds = _items(column)
        shown = text_arrays.join("[", text_arrays.join_runs(_json(items), bounds, ","), "]")
        return text_arrays.or_else(
            text_arrays.null_unless(shown, text_arrays.present(column)), "null"
        )
    shown = as_text(column)
    if _is_text(column):
        shown = text_arrays.join('"', escapes.replace_all(shown, _JSON_ESCAPES | {'"': '\\"'}), '"')
    elif pa.types.is_floating(column.type):
        finite = np.isfinite(text_arrays.floats(text_arrays.cast(column, pa.float64())))
        if not finite.all():
            shown = text_arrays.call("if_else", finite, shown, text_arrays.join('"', shown, '"'))
    return text_arrays.or_else(shown, "null")
