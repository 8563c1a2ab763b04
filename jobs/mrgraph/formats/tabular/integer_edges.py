"""The fast path for a large edge list that is nothing but pairs of plain integers.

Eight digits are read at once, as one 64-bit word, and combined with three multiplications.
"""

from __future__ import annotations

import re

import numpy as np

from mrgraph.arrays import arrow
from mrgraph.formats.layout import Split
from mrgraph.formats.model import Batch

LEAST_BYTES = 1 << 16
_BLOCK = 1 << 18  # small enough for its arrays to stay in the cache
_ZERO, _NINE = ord("0"), ord("9")
_MOST_DIGITS = 19
_MARGIN = 24
#: By count of digits: the bits of a word that hold them, and the least number that has so many.
_MASKS = np.array([0x0F0F0F0F0F0F0F0F >> 8 * (8 - n) << 8 * (8 - n) for n in range(9)], np.uint64)
_LEAST = np.array([1, 0, *(10**n for n in range(1, _MOST_DIGITS))], np.int64)


def parse(data: bytes, split: Split) -> Batch | None:
    """The piece's links, or None if it needs the general reader."""
    layout, columns = split.layout, split.layout.columns
    if len(data) < LEAST_BYTES or (columns.source, columns.target) != (0, 1) or columns.attributes:
        return None
    if len(layout.delimiter) > 1 or layout.folders:
        return None
    marks = b" \t" if layout.delimiter == " " else re.escape(layout.delimiter.encode())
    top = re.match(rb"((?:#[^\n]*\n|\r?\n)*+)[0-9]+([%s])[0-9]+(\t?\r?\n)" % marks, data)
    if top is None or not top[2].isascii():
        return None
    comments, delimiter, ending = top.groups()
    blocks = []
    start = len(comments)
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK) + 1 or len(data)
        pairs = _pairs(b"".join([bytes(_MARGIN), memoryview(data)[start:end]]), delimiter + ending)
        if pairs is None:
            return None
        blocks.append(pairs)
        start = end
    source, target = (np.concatenate([pairs[i::2] for pairs in blocks]) for i in (0, 1))
    lines = len(source) + comments.count(b"\n")
    return Batch(
        arrow.from_numpy(source), arrow.from_numpy(target), lines=lines, entries=len(source)
    )


def _pairs(block: bytes, separators: bytes) -> np.ndarray | None:
    """Sources and targets in turn, if each line after the margin has just these separators."""
    codes = np.frombuffer(block, np.uint8, offset=_MARGIN)
    is_mark = codes < _ZERO
    if separators[0] > _NINE:
        is_mark |= codes == separators[0]
    if (codes * ~is_mark if separators[0] > _NINE else codes).max() > _NINE:
        return None
    ends = np.flatnonzero(is_mark)
    if codes.take(ends).tobytes() != separators * (len(ends) // len(separators)):
        return None
    digits = np.empty_like(ends)
    digits[0] = ends[0] + 1
    np.subtract(ends[1:], ends[:-1], out=digits[1:])
    digits -= 1
    if len(separators) > 2:
        total, wanted = digits.sum(), np.arange(len(separators)) < 2
        wanted = np.tile(wanted, len(ends) // len(separators))
        ends, digits = ends[wanted], digits[wanted]
        if digits.sum() != total:
            return None
    most = int(digits.max())
    if most > _MOST_DIGITS:
        return None
    numbers = _last_eight(block, _MARGIN, ends, digits)
    for done in range(8, most, 8):
        numbers += _last_eight(block, _MARGIN - done, ends, digits - done) * 10**done
    signed = numbers.view(np.int64)
    # A number too small for its count of digits is an empty field, a leading zero or an overflow.
    return None if (signed < _LEAST.take(digits)).any() else signed


def _last_eight(block: bytes, offset: int, ends: np.ndarray, digits: np.ndarray) -> np.ndarray:
    """The value of up to eight digits before each end, which counts from `offset`."""
    words = np.ndarray(len(block) - _MARGIN, "<u8", block, offset - 8, (1,))[ends]
    words &= _MASKS.take(digits, mode="clip")
    for bits, factor, mask in ((8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF)):
        words *= factor << bits | 1
        words >>= bits
        words &= mask
    words *= 10_000 << 32 | 1
    words >>= 32
    return words
