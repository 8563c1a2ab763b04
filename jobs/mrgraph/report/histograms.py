"""Exact histograms in two passes: the values' extent chooses the bins, which are then filled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

MOST_BINS = 24
#: Values that no bin holds. Their counts follow those of the bins.
SPECIAL = (-math.inf, math.inf, math.nan)
_MOST_DECADES = 11


@dataclass(frozen=True)
class Extent:
    """The count, sum and range of finite values. Extents of parts add up to that of the whole."""

    count: int = 0
    total: float = 0.0
    least: float = math.inf
    least_positive: float = math.inf
    most: float = -math.inf
    whole: bool = True

    @classmethod
    def of(cls, values: np.ndarray) -> Extent:
        finite = values[np.isfinite(values)].astype(np.float64)
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(finite.sum())
        return cls(
            count=len(finite),
            total=total,
            least=float(finite.min(initial=math.inf)),
            least_positive=float(finite.min(initial=math.inf, where=finite > 0)),
            most=float(finite.max(initial=-math.inf)),
            whole=bool((finite == np.floor(finite)).all()),
        )

    def __add__(self, other: Extent) -> Extent:
        return Extent(
            self.count + other.count,
            self.total + other.total,
            min(self.least, other.least),
            min(self.least_positive, other.least_positive),
            max(self.most, other.most),
            self.whole and other.whole,
        )


@dataclass(frozen=True)
class Bins:
    """Bin i holds the values from `edges[i]` to below `edges[i + 1]`."""

    edges: list[float]
    whole: bool = False
    logarithmic: bool = False

    @classmethod
    def fitting(cls, extent: Extent) -> Bins:
        """Round edges, on a logarithmic scale if the values have a long tail."""
        least, most = extent.least, extent.most
        if not extent.count:
            return cls([0.0])
        whole = extent.whole and max(-least, most) < 1e15
        if whole and most - least < MOST_BINS:
            return cls([float(edge) for edge in range(int(least), int(most) + 2)], whole)
        if least == most:
            return cls([least, most])
        spread = least >= 0 and most > 20 * extent.least_positive
        if not spread or extent.total / extent.count > most / 6:
            return cls(_even_edges(least, most), whole)
        if whole and most < 2 ** (MOST_BINS - 1):
            return cls.doubling(int(least), int(most))
        edges = _geometric_edges(max(extent.least_positive, most / 10**_MOST_DECADES), most)
        return cls([0.0, *edges] if least < edges[0] else edges, logarithmic=True)

    @classmethod
    def doubling(cls, least: int, most: int) -> Bins:
        bits = range(least.bit_length(), most.bit_length() + 2)
        return cls([float(2**bit // 2) for bit in bits], whole=True, logarithmic=True)

    def count(self, values: np.ndarray) -> np.ndarray:
        """How many values each bin holds, and then how many are each of `SPECIAL`."""
        size = len(self.edges) - 1
        bins = np.searchsorted(self.edges[1:-1], values[np.isfinite(values)], side="right")
        special = [np.isneginf(values).sum(), np.isposinf(values).sum(), np.isnan(values).sum()]
        return np.concatenate([np.bincount(bins, minlength=size), special])


@dataclass(frozen=True)
class Histogram:
    bins: Bins
    #: As from `Bins.count`.
    counts: list[int]


def round_step(span: Decimal, most: int) -> Decimal:
    """The smallest of 1, 2 or 5 times a power of ten that covers the span in `most` steps."""
    unit = Decimal(1).scaleb((span / most).adjusted())
    return next(unit * factor for factor in (1, 2, 5, 10) if unit * factor * most >= span)


def _even_edges(least: float, most: float) -> list[float]:
    low, high = Decimal(repr(least)), Decimal(repr(most))  # in which nothing overflows
    step = round_step(high - low, MOST_BINS - 2)
    return [float(n * step) for n in range(math.floor(low / step), math.floor(high / step) + 2)]


def _geometric_edges(least: float, most: float) -> list[float]:
    low, high = math.log10(least), math.log10(most)
    tenths = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)
    series = (tenths, tenths[::2], (1, 2, 5), (1, 3), (1,))
    factors = next(s for s in series if len(s) * (high - low) <= MOST_BINS - 3)
    powers = range(math.floor(low) - 1, math.ceil(high) + 2)
    edges = [float(f"{factor}e{power}") for power in powers for factor in factors]
    first, last = np.searchsorted(edges, [least, most], side="right")
    return edges[first - 1 : last + 1]
