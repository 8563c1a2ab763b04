"""The links between groups: one for each pair, which weighs as much as all that it stands for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.groups.numbering import Groups
from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.load import building, placing
from mrgraph.blocks.load.building import Built, Links, Runs
from mrgraph.blocks.operators.contraction import LabelledLinks, labelled_links
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import run, sorting
from mrgraph.runtime.session import Session


def quotient_graph(
    session: Session, groups: Groups, weighted: bool, twin_loops: bool
) -> StoredGraph:
    """Each link block first adds up its own links between two groups, so only those sums move."""
    graph, pages = groups.of_pages.graph, groups.as_pages

    def combine(_: int, links: LabelledLinks) -> Columns | None:
        ends = links.source, links.target
        if graph.undirected:  # placing adds the other direction
            ends = np.minimum(*ends), np.maximum(*ends)
        sums = _summed(*ends, links.weights)
        sums |= {end: links.labels[sums[end]] for end in ("source", "target")}
        sums = columns.take(sums, np.flatnonzero((sums["source"] >= 0) & (sums["target"] >= 0)))
        return sums if len(sums["source"]) else None

    def count_by_block(_: int, sums: Columns) -> list[tuple[int, int]]:
        ends = [sums["source"], sums["target"]] if graph.undirected else [sums["source"]]
        counts = np.bincount(pages.block_of(np.concatenate(ends)))
        return [(block, counts[block]) for block in np.flatnonzero(counts).tolist()]

    sums = labelled_links(session, groups.of_pages, weighted, twin_loops).map(combine)
    saved, counts = run(session, "combine links", sums.save(), sums.summarize(count_by_block))
    leaving = [0] * len(pages.page_blocks)
    for block, count in (pair for pairs in counts.values() for pair in pairs):
        leaving[block] += count
    contracted = placing.place(
        session,
        replace(pages, out_links=leaving),
        lambda block: _as_links(saved(block)),
        saved.partitions,
        {"weight": attributes.type_to_text(pa.float64() if weighted else pa.int64())},
        Shape(undirected=graph.undirected),
        MRPlaceSums,
    )
    saved.release(session)
    return contracted


class MRPlaceSums(placing.MRPlaceLinks):
    """Places links, and merges repeats into one with the sum of their weights."""

    NAME = "place sums"

    def built(self, parts: list[Links | Runs]) -> Built:
        links = columns.concat([building.one_by_one(part) for part in parts])
        sums = _summed(links["source"], links["target"], arrow.to_numpy(links["columns"]["weight"]))
        if self.shape.undirected:
            # A self-loop has arrived twice, and must stay two twins like any other edge.
            is_loop = sums["source"] == sums["target"]
            sums["weight"][is_loop] = sums["weight"][is_loop] / 2
            sums = {name: np.repeat(column, 1 + is_loop) for name, column in sums.items()}
        return super().built([_as_links(sums)])


def _summed(source: np.ndarray, target: np.ndarray, weights: np.ndarray | None) -> Columns:
    """A row for each pair, in order, with the sum of its links' weights, or else their number."""
    rows = {"source": source, "target": target}
    if weights is not None:
        rows["weight"] = weights
    rows = sorting.in_order(rows, "source", "target")
    firsts = sorting.firsts(rows["source"], rows["target"])
    if weights is None:
        sums = np.diff(firsts, append=len(source))
    else:
        sums = np.add.reduceat(rows["weight"], firsts)
    return {"source": rows["source"][firsts], "target": rows["target"][firsts], "weight": sums}


def _as_links(sums: Columns) -> Links:
    weights = {"weight": arrow.from_numpy(sums["weight"])}
    return {"source": sums["source"], "target": sums["target"], "columns": weights}
