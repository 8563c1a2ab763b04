"""Triangles through each page of the simple undirected graph.

Links point at their end of higher degree, so each triangle is found once, as a closed wedge at
its apex, and the work is O(links^1.5) however large the hubs are.
"""

from __future__ import annotations

import numpy as np

from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.wedges.orienting import OrientedBlock
from mrgraph.blocks.wedges.summing import WedgeSumJob
from mrgraph.runtime.session import Session


class MRTriangles(WedgeSumJob):
    SUMS = ("triangles",)

    def count(self, links: OrientedBlock) -> Columns:
        triangles = np.zeros(len(links.pages), np.int64)
        for others, batches in self.wedges(links):
            tops = links.ranks_of(others)[others.targets]
            for wedges in batches:
                closed = wedges.per_first()
                np.add.at(triangles, links.sources[wedges.firsts], closed)
                np.add.at(triangles, links.targets[wedges.firsts], closed)
                np.add.at(triangles, tops[wedges.bases], wedges.per_base())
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
        read=Saved(done.path("values")),
        facts={"triangles": sum(done.notes.get("corners", [])) // 3},
    )
