"""One pass over all edges, for what NetworkX asks of a graph before it runs a function."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrgraph.blocks import symmetry
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.dataflow import Dataset, run
from mrgraph.runtime.session import Session


@dataclass(frozen=True)
class EdgeSurvey:
    repeats: bool
    #: Whether the graph was made undirected, and each edge still has a twin of the same weight.
    undirected: bool
    #: The extremes of the weights: NaN if any weight is, and 1 if there are none.
    least: float
    most: float


def survey(session: Session, graph: StoredGraph) -> EdgeSurvey:
    def balance(block: int, links: LinkBlock) -> int | None:
        if not graph.undirected:
            return None
        return symmetry.balance(*links.pairs(), graph.weights(block).view(np.uint64))

    links = Dataset.of(graph.link_blocks, graph.link_block)
    weights = Dataset.of(graph.link_blocks, graph.weights)
    repeats, balances, extremes = run(
        session,
        "survey edges",
        links.summarize(lambda _, it: not it.is_first().all()),
        links.summarize(balance),
        weights.summarize(lambda _, it: [it.min(), it.max()]),
    )
    found = np.array(list(extremes.values()) or 1.0)
    undirected = graph.undirected and symmetry.cancel(balances.values())
    return EdgeSurvey(any(repeats.values()), undirected, float(found.min()), float(found.max()))
