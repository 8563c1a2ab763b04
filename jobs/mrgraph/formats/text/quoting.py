"""Quoted fields: CSV's `"a ""b"" c"`, and `E"a\\tb"` for text that must stay on one line."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import layout, limits
from mrgraph.formats.layout import Split
from mrgraph.formats.text import escapes, text_arrays
from mrgraph.formats.text.spans import Spans, Text

#: What a spreadsheet would run as a formula, after any apostrophes that guard it.
FORMULA = r"'*(?: *[-=+@]|[\t\r\n])"
ESCAPED = r'E"(?:[^"\\\x00-\x1f]|\\[\\nrt]|\\u00[0-7][0-9a-f])*"'
UNCLOSED = r'^"(?:[^"]|"")*$'
_QUOTED = r'"(?:[^"]|"")*"'


def bare(text: Text, fields: Spans) -> Spans | None:
    """The fields without their quotes, if no quote in the text does more than enclose one."""
    quoted = text.has(fields.start, b'"') & text.has(fields.end - 1, b'"') & (fields.size > 1)
    if 2 * np.count_nonzero(quoted) != np.count_nonzero(text.bytes == ord('"')):
        return None
    if b"\0" in text.data or text.has(fields.start[quoted] + 1, b"'").any():
        return None
    return Spans(fields.start + quoted, fields.end - quoted)


def outside_quotes(text: Text, marks: np.ndarray, delimiters: str) -> np.ndarray:
    """The delimiters among `marks` that are not inside a quoted field."""
    quotes = text.find('"')
    low = np.searchsorted(quotes, text.rows.start)
    rows = np.flatnonzero(np.searchsorted(quotes, text.rows.end) > low)
    if not len(rows) or not len(marks):
        return marks
    any_of = "".join(f"\\x{{{ord(mark):x}}}" for mark in delimiters)
    field = f'(?: *{_QUOTED} *|[^"{any_of}]*)'
    regular = text.matches(text.rows.pick(rows), f"^{field}(?:[{any_of}]{field})*$")
    counted = np.zeros(len(low), bool)
    counted[rows[regular]] = True
    row = np.maximum(np.searchsorted(text.rows.start, marks, "right") - 1, 0)
    inside = counted[row] & ((np.searchsorted(quotes, marks) - low[row]) % 2 == 1)

    # A row with a stray quote, such as `5" disk`, cannot be read by counting quotes.
    either = b"|".join(re.escape(mark.encode()) for mark in delimiters)
    fields = re.compile(b'(?:^|%s) *("(?:[^"]|"")*+") *(?=%s|$)' % (either, either))
    for start, end in zip(*text.rows.pick(rows[~regular]), strict=True):
        for found in fields.finditer(text.data[start:end]):
            first, last = np.searchsorted(marks, np.add(found.span(1), start))
            inside[first:last] = True
    return marks[~inside]


def unquote(fields: pa.Array, guarded: bool) -> pa.Array:
    """The fields without their quotes and escapes. With `guarded`, a quoted formula also loses the
    apostrophe that keeps a spreadsheet from running it."""
    first, last = escapes.edge_bytes(fields)
    closed = last == ord('"')
    quoted, escaped = closed & (first == ord('"')), closed & (first == ord("E"))
    if escaped.any():
        import json

        escaped &= text_arrays.matches(fields, f"^{ESCAPED}$")
        meant = [json.loads(field[1:]) for field in text_arrays.keep(fields, escaped).to_pylist()]
        fields = text_arrays.patch(fields, escaped, arrow.texts(meant))
    if not quoted.any():
        return fields
    quoted &= text_arrays.matches(fields, f"^{_QUOTED}$")
    inner = text_arrays.call(
        "utf8_slice_codeunits",
        text_arrays.keep(fields, quoted),
        options=text_arrays.kernels.SliceOptions(1, -1),
    )
    inner = escapes.replace_all(inner, {'""': '"', "\0n": "\n", "\0r": "\r"})
    if guarded and (escapes.edge_bytes(inner)[0] == ord("'")).any():
        inner = text_arrays.substitute(inner, f"^'({FORMULA})", r"\1")
    return inner if quoted.all() else text_arrays.patch(fields, quoted, inner)


def literal(text: str) -> str:
    """The value of a Python or JSON string literal. Any other text is returned as it is."""
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        return text
    if "\\" not in text:
        return text[1:-1]
    import ast

    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(text).encode("utf-16", "surrogatepass").decode("utf-16")
    except (ValueError, SyntaxError, AttributeError):
        return text[1:-1]


def folded(texts: Iterable[bytes], split: Split) -> Iterator[bytes]:
    """The pieces, with each record on one line.

    A line end inside quotes becomes a zero byte and a letter, and a blank line after the record
    keeps the count of lines right.
    """
    mark = re.escape(split.layout.delimiter.encode())
    field = rb'(?> *"(?:[^"]++|"")*+(?:" *(?=%s|[\r\n]|\Z)|(\Z))|(?:(?!%s)[^\r\n])*+)' % (
        mark,
        mark,
    )
    record = re.compile(
        rb"(?:%s[^\r\n]*|(?:%s(?:%s|(?=[\r\n]|\Z)))+?)(?:\r\n|[\r\n]|\Z)"
        % (layout.COMMENT.encode(), field, mark)
    )
    held = b""
    for data in texts:
        data, held = held + data, b""
        if _quotes_pair_up(data, split.layout.delimiter):
            yield data
            continue
        records = []
        for found in record.finditer(data):
            if found[1] is not None:
                held = data[found.start() :]
                break
            records.append(_on_one_line(found[0]))
        if len(held) > limits.LINE_BYTES:
            limit = limits.LINE_BYTES >> 20
            raise InputError(f"a quote is not closed within {limit} MiB", split.path)
        yield b"".join(records)
    yield held  # a quote that never closes, which the table's reader reports


def _quotes_pair_up(data: bytes, delimiter: str) -> bool:
    """Whether no line can end inside a quoted field."""
    if b'"' not in data:
        return True
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    ends = np.flatnonzero((codes == 10) | (codes == 13))
    before = codes[quotes[::2][quotes[::2] > 0] - 1]  # a quote within a field opens nothing
    opens = np.isin(before, list(b'\r\n"' + delimiter.encode()[-1:])).all()
    return bool(opens) and not (np.searchsorted(quotes, ends) % 2).any()


def _on_one_line(record: bytes) -> bytes:
    if not record:
        return record
    body = record.rstrip(b"\r\n")
    inner = body.count(b"\n") + body.count(b"\r") - body.count(b"\r\n")
    return body.replace(b"\n", b"\0n").replace(b"\r", b"\0r") + b"\n" * (inner + 1)
