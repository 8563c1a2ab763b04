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
def extensions(
    paths: np.ndarray,
    firsts: np.ndarray,
    ends: np.ndarray,
    to: np.ndarray,
    start: int,
    offsets: np.ndarray,
    ascending: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `paths`, and the links in their spans that lead to pages not yet in them.

    If that page has one of the lists that `start`, `offsets` and `ascending` give, it must also
    link to the path's first page."""
    rows, links = (
        np.empty((ends - firsts).sum(), np.int64),
        np.empty((ends - firsts).sum(), np.int64),
    )
    count = 0
    for row in range(len(paths)):
        for link in range(firsts[row], ends[row]):
            page, is_kept = to[link], True
            if 0 <= page - start < len(offsets) - 1:
                low, high = offsets[page - start], offsets[page - start + 1]
                place = _first_above(ascending, low, high, paths[row, 0])
                is_kept = place > low and ascending[place - 1] == paths[row, 0]
            for column in range(paths.shape[1] if is_kept else 0):
                is_kept &= paths[row, column] != page
            rows[count], links[count] = row, link
            count += is_kept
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
