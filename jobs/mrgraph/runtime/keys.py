"""Keys that stand for many keys. A call that sends to every block yields one of these, never a
record for each block: with B blocks that would make B² records."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mrgraph.arrays import columns, grouping, sparse

T = TypeVar("T", bound=columns.Column)


@dataclass(frozen=True, eq=False)
class Broadcast:
    """The same record for each of these ascending keys."""

    keys: Sequence[int]


@dataclass(frozen=True, eq=False)
class Partitioner:
    """A key that splits a record's rows: `keys[i]` gets `offsets[i]` to `offsets[i + 1]`.

    The record's values are columns of one length, and `keys` ascend. A reducer gets the rows of a
    kind in the order of their senders, but the rows of several senders may come as one record.
    Its `senders` (each record's first `links`) and `sizes` say whose they are. One value,
    "about", need not be a column: it is a little JSON that goes to every key, and only records
    that agree on it are joined.
    """

    keys: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of_sorted(cls, values: np.ndarray, starts: np.ndarray) -> Partitioner:
        """Key i gets the rows whose ascending `values` are from `starts[i]` to below the next."""
        return cls._of_cuts(grouping.cuts_of(values, starts))

    @classmethod
    def by(cls, labels: np.ndarray, count: int, rows: T) -> tuple[Partitioner, T]:
        """Send row i to the key `labels[i]`, below `count`. The rows come back stably sorted."""
        if grouping.is_sorted(labels):
            return cls.of_sorted(labels, np.arange(count + 1)), rows
        order, cuts = sparse.counting_sort(labels, count, np.arange(len(labels)))
        return cls._of_cuts(cuts), columns.take(rows, order)

    @classmethod
    def by_range(cls, values: np.ndarray, starts: np.ndarray, rows: T) -> tuple[Partitioner, T]:
        """As `of_sorted`, for `values` in any order. Also returns the rows, sorted by their key."""
        if grouping.is_sorted(values):
            return cls.of_sorted(values, starts), rows
        return cls.by(grouping.range_of(values, starts), len(starts) - 1, rows)

    @classmethod
    def _of_cuts(cls, cuts: np.ndarray) -> Partitioner:
        keys = np.flatnonzero(np.diff(cuts))
        return cls(keys, np.append(cuts[keys], cuts[-1]).astype(np.int64))


#: The names that jobs written for earlier releases use.
Each, Split = Broadcast, Partitioner
