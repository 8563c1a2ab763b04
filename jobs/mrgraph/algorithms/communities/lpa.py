"""Label propagation that settles: it ends with every page holding a label that no other label
outnumbers among its neighbours (Raghavan, Albert and Kumara, 2007).

A page moves only to a label with strictly more votes than its own. Such a move adds to the links
inside communities, so in an iteration each block moves its pages one at a time, until none can
gain. But neighbours in different blocks move at once, and can undo each other's gain for ever. So
an iteration is one of two kinds.

- Careful: a hash splits the labels into those that may lose pages and those that may gain. No page
  leaves a label that another is joining, so every move adds to the links inside communities.
- Bold, which is much faster: most pages that can gain move. This is allowed only once for each time
  that the number of unsettled pages reaches a new minimum.

So there are finitely many bold iterations, and finitely many moves after the last. The hash changes
in each iteration, so every waiting page gets its turn.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mrgraph.algorithms.communities import label_counts, votes
from mrgraph.arrays import grouping, hashing
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Chosen, Limits, Lists, Pages, PregelJob, Totals, Triplets
from mrgraph.runtime.session import Session

#: The share of pages that may move in a bold iteration. If all did, pairs would swap labels. That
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
    whole_blocks = starts_alone = True
    # A self-loop is inside its page's community, whichever that is.
    self_loops_vote = False

    @classmethod
    def both_ways(cls, session: Session, graph: StoredGraph) -> StoredGraph:
        size = session.planner.sweep_block(2 * graph.links)
        return adjacency.undirected(session, graph, size, self_loops=cls.self_loops_vote)

    def initial(self, pages: Pages) -> Any:
        grade = np.minimum(2 * np.log2(1 + pages.out_degree), GRADES - 1).astype(np.int64)
        label = (pages.number * GRADES + grade).astype(grouping.index_type(pages.count * GRADES))
        return {"community": label, "unsettled": False}

    def send_back(self, links: Triplets) -> Chosen:
        """A block that has all its pages' links settles them, and sends one vote to each that
        moved or wants to. A hub whose links fill several blocks is sent the counts of each."""
        if not len(links) or adjacency.is_split(links.graph, links.block):
            return super().send_back(links)
        mine, theirs = (links.of_pages(end, "value.community") for end in ("source", "target"))
        wish = self._settled(links, mine, theirs)
        rows = np.flatnonzero(wish != mine)
        message = {"label": wish[rows], "count": np.ones(len(rows), np.int32)}
        return Chosen(links.block.offsets[rows], message)

    def _settled(
        self, links: Triplets, of_sources: np.ndarray, of_targets: np.ndarray
    ) -> np.ndarray:
        from mrgraph.algorithms.communities import lpa_kernels
        from mrgraph.arrays.compiled import fixed

        block, draw = links.block, (self.seed, links.iteration)
        labels = np.concatenate([of_targets, of_sources])
        founders, (numbered,) = grouping.distinct(labels // GRADES)
        names = np.empty_like(founders)
        names[numbered] = labels
        may_move, *of_labels = self._allowed(
            links.iteration, links.phase, block.sources, names, names
        )
        lots = hashing.uniform(*draw, -1, block.sources) * 2**31
        order = grouping.stable_order(lots.astype(np.int32))
        wish = lpa_kernels.settle(
            fixed(block.offsets, np.int64),
            fixed(block.target_rows, np.int32),
            adjacency.places(block.sources, block.targets),
            order,
            numbered,
            (names % GRADES).astype(np.int8),
            (hashing.uniform(self.seed, names) * 2**31).astype(np.int64),
            # At first pages only wish, and then all move at once: one at a time, the first label
            # to get two votes would flood across bridges.
            may_move & (links.iteration > 1),
            *of_labels,
        )
        return names[wish]

    def _allowed(
        self, iteration: int, phase: Any, pages: np.ndarray, old: np.ndarray, new: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which pages may move, which `old` labels may lose pages, and which `new` ones may gain.
        `phase` is that of the iteration before, which is all that `send_back` knows."""
        draw = partial(hashing.uniform, self.seed, iteration)
        if phase and not phase["bold"]:
            return np.ones(len(pages), bool), draw(old) >= 0.5, draw(new) < 0.5
        share = 1.0 if iteration == 1 else BOLD_SHARE
        return draw(pages) < share, np.ones(len(old), bool), np.ones(len(new), bool)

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
        asked = number[rows], community[rows], wish
        moves = np.logical_and.reduce(self._allowed(pages.iteration, pages.totals.phase, *asked))
        if pages.iteration == 1:  # two pages that have only each other would swap labels
            is_pair = (pages.out_degree[rows] == 1) & ((wish - community[rows]) % GRADES == 0)
            moves &= ~is_pair | (wish < community[rows])
        community[rows[moves]] = wish[moves]

        unsettled = np.zeros(len(pages), bool)
        unsettled[rows] = True
        return {"community": community, "unsettled": unsettled}

    def favourites(self, pages: np.ndarray, labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return votes.winners(pages, labels, counts * GRADES - labels % GRADES, self.seed)

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"unsettled": pages.value["unsettled"].sum()}

    def next_phase(self, totals: Totals) -> Any:
        if not totals.iteration:
            return {"bold": True, "fewest": sys.maxsize}
        fewest, unsettled = totals.phase["fewest"], totals["unsettled"]
        return {"bold": unsettled < fewest, "fewest": min(fewest, unsettled)}

    def converged(self, totals: Totals) -> bool:
        return totals["unsettled"] == 0

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value["community"] // GRADES


class MRSettlingLabels(PregelJob):
    NAME = "label propagation"
    PROGRAM = SettlingLabels


def lpa(session: Session, graph: StoredGraph, limits: Limits, seed: int) -> PageValues:
    """Each page's `community`."""
    return label_counts.propagate(MRSettlingLabels, session, graph, limits, seed)
