"""Louvain's local moving, with all pages at once: two iterations make a round.

1. Every page hears how much weight links it to each community. A community's leader, the page
   that is its label, hears its degree, and which blocks need that. This gives the modularity.
2. Blocks hear those degrees. Each page picks the community that would gain most from it, and
   some pages move.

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
#: Leiden can undo a level's mistakes, so it also leaves after a gain under this share of it all.
HASTY_SHARE = 0.01
MOST_ROUNDS = 12
#: The squares in the modularity are added as whole multiples of this, so that their sum is exact.
_GRAIN = 2.0**-50

#: What a message is. A question is `about` a block, and the others about a community. Leaders
#: answer with its degree, and in Leiden's refinement with its bounds.
VOTE, QUESTION, DEGREE, BOUNDS = range(4)


@dataclass
class Rounds(VertexProgram):
    """A round but for `move`. A page's value has its `trial` community, its `ties` to
    communities, and the `degree` of the one that it leads."""

    seed: int
    #: Tells this run's lots from those of others with the same seed.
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
        # A self-loop moves with its page, so it is no reason to stay. As a vote for -1 it is
        # still inside. Labels are shifted by one to tally that.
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
            return self.listen(pages, inbox)
        return {**pages.value, **self.move(pages, inbox), "ties": no_ties(pages)}

    def listen(self, pages: Pages, inbox: Lists) -> Any:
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
        """What each page, as a leader, tells the blocks that ask."""
        return {DEGREE: degree}

    def gains(self, pages: Pages, inbox: Lists) -> votes.Tally:
        """The rows of pages, with each other community in which that page alone would add to the
        modularity, and how much times m."""
        home, ties, k = pages.value["trial"], pages.value["ties"], pages.out_weight
        apart = np.flatnonzero(ties.items["about"] >= 0)
        rows, label = ties.rows[apart], ties.items["about"][apart]
        weight, stays = ties.items["weight"][apart], label == home[rows]
        at_home = np.bincount(rows[stays], weight[stays], len(pages))[rows]
        degree, of_home = told(DEGREE, inbox, label, home[rows])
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
        """That of the trial, after a round's first iteration."""
        return totals["inside"] / self.volume - self.resolution * (totals["squares"] * _GRAIN)


@dataclass
class LocalMoving(Rounds):
    """Moves that each gain can lose together, as when many cliques join one hub. So moves are a
    trial: if the next round finds modularity no higher, they are undone, and fewer pages try."""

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
        """After a round's first iteration, the verdict on the trial."""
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
    """A program's last totals, and the way to delete its values."""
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
    """The receivers' rows, subjects and weights of one kind of message."""
    chosen = np.flatnonzero(inbox.items["kind"] == kind)
    return inbox.rows[chosen], inbox.items["about"][chosen], inbox.items["weight"][chosen]


def told(kind: int, inbox: Lists, *labels: np.ndarray) -> list[np.ndarray]:
    """For each array of labels, what their leaders answered."""
    _, leaders, answers = of_kind(kind, inbox)
    _, (places, *wanted) = grouping.distinct(leaders, *labels)
    in_order = np.empty(len(places))
    in_order[places] = answers
    return [in_order[rows] for rows in wanted]
