"""Label propagation that settles: it ends with every page holding a label that no other label
outnumbers among its neighbours (Raghavan, Albert and Kumara, 2007).

A page moves only to a label with strictly more votes than its own. Alone, such a move adds to the
links inside communities; but neighbours that move at once can undo each other's gain for ever.
So an iteration is one of two kinds.

- Careful: a hash splits the labels into those that may lose pages and those that may gain. No page
  leaves a label that another is joining, so every move adds to the links inside communities.
- Bold, which is much faster: most pages that can gain move. This is allowed only right after
  the number of links inside communities reaches a new maximum.

That number is bounded by the number of links. So there are finitely many bold iterations, and
finitely many moves after the last. The hash changes in each iteration, so every waiting page gets
its turn. It depends on the seed, never on partitioning.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.communities import label_counts, votes
from mrgraph.arrays import grouping, hashing
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits, Lists, Pages, PregelJob, Totals, Triplets
from mrgraph.runtime.session import Session

#: The share of pages that move in a bold iteration. If all did, pairs would swap labels. That
#: does no harm in the first iteration, when every page is alone.
BOLD_SHARE = 0.8
#: A label is its first page's number × GRADES, plus a grade that grows with that page's degree.
#: The lower grade wins a tie: the labels of hubs and bridges would flood several communities.
GRADES = 32


@dataclass
class SettlingLabels(label_counts.LabelCounting):
    seed: int = 0

    must_converge = True
    measure = "unsettled"
    # A self-loop is inside its page's community, whichever that is.
    self_loops_vote = False

    def initial(self, pages: Pages) -> Any:
        grade = np.minimum(2 * np.log2(1 + pages.out_degree), GRADES - 1).astype(np.int64)
        label = (pages.number * GRADES + grade).astype(grouping.index_type(pages.count * GRADES))
        return {"community": label, "support": 0, "unsettled": False}

    def shortlist(self, links: Triplets, link: np.ndarray, tally: votes.Tally) -> np.ndarray:
        """The rows of each page's label with most votes, and of its own label."""
        own = np.flatnonzero(tally[1] == links.source.value["community"][link])
        return np.concatenate([self.favourites(*tally), own])

    def apply(self, pages: Pages, inbox: Lists) -> Any:
        number, community = pages.number, pages.value["community"].copy()
        rows, labels, counts = label_counts.counted(inbox)
        support, own = np.zeros(len(pages), np.int64), labels == community[rows]
        support[rows[own]] = counts[own]

        better = np.flatnonzero(counts > support[rows])
        best = better[self.favourites(number[rows[better]], labels[better], counts[better])]
        rows, wish = rows[best], labels[best]
        if pages.phase["bold"]:
            share = 1.0 if pages.iteration == 1 else BOLD_SHARE
            moves = hashing.uniform(self.seed, pages.iteration, number[rows]) < share
        else:
            moves = self.may_gain(wish, pages) & ~self.may_gain(community[rows], pages)
        community[rows[moves]] = wish[moves]

        unsettled = np.zeros(len(pages), bool)
        unsettled[rows] = True
        return {"community": community, "support": support, "unsettled": unsettled}

    def favourites(self, pages: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return votes.winners(pages, labels, counts * GRADES - labels % GRADES, self.seed)

    def may_gain(self, labels: np.ndarray, pages: Pages) -> np.ndarray:
        return hashing.uniform(self.seed, pages.iteration, labels) < 0.5

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {name: pages.value[name].sum() for name in ("support", "unsettled")}

    def next_phase(self, totals: Totals) -> Any:
        # Support counts each link inside a community twice. It is 0 until labels have moved.
        record = totals.phase["record"] if totals.iteration > 1 else -1
        return {"bold": totals["support"] > record, "record": max(record, totals["support"])}

    def converged(self, totals: Totals) -> bool:
        return totals["unsettled"] == 0

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value["community"] // GRADES


class MRSettlingLabels(PregelJob):
    NAME = "settling labels"
    PROGRAM = SettlingLabels


def lpa(session: Session, graph: StoredGraph, limits: Limits, seed: int) -> PageValues:
    """Each page's `community`."""
    return label_counts.propagate(MRSettlingLabels, session, graph, limits, seed)
