"""The line format's backslash escapes, in both directions.

A reader first hides each escape: it overwrites it with a zero byte and a code that is no separator.
Text holds no other zero bytes. The reader can then split at every separator, and `reveal` turns the
hidden escapes in the fields into their characters.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mrgraph.formats.layout import PERCENT_ESCAPE
from mrgraph.formats.text import text_arrays

_MEANINGS = {"t": "\t", "n": "\n", "r": "\r", "s": " "} | {mark: mark for mark in '\\,:| #%"{/'}
_WIDE = [mark.encode() for mark in "：，\ufeff"]
_WIDE_LEAD, _HIDDEN_LEAD = 0xEF, 0xEE
_EMPTY, _HEX = ord("e"), ord("x")

_HIDE, _REVEAL = np.zeros(256, np.uint8), np.zeros(256, np.uint8)
for _code, (_letter, _meaning) in enumerate(_MEANINGS.items(), ord("A")):
    _HIDE[ord(_letter)], _REVEAL[_code] = _code, ord(_meaning)
_HIDE[_EMPTY], _REVEAL[_HIDDEN_LEAD] = _EMPTY, _WIDE_LEAD
_DIGITS = np.full(256, 255, np.uint8)
_DIGITS[list(b"0123456789abcdef")] = range(16)

_CONTROLS = {chr(code): f"\\x{code:02x}" for code in range(32)}
_ALWAYS = {"\\": "\\\\"} | _CONTROLS | {"\t": "\\t", "\n": "\\n", "\r": "\\r"}


def hide(data: bytes) -> bytes:
    """The text, of the same length, with its escapes hidden. Other backslashes stay as they are."""
    if b"\\" not in data:
        return data
    codes = np.frombuffer(data + b"\n\n\n", np.uint8).copy()
    at = np.flatnonzero(codes == ord("\\"))
    run_start = np.maximum.accumulate(np.where(np.diff(at, prepend=-2) > 1, at, 0))
    at = at[(at - run_start) % 2 == 0]
    one, two, three = codes[at + 1], codes[at + 2], codes[at + 3]
    hidden = _HIDE[one]
    hidden[(one == _HEX) & (_DIGITS[two] < 2) & (_DIGITS[three] < 16)] = _HEX
    for wide in _WIDE:
        hidden[(one == wide[0]) & (two == wide[1]) & (three == wide[2])] = _HIDDEN_LEAD
    known = hidden > 0
    codes[at[known]], codes[at[known] + 1] = 0, hidden[known]
    return codes[:-3].tobytes()


def reveal(strings: pa.Array) -> pa.Array:
    """Fields of hidden text, with each hidden escape replaced by the character that it means."""
    codes = np.frombuffer(text_arrays.content(strings), np.uint8)
    if codes.all():
        return strings
    codes = codes.copy()
    at = np.flatnonzero(codes == 0)
    code = codes[at + 1]
    hexes, empties = at[code == _HEX], at[code == _EMPTY]
    codes[at + 1] = _REVEAL[code]
    codes[hexes + 1] = _DIGITS[codes[hexes + 2]] * 16 + _DIGITS[codes[hexes + 3]]
    dropped = np.sort(np.concatenate([at, empties + 1, hexes + 2, hexes + 3]))
    bounds = text_arrays.offsets(strings) - text_arrays.offsets(strings)[0]
    bounds -= np.searchsorted(dropped, bounds)
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(np.delete(codes, dropped))]
    return pa.Array.from_buffers(text_arrays.TEXT, len(strings), buffers)


def replace_all(strings: pa.Array, replacements: dict[str, str]) -> pa.Array:
    """The strings after each replacement in turn. One scan skips all those that do not occur."""
    leads = {old.encode()[0] for old in replacements}
    others = bytes(code for code in range(256) if code not in leads)
    seen = bytes(text_arrays.content(strings)).translate(None, others)
    for old, new in replacements.items():
        if old.encode()[:1] in seen:
            strings = text_arrays.replace(strings, old, new)
    return strings


def edge_bytes(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last byte of each string; 0 for an empty one."""
    codes = np.frombuffer(text_arrays.content(strings) or b"\0", np.uint8)
    bounds = text_arrays.offsets(strings) - text_arrays.offsets(strings)[0]
    filled = np.diff(bounds) > 0
    first, last = codes.take(bounds[:-1], mode="clip"), codes.take(bounds[1:] - 1, mode="clip")
    return first * filled, last * filled


def escape(strings: pa.Array, separators: str) -> pa.Array:
    """The strings with backslashes, control characters, outer spaces and `separators` escaped."""
    strings = replace_all(strings, _ALWAYS | {mark: f"\\{mark}" for mark in separators})
    first, last = edge_bytes(strings)
    if (first == ord(" ")).any() or (last == ord(" ")).any():
        strings = text_arrays.substitute(strings, "^ | $", r"\\s")
    return (
        strings if first.all() else text_arrays.call("if_else", _is_empty(strings), "\\e", strings)
    )


def escape_pages(strings: pa.Array) -> pa.Array:
    """Ids escaped for the start of a line, where they must not look like a comment or JSON."""
    strings = escape(strings, "")
    if not np.isin(edge_bytes(strings)[0], list(b'#%"{\xef')).any():
        return strings
    risky = text_arrays.matches(strings, '^["{\ufeff]') | starts_comment(strings)
    return text_arrays.call("if_else", risky, text_arrays.join("\\", strings), strings)


def starts_comment(strings: pa.Array) -> np.ndarray:
    marked = np.isin(edge_bytes(strings)[0], list(b"#%"))
    return marked & ~text_arrays.matches(strings, f"^{PERCENT_ESCAPE}") if marked.any() else marked


def _is_empty(strings: pa.Array) -> np.ndarray:
    return (text_arrays.sizes(strings) == 0) & text_arrays.present(strings)
