"""Local moving on a level that no task holds, in sub-rounds (Hamann et al., 2018).

Pages that begin alone first move once each, by falling degree, as they do in one task. That order
decides much of the modularity, so it gets many sub-rounds, of which the first have only a few hubs.
Then come rounds in which a random half of the pages moves, and then the other half.

Moves that each gain can lose together, as when many cliques join one hub. So the later sub-rounds
measure the labels that they start from. Worse labels are dropped, and fewer pages try again.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrgraph.algorithms.communities.louvain import sweeps
from mrgraph.algorithms.communities.louvain.sweeps import Ends, PlacedLevel, Swept
from mrgraph.arrays import grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.one_task import own_labels
from mrgraph.blocks.results import PageValues
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session

#: The most sub-rounds by falling degree. The first i of n have (i / n) ** `_GROWTH` of the links.
_ORDERED, _GROWTH = 16, 1.8
#: A round that adds no more than this share to the modularity is the last.
_LEAST_GAIN = 0.001
#: Degrees are told apart in so many classes for each doubling.
_CLASSES_PER_DOUBLING = 8

#: Picks the pages that move in a sub-round, given their numbers and how many links they have.
Choice = Callable[[np.ndarray, np.ndarray], np.ndarray]


def degree_classes(ends: np.ndarray) -> np.ndarray:
    """The class of each page that has so many ends of links. Only one without links is in 0."""
    return (np.log2(ends + 1.0) * _CLASSES_PER_DOUBLING).astype(np.int64)


def as_state(values: PageValues) -> PageValues:
    """The first column of `values` as the "label" that sub-rounds change. Releasing it deletes
    nothing."""
    name, kind = values.names[0], grouping.index_type(values.graph.pages)
    return replace(
        values,
        names=("label",),
        read=lambda block: {"label": values.read(block)[name].astype(kind)},
    )


@dataclass(frozen=True)
class LocalMoving:
    level: PlacedLevel
    #: Integers that seed the random choices.
    seed: tuple[int, ...]

    def from_singletons(
        self, session: Session, pages_by_class: Sequence[int], rounds: int
    ) -> tuple[PageValues, float]:
        """As `improve`, for pages that begin alone. `pages_by_class` counts the pages in each of
        the `degree_classes`."""
        alone = as_state(own_labels(self.level.graph, "label"))
        degrees = np.exp2(np.arange(len(pages_by_class)) / _CLASSES_PER_DOUBLING) - 1
        shares = degrees * pages_by_class / (degrees @ pages_by_class)
        higher = 1 - np.cumsum(shares)

        def is_between(low: float, high: float, pages: np.ndarray, ends: np.ndarray) -> np.ndarray:
            """Whether the share of the links that are at pages of higher degree is in this range."""
            kind = degree_classes(ends).clip(max=len(shares) - 1)
            ahead = higher[kind] + shares[kind] * hashing.uniform(*self.seed, pages)
            return (low <= ahead) & (ahead < high)

        hubs = _ORDERED**-_GROWTH
        first = self._step(session, alone, partial(is_between, -1, hubs), measure=True)
        # Only a link between blocks shows a stale label, so few of those need few sub-rounds.
        turns = math.ceil(_ORDERED * math.sqrt(first.crossing / self.level.graph.links))
        inner = [it for turn in range(1, turns) if (it := (turn / turns) ** _GROWTH) > 2 * hubs]
        state = first.state
        for low, high in itertools.pairwise([hubs, *inner, 2]):
            before, state = state, self._step(session, state, partial(is_between, low, high)).state
            sweeps.release(session, before)
        return self.improve(session, state, rounds, (alone, first.modularity))

    def improve(
        self,
        session: Session,
        state: PageValues,
        rounds: int,
        known: tuple[PageValues, float] | None = None,
    ) -> tuple[PageValues, float]:
        """The best labels after at most so many rounds, and their modularity. They are no worse
        than the `known` ones. All other states are released."""
        turns = 1 if self._is_one_block else 2
        best, highest = known or (state, -np.inf)
        share, at_round_start = 1 / turns, -np.inf
        for index in range(rounds * turns + 1):
            is_last = index == rounds * turns  # it only measures
            choice = partial(self._in_share, *divmod(index, turns), 0 if is_last else share)
            swept = self._step(session, state, choice, measure=True)
            if swept.modularity < highest:
                sweeps.release(session, state)
                sweeps.release(session, swept.state)
                state, share = best, share / 4
                continue
            if best is not state:
                sweeps.release(session, best)
            best, highest, state = state, swept.modularity, swept.state
            if index % turns == 0:
                if share == 1 / turns and highest - at_round_start <= _LEAST_GAIN * abs(highest):
                    break
                at_round_start = highest
        if state is not best:
            sweeps.release(session, state)
        return best, highest

    @property
    def _is_one_block(self) -> bool:
        """Then no page sees a stale label, so all can move in one step."""
        return len(self.level.graph.link_blocks) == 1

    def _in_share(
        self, round_: int, turn: int, share: float, pages: np.ndarray, _: np.ndarray
    ) -> np.ndarray:
        draws = hashing.uniform(*self.seed, round_, pages)
        return (turn * share <= draws) & (draws < (turn + 1) * share)

    def _step(
        self, session: Session, state: PageValues, choice: Choice, measure: bool = False
    ) -> Swept:
        def sweep(block: int, ends: Ends) -> tuple[Columns, int]:
            pages, lengths = ends.links.sources, np.diff(ends.links.offsets)
            rows = np.flatnonzero(choice(pages, lengths))
            rows = rows[np.argsort(hashing.uniform(*self.seed, -1, pages[rows]) - lengths[rows])]
            moved, labels, restless = self.level.moves(block, ends, rows)
            return {"page": moved, "label": labels}, restless

        return self.level.step(session, "move pages", state, sweep, measure)


keep_names(__name__)
