"""Grouping integer arrays without Python loops, and without sorting where it can be avoided."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np

#: A lookup table, or a bitmap, is used while the values' range is at most this times their count.
_TABLE_FACTOR, _BITMAP_FACTOR = 8, 64
#: Up to this many groups, one pass per group beats a sort.
_FEW_GROUPS = 12
#: Lengths that stay in the CPU's caches: of a slice, a lookup table and a table of flags.
_SLICE, _CACHED_TABLE, _CACHED_FLAGS = 1 << 15, 1 << 20, 1 << 25


def index_type(size: int) -> type[np.signedinteger]:
    """int32 if it can hold `size`, and otherwise int64."""
    return np.int32 if size < 2**31 else np.int64


def is_sorted(values: np.ndarray) -> bool:
    return bool((values[1:] >= values[:-1]).all())


def offsets_of(lengths: np.ndarray | list[int]) -> np.ndarray:
    """Where each of consecutive runs starts, and then where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def batches(offsets: np.ndarray, most: int) -> list[slice]:
    """Slices of whole runs, each with at most `most` values. A longer run gets its own slice.

    >>> [(runs.start, runs.stop) for runs in batches(offsets_of([2, 3, 9, 1, 0]), 5)]
    [(0, 2), (2, 3), (3, 5)]
    """
    cuts, kind, last = [0], offsets.dtype.type, int(offsets[-1])
    while (start := cuts[-1]) < len(offsets) - 1:
        reach = kind(min(int(offsets[start]) + most, last))
        cuts.append(max(int(offsets.searchsorted(reach, "right")) - 1, start + 1))
    return list(itertools.starmap(slice, itertools.pairwise(cuts)))


