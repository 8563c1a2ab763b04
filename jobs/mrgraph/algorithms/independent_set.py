"""A maximal independent set, by the parallel greedy method (Blelloch, Fineman and Shun, 2012).

The pages are put in a random order. A page joins the set once it comes before all its undecided
neighbours, and those then stay out. That gives the set of the sequential greedy method for the same
order, in a number of iterations that grows with the logarithm of the pages.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mrgraph.arrays import hashing
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.structure import INDEPENDENT_SET
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.runtime.session import Session

#: An undecided page's value is its place in the order, from 0. These are those of the others.
MEMBER, OUTSIDE = -1, -2


@dataclass
class IndependentSet(VertexProgram):
    """Undecided pages and new members offer their values, so a member's offer is the least."""

    seed: int = 0

    merge = np.minimum
    must_converge = True
    measure = "undecided"
    columns = tuple(INDEPENDENT_SET.columns)

    def initial(self, pages: Pages) -> np.ndarray:
        """Random high bits, and the page's number as the low ones, so that no two are equal."""
        low_bits = pages.count.bit_length()
        drawn = hashing.uniform(self.seed, pages.number) * 2.0 ** (62 - low_bits)
        return drawn.astype(np.int64) << low_bits | pages.number

    def active(self, pages: Pages) -> np.ndarray:
        is_new_member = (pages.value == MEMBER) & (pages.previous != MEMBER)
        return (pages.value >= 0) | is_new_member

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value

    def apply(self, pages: Pages, least: np.ndarray) -> np.ndarray:
        value = pages.value
        return np.select(
            [value < 0, least == MEMBER, value < least], [value, OUTSIDE, MEMBER], value
        )

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"undecided": (pages.value >= 0).sum(), "members": (pages.value == MEMBER).sum()}

    def converged(self, totals: Totals) -> bool:
        return totals["undecided"] == 0

    def result(self, pages: Pages) -> np.ndarray:
        return (pages.value == MEMBER).astype(np.int64)


class MRIndependentSet(PregelJob):
    NAME = "independent set"
    PROGRAM = IndependentSet


def independent_set(
    session: Session, graph: StoredGraph, limits: Limits | None = None, *, seed: int = 0
) -> PageValues:
    """Each page's `independent`: 1 if it is in the set, and else 0. Direction, repeated links and
    self-loops are ignored."""
    INDEPENDENT_SET.check(seed=seed)

    def as_result(values: PageValues) -> PageValues:
        facts = {"members": values.facts.get("members", 0)}
        return replace(values, graph=graph, types={"independent": "int64"}, facts=facts)

    limits = limits or Limits()
    if report := limits.on_iteration:
        limits = replace(limits, on_iteration=lambda values: report(as_result(values)))
    simple = reshape(session, replace(graph, link_columns={}), Shape(undirected=True, simple=True))
    return as_result(MRIndependentSet.iterate(session, simple, limits, int(seed)))
