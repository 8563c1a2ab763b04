"""The local clustering coefficient, as LDBC Graphalytics defines it.

A link between two neighbours of a page closes a triangle with it. So each corner of a triangle
counts the opposite side: as one link, or as two if the graph has it in both directions.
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


def clustering(session: Session, graph: StoredGraph) -> PageValues:
    """Each page's `clustering`, and its average over all pages.

    With k distinct in- and out-neighbours other than the page itself, it is the distinct links
    from one of them to another, divided by k(k − 1). It is 0 if k is below 2.
    """
    label, names = "count links among neighbours", ["neighbors", "links"]
    saved, total = sum_over_wedges(session, graph, label, _count, names, _coefficient)
    facts = {"average clustering": total / max(graph.pages, 1)}
    return PageValues(graph=graph, names=("clustering",), read=saved, facts=facts)


def _count(links: OrientedBlock, bases: Iterable[OrientedBlock]) -> Columns:
    among, core = np.zeros(len(links.pages), np.int64), Core(links)
    neighbors = np.zeros_like(among)
    if not links.is_crossed:  # other searches have a crossed block's links too
        neighbors += np.bincount(np.append(links.sources, links.targets))
    for others in bases:
        for batch in wedges(links, others, core):
            first, second = batch.of_first(links.directions), links.directions[batch.seconds]
            base = batch.of_base(others.directions)
            np.add.at(among, links.sources[batch.firsts], batch.per_first(base))
            np.add.at(among, links.targets[batch.firsts], batch.per_first(second))
            np.add.at(among, batch.tops, batch.per_base(first))
    closed = core.triangles()  # each one at both links of its apex
    among += core.by_source(closed + core.triangles(two_way_at_target=True)) // 2
    among += core.by_target(closed + core.triangles(two_way_at_source=True))
    return {"neighbors": neighbors, "links": among}


def _coefficient(sums: Columns) -> Columns:
    k = sums["neighbors"].astype(np.float64)
    return {"clustering": sums["links"] / np.maximum(k * (k - 1), 1)}


keep_names(__name__)
