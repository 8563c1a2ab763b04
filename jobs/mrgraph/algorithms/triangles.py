"""Triangles through each page of the simple undirected graph.

Links point at their end of higher degree, so each triangle is found once, as a closed wedge at
its apex, and the work is O(links^1.5) however large the hubs are.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mrgraph.algorithms.wedges.core import Core
from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.algorithms.wedges.wedge_sums import WedgeSumJob
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.session import Session


class MRTriangles(WedgeSumJob):
    NAME = "triangles"

    SUMS = ("triangles",)

    def count(self, links: OrientedBlock, bases: Iterable[OrientedBlock]) -> Columns:
        triangles, core = np.zeros(len(links.pages), np.int64), Core(links)
        for _, wedges in self.wedges(links, bases, core):
            closed = wedges.per_first()
            np.add.at(triangles, links.sources[wedges.firsts], closed)
            np.add.at(triangles, links.targets[wedges.firsts], closed)
            np.add.at(triangles, wedges.tops, wedges.per_base())
        closed = core.triangles()  # each one at both links of its apex
        triangles += core.by_source(closed) // 2 + core.by_target(closed)
        return {"triangles": triangles}

    def finish(self, block: int, sums: Columns) -> Columns:
        self.note("corners", block, sums["triangles"].sum())
        return sums


def triangles(session: Session, graph: StoredGraph) -> PageValues:
    """Each page's `triangles`, and their total. Direction, repeats and self-loops are ignored."""
    done = MRTriangles.over(session, graph, "count triangles")
    return PageValues(
        graph=graph,
        names=("triangles",),
        types={"triangles": "int64"},
        read=Saved(done.path("values")),
        facts={"triangles": sum(done.notes.get("corners", [])) // 3},
    )
