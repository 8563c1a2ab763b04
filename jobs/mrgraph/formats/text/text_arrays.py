"""Arrays of text: searching and joining them, and reading them as ids, numbers and attributes."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

# The kernels without pyarrow.compute, whose import takes longer than reading a small file.
from pyarrow import _compute as kernels

from mrgraph.arrays import arrow
from mrgraph.formats.layout import COMMA_NUMBER, NUMBER

TEXT = pa.large_string()


def call(name: str, *arguments: object, options: object = None) -> pa.Array:
    """The result of an Arrow kernel. Each str and numpy array is first converted to Arrow."""
    return kernels.call_function(name, [_wrapped(argument) for argument in arguments], options)


def _wrapped(value: object) -> object:
    if isinstance(value, np.ndarray):
        return arrow.from_numpy(value)
    return arrow.text(value) if isinstance(value, str) else value


def cast(array: pa.Array, kind: pa.DataType) -> pa.Array:
    if array.type == kind:
        return array
    return call("cast", array, options=kernels.CastOptions.safe(kind))


def take(array: pa.Array, rows: np.ndarray) -> pa.Array:
    return call("take", array, rows)


def keep(array: pa.Array, wanted: np.ndarray) -> pa.Array:
    return array if wanted.all() else call("filter", array, wanted)


def flags(booleans: pa.Array) -> np.ndarray:
    """Arrow booleans as a numpy mask, in which null is False."""
    if not len(booleans):
        return np.zeros(0, bool)
    valid, values = booleans.buffers()
    bits = np.frombuffer(values, np.uint8)
    found = np.unpackbits(bits, bitorder="little")[booleans.offset :][: len(booleans)].view(bool)
    return found & present(booleans) if valid and booleans.null_count else found


def present(array: pa.Array) -> np.ndarray:
    return flags(call("is_valid", array)) if array.null_count else np.ones(len(array), bool)


def null_unless(array: pa.Array, wanted: np.ndarray) -> pa.Array:
    return array if wanted.all() else call("if_else", wanted, array, pa.nulls(1, array.type)[0])


def spread(array: pa.Array, where: np.ndarray) -> pa.Array:
    """The elements at the True places of `where`, and null at the others."""
    if where.all():
        return array
    return call("take", array, arrow.from_numpy(np.cumsum(where) - 1, where))


def patch(array: pa.Array, where: np.ndarray, replacements: pa.Array) -> pa.Array:
    return call("replace_with_mask", array, where, replacements)


def offsets(strings: pa.Array) -> np.ndarray:
    if not len(strings):
        return np.zeros(1, np.int64)
    return np.frombuffer(strings.buffers()[1], np.int64, len(strings) + 1, strings.offset * 8)


def content(strings: pa.Array) -> memoryview:
    """The strings' bytes, end to end."""
    bounds = offsets(strings)
    return memoryview(strings.buffers()[2] or b"").cast("B")[bounds[0] : bounds[-1]]


def sizes(strings: pa.Array) -> np.ndarray:
    return np.diff(offsets(strings))


def matches(strings: pa.Array, pattern: str) -> np.ndarray:
    options = kernels.MatchSubstringOptions(pattern)
    return flags(call("match_substring_regex", strings, options=options))


def is_among(strings: pa.Array, some: Sequence[str]) -> np.ndarray:
    return flags(call("is_in", strings, options=kernels.SetLookupOptions(arrow.texts(some))))


def position(strings: pa.Array, pattern: str) -> np.ndarray:
    """The byte at which the pattern first matches in each string, or -1."""
    options = kernels.MatchSubstringOptions(f"(?:{pattern})")
    return arrow.to_numpy(call("find_substring_regex", strings, options=options))


def replace(strings: pa.Array, old: str, new: str) -> pa.Array:
    return call("replace_substring", strings, options=kernels.ReplaceSubstringOptions(old, new))


def substitute(strings: pa.Array, pattern: str, new: str) -> pa.Array:
    options = kernels.ReplaceSubstringOptions(pattern, new)
    return call("replace_substring_regex", strings, options=options)


def extract(strings: pa.Array, pattern: str) -> tuple[dict[str, pa.Array], np.ndarray]:
    """The text of each named group, empty where there is none; and which strings match."""
    found = call("extract_regex", strings, options=kernels.ExtractRegexOptions(pattern))
    groups = zip(found.type, found.flatten(), strict=True)
    return {field.name: or_else(group, "") for field, group in groups}, present(found)


def join(*parts: pa.Array | str) -> pa.Array:
    """The parts concatenated row by row. A null part makes a null row."""
    return call("binary_join_element_wise", *parts, "")


def join_runs(strings: pa.Array, bounds: np.ndarray, separator: str) -> pa.Array:
    """One string for each run between two bounds."""
    lists = pa.LargeListArray.from_arrays(arrow.from_numpy(bounds.astype(np.int64)), strings)
    return call("binary_join", lists, separator)


