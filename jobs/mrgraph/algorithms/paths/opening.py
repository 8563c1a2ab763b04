"""The first iterations on a graph that is too large for one task, and what they leave to do.

They are plain Bellman-Ford, one link further each, which is all that most graphs need.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mrgraph.algorithms import repartitioning
from mrgraph.algorithms.paths.bellman_ford import BreadthFirst, Search, ShortestPaths
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.operators.triplets import triplets
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import run
from mrgraph.pregel import Pages, PregelJob, Totals
from mrgraph.runtime.planner import Capacity
from mrgraph.runtime.session import Session


@dataclass
class _Opening(Search):
    """Bellman-Ford that stops early: if the rest fits `capacity`, or to repartition the graph."""

    capacity: Capacity = field(kw_only=True)
    patience: int = field(kw_only=True)

    settles_in_block = False

    def next_phase(self, totals: Totals) -> float:
        """The distance below which pages are settled after the next iteration."""
        return totals["frontier"] + self.SHORTEST

    def totals(self, pages: Pages) -> dict[str, Any]:
        is_open = pages.value >= (pages.phase or 0)
        return super().totals(pages) | {
            "pages": len(pages),
            "open pages": np.count_nonzero(is_open),
            "open links": pages.out_degree.sum(where=is_open),
        }

    def converged(self, totals: Totals) -> bool:
        reached = totals["reached"] / totals["pages"]
        slow = repartitioning.is_due(totals.iteration, reached, self.patience)
        return super().converged(totals) or slow or rest_fits(self.capacity, totals)


class OpeningHops(_Opening, BreadthFirst):
    pass


class OpeningLengths(_Opening, ShortestPaths):
    pass


class MROpeningHops(PregelJob):
    NAME = "opening hops"
    PROGRAM = OpeningHops


class MROpeningLengths(PregelJob):
    NAME = "opening lengths"
    PROGRAM = OpeningLengths


def rest_fits(capacity: Capacity, totals: dict[str, Any]) -> bool:
    links = totals["open links"]
    return capacity.holds(links, min(totals["open pages"], 2 * links + totals["active"]))


def open_links(session: Session, found: PageValues) -> Subgraph:
    """The links that may still shorten a path."""
    frontier, values = found.facts["frontier"], found.dataset()
    sends = values.map(lambda _, own: own["distance"] >= frontier)
    may_fall = values.map(lambda _, own: own["distance"] > frontier)
    ends = triplets(found.graph, sends, may_fall)
    kept = ends.map(lambda _, it: np.logical_and(*it.links.at_ends(it.source, it.target)))
    return run(session, "cut links", Subgraph.save(found.graph, kept))
