"""Moving pages' values to other page numbers, and back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Saved, by_range, run
from mrgraph.runtime.session import Session


def renumber(
    session: Session, values: PageValues, numbers: PageValues, starts: list[int]
) -> tuple[PageValues, Saved[np.ndarray]]:
    """The values at each page's new `number`, on a graph without links; and the old numbers."""
    graph, count = values.graph, len(starts) - 1

    def outward(block: int, own: Columns) -> Columns:
        to, links = numbers.read(block)["number"], graph.degrees(block)["out_degree"]
        origin = graph.numbers(block).astype(to.dtype)
        return {"to": to, "values": own, "origin": origin, "links": links}

    moved = _move(values.dataset().map(outward), starts)
    saved, origins, links = run(
        session,
        "move values",
        moved.map(lambda _, rows: rows["values"]).save(),
        moved.map(lambda _, rows: rows["origin"]).save(),
        moved.summarize(lambda _, rows: rows["links"].sum()),
    )
    pages = replace(
        graph,
        starts=starts,
        first_ids=[""] * count,
        ids_folder="",
        page_columns={},
        out_links=list(links.values()),
        in_links=list(links.values()),
        partitions=count,
    )
    return replace(values, graph=pages, read=saved), origins


def restore(
    session: Session, origins: Saved[np.ndarray], graph: StoredGraph, values: PageValues
) -> PageValues:
    """Undoes `renumber`, for any values."""
    homeward = values.dataset().map(lambda block, own: {"to": origins(block), "values": own})
    moved = _move(homeward, graph.starts).map(lambda _, rows: rows["values"])
    return replace(values, graph=graph, read=run(session, "move values", moved.save()))


def _move(rows: Dataset[Columns], starts: list[int]) -> Dataset[Columns]:
    """The rows, each moved to the page number in its column "to", which is a permutation."""

    def in_order(block: int, received: Columns) -> Columns:
        order = np.empty(len(received["to"]), np.intp)
        order[received["to"] - starts[block]] = np.arange(len(order))
        return columns.take(received, order)

    return by_range(rows, "to", np.array(starts)).map(in_order)