def run_starts(values: np.ndarray) -> np.ndarray:
    """Whether each value differs from the one before it."""
    starts = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def expand(offsets: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position inside the chosen runs, and each one's length."""
    firsts = offsets[runs].astype(np.int64)
    lengths = offsets[runs + 1] - firsts
    return spans(firsts, lengths), lengths


def spans(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Every position of the runs that have these starts and lengths."""
    positions = np.repeat(starts - (np.cumsum(lengths, dtype=np.int64) - lengths), lengths)
    positions += np.arange(len(positions))
    return positions


def stable_order(values: np.ndarray) -> np.ndarray:
    """A stable argsort. It uses numpy's much faster plain sort if value and index fit 63 bits."""
    if not len(values):
        return np.empty(0, np.int64)
    bits = len(values).bit_length()
    if values.min() < 0 or int(values.max()).bit_length() + bits > 63:
        return np.argsort(values, kind="stable")
    keys = values.astype(np.int64)
    keys <<= bits
    keys |= np.arange(len(values))
    keys.sort()
    keys &= (1 << bits) - 1
    return keys


def distinct(*arrays: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The sorted distinct values of the arrays, and each array as positions among those."""
    filled = [array for array in arrays if len(array)]
    size = sum(map(len, filled))
    position_type = index_type(size)
    if not filled:
        return arrays[0], [np.empty(0, position_type) for _ in arrays]
    low, high = min(int(a.min()) for a in filled), max(int(a.max()) for a in filled)
    if 0 <= low <= high // 2:
        low = 0  # saves shifting every value
    if high - low > _BITMAP_FACTOR * size:
        values, positions = np.unique(np.concatenate(arrays), return_inverse=True)
        cuts = np.cumsum([len(array) for array in arrays[:-1]], dtype=np.int64)
        return values, np.split(positions.astype(position_type), cuts)
    seen = None
    if high - low <= min(_TABLE_FACTOR * size, _CACHED_FLAGS):
        seen = np.zeros(high - low + 1, bool)
        for array in arrays:
            for _, offsets in _in_slices(array, low):
                seen[offsets] = True
        values = np.flatnonzero(seen)
    else:
        values = np.concatenate(filled)
        values.sort()
        values = values[run_starts(values)].astype(np.int64) - low
    position_of = _ranker(values, high - low + 1, position_type, seen)
    found = [np.empty(len(array), position_type) for array in arrays]
    for array, positions in zip(arrays, found, strict=True):
        for run, offsets in _in_slices(array, low):
            positions[run] = position_of(offsets)
    return (values + low).astype(np.result_type(*arrays), copy=False), found


def _in_slices(array: np.ndarray, low: int) -> Iterator[tuple[slice, np.ndarray]]:
    """`array - low` in the type that numpy indexes by, in slices that stay in the cache."""
    for start in range(0, len(array), _SLICE):
        run = slice(start, start + _SLICE)
        offsets = array[run].astype(np.intp, copy=False)
        yield run, offsets - low if low else offsets


def _ranker(
    values: np.ndarray, span: int, kind: type[np.signedinteger], seen: np.ndarray | None
) -> Callable[[np.ndarray], np.ndarray]:
    """A function from any of the ascending `values`, which are below `span`, to their positions.
    `seen` marks them in the span, if that is at hand."""
    if span <= _CACHED_TABLE or len(values) >= 2**31:
        table = np.empty(span, kind)
        table[values] = np.arange(len(values), dtype=kind)
        return table.take
    # A bitmap misses the cache less. A position is the count of the bits that come before its own.
    words = np.zeros((span >> 5) + 1, "<u4")
    if seen is None:
        np.add.at(words, values >> 5, np.uint32(1) << (values & 31).astype(np.uint32))
    else:
        words.view(np.uint8)[: (span + 7) >> 3] = np.packbits(seen, bitorder="little")
    last_before = (offsets_of(np.bitwise_count(words)) - 1).astype(kind)

    def position_of(wanted: np.ndarray) -> np.ndarray:
        word = wanted >> 5
        up_to_own = words.take(word) << (~wanted.astype(np.uint32) & 31)
        return last_before.take(word) + np.bitwise_count(up_to_own)

    return position_of


def split_by(labels: np.ndarray, count: int) -> Iterator[tuple[int, np.ndarray | slice]]:
    """Each label below `count` that occurs, with its rows in their order."""
    if is_sorted(labels):
        yield from split_sorted(labels, np.arange(count + 1))
    elif count <= _FEW_GROUPS:
        for label in range(count):
            if len(rows := np.flatnonzero(labels == label)):
                yield label, rows
    else:
        order = stable_order(labels)
        for label, run in split_sorted(labels[order], np.arange(count + 1)):
            yield label, order[run]


def split_sorted(values: np.ndarray, starts: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each i that has sorted `values` from `starts[i]` to below the next start, and their slice."""
    cuts = cuts_of(values, starts)
    for index in np.flatnonzero(np.diff(cuts)).tolist():
        yield index, slice(int(cuts[index]), int(cuts[index + 1]))


def cuts_of(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each of the ascending `starts`, how many of the sorted `values` are below it."""
    highest = np.iinfo(values.dtype).max  # for a higher start, numpy would widen all the values
    if starts[-1] <= highest:
        return values.searchsorted(starts.astype(values.dtype))
    cuts = values.searchsorted(np.minimum(starts, highest).astype(values.dtype))
    return np.where(starts > highest, len(values), cuts)


def range_of(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each value, the i with `starts[i] <= value < starts[i + 1]`."""
    if len(starts) > _FEW_GROUPS:
        return _range_by_table(values, np.asarray(starts, np.int64))
    ranges = np.zeros(len(values), np.int8)
    for start in starts[1:-1].tolist():
        ranges += (values >= start).view(np.int8)
    return ranges


def _range_by_table(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """As `range_of`, by a table of the values' high bits, with a search where that is ambiguous."""
    low, high = (int(values.min()), int(values.max())) if len(values) > 4 * _SLICE else (0, 2**63)
    if high - low >= 2**62:
        return np.searchsorted(starts, values, side="right") - 1
    shift = max((high - low).bit_length() - 16, 0)
    edges = low + (np.arange(((high - low) >> shift) + 2) << shift)
    table = np.searchsorted(starts, edges[:-1], side="right").astype(np.int32) - 1
    table[np.searchsorted(starts, edges[1:] - 1, side="right") - 1 != table] = -2
    ranges = np.empty(len(values), np.int32)
    for run, offsets in _in_slices(values, low):
        table.take(offsets >> shift, out=ranges[run], mode="clip")
    unsettled = np.flatnonzero(ranges == -2)
    ranges[unsettled] = np.searchsorted(starts, values[unsettled], side="right") - 1
    return ranges
