"""Core numbers as the fixed point of the h-index (Montresor, De Pellegrini and Miorandi, 2013).

A page's estimate starts at its degree, and falls to the largest h such that h neighbours have an
estimate of at least h. It is never below the core number, and ends there.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.kcore import shells
from mrgraph.algorithms.kcore.h_index import capped, h_index, reports
from mrgraph.arrays import grouping
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Lists, Pages, PregelJob, Totals, Triplets, VertexProgram
from mrgraph.runtime.planner import Capacity

#: If estimates still fall late and are at most this, the graph is thin: chains, trees or roads.
_THIN_CORE = 8
#: It is late already if this iteration lowers under this share of the pages.
_EARLY, _SLOW_SHARE = 3, 1e-4


class CoreNumbers(VertexProgram):
    """The h-index iteration, on a simple graph with every link both ways. A message says that the
    page has `count` neighbours that support an estimate of `level`."""

    merge = None
    whole_blocks = True
    must_converge = True
    measure = "lowered"
    total_by = {"top core": np.maximum, "high": np.maximum}  # noqa: RUF012
    columns = ("core",)

    def initial(self, pages: Pages) -> np.ndarray:
        return pages.out_degree.astype(grouping.index_type(pages.count))

    def active(self, pages: Pages) -> bool:
        return True

    def send_back(self, links: Triplets) -> Any:
        level, count = reports(links)
        return links.where(count > 0, {"level": level, "count": count})

    def apply(self, pages: Pages, inbox: Lists) -> np.ndarray:
        rows = np.flatnonzero(pages.received)
        core, levels, counts = pages.value.copy(), inbox.items["level"], inbox.items["count"]
        most = capped(core[rows], pages.graph)
        core[rows] = h_index(most, inbox.lengths[rows], levels, counts)[0]
        return core

    def totals(self, pages: Pages) -> dict[str, Any]:
        fell = pages.value < pages.previous
        return {
            "lowered": np.count_nonzero(fell),
            "high": pages.previous[fell].max(initial=0),
            "top core": pages.value.max(),
        }

    def converged(self, totals: Totals) -> bool:
        return totals["lowered"] == 0


class MRCoreNumbers(PregelJob):
    NAME = "core numbers"
    PROGRAM = CoreNumbers


@dataclass
class FirstEstimates(CoreNumbers):
    """`CoreNumbers` that stops early: once tasks of this `capacity` can peel the `shells` that are
    still open; or, on a thin graph, after `patience` iterations."""

    capacity: Capacity
    patience: float = np.inf
    #: Estimates to start from, in place of the degrees.
    start: PageValues | None = None

    def initial(self, pages: Pages) -> np.ndarray:
        return pages.read(self.start)["core"] if self.start else super().initial(pages)

    def totals(self, pages: Pages) -> dict[str, Any]:
        return super().totals(pages) | shells.counts(pages.value, pages.previous, pages.out_degree)

    def converged(self, totals: Totals) -> bool:
        is_slow = totals["lowered"] < _SLOW_SHARE * totals["pages"].sum()
        is_late = totals.iteration >= self.patience or (
            totals.iteration == _EARLY and is_slow and self.start is None
        )
        return (
            super().converged(totals)
            or (is_late and totals["high"] <= _THIN_CORE)
            or shells.Shells.of(totals, self.capacity) is not None
        )


class MRFirstEstimates(PregelJob):
    NAME = "first cores"
    PROGRAM = FirstEstimates
