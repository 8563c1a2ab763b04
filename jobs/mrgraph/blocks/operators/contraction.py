"""Graph contraction: the links between the labels of their ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import symmetry
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators.triplets import TripletBlock, triplets, triplets_of
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, run
from mrgraph.runtime.session import Session

#: A page's label is broadcast only if it has this much room, as the links need most of a task's.
_LABEL_BYTES = 32


@dataclass(frozen=True, eq=False)
class LabelledLinks:
    """A block's links. Each end is a position in `labels`, which are distinct and ascend."""

    labels: np.ndarray
    source: np.ndarray
    target: np.ndarray
    weights: np.ndarray | None


def labelled_links(
    session: Session, labels: PageValues, weighted: bool, twin_loops: bool
) -> Dataset[LabelledLinks]:
    """The links between the integers in the first column of `labels`. An undirected edge is there
    once; `twin_loops` is that of `symmetry.one_way`."""
    graph, name = labels.graph, labels.names[0]

    def label(block: int, ends: TripletBlock[Columns]) -> LabelledLinks:
        distinct, positions = grouping.distinct(ends.source[name], ends.target[name])
        rows = symmetry.one_way(graph, block, twin_loops) if graph.undirected else None
        source, target = (columns.take(end, rows) for end in ends.links.at_ends(*positions))
        weights = columns.take(graph.weights(block), rows) if weighted else None
        return LabelledLinks(distinct, source, target, weights)

    return triplets_of(session, labels.select(name), _LABEL_BYTES).map(label)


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
