"""Sets of pages as rows of bytes, with union and size: exact bitsets, or HyperLogLog counters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

#: The registers of one sketch. A page's counter is several sketches, each over its own share of the
#: pages, and its count is their sum. So splitting them into passes does not change the result.
SKETCH = 32


def standard_error(registers: int) -> float:
    return 1.08 / math.sqrt(registers)


@dataclass(frozen=True)
class Bits:
    """Exact sets with a bit for each page, of which one pass holds only the bytes in `span`."""

    span: slice

    merge = np.bitwise_or

    def alone(self, numbers: np.ndarray) -> np.ndarray:
        """For each page, the set of just that page."""
        return _rows(numbers >> 3, 1 << (numbers & 7), self.span.start, self.span.stop)

    def count(self, sets: np.ndarray) -> np.ndarray:
        return np.bitwise_count(sets).sum(axis=1, dtype=np.int64).astype(np.float64)


@dataclass(frozen=True)
class Sketches:
    """HyperLogLog counters of `registers`, of which one pass holds only the sketches in `span`."""

    span: slice
    registers: int
    pages: int
    seed: int

    merge = np.maximum

    def alone(self, numbers: np.ndarray) -> np.ndarray:
        """For each page, the set of just that page. Ranks come from a permutation, not a hash, so
        exactly half are 1, a quarter 2, and so on. That improves the counts of large sets."""
        place = _shuffled(numbers, self.pages, self.seed)
        rank = 1 - np.frexp((place + 0.5) / self.pages)[1]
        register = _mixed(place, 64, self.seed + 1) % np.uint64(self.registers)
        first, end = self.span.start * SKETCH, self.span.stop * SKETCH
        return _rows(register.astype(np.int64), rank, first, end)

    def count(self, sets: np.ndarray) -> np.ndarray:
        from mrgraph.algorithms.closeness import kernels

        sets = np.ascontiguousarray(sets).view()
        sets.flags.writeable = False  # as stored arrays are, so that it is compiled once
        return kernels.estimate(sets, *_estimator())


def _rows(column: np.ndarray, byte: np.ndarray, first: int, end: int) -> np.ndarray:
    """Columns `first` to `end` of a matrix that is 0 except for `byte[i]` at `[i, column[i]]`."""
    rows = np.zeros((len(column), end - first), np.uint8)
    chosen = np.flatnonzero((first <= column) & (column < end))
    rows[chosen, column[chosen] - first] = byte[chosen]
    return rows


def _estimator() -> tuple[np.ndarray, np.ndarray]:
    """The tables `scale` and `empty` of Ertl's estimator (2017), which needs no special case for
    small sets. With z empty registers the estimate is `scale[z] / (empty[z] + Σ 2^−rank)`. The
    scale also removes the bias of so small a sketch."""
    share = np.arange(SKETCH) / SKETCH
    sigma = share + sum(share ** (2.0**k) * 2.0 ** (k - 1) for k in range(1, 12))
    bias = 1 + (0.5 + 0.6 * (1 - share)) / SKETCH
    scale = SKETCH**2 / (2 * math.log(2)) / bias
    return np.append(scale, 0.0), np.append(SKETCH * sigma, 1.0)


def _shuffled(numbers: np.ndarray, count: int, seed: int) -> np.ndarray:
    """The images of `numbers` under a random permutation of `range(count)`, by cycle walking."""
    places, waiting = numbers.astype(np.uint64), np.arange(len(numbers))
    while len(waiting):
        places[waiting] = _mixed(places[waiting], count.bit_length(), seed)
        waiting = waiting[places[waiting] >= count]
    return places


def _mixed(numbers: np.ndarray, bits: int, seed: int) -> np.ndarray:
    """A one-to-one hash of integers that are `bits` wide."""
    for key in np.random.SeedSequence(seed).generate_state(4, np.uint64):
        numbers = ((numbers + key) * np.uint64(0x9E3779B97F4A7C15)) & np.uint64(2**bits - 1)
        numbers ^= numbers >> np.uint64(bits // 2 + 1)
    return numbers
