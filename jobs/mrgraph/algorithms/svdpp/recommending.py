"""Each user's best unrated items. Every item is scored, a tile of users and items at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.svdpp.fitting import FactorModel
from mrgraph.algorithms.svdpp.ratings import Side
from mrgraph.algorithms.wedges import list_arrays
from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns

#: A tile has this many scores, which stay in the CPU's cache.
_TILE_SCORES = 1 << 18


def best_items(model: FactorModel, block: int, k: int, most_rows: int) -> Iterator[Columns]:
    """Rows `user, item, rating` for a range of users: the best first, and ties by smallest id."""
    users, state = model.ratings.sides["users"](block), model.state("users", block)[1]
    ratings, rank, size = model.ratings, model.rank, max(most_rows // k, 1)
    for start in range(0, len(users.pages), size):
        rows = np.arange(start, min(start + size, len(users.pages)))
        best = _Best(np.full((len(rows), k), -np.inf), np.full((len(rows), k), -1))
        for part in ratings.summaries["items"]:
            items, theirs = model.state("items", part)
            theirs = theirs[:, : rank + 1].T.astype(float)
            height = max(_TILE_SCORES // len(items), 8)
            for run in (slice(first, first + height) for first in range(0, len(rows), height)):
                own = state[rows[run], : rank + 1].astype(float)
                own[:, rank] = 1  # adds the item's bias; the user's does not affect the order
                scores = own @ theirs
                scores[_seen(users, rows[run], items)] = -np.inf
                best.offer(run, scores, items)
        user, place = np.nonzero(best.items >= 0)
        guess = ratings.mean + ratings.spread * (best.scores[user, place] + state[rows[user], rank])
        found = {"user": users.pages[rows[user]], "item": best.items[user, place]}
        yield {**found, "rating": guess.clip(*ratings.scale)}


@dataclass(frozen=True, eq=False)
class _Best:
    """For each user, the k highest scores so far, descending, and their items or -1."""

    scores: np.ndarray
    items: np.ndarray

    def offer(self, users: slice, scores: np.ndarray, items: np.ndarray) -> None:
        """Merge in a tile's scores. Items ascend, so one that only ties for last place loses."""
        kept, k = self.scores[users], self.scores.shape[1]
        better = scores > kept[:, -1:]
        if np.count_nonzero(better) > 4 * kept.size:
            better &= scores >= np.partition(scores, -k, axis=1)[:, -k, None]
        user, column = np.nonzero(better)
        all_scores = np.append(kept, scores[user, column])
        all_items = np.append(self.items[users], items[column])
        user = np.append(np.repeat(np.arange(len(kept)), k), user)
        firsts = grouping.offsets_of(np.bincount(user))[:-1]
        chosen = np.lexsort((-all_scores, user))[firsts[:, None] + np.arange(k)]
        self.scores[users], self.items[users] = all_scores[chosen], all_items[chosen]


def _seen(users: Side, rows: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells of a tile where a user has rated the item, or is the item."""
    links, lengths = grouping.expand(users.offsets, rows)
    row = np.append(np.repeat(np.arange(len(rows)), lengths), np.arange(len(rows)))
    column = list_arrays.positions(
        items, np.append(users.others[users.other_rows[links]], users.pages[rows])
    )
    return row[column >= 0], column[column >= 0]
