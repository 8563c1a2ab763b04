"""Placement: which link block each link goes to. The names and ideas are GraphX's."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.errors import UsageError
from mrgraph.terms import flag

STRATEGIES = ("1d", "2d", "random", "canonical")
#: Enough for 80 billion links. Each partition costs files and records, however small it is.
MAX_PARTITIONS = 50_000


@dataclass(frozen=True)
class Shape:
    """How links are changed and placed. None keeps a stored graph's setting, or is automatic."""

    undirected: bool = False
    reverse: bool = False
    #: Drop self-loops and repeats. Of repeated links, the one with the least weight stays.
    simple: bool = False
    partitions: int | None = None
    strategy: str | None = None
    #: Whether the links will only be summed over, so that blocks can be larger, and kept as tiles.
    #: Such a graph is for one run, and not for saving.
    summed: bool = False
    #: Whether each link has its reverse already, so `simple` must keep the same repeat of both.
    symmetric: bool = False

    def __post_init__(self) -> None:
        if self.strategy not in (None, *STRATEGIES):
            raise UsageError(
                f"the strategy is one of {', '.join(STRATEGIES)}, not {self.strategy!r}"
            )
        if self.partitions is not None and self.partitions < 1:
            raise UsageError(f"{flag('--partitions')} must be at least 1, not {self.partitions}")
        if self.partitions is not None and self.partitions > MAX_PARTITIONS:
            raise UsageError(
                f"{flag('--partitions', self.partitions)} is past the limit of {MAX_PARTITIONS:,}; "
                "without the option, the number is chosen from the data"
            )

    @classmethod
    def along(cls, direction: str) -> Shape:
        """The shape whose out-links are the links that go "out", "in" or "both" ways."""
        return cls(undirected=direction == "both", reverse=direction == "in")

    def leaving(self, out_links: np.ndarray, in_links: np.ndarray) -> np.ndarray:
        """How many links will leave each page or block, given how many leave and enter it now."""
        return out_links + in_links if self.undirected else in_links if self.reverse else out_links


@dataclass(frozen=True, eq=False)
class Placement:
    """A partitioner of links. Every strategy sends repeats of a link to the same block."""

    strategy: str
    partitions: int
    starts: np.ndarray
    #: Under "1d", how many link blocks each page block's links fill.
    pieces: np.ndarray

    @classmethod
    def plan(
        cls,
        strategy: str,
        partitions: int,
        starts: list[int],
        leaving: np.ndarray,
        block_links: int,
    ) -> Placement:
        fair = min(max(leaving.sum() / partitions, 1), block_links)
        pieces = np.where(leaving > 2 * fair, np.round(leaving / fair), 1).astype(np.int64)
        return cls(strategy, partitions, np.array(starts), pieces)

    @property
    def homes(self) -> list[int]:
        if self.strategy != "1d":
            return []
        return np.repeat(np.arange(len(self.pieces)), self.pieces).tolist()

    @property
    def count(self) -> int:
        return int(self.pieces.sum()) if self.strategy == "1d" else self.partitions

    @property
    def by_source(self) -> bool:
        """Whether a link's source alone decides its block."""
        return self.strategy == "1d" and self.count == len(self.pieces)

    def assign(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        if self.strategy == "1d":
            home = grouping.range_of(source, self.starts)
            if self.by_source:
                return home
            piece = _hash(source, target) % self.pieces[home]
            return grouping.offsets_of(self.pieces)[home] + piece
        if self.strategy == "2d":
            columns = math.ceil(math.sqrt(self.partitions))
            rows = math.ceil(self.partitions / columns)
            column_start = _hash(source) % self.partitions // rows * rows
            return column_start + _hash(target) % np.minimum(rows, self.partitions - column_start)
        if self.strategy == "canonical":
            source, target = np.minimum(source, target), np.maximum(source, target)
        return _hash(source, target) % self.partitions


def _hash(*arrays: np.ndarray) -> np.ndarray:
    """A hash of each row that is well mixed, non-negative, and the same on every machine."""
    mixed = np.zeros(len(arrays[0]), np.uint64)
    for array in arrays:
        mixed += array.astype(np.uint64)
        for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
            mixed *= np.uint64(factor)
            mixed ^= mixed >> np.uint64(31)
    return (mixed >> np.uint64(1)).view(np.int64)
