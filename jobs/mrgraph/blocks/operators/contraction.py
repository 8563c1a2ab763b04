"""Graph contraction: the links between the labels of their ends."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays import columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators.triplets import triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import run
from mrgraph.runtime.session import Session


def contract(session: Session, labels: PageValues, pages: StoredGraph, shape: Shape) -> StoredGraph:
    """The graph of `pages` with the links of `labels.graph`, each end of which takes its label as
    its number. Links that then have a negative end, or the same end twice, are left out."""
    graph = labels.graph
    numbers = labels.dataset().map(lambda _, values: values[labels.names[0]])
    at_links = triplets(graph, numbers).map(lambda _, ends: [ends.source, ends.target])
    saved = run(session, "relabel links", at_links.save())

    def read(block: int) -> placing.Links:
        source, target = graph.link_block(block).at_ends(*saved(block))
        stored = {name: column.read(block) for name, column in graph.link_columns.items()}
        links: placing.Links = {"source": source, "target": target, "columns": stored}
        kept = (source != target) & (source >= 0) & (target >= 0)
        return links if kept.all() else columns.take(links, np.flatnonzero(kept))

    types = {name: column.type_text for name, column in graph.link_columns.items()}
    placed = placing.place(session, pages, read, graph.link_blocks, types, shape)
    saved.release(session)
    return placed
