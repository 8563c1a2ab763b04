"""The compiled loops of `cycles` and `trace`."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays.compiled import kernel


@kernel
def _first_above(items: np.ndarray, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if items[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def narrow(
    items: np.ndarray, firsts: np.ndarray, ends: np.ndarray, above: np.ndarray, most: np.ndarray
) -> None:
    """Narrows each span of ascending `items` to those above one value, and at most another."""
    for row in range(len(firsts)):
        firsts[row] = _first_above(items, firsts[row], ends[row], above[row])
        if firsts[row] < ends[row] and items[ends[row] - 1] > most[row]:
            ends[row] = _first_above(items, firsts[row], ends[row], most[row])


@kernel
def _filter_bit(source: int, target: int, words: int) -> tuple[np.uint64, np.uint32]:
    bits = (np.uint64(source) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(target)) * np.uint64(
        0xBF58476D1CE4E5B9
    )
    word = (bits >> np.uint64(32)) * np.uint64(words) >> np.uint64(32)
    return word, np.uint32(1) << np.uint32(bits >> np.uint64(27) & np.uint64(31))


@kernel
def bloom_filter(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """A word for each link. It passes about 3% of the pairs that are no link."""
    words = np.zeros(len(sources), np.uint32)
    for link in range(len(sources)):
        word, bit = _filter_bit(sources[link], targets[link], len(words))
        words[word] |= bit
    return words


@kernel
def may_close(paths: np.ndarray, bloom: np.ndarray) -> np.ndarray:
    """The rows of the paths whose last page may link to their first."""
    rows, count = np.empty(len(paths), np.int64), 0
    for row in range(len(paths) if len(bloom) else 0):
        word, bit = _filter_bit(paths[row, -1], paths[row, 0], len(bloom))
        rows[count] = row
        count += bloom[word] & bit != 0
    return rows[:count]


@kernel
def extensions(
    paths: np.ndarray,
    firsts: np.ndarray,
    ends: np.ndarray,
    to: np.ndarray,
    bloom: np.ndarray,
    closers: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `paths`, and the links in their spans that lead to pages not yet in them. A page
    in the range `closers` must also be one that may link to the path's first."""
    size, count = (ends - firsts).sum(), 0
    rows, links = np.empty(size, np.int64), np.empty(size, np.int64)
    for row in range(len(paths)):
        for link in range(firsts[row], ends[row]):
            page, is_new = to[link], True
            word, bit = _filter_bit(page, paths[row, 0], len(bloom))
            if closers[0] <= page < closers[1] and not bloom[word] & bit:
                continue
            for column in range(paths.shape[1]):
                is_new &= paths[row, column] != page
            rows[count], links[count] = row, link
            count += is_new
    return rows[:count], links[:count]


@kernel
def scan(
    links: tuple[np.ndarray, np.ndarray, np.ndarray],
    deadlines: np.ndarray,
    arrivals: tuple[np.ndarray, np.ndarray, np.ndarray],
    open_until: np.ndarray,
) -> None:
    """Raises the links' `deadlines`, in one pass.

    `links` are sources, targets and ascending times. `arrivals` from other blocks are pages,
    deadlines and ascending times. Pages are positions in `open_until`, which is how long the paths
    that have reached each may go on. A target may be outside it."""
    (sources, targets, times), (pages, lasting, arrived) = links, arrivals
    done = taken = 0
    for link in range(len(times)):
        while taken < len(arrived) and arrived[taken] < times[link]:
            open_until[pages[taken]] = max(open_until[pages[taken]], lasting[taken])
            taken += 1
        while times[done] < times[link]:
            if 0 <= targets[done] < len(open_until):
                open_until[targets[done]] = max(open_until[targets[done]], deadlines[done])
            done += 1
        if times[link] <= open_until[sources[link]]:
            deadlines[link] = max(deadlines[link], open_until[sources[link]])
