"""The local clustering coefficient, as LDBC Graphalytics defines it.

A link between two neighbours of a page closes a triangle with it. So each triangle gives each of
its corners the opposite side: one link, or two if the graph has it in both directions.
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


class MRClustering(WedgeSumJob):
    NAME = "clustering"

    SUMS = ("neighbors", "links")

    def count(self, links: OrientedBlock, bases: Iterable[OrientedBlock]) -> Columns:
        neighbors = np.bincount(np.append(links.sources, links.targets)) * (not links.is_crossed)
        among, core = np.zeros(len(links.pages), np.int64), Core(links)
        for others, wedges in self.wedges(links, bases, core):
            first, second = wedges.of_first(links.directions), links.directions[wedges.seconds]
            base = wedges.of_base(others.directions)
            np.add.at(among, links.sources[wedges.firsts], wedges.per_first(base))
            np.add.at(among, links.targets[wedges.firsts], wedges.per_first(second))
            np.add.at(among, wedges.tops, wedges.per_base(first))
        closed = core.triangles()  # each one at both links of its apex
        among += core.by_source(closed + core.triangles(two_way_at_target=True)) // 2
        among += core.by_target(closed + core.triangles(two_way_at_source=True))
        return {"neighbors": neighbors, "links": among}

    def finish(self, block: int, sums: Columns) -> Columns:
        k = sums["neighbors"].astype(np.float64)
        coefficient = sums["links"] / np.maximum(k * (k - 1), 1)
        self.note("sums", block, coefficient.sum())
        return {"clustering": coefficient}


def clustering(session: Session, graph: StoredGraph) -> PageValues:
    """Each page's `clustering`, and its average over all pages.

    With k distinct in- and out-neighbours other than the page itself, it is the distinct links
    from one of them to another, divided by k(k − 1). It is 0 if k is below 2.
    """
    done = MRClustering.over(session, graph, "count links among neighbours")
    return PageValues(
        graph=graph,
        names=("clustering",),
        read=Saved(done.path("values")),
        facts={"average clustering": sum(done.notes.get("sums", [])) / max(graph.pages, 1)},
    )
