"""Triangles through each page of the simple undirected graph.

Links point at their end of higher degree, so each triangle is found once, as a closed wedge at
its apex, and the work is O(links^1.5) however large the hubs are.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mrgraph.algorithms.wedges.closing import wedges
from mrgraph.algorithms.wedges.core import Core
from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.algorithms.wedges.wedge_sums import sum_over_wedges
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session


def triangles(session: Session, graph: StoredGraph) -> PageValues:
    """Each page's `triangles`, and their total. Direction, repeats and self-loops are ignored."""
    saved, corners = sum_over_wedges(session, graph, "count triangles", _count, ["triangles"])
    return PageValues(
        graph=graph,
        names=("triangles",),
        types={"triangles": "int64"},
        read=saved,
        facts={"triangles": corners // 3},
    )


def _count(links: OrientedBlock, bases: Iterable[OrientedBlock]) -> Columns:
    triangles, core = np.zeros(len(links.pages), np.int64), Core(links)
    for others in bases:
        for batch in wedges(links, others, core):
            closed = batch.per_first()
            np.add.at(triangles, links.sources[batch.firsts], closed)
            np.add.at(triangles, links.targets[batch.firsts], closed)
            np.add.at(triangles, batch.tops, batch.per_base())
    closed = core.triangles()  # each one at both links of its apex
    triangles += core.by_source(closed) // 2 + core.by_target(closed)
    return {"triangles": triangles}


keep_names(__name__)
