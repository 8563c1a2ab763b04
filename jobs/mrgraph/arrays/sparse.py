"""A link block times a vector.

scipy's matrices hold a number for every link, which for plain links is eight bytes of 1.0 to
allocate and read. Its compiled kernels are called directly here, on a slice of the links at a
time, with one short array of ones that stays in the CPU's cache.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from importlib import machinery, util
from typing import Any, TypeGuard

import numpy as np

from mrgraph.arrays import grouping

_SLICE_LINKS = 1 << 16
#: The sums of this many targets fit in a core's own cache.
TILE_TARGETS = 1 << 15
#: A position in a tile fits 16 bits.
TILE_SOURCES = 1 << 16
#: Within a tile, links go by their source's higher bits. A hub's sum would otherwise get its terms
#: one after another, and each addition wait for the last.
_LOW_BITS = 6


def takes(vector: Any, weighted: bool) -> TypeGuard[np.ndarray]:
    exact = [np.float64] if weighted else [np.float64, np.int64]
    return isinstance(vector, np.ndarray) and vector.dtype in exact and vector.ndim == 1


def push(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, x: np.ndarray
) -> np.ndarray:
    """For each of `size` targets, the sum of `x` over its links' sources."""
    sums = np.zeros(size, x.dtype)
    for rows, *matrix in _slices(offsets, targets, size, weights, x.dtype):
        _kernels().csc_matvec(size, rows.stop - rows.start, *matrix, x[rows], sums)
    return sums


def pull(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, x: np.ndarray
) -> np.ndarray:
    """For each source, the sum of `x`, which has `size` rows, over its links' targets."""
    sums = np.zeros(len(offsets) - 1, x.dtype)
    for rows, *matrix in _slices(offsets, targets, size, weights, x.dtype):
        _kernels().csr_matvec(rows.stop - rows.start, size, *matrix, x, sums[rows])
    return sums


