"""Leiden's refinement, with all pages at once, in the rounds of local moving.

Each page begins as a part of its own. One that is still alone may join a linked part of its own
community, if that adds to the modularity. A hash picks the lone pages that may leave in a round,
and no page joins those. So every part is connected, and contains the page that is its label.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.communities.louvain.moving import BOUNDS, Rounds, no_ties, own, replies
from mrgraph.arrays import hashing
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Lists, Pages, PregelJob, Totals

#: Each round about halves the lone pages. The rest can still merge at the next level.
ROUNDS = 3


@dataclass
class Refining(Rounds):
    #: The communities to split.
    moved: PageValues | None = None

    def initial(self, pages: Pages) -> Any:
        assert self.moved
        value = {"trial": own(pages), "ties": no_ties(pages), "degree": 0.0, "restless": False}
        return {**value, "within": pages.read(self.moved)["community"]}

    def answers(self, pages: Pages, degree: np.ndarray) -> dict[int, np.ndarray]:
        """Add a part's `BOUNDS`: its community × 2, plus 1 if it is a lone page that may leave."""
        bounds = 2.0 * pages.value["within"] + (alone(pages, degree) & self.may_leave(pages))
        return super().answers(pages, degree) | {BOUNDS: bounds}

    def move(self, pages: Pages, inbox: Lists) -> Any:
        rows, label, gain = self.gains(pages, inbox)
        community, leaving = np.divmod(replies(BOUNDS, inbox, label)[0], 2)
        lone = alone(pages, pages.value["degree"])
        could = lone[rows] & (community == pages.value["within"][rows])
        may = could & self.may_leave(pages)[rows] & (leaving == 0)
        can_move = np.bincount(rows[could], minlength=len(pages)) > 0
        return {"trial": self.best(pages, (rows[may], label[may], gain[may])), "restless": can_move}

    def may_leave(self, pages: Pages) -> np.ndarray:
        """A coin flip for each page, which is the same in both iterations of a round."""
        return (
            hashing.uniform(self.seed, self.level, (pages.iteration - 1) // 2, pages.number) < 0.5
        )

    def totals(self, pages: Pages) -> dict[str, Any]:
        return super().totals(pages) | {"restless": np.count_nonzero(pages.value["restless"])}

    def next_phase(self, totals: Totals) -> Any:
        """The modularity with every page alone, which iteration 1 measures and the rest keep."""
        return {"modularity": self.modularity(totals)} if totals.iteration == 1 else totals.phase

    def converged(self, totals: Totals) -> bool:
        if totals.iteration % 2:
            return False
        return totals["restless"] == 0 or totals.iteration == 2 * ROUNDS

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value["trial"]


class MRRefining(PregelJob):
    NAME = "refining"
    PROGRAM = Refining


def alone(pages: Pages, degree: np.ndarray) -> np.ndarray:
    """Whether each page is the only member of its part, given the degree of the part it leads."""
    return (pages.value["trial"] == pages.number) & (degree == pages.out_weight)
