"""The best entries in each row of a sparse matrix product, by Gustavson's method."""

from __future__ import annotations

import heapq

import numpy as np

from mrgraph.arrays.compiled import kernel

#: What is made of a sum. Any other formula divides it by `unit`.
JACCARD, COSINE, OVERLAP = 1, 2, 3


@kernel
def _has(items: np.ndarray, low: int, high: int, wanted: int) -> bool:
    place = low + int(np.searchsorted(items[low:high], wanted))
    return place < high and items[place] == wanted


@kernel
def _score(formula: int, unit: float, total: int, own: int, other: int) -> float:
    if formula == JACCARD:
        return total / (own + other - total)
    if formula == COSINE:
        return np.sqrt(1.0 * total * total / (1.0 * own * other))
    return total / min(own, other) if formula == OVERLAP else total / unit


@kernel
def _hub(vias: np.ndarray, starts: np.ndarray, needed: int, factor: int) -> int:
    """The list that is `factor` times longer than all else that a row needs, or -1."""
    hub, longest, work = -1, 0, 0
    for via in vias:
        length = starts[via + 1] - starts[via]
        work += length
        if length > longest:
            hub, longest = via, length
    return hub if factor and longest > factor * (work - longest + needed) else -1


@kernel
def best_of_rows(
    first: int,
    left: tuple[np.ndarray, np.ndarray, np.ndarray],
    right: tuple[np.ndarray, np.ndarray, np.ndarray],
    columns: tuple[np.ndarray, np.ndarray],
    rules: tuple[int, int, float, bool, int],
    most: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At most `most` rows of a page, another page and a score, with each page's best first.

    left     the lists of the pages from `first` on: offsets, the ascending pages that they lead
             to, and for each of those its list in `right`
    right    those lists: offsets, columns, and the positive amounts that they add to a sum
    columns  each column's page and its degree
    rules    the rows for each page; the formula and unit of a score; whether pages in a page's own
             list are left out; and the factor for `_hub`, or 0

    A hub's list is searched and not enumerated. That needs lists in ascending order, whose first
    columns are the best among those that share only the hub.
    """
    (offsets, own, vias), (starts, items, amounts), (pages, degrees) = left, right, columns
    k, formula, unit, unlinked, factor = rules
    sums, touched = np.zeros(len(pages), np.int64), np.empty(len(pages) + 1, np.int64)
    a, b, scores, count = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most), 0
    best = [(0.0, np.int64(0)) for _ in range(0)]
    for row in range(len(offsets) - 1):
        low, high, size = offsets[row], offsets[row + 1], 0
        needed = k + high - low + 1  # among so many, k are neither linked nor the page itself
        hub = _hub(vias[low:high], starts, needed, factor)
        for via in vias[low:high]:
            for entry in range(starts[via], starts[via] if via == hub else starts[via + 1]):
                column = np.uint32(items[entry])
                touched[size] = column
                size += sums[column] == 0
                sums[column] += amounts[entry]
        if hub >= 0:
            for column in items[starts[hub] : starts[hub] + needed]:
                touched[size] = column
                size += sums[column] == 0
            for column in touched[:size]:
                if _has(items, starts[hub], starts[hub + 1], column):
                    sums[column] += amounts[starts[hub]]

        floor = 0.0
        for column in touched[:size]:
            score = _score(formula, unit, sums[column], high - low, degrees[column])
            sums[column] = 0
            if score < floor:
                continue
            page = pages[column]
            if page == first + row or (unlinked and _has(own, low, high, page)):
                continue
            if len(best) < k:
                heapq.heappush(best, (score, -page))
            else:
                heapq.heappushpop(best, (score, -page))
            floor = best[0][0] if len(best) == k else 0.0
        count += len(best)
        for place in range(count - 1, count - 1 - len(best), -1):
            scores[place], negated = heapq.heappop(best)
            a[place], b[place] = first + row, -negated
    return a[:count], b[:count], scores[:count]
