"""A link block as tiles, over which a product stays in the CPU's cache."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from mrgraph.arrays import grouping, sparse

#: The sums of this many targets fit in a core's own cache.
TILE_TARGETS = 1 << 15
#: A position in a tile fits 16 bits.
TILE_SOURCES = 1 << 16
#: Within a tile, links are ordered by their source without these low bits. A hub's sum would
#: otherwise get its terms one after another, and each addition would wait for the last.
_LOW_BITS = 6


class TiledLinks(TypedDict):
    """A link block's links, grouped into tiles: narrow ranges of both sources and targets."""

    #: For each link, its ends as offsets from its tile's first source and first target.
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray | None
    #: A row for each tile: its first source, its first target, and the start and end of its links.
    tiles: np.ndarray


def of_rows(
    offsets: np.ndarray,
    targets: np.ndarray,
    size: int,
    weights: np.ndarray | None,
    narrow: bool = True,
) -> TiledLinks:
    """The tiles of a CSR matrix that has `size` targets.

    A product over tiles misses the cache far less, and adds each sum's terms in the same order.
    Unless `narrow`, positions take 32 bits. A product then need not widen them, so that tiles of
    half the targets cost it little more to start, and fit the cache better.
    """
    sparse.check(offsets, targets, size)
    position, width = (np.uint16, TILE_TARGETS) if narrow else (np.int32, -(-TILE_TARGETS // 2))
    count, kind = size // width + 1, np.result_type(offsets, targets)
    source, target = np.empty(len(targets), position), np.empty(len(targets), position)
    weight, found = None if weights is None else np.empty_like(weights), []
    for first in range(0, len(offsets) - 1, TILE_SOURCES):
        own = offsets[first : first + TILE_SOURCES + 1].astype(kind)
        run = slice(int(own[0]), int(own[-1]))
        tiles = (targets[run] // width).astype(kind, copy=False)
        within = (targets[run] & width - 1).astype(position, copy=False)
        cuts, sources = np.empty(count + 1, kind), np.empty(len(within), kind)
        for tiled, column in (
            (target, within),
            (weight, None if weights is None else weights[run]),
        ):
            if tiled is not None:
                matrix = own - own[0], tiles, column
                sparse.kernels().csr_tocsc(len(own) - 1, count, *matrix, cuts, sources, tiled[run])
        source[run] = sources
        filled = np.flatnonzero(np.diff(cuts))
        spans = cuts[filled] + run.start, cuts[filled + 1] + run.start
        found.append(np.c_[np.full(len(filled), first), filled * width, *spans])
    listed = np.concatenate(found)
    listed = listed[np.argsort(listed[:, 1], kind="stable")]
    return TiledLinks(source=source, target=target, weight=weight, tiles=listed)


def of_columns(degrees: np.ndarray, sources: np.ndarray, count: int) -> TiledLinks:
    """As `of_rows`, from links that are sorted by target and then by source: how many each target
    has, and each one's source, which is below `count`."""
    source, target = np.empty(len(sources), np.uint16), np.empty(len(sources), np.uint16)
    bands, step = -(-count // TILE_SOURCES), TILE_SOURCES >> _LOW_BITS
    cuts, found, start = np.empty(bands * step + 1, np.int32), [], 0
    for first in range(0, len(degrees), TILE_TARGETS):
        offsets = grouping.offsets_of(degrees[first : first + TILE_TARGETS]).astype(np.int32)
        run = slice(start, start + int(offsets[-1]))
        own = sources[run].astype(np.int32)
        matrix = offsets, own >> _LOW_BITS, (own & TILE_SOURCES - 1).astype(np.uint16)
        results = cuts, own, source[run]
        sparse.kernels().csr_tocsc(len(offsets) - 1, bands * step, *matrix, *results)
        target[run] = own
        edges = cuts[::step] + start
        filled = np.flatnonzero(np.diff(edges))
        firsts = filled * TILE_SOURCES, np.full(len(filled), first)
        found.append(np.c_[*firsts, edges[filled], edges[filled + 1]])
        start = run.stop
    return TiledLinks(source=source, target=target, weight=None, tiles=np.concatenate(found))


def target_rows(tiled: TiledLinks) -> np.ndarray:
    """The links' targets in CSR order: by source, and then by target."""
    keys = np.empty(len(tiled["target"]), np.int64)
    for source, target, start, end in tiled["tiles"].tolist():
        own = np.left_shift(tiled["source"][start:end], 32, out=keys[start:end], dtype=np.int64)
        own |= tiled["target"][start:end]
        own += (source << 32) + target
    keys.sort()
    return keys.astype(np.int32)


def multiply(tiled: TiledLinks, pushes: bool, size: int, x: np.ndarray) -> np.ndarray:
    """As `sparse.push`, or else `sparse.pull`, into `size` sums."""
    sums, ones = np.empty(size, x.dtype), np.ones(sparse.SLICE_LINKS, x.dtype)
    senders, receivers = tiled["source"], tiled["target"]
    if not pushes:
        senders, receivers = receivers, senders
    cleared, reach = 0, TILE_TARGETS if pushes else size
    for *firsts, first_link, last_link in tiled["tiles"].tolist():
        sender, receiver = firsts if pushes else firsts[::-1]
        if cleared < receiver + reach:  # zeroed just before use, which caches them
            sums[cleared : receiver + reach] = 0
            cleared = receiver + reach
        for start in range(first_link, last_link, sparse.SLICE_LINKS):
            run = slice(start, min(start + sparse.SLICE_LINKS, last_link))
            factors = ones if tiled["weight"] is None else tiled["weight"][run]
            ends = (side[run].astype(np.int32, copy=False) for side in (receivers, senders))
            sparse.kernels().coo_matvec(
                run.stop - start, *ends, factors, x[sender:], sums[receiver:]
            )
    sums[cleared:] = 0
    return sums


def for_targets(tiled: TiledLinks, start: int, end: int) -> tuple[TiledLinks, int, int]:
    """The tiles that cover the targets from `start` to `end`, the target that they now count from,
    and the number of targets that they span."""
    first, tiles = start - start % TILE_TARGETS, tiled["tiles"]
    own = tiles[slice(*tiles[:, 1].searchsorted([first, end]))] - (0, first, 0, 0)
    return tiled | {"tiles": own}, first, end - first + -end % TILE_TARGETS
