"""Sorting rows of integers, such as pairs of pages, into partitions of bounded size.

Their number depends on the graph's shape and can far exceed its links. So one job samples the
rows that the next will shuffle, and the driver cuts the sample into ranges, one for each reducer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow.dataset import Dataset, Routed
from mrgraph.dataflow.operators import Batches, batches_of
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.keys import Partitioner

#: More rows than this in a part make nothing faster.
PART_ROWS = 1 << 21
#: What a task may take for each row of a part, with room for one that turns out too large.
_ROW_BYTES = 200
_SAMPLES_PER_PART = 32


def part_rows(budget: Budget) -> int:
    """About the most rows that a task holds at once."""
    return min(PART_ROWS, budget.call // _ROW_BYTES)


def in_order(rows: Columns, *names: str) -> Columns:
    """Rows sorted by the first name, then the next. Those hold integers. No integer is negative.

    >>> rows = in_order({"a": np.array([5, 2, 5]), "b": np.array([1, 9, 0])}, "a", "b")
    >>> rows["a"].tolist(), rows["b"].tolist()
    ([2, 5, 5], [9, 0, 1])
    """
    others = [name for name in rows if name not in names]
    whole = [name for name in (*names, *others) if rows[name].dtype.kind in "iu"]
    widths = {name: int(rows[name].max(initial=0)).bit_length() for name in whole}
    if sum(widths[name] for name in names) > 63:
        return columns.take(rows, np.lexsort([rows[name] for name in reversed(names)]))
    # If all columns fit in one key, sorting that is much faster than finding an order.
    fit = len(whole) == len(rows) and sum(widths.values()) <= 63
    keys = np.zeros(columns.length(rows), np.int64)
    for name in whole if fit else names:
        keys <<= widths[name]
        keys |= rows[name]
    if not fit:
        return columns.take(rows, grouping.stable_order(keys))
    keys.sort()
    rows = dict(rows)
    for name in reversed(whole):
        rows[name] = (keys & ((1 << widths[name]) - 1)).astype(rows[name].dtype, copy=False)
        keys >>= widths[name]
    return rows


def in_parts(
    batches: Iterable[Columns], least: int, size: Callable[[Columns], int] = columns.length
) -> Iterator[Columns]:
    """The same rows, with batches joined until they have at least that `size`. None is empty."""
    held, count = [], 0
    for rows in filter(columns.length, batches):
        held.append(rows)
        count += size(rows)
        if count >= least:
            yield columns.concat(held)
            held, count = [], 0
    if held:
        yield columns.concat(held)


def firsts(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """In sorted rows, the first row of each pair."""
    return np.flatnonzero(grouping.run_starts(one) | grouping.run_starts(other))


def first_of_each(rows: Columns, key: str, count: int) -> Columns:
    """Of rows that are sorted by `key`, the first `count` for each of its values."""
    starts = np.flatnonzero(grouping.run_starts(rows[key]))
    size = len(rows[key])
    place = np.arange(size) - np.repeat(starts, np.diff(starts, append=size))
    return columns.take(rows, np.flatnonzero(place < count))


def sample(weights: np.ndarray, random: np.random.Generator, budget: Budget) -> np.ndarray:
    """Rows drawn for `Ranges.of`, where each row stands for as many as its weight."""
    reach = np.cumsum(weights, dtype=np.float64)
    total, stride = reach[-1] if len(reach) else 0, part_rows(budget) / _SAMPLES_PER_PART
    marks = np.arange(0, total, stride)
    marks += stride * random.random(len(marks))
    return np.searchsorted(reach, marks[marks < total], "right")


@dataclass(frozen=True)
class Ranges:
    """Ranges of rows in the order of two columns. One page's rows may fill many."""

    key: tuple[str, str]
    #: The pair that starts each range but the first.
    cuts: np.ndarray

    @classmethod
    def of(cls, samples: Iterable[Columns], key: tuple[str, str]) -> Ranges:
        major, minor = key
        drawn = sorted(pair for s in samples for pair in zip(s[major], s[minor], strict=True))
        cuts = sorted(set(drawn[_SAMPLES_PER_PART::_SAMPLES_PER_PART]))
        return cls(key, np.array(cuts, np.int64).reshape(-1, 2))

    def __len__(self) -> int:
        return len(self.cuts) + 1

    def sort(self, rows: Dataset[Batches], *ties: str) -> Dataset[Columns]:
        """Each row in the partition of its range, in the order of the key and then of `ties`."""

        def route(_: int, batches: Batches) -> Iterator[Routed[Columns]]:
            for batch in batches_of(batches):
                yield from self._split(batch)

        received = rows.exchange(route, len(self))
        return received.map(lambda _, parts: in_order(columns.concat(parts), *self.key, *ties))

    def _split(self, rows: Columns) -> Iterator[Routed[Columns]]:
        rows = in_order(rows, *self.key) if len(self.cuts) else rows
        major, minor = (rows[name] for name in self.key)
        wanted = self.cuts[:, 0].astype(major.dtype)
        starts, ends = major.searchsorted(wanted), major.searchsorted(wanted, "right")
        for cut in np.flatnonzero(ends > starts):
            starts[cut] += minor[starts[cut] : ends[cut]].searchsorted(self.cuts[cut, 1])
        bounds = np.concatenate([[0], starts, [len(major)]])
        if len(parts := np.flatnonzero(np.diff(bounds))):
            yield Partitioner(parts, np.append(bounds[parts], len(major))), rows
