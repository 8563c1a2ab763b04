"""HITS (Kleinberg, 1999): hub(u) ∝ Σ authority(v) and authority(v) ∝ Σ hub(u), over links u → v.

Iterations take turns: odd ones renew the hubs, even ones the authorities. Renewing both at once
would be no faster. It would run two separate sequences, which reach different limits, and so never
converge, where the top singular value is repeated.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.centrality import HITS, TOL
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.runtime.session import Session


@dataclass
class Hits(VertexProgram):
    tolerance: float = TOL.default

    merge = np.add
    measure = "change"
    columns = ("authority", "hub")

    def initial(self, pages: Pages) -> Any:
        """Equal hubs, and the authorities that follow from them."""
        equal, links = 1 / pages.count, pages.graph.links
        return {"authority": pages.in_degree / links if links else equal, "hub": equal}

    def active(self, pages: Pages) -> bool:
        return True

    def offer(self, pages: Pages) -> np.ndarray | None:
        return pages.value["hub"] if renewed(pages.iteration) == "hub" else None

    def offer_back(self, pages: Pages) -> np.ndarray | None:
        return pages.value["authority"] if renewed(pages.iteration) == "authority" else None

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        if not pages.graph.links:
            return pages.value
        return {**pages.value, renewed(pages.iteration): incoming / pages.totals["offered"]}

    def totals(self, pages: Pages) -> dict[str, Any]:
        """What is about to be offered is what the next scores will sum to."""
        score = renewed(pages.iteration)
        copies = pages.out_degree if score == "hub" else pages.in_degree
        return {
            "offered": (pages.value[score] * copies).sum(),
            "change": np.abs(pages.value[score] - pages.previous[score]).sum(),
        }

    def converged(self, totals: Totals) -> bool:
        return totals["change"] < self.tolerance


class MRHits(PregelJob):
    NAME = "hits"
    PROGRAM = Hits
    IS_LIGHT = True


def renewed(iteration: int) -> str:
    return "hub" if iteration % 2 else "authority"


def hits(
    session: Session, graph: StoredGraph, limits: Limits | None = None, *, tol: float = TOL.default
) -> PageValues:
    """Each page's `authority` and `hub` score, each summing to 1. Without links all are equal."""
    check_options(tol)
    return MRHits.iterate(session, graph, limits, tol).with_facts()


def check_options(tol: float) -> None:
    HITS.check(tol=tol)
