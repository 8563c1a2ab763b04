"""Columns as XML text, for the GraphML and GEXF writers."""

from __future__ import annotations

import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats.text import escapes, text_arrays

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"} | {
    mark: f"&#{ord(mark)};" for mark in "\t\n\r"
}
# XML 1.0 cannot hold these at all, so they are spelled `\u0001`.
_FORBIDDEN = {
    chr(code): f"\\u{code:04x}" for code in (*range(32), 0xFFFE, 0xFFFF) if code not in (9, 10, 13)
}


def escaped(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Text that is safe in an element or a quoted attribute. Null stays null."""
    strings = text_arrays.as_text(column)
    if pa.types.is_floating(column.type):  # as Java, and so Gephi, reads them
        return escapes.replace_all(strings, {"inf": "Infinity", "nan": "NaN"})
    if b"\\" in bytes(
        text_arrays.content(strings)
    ):  # keep such a spelling apart from its character
        strings = text_arrays.substitute(
            strings, r"\\(u00[01][0-9a-f]|u005c|ufff[ef])", r"\\u005c\1"
        )
    return escapes.replace_all(strings, _ENTITIES | _FORBIDDEN)


def name(text: str) -> str:
    return escaped(arrow.texts([text]))[0].as_py()


def type_of(kind: pa.DataType) -> str:
    """The name that both formats give a type."""
    if pa.types.is_boolean(kind):
        return "boolean"
    if pa.types.is_integer(kind):
        return "long"
    return "double" if pa.types.is_floating(kind) else "string"


def optional(before: str, column: pa.Array | pa.ChunkedArray, after: str) -> pa.Array:
    """Each value between two pieces of markup, or "" for null."""
    return text_arrays.or_else(text_arrays.join(before, escaped(column), after), "")
