"""Hashes of columns. Stored graphs and seeded results depend on them, so no bit may change."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xxhash

if TYPE_CHECKING:
    import pyarrow as pa

#: A value of more bytes is hashed by itself, since each 8 bytes take a pass over all rows.
_LONG = 256


def mixed(bits: np.ndarray) -> np.ndarray:
    """A step of SplitMix64, on uint64."""
    bits = bits + 0x9E3779B97F4A7C15
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> shift
        bits *= factor
    bits ^= bits >> 31
    return bits


def uniform(*keys: np.ndarray | int) -> np.ndarray:
    """For each row a number in [0, 1) that looks random, and depends on that row's keys alone."""
    bits: np.ndarray = np.zeros(1, np.uint64)
    for key in keys:
        bits = mixed(bits + (key.astype(np.uint64) if isinstance(key, np.ndarray) else key % 2**64))
    return (bits >> 11) / 2**53


def bucket(pages: np.ndarray, count: int) -> np.ndarray:
    """A quick hash of each page's number, modulo `count`."""
    if count == 1:
        return np.zeros(len(pages), np.int32)
    bits = (pages.astype(np.uint32) * np.uint32(0x9E3779B1)) >> np.uint32(12)
    return (bits % np.uint32(count)).view(np.int32)


def of_bytes(values: pa.Array, rows: np.ndarray) -> np.ndarray:
    """A uint64 for each of these rows of a large_binary or large_string array. Its high bits are
    the best mixed."""
    if not len(rows):
        return np.empty(0, np.uint64)
    offsets = np.frombuffer(values.buffers()[1], np.int64, len(values) + 1, values.offset * 8)
    data = np.frombuffer(values.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    padded = np.concatenate([data, np.zeros(8, np.uint8)])
    word_at = np.ndarray(len(data) + 1, "<u8", padded, strides=(1,))
    starts, sizes = offsets[rows] - offsets[0], offsets[rows + 1] - offsets[rows]
    hashes = sizes.astype(np.uint64)
    for row in np.flatnonzero(sizes > _LONG):
        hashes[row] = xxhash.xxh3_64_intdigest(data[starts[row] : starts[row] + sizes[row]].data)
        sizes[row] = 0
    for skipped in range(0, int(sizes.max()), 8):
        left = slice(None) if sizes.min() > skipped else np.flatnonzero(sizes > skipped)
        word = word_at[starts[left] + skipped]
        word <<= 8 * np.maximum(skipped + 8 - sizes[left], 0).view(np.uint64)  # the next value's
        word ^= hashes[left]
        word ^= word >> 32
        hashes[left] = word * 0x9E3779B97F4A7C15
    return hashes
