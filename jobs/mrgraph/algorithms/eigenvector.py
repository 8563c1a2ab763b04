"""Eigenvector centrality (Bonacich, 1972): λ · x(v) = Σ x(u) over links u → v, for the largest λ.

It is power iteration on scores that sum to 1. A page keeps a third of its score in each iteration,
or else the scores of a bipartite graph would swing for ever. NetworkX adds the identity matrix for
the same reason, and reaches the same limit; keeping a share is independent of the weights' scale.
While the estimate of λ falls a page keeps nothing, which soon empties pages that no cycle feeds.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms import weights
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.centrality import EIGENVECTOR, TOL
from mrgraph.errors import InputError
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.runtime.session import Session

_KEPT = 1 / 3
#: λ, or a score, has settled once an iteration changes it by less than this share.
_SETTLED = 0.01
#: λ counts as falling if an iteration lowers it by more than this share.
_FALLING = 1e-4
#: Below this, a weight times a score has too few digits left.
_LEAST_EIGENVALUE = 1e-290
#: A floor for scores: a cycle's must not round to 0 while heavier paths still dominate.
_LEAST_SCORE = 1e-200


@dataclass
class Eigenvector(VertexProgram):
    tolerance: float = TOL.default
    weighted: bool = False

    merge = np.add
    measure = "change"
    columns = ("eigenvector",)

    def initial(self, pages: Pages) -> Any:
        if self.weighted:
            weights.check_sums(pages)
        return 1 / pages.count

    def active(self, pages: Pages) -> bool:
        return True

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        eigenvalue = pages.totals["eigenvalue"]
        if eigenvalue == 0:
            return pages.value
        if eigenvalue < _LEAST_EIGENVALUE:
            raise InputError(
                "the weights are too small to compute with; multiply them by a constant"
            )
        scaled = np.maximum(incoming / eigenvalue, _LEAST_SCORE * (incoming > 0))
        falls = eigenvalue < (1 - _FALLING) * pages.totals["earlier"]
        return scaled if falls else _KEPT * pages.value + (1 - _KEPT) * scaled

    def totals(self, pages: Pages) -> dict[str, Any]:
        """The scores sum to 1, so the sum of what pages are about to send estimates λ."""
        outflow = pages.out_weight if self.weighted else pages.out_degree
        return {
            "eigenvalue": (pages.value * outflow).sum(),
            "earlier": (pages.previous * outflow).sum(),
            "change": np.abs(pages.value - pages.previous).sum(),
            "squares": np.square(pages.value).sum(),
            # A small group with a larger λ hardly shows in the change at first.
            "growing": np.count_nonzero(
                pages.value > (1 + _SETTLED) * pages.previous + _LEAST_SCORE
            ),
        }

    def converged(self, totals: Totals) -> bool:
        settled = abs(totals["eigenvalue"] - totals["earlier"]) <= _SETTLED * totals["earlier"]
        at_rest = settled and not totals["growing"] and totals["change"] < self.tolerance
        return at_rest or totals["eigenvalue"] == 0

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value / np.sqrt(pages.totals["squares"])


class MREigenvector(PregelJob):
    NAME = "eigenvector"
    PROGRAM = Eigenvector
    IS_LIGHT = True


def eigenvector(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    tol: float = TOL.default,
    weighted: bool = False,
) -> PageValues:
    """Each page's `eigenvector` score, with Euclidean length 1, and the fact `eigenvalue`."""
    EIGENVECTOR.check(tol=tol)
    if weighted:
        graph.check_weights()
    result = MREigenvector.iterate(session, graph, limits, tol, weighted)
    eigenvalue = result.facts.get("eigenvalue", 0.0)
    if graph.links and eigenvalue == 0:
        session.monitor.warn(
            "the graph has no cycle, so all of the score is at the ends of its longest paths; "
            "katz suits such a graph"
        )
    return result.with_facts(eigenvalue=eigenvalue)
