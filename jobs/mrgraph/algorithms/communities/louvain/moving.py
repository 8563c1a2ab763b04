"""Louvain's local moving, with all pages at once: two iterations make a round.

1. Every page receives the weight of its links to each community. A community's leader, the page
   whose number is its label, receives the community's degree, and the blocks that ask for it. This
   gives the modularity.
2. The leaders send those degrees to the blocks. Each page picks the community where it would gain
   most, and some pages move.

The graph must hold each link both ways, with weights that are whole numbers. Sums of those are
exact in any order, so placement cannot change a choice.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.communities import votes
from mrgraph.arrays import columns, grouping, hashing
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Lists, Pages, Post, PregelJob, Totals, Triplets, VertexProgram
from mrgraph.pregel.driver import ProgramValues

#: A round ends its level if it gains less modularity than this, and under a quarter of all that
#: the level has gained. The coarser graph then makes faster progress.
SMALL_GAIN = 0.005
#: Leiden can undo a level's mistakes, so it also ends one on a gain under this share of modularity.
HASTY_SHARE = 0.01
MOST_ROUNDS = 12
#: The squares in the modularity are added as whole multiples of this, so that their sum is exact.
_GRAIN = 2.0**-50

#: The kinds of message. A `VOTE` has a page's link weight to the community that it is `about`. A
#: `QUESTION` asks a leader to reply to the block that it is `about`. The reply has the community's
#: `DEGREE` and, in Leiden's refinement, its `BOUNDS`.
VOTE, QUESTION, DEGREE, BOUNDS = range(4)


@dataclass
class Rounds(VertexProgram):
    """The base class of Louvain's local moving and Leiden's refinement, which supply `move`.

    A page's value has its `trial` community, its `ties` (its link weight to each neighbouring
    community), and the `degree` of the community that it leads.
    """

    seed: int
    #: Makes the random choices differ between levels that have the same seed.
    level: int
    #: The weight of all links, counted both ways: 2m.
    volume: float
    resolution: float = 1.0

    merge = None
    whole_blocks = True
    measure = "restless"
    columns = ("community",)

    def move(self, pages: Pages, inbox: Lists) -> Any:
        raise NotImplementedError

    def active(self, pages: Pages) -> bool:
        return pages.iteration % 2 == 0

    def send(self, links: Triplets) -> Post:
        label, graph = links.source.value["trial"], links.graph
        source, target = links.source.number, links.target.number
        # A self-loop moves with its page, so it is no reason to stay. It is sent as a vote for -1,
        # which counts as inside any community. `tally` takes no -1, so labels are shifted by one.
        to, about, weight = votes.tally(
            target, np.where(source == target, 0, label + 1), links.weight
        )
        # A block asks about its pages' communities and their neighbours'. The questions about a
        # community carry the weight of its links, which adds up to its degree.
        apart, firsts = np.flatnonzero(about), np.flatnonzero(grouping.run_starts(source))
        leader, block, degree = votes.tally(
            np.r_[label[firsts], about[apart] - 1],
            graph.block_of(np.r_[source[firsts], to[apart]]).astype(label.dtype),
            np.r_[np.add.reduceat(links.weight, firsts), np.zeros(len(apart))],
        )
        both = [message(VOTE, about - 1, weight), message(QUESTION, block, degree)]
        return Post(np.r_[to, leader], columns.concat(both))

    def apply(self, pages: Pages, inbox: Lists) -> Any:
        if pages.iteration % 2:
            return self.count_votes(pages, inbox)
        return {**pages.value, **self.move(pages, inbox), "ties": no_ties(pages)}

    def count_votes(self, pages: Pages, inbox: Lists) -> Any:
        rows, about, weight = of_kind(QUESTION, inbox)
        degree = np.bincount(rows, weight, len(pages)).astype(np.float64)
        rows, blocks, _ = votes.tally(rows, about)
        for kind, answer in self.answers(pages, degree).items():
            pages.post(pages.graph.bounds[blocks], message(kind, own(pages)[rows], answer[rows]))

        rows, about, weight = of_kind(VOTE, inbox)
        rows, about, weight = votes.tally(rows, about + 1, weight)
        ties = Lists.group(rows, {"about": about - 1, "weight": weight}, len(pages))
        return {**pages.value, "ties": ties, "degree": degree}

    def answers(self, pages: Pages, degree: np.ndarray) -> dict[int, np.ndarray]:
        """Each leader's replies to the blocks that ask about its community, by kind of message."""
        return {DEGREE: degree}

    def gains(self, pages: Pages, inbox: Lists) -> votes.Tally:
        """The moves that would add to the modularity if made alone: each one's page (as a row), its
        new community, and the gain times m."""
        home, ties, k = pages.value["trial"], pages.value["ties"], pages.out_weight
        apart = np.flatnonzero(ties.items["about"] >= 0)
        rows, label = ties.rows[apart], ties.items["about"][apart]
        weight, stays = ties.items["weight"][apart], label == home[rows]
        at_home = np.bincount(rows[stays], weight[stays], len(pages))[rows]
        degree, of_home = replies(DEGREE, inbox, label, home[rows])
        expected = k[rows] * (degree - (of_home - k[rows])) / self.volume
        with np.errstate(over="ignore"):
            gain = weight - at_home - self.resolution * expected
        better = np.flatnonzero((gain > 0) & ~stays)
        return rows[better], label[better], gain[better]

    def best(self, pages: Pages, gains: votes.Tally) -> np.ndarray:
        """Each page's community with the highest of these gains, or else its own."""
        rows, label, gain = gains
        best = votes.winners(pages.number[rows], label, gain, self.seed)
        return columns.put(pages.value["trial"], rows[best], label[best])

    def totals(self, pages: Pages) -> dict[str, Any]:
        value, ties = pages.value, pages.value["ties"]
        inside = (ties.items["about"] < 0) | (ties.items["about"] == value["trial"][ties.rows])
        return {
            "inside": ties.items["weight"].sum(where=inside),
            "squares": np.round((value["degree"] / self.volume) ** 2 / _GRAIN).sum(),
        }

    def modularity(self, totals: Totals) -> float:
        """The modularity of the `trial` communities, after a round's first iteration."""
        return totals["inside"] / self.volume - self.resolution * (totals["squares"] * _GRAIN)