def tile(
    offsets: np.ndarray,
    targets: np.ndarray,
    size: int,
    weights: np.ndarray | None,
    narrow: bool = True,
) -> dict[str, Any]:
    """The links' "source", "target" and "weight", in tiles: narrow ranges of both ends.

    Each row of "tiles" has a tile's first source and target, which its links count from, and its
    first and last link. A product over these misses the cache far less, and adds each sum's terms
    in the same order. Unless `narrow`, positions take 32 bits. A product then spares widening them,
    so that tiles of half the targets cost it little more to start, and fit the cache better.
    """
    _check(offsets, targets, size)
    position, width = (np.uint16, TILE_TARGETS) if narrow else (np.int32, -(-TILE_TARGETS // 2))
    count, kind = size // width + 1, np.result_type(offsets, targets)
    tiled: dict[str, Any] = {end: np.empty(len(targets), position) for end in ("source", "target")}
    tiled["weight"], found = None if weights is None else np.empty_like(weights), []
    for first in range(0, len(offsets) - 1, TILE_SOURCES):
        own = offsets[first : first + TILE_SOURCES + 1].astype(kind)
        run = slice(int(own[0]), int(own[-1]))
        tiles = (targets[run] // width).astype(kind, copy=False)
        within = (targets[run] & width - 1).astype(position, copy=False)
        cuts, sources = np.empty(count + 1, kind), np.empty(len(within), kind)
        for name, column in (
            ("target", within),
            ("weight", None if weights is None else weights[run]),
        ):
            if column is not None:
                matrix = own - own[0], tiles, column
                _kernels().csr_tocsc(len(own) - 1, count, *matrix, cuts, sources, tiled[name][run])
        tiled["source"][run] = sources
        filled = np.flatnonzero(np.diff(cuts))
        spans = cuts[filled] + run.start, cuts[filled + 1] + run.start
        found.append(np.c_[np.full(len(filled), first), filled * width, *spans])
    listed = np.concatenate(found)
    return {**tiled, "tiles": listed[np.argsort(listed[:, 1], kind="stable")]}


def tile_by_target(degrees: np.ndarray, sources: np.ndarray, count: int) -> dict[str, Any]:
    """As `tile`, from links that are sorted by target and then by source: how many each target
    has, and each one's source, which is below `count`."""
    tiled: dict[str, Any] = {end: np.empty(len(sources), np.uint16) for end in ("source", "target")}
    bands, step = -(-count // TILE_SOURCES), TILE_SOURCES >> _LOW_BITS
    cuts, found, start = np.empty(bands * step + 1, np.int32), [], 0
    for first in range(0, len(degrees), TILE_TARGETS):
        offsets = grouping.offsets_of(degrees[first : first + TILE_TARGETS]).astype(np.int32)
        run = slice(start, start + int(offsets[-1]))
        own = sources[run].astype(np.int32)
        matrix = offsets, own >> _LOW_BITS, (own & TILE_SOURCES - 1).astype(np.uint16)
        results = cuts, own, tiled["source"][run]
        _kernels().csr_tocsc(len(offsets) - 1, bands * step, *matrix, *results)
        tiled["target"][run] = own
        edges = cuts[::step] + start
        filled = np.flatnonzero(np.diff(edges))
        firsts = filled * TILE_SOURCES, np.full(len(filled), first)
        found.append(np.c_[*firsts, edges[filled], edges[filled + 1]])
        start = run.stop
    return {**tiled, "weight": None, "tiles": np.concatenate(found)}


def untile(tiled: dict[str, Any]) -> np.ndarray:
    """The links' targets, in the order of their sources and then their own."""
    keys = np.empty(len(tiled["target"]), np.int64)
    for source, target, start, end in tiled["tiles"].tolist():
        own = np.left_shift(tiled["source"][start:end], 32, out=keys[start:end], dtype=np.int64)
        own |= tiled["target"][start:end]
        own += (source << 32) + target
    keys.sort()
    return keys.astype(np.int32)


def multiply_tiles(tiled: dict[str, Any], pushes: bool, size: int, x: np.ndarray) -> np.ndarray:
    """As `push`, or else `pull`, into `size` sums, over what `tile` made."""
    sums, ones = np.empty(size, x.dtype), np.ones(_SLICE_LINKS, x.dtype)
    senders, receivers = (tiled[end] for end in ("source", "target")[:: 1 if pushes else -1])
    cleared, reach = 0, TILE_TARGETS if pushes else size
    for *firsts, first_link, last_link in tiled["tiles"].tolist():
        sender, receiver = firsts if pushes else firsts[::-1]
        if cleared < receiver + reach:  # only now, which brings them into the cache
            sums[cleared : receiver + reach] = 0
            cleared = receiver + reach
        for start in range(first_link, last_link, _SLICE_LINKS):
            run = slice(start, min(start + _SLICE_LINKS, last_link))
            factors = ones if tiled["weight"] is None else tiled["weight"][run]
            ends = (side[run].astype(np.int32, copy=False) for side in (receivers, senders))
            _kernels().coo_matvec(run.stop - start, *ends, factors, x[sender:], sums[receiver:])
    sums[cleared:] = 0
    return sums


def tiles_of_targets(
    tiled: dict[str, Any], start: int, end: int
) -> tuple[dict[str, Any], int, int]:
    """Only the tiles that have these targets; the target that they now count from; and how many
    they span."""
    first, tiles = start - start % TILE_TARGETS, tiled["tiles"]
    own = tiles[slice(*tiles[:, 1].searchsorted([first, end]))] - (0, first, 0, 0)
    return tiled | {"tiles": own}, first, end - first + -end % TILE_TARGETS


def counting_sort(
    labels: np.ndarray, count: int, column: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A column of numbers in the stable order of labels below `count`, and where each starts."""
    kind = grouping.index_type(max(count, len(labels)))
    if len(labels) != len(column) or not 0 <= labels.min() <= labels.max() < count:
        raise ValueError("a label is out of range")
    labels, cuts = labels.astype(kind, copy=False), np.empty(count + 1, kind)
    results = cuts, np.empty(len(labels), kind), np.empty(len(column), column.dtype)
    _kernels().coo_tocsr(count, count, len(labels), labels, labels, column, *results)
    return results[2], cuts


def add_at(sums: np.ndarray, rows: np.ndarray, terms: np.ndarray) -> None:
    """As `np.add.at`, for arrays that `takes` accepts. It is faster, and releases the GIL."""
    offsets = np.array([0, len(rows)], rows.dtype)
    _check(offsets, rows, len(sums))
    if len(terms) != len(rows):
        raise ValueError(f"{len(terms):,} messages for {len(rows):,} pages")
    _kernels().csc_matvec(len(sums), 1, offsets, rows, terms, np.ones(1, sums.dtype), sums)


def _slices(
    offsets: np.ndarray, targets: np.ndarray, size: int, weights: np.ndarray | None, dtype: np.dtype
) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    _check(offsets, targets, size)
    if weights is not None:
        yield slice(0, len(offsets) - 1), offsets, targets, weights
        return
    batches = grouping.batches(offsets, _SLICE_LINKS)
    ones = np.ones(max(offsets[rows.stop] - offsets[rows.start] for rows in batches), dtype)
    for rows in batches:
        own = offsets[rows.start : rows.stop + 1]
        yield rows, own - own[0], targets[own[0] : own[-1]], ones


def _check(offsets: np.ndarray, targets: np.ndarray, size: int) -> None:
    """The kernels check no bounds."""
    spans = offsets[0] == 0 and offsets[-1] == len(targets) and grouping.is_sorted(offsets)
    if not spans or targets.view(f"u{targets.itemsize}").max() >= size:
        raise ValueError("a block is damaged: a position in it is out of range")


@functools.cache
def _kernels() -> Any:
    """Loaded alone: importing all of scipy.sparse takes a task longer than the product does."""
    scipy = util.find_spec("scipy")
    assert scipy and scipy.origin
    folder = os.path.join(os.path.dirname(scipy.origin), "sparse")
    spec = machinery.PathFinder.find_spec(f"{__package__}._sparsetools", [folder])
    assert spec and spec.loader
    spec.loader.exec_module(kernels := util.module_from_spec(spec))
    return kernels