def split(strings: pa.Array, separator: str) -> tuple[pa.Array, np.ndarray]:
    """The trimmed parts that are not empty, and the index of the string that each is from."""
    lists = call("split_pattern", strings, options=kernels.SplitPatternOptions(separator))
    parts = call("ascii_trim", lists.values, options=kernels.TrimOptions(" \t"))
    filled = sizes(parts) > 0
    return keep(parts, filled), arrow.to_numpy(call("list_parent_indices", lists))[filled]


def or_else(strings: pa.Array, default: str) -> pa.Array:
    return call("coalesce", strings, default) if strings.null_count else strings


def is_bytes(kind: pa.DataType) -> bool:
    varying = (pa.binary(), pa.large_binary(), pa.binary_view())
    return kind in varying or pa.types.is_fixed_size_binary(kind)


def is_utf8(column: pa.Array) -> np.ndarray:
    """Which rows of a column of bytes are text, or null."""
    with contextlib.suppress(pa.ArrowInvalid):
        cast(column, TEXT)
        return np.ones(len(column), bool)
    cells = [cell or b"" for cell in column.to_pylist()]
    return np.array([cell.decode(errors="ignore").encode() == cell for cell in cells])


def as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Any column as large_string. A float gets the fewest digits that read back exactly, lists and
    records become JSON, and a byte that is no UTF-8 is spelled `\\xff`."""

    def text(cell: object) -> str:
        if isinstance(cell, list | dict):
            return json.dumps(cell, ensure_ascii=False, default=text)
        return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)

    column = arrow.whole(column)
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    if pa.types.is_floating(column.type):
        column = cast(column, pa.float64())
    if not pa.types.is_nested(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return cast(column, TEXT)
    return null_unless(arrow.texts([text(cell) for cell in column.to_pylist()]), present(column))


def as_ids(strings: pa.Array) -> pa.Array:
    """int64 if every string is exactly its number's decimal text, and else the strings."""
    codes = np.frombuffer(content(strings), np.uint8)
    if codes[:4096].max(initial=0) > ord("9") or codes.max(initial=0) > ord("9"):
        return strings
    try:
        numbers = cast(strings, pa.int64())
    except pa.ArrowInvalid:
        return strings
    bounds = offsets(strings)
    starts, size = bounds[:-1] - bounds[0], np.diff(bounds)
    starts = starts[size > 1]
    first = codes[starts]
    signed = starts[first < ord("0")]
    padded = (first == ord("0")).any() or (codes[signed + 1] == ord("0")).any()
    return strings if padded or (codes[signed] != ord("-")).any() else numbers


def as_id_pair(source: pa.Array, target: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Sources and targets in one type: int64 if `as_ids` allows that for both, or else text."""
    numbers = as_ids(source) if source.type == TEXT else source
    if numbers.type != TEXT:
        others = as_ids(target) if target.type == TEXT else target
        if others.type != TEXT:
            return numbers, others
    return cast(source, TEXT), cast(target, TEXT)


def as_floats(strings: pa.Array, decimal_comma: bool = False) -> tuple[pa.Array, np.ndarray]:
    """The strings as float64, null if empty or no number; and a mask of those that are no
    number."""
    strings = null_unless(strings, sizes(strings) > 0)
    if decimal_comma:
        commas = matches(strings, f"^{COMMA_NUMBER}$")
        strings = call("if_else", commas, replace(strings, ",", "."), strings)
    try:
        return cast(strings, pa.float64()), np.zeros(len(strings), bool)
    except pa.ArrowInvalid:
        sound = matches(strings, f"^(?i:{NUMBER})$")
        numbers = cast(substitute(null_unless(strings, sound), r"^\+", ""), pa.float64())
        return numbers, present(strings) & ~sound


def as_attribute(strings: pa.Array, decimal_comma: bool = False) -> pa.Array:
    """The strings in the first of null, int64, float64, bool and text that loses nothing. An empty
    string becomes null."""
    filled = (sizes(strings) > 0) & present(strings)
    if not filled.any():
        return pa.nulls(len(strings))
    given = keep(strings, filled)
    typed = as_ids(given)
    # Postal codes and long serial numbers are text.
    if typed.type == TEXT and not matches(given, r"^(?:[-+]?0[0-9]|\+[0-9]+$|-?[0-9]{16,}$)").any():
        numbers, wrong = as_floats(given, decimal_comma)
        if not wrong.any():
            typed = numbers
        elif matches(given, "^(?i:true|false)$").all():
            typed = arrow.from_numpy(matches(given, "^[tT]"))
    return spread(typed, filled)


def floats(numbers: pa.Array) -> np.ndarray:
    """A float64 array's numbers, with 0 for null."""
    if numbers.null_count:
        numbers = call("coalesce", numbers, arrow.from_numpy(np.zeros(1))[0])
    return arrow.to_numpy(numbers)
