"""Link prediction: the unlinked pages with which a page shares the most friends, by some score.

With A the friend lists as a matrix, the sums are A·Aᵀ. Two friend blocks give one tile of it in
full, so no partial sum is shuffled, and only the best of a tile's rows outlive a batch.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.wedges import list_arrays
from mrgraph.algorithms.wedges.friends import FriendBlock
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import sorting

#: A friend is a page's hub if its list is this many times longer than all else the page needs.
_HUB_FACTOR = 8
#: Scores are bucketed into this many levels, so that most are dropped before any sorting.
_LEVELS = 32


@dataclass(frozen=True, eq=False)
class CandidateSearch:
    """The search for each page's `k` best unlinked pages, in batches of about `most` candidates."""

    own: FriendBlock
    score: Score
    #: The degree of each of `own.friends`.
    degrees: np.ndarray
    k: int
    most: int

    def best(self, rows: Columns) -> Columns:
        """Each `a`'s k best of the rows `a, b, score`, descending, with ties by smallest `b`."""
        levels, behind = np.unique(-rows[self.score.column], return_inverse=True)
        rows = sorting.in_order(
            {"a": rows["a"], "behind": behind, "b": rows["b"]}, "a", "behind", "b"
        )
        rows = sorting.first_of_each(rows, "a", self.k)
        return {"a": rows["a"], "b": rows["b"], self.score.column: -levels[rows["behind"]]}

    def among(self, run: slice, other: FriendBlock) -> Iterator[Columns]:
        """The best unlinked pages in `other` for a range of `own`'s rows, a batch at a time."""
        own, rows = self.own, np.arange(run.start, run.stop)
        items, degrees = grouping.expand(own.by_page.offsets, rows)
        friend = own.by_page.items[items]
        via = list_arrays.positions(other.friends, own.friends)[friend]
        row, friend, via = (
            np.repeat(rows - run.start, degrees)[via >= 0],
            friend[via >= 0],
            via[via >= 0],
        )
        weights, lengths = self.score.weights(self.degrees)[friend], other.by_friend.lengths[via]
        needed = self.k + degrees + 1  # among so many, k are neither friends nor the page itself

        # Pages that share only the hub are listed best first, so a few stand for the rest.
        work = np.bincount(row, lengths, len(rows)).astype(np.int64)
        is_hub = lengths > _HUB_FACTOR * (work[row] - lengths + needed[row])
        hub = np.full(len(rows), -1)
        hub[row[is_hub]] = np.flatnonzero(is_hub)
        work[row[is_hub]] += needed[row[is_hub]] - lengths[is_hub]

        offsets = grouping.offsets_of(np.bincount(row[~is_hub], minlength=len(rows)))
        left = list_arrays.matrix(offsets, via[~is_hub], len(other.friends), weights.dtype.type)
        left.data = weights[~is_hub]
        width, by_friend = len(other.by_page), other.by_friend
        right = list_arrays.matrix(by_friend.offsets, by_friend.items, width, weights.dtype.type)
        work = np.minimum(work, width) + _LEVELS
        for alike in (np.flatnonzero(hub < 0), np.flatnonzero(hub >= 0)):
            for batch in grouping.batches(grouping.offsets_of(work[alike]), self.most):
                some = alike[batch]
                sums = left[some] @ right
                if hub[some[0]] >= 0:
                    sums = _with_hubs(sums, other, via[hub[some]], weights[hub[some]], needed[some])
                yield self._best_of(sums, rows[some], other, needed[some])

    def _best_of(
        self, sums: Any, rows: np.ndarray, other: FriendBlock, needed: np.ndarray
    ) -> Columns:
        own, lengths, degrees = self.own, np.diff(sums.indptr), []
        if self.score.divides_by_degrees:
            degrees = [np.repeat(own.degrees(rows), lengths), other.degrees(sums.indices)]
        scores = self.score.of(sums.data, *degrees)
        row, kept = _highest(scores, sums.indptr, needed)
        a, b = rows[row], sums.indices[kept].astype(np.int64) + other.start
        scores = scores[kept].astype(np.result_type(scores, np.int64))
        unlinked = np.flatnonzero((a + own.start != b) & ~own.has(a, b))
        found = {"a": a + own.start, "b": b, self.score.column: scores}
        return self.best(columns.take(found, unlinked))


def _with_hubs(
    sums: Any, other: FriendBlock, hub: np.ndarray, weights: np.ndarray, needed: np.ndarray
) -> Any:
    """Adds each row's hub to its sums, and the hub's first `needed` friends to its columns."""
    offsets = grouping.offsets_of(needed)
    items = np.repeat(other.by_friend.offsets[hub] - offsets[:-1], needed) + np.arange(offsets[-1])
    firsts = list_arrays.matrix(offsets, other.by_friend.items[items], sums.shape[1], np.int32)
    sums = 2 * sums + firsts  # a sparse sum drops zeros, so these enter as 1 and are shifted out
    sums.data >>= 1
    lengths = np.diff(sums.indptr)
    shares_hub = other.has(sums.indices, np.repeat(other.friends[hub], lengths))
    sums.data += shares_hub * np.repeat(weights, lengths)
    return sums


def _highest(
    scores: np.ndarray, offsets: np.ndarray, needed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and positions of scores that include each row's `needed` highest, and their ties."""
    lengths = np.diff(offsets)
    if scores.dtype.kind == "f":
        filled = lengths > 0
        tops = np.repeat(np.maximum.reduceat(scores, offsets[:-1][filled]), lengths[filled])
        scores = (np.sqrt(scores / tops) * _LEVELS).astype(np.int32)
    levels = np.minimum(scores, _LEVELS - 1)
    cells = np.repeat(np.arange(len(needed)) * _LEVELS, lengths)
    cells += levels
    tally = np.bincount(cells, minlength=len(needed) * _LEVELS).reshape(-1, _LEVELS)
    at_least = np.cumsum(tally[:, ::-1], axis=1)
    floors = (at_least >= needed[:, None]).sum(axis=1, dtype=np.int32) - 1
    kept = np.flatnonzero(levels >= np.repeat(floors, lengths))
    return cells[kept] // _LEVELS, kept