@dataclass
class LocalMoving(Rounds):
    """Louvain's local moving. Moves that each gain can lose together, as when many cliques join one
    hub. So moves are a trial: if the next round finds modularity no higher, they are undone, and
    fewer pages try."""

    #: For Leiden, the communities to begin with. Otherwise pages begin alone.
    start: PageValues | None = None

    def initial(self, pages: Pages) -> Any:
        """`kept` is the best labelling so far, `wish` each page's best move from there."""
        label = own(pages)
        if self.start:
            label = pages.read(self.start)["community"].astype(label.dtype)
        return {"trial": label, "kept": label, "wish": label, "ties": no_ties(pages), "degree": 0.0}

    def move(self, pages: Pages, inbox: Lists) -> Any:
        kept, wish = pages.value["kept"], pages.value["wish"]
        if pages.phase["improved"]:
            kept, wish = pages.value["trial"], self.best(pages, self.gains(pages, inbox))
        # Pages move only down a random order of the communities, so that no two swap.
        draw = self.seed, self.level, pages.iteration
        moves = hashing.uniform(*draw, wish) < hashing.uniform(*draw, kept)
        moves &= hashing.uniform(*draw, kept, pages.number) < pages.phase["share"]
        return {"kept": kept, "wish": wish, "trial": np.where(moves, wish, kept)}

    def totals(self, pages: Pages) -> dict[str, Any]:
        return super().totals(pages) | {
            "restless": np.count_nonzero(pages.value["wish"] != pages.value["kept"]),
            "moved": np.count_nonzero(pages.value["trial"] != pages.value["kept"]),
        }

    def next_phase(self, totals: Totals) -> Any:
        """After a round's first iteration: whether the trial improved, and what share may move."""
        if totals.iteration % 2 == 0:
            return totals.phase
        modularity = self.modularity(totals)
        phase = totals.phase or {"start": modularity, "best": modularity, "share": 1.0}
        if modularity > phase["best"] or not totals.phase:
            gain, share = modularity - phase["best"], min(2 * phase["share"], 1.0)
            return {**phase, "improved": True, "best": modularity, "gain": gain, "share": share}
        share = phase["share"] / 4 if totals["moved"] else min(2 * phase["share"], 1.0)
        return {**phase, "improved": False, "share": share}

    def converged(self, totals: Totals) -> bool:
        if totals.iteration % 2 == 0:
            return totals["restless"] == 0
        verdict = self.next_phase(totals)
        small = (verdict["best"] - verdict["start"]) / 4
        if self.start:
            small = max(small, HASTY_SHARE * verdict["best"])
        slowed = verdict["improved"] and 0 < verdict["gain"] < min(SMALL_GAIN, small)
        return slowed or totals.iteration > 2 * MOST_ROUNDS

    def result(self, pages: Pages) -> np.ndarray:
        judged = pages.iteration % 2 and self.next_phase(pages.totals)["improved"]
        return pages.value["trial" if judged else "kept"]


class MRLocalMoving(PregelJob):
    NAME = "local moving"
    PROGRAM = LocalMoving


def ended(result: PageValues) -> ProgramValues:
    """The stored values behind a vertex program's result, with its last `totals` and `release`."""
    assert isinstance(result.read, ProgramValues)
    return result.read


def own(pages: Pages) -> np.ndarray:
    """The pages' numbers, in the type of labels."""
    return pages.number.astype(grouping.index_type(pages.graph.pages))


def no_ties(pages: Pages) -> Lists:
    items = {"about": own(pages)[:0], "weight": np.empty(0)}
    return Lists(np.zeros(len(pages) + 1, np.int64), items)


def message(kind: int, about: np.ndarray, weight: np.ndarray) -> dict[str, np.ndarray]:
    return {"kind": np.full(len(about), kind, np.int8), "about": about, "weight": weight}


def of_kind(kind: int, inbox: Lists) -> votes.Tally:
    """The columns `(receiver's row, about, weight)` of the messages of one kind."""
    chosen = np.flatnonzero(inbox.items["kind"] == kind)
    return inbox.rows[chosen], inbox.items["about"][chosen], inbox.items["weight"][chosen]


def replies(kind: int, inbox: Lists, *labels: np.ndarray) -> list[np.ndarray]:
    """For each array of labels, the replies of this kind from those communities' leaders."""
    _, leaders, answers = of_kind(kind, inbox)
    _, (places, *wanted) = grouping.distinct(leaders, *labels)
    in_order = np.empty(len(places))
    in_order[places] = answers
    return [in_order[rows] for rows in wanted]
