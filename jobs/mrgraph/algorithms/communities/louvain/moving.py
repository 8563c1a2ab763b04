"""Local moving on a level that no task holds, in sub-rounds (Hamann et al., 2018).

In a round a random half of the pages moves, and then the other half.

Moves that each gain can lose together, as when many cliques join one hub. So a sub-round measures
the labels that it starts from. Worse labels are dropped, and fewer pages try again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrgraph.algorithms.communities.louvain import sweeps
from mrgraph.algorithms.communities.louvain.sweeps import Ends, PlacedLevel, Swept
from mrgraph.arrays import grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session

#: A round that adds no more than this share to the modularity is the last.
_LEAST_GAIN = 0.001

#: Picks the pages that move in a sub-round, given their numbers and how many links they have.
Choice = Callable[[np.ndarray, np.ndarray], np.ndarray]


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

    def improve(
        self,
        session: Session,
        state: PageValues,
        rounds: int,
        known: tuple[PageValues, float] | None = None,
    ) -> tuple[PageValues, float]:
        """The best labels after at most so many rounds, and their modularity. They are no worse
        than the `known` ones. All other states are released."""
        # In a single block no page sees a stale label, so all can move in one step.
        turns = min(len(self.level.graph.link_blocks), 2)
        best, highest = known or (state, -np.inf)
        share, at_round_start = 1 / turns, -np.inf
        for index in range(rounds * turns + 1):
            is_last = index == rounds * turns  # it only measures
            choice = partial(self._in_share, *divmod(index, turns), 0 if is_last else share)
            swept = self.sub_round(session, state, choice, measure=True)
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

    def _in_share(
        self, round_: int, turn: int, share: float, pages: np.ndarray, _: np.ndarray
    ) -> np.ndarray:
        draws = hashing.uniform(*self.seed, round_, pages)
        return (turn * share <= draws) & (draws < (turn + 1) * share)

    def sub_round(
        self, session: Session, state: PageValues, choice: Choice, measure: bool = False
    ) -> Swept:
        def sweep(block: int, ends: Ends) -> tuple[Columns, int, int]:
            pages, lengths = ends.links.sources, np.diff(ends.links.offsets)
            rows = np.flatnonzero(choice(pages, lengths))
            rows = rows[np.argsort(hashing.uniform(*self.seed, -1, pages[rows]) - lengths[rows])]
            moved, labels, restless = self.level.moves(block, ends, rows)
            return {"page": moved, "label": labels}, len(moved), restless

        return self.level.step(session, "move pages", state, sweep, measure)


keep_names(__name__)
