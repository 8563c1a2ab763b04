"""Functions that the first release had for hand-written jobs. Operators have replaced them."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.records import Pairs, Record


def to_link_blocks(graph: StoredGraph, block: int, labels: np.ndarray) -> Pairs:
    """Records that send a page block's labels to each link block that has some of its pages."""
    for end, routes in graph.routes(block).items():
        for partitioner, positions, _ in routes.batches():
            yield partitioner, Record({"label": labels[positions]}, end, [block])


def at_link_block(
    graph: StoredGraph, block: int, records: list[Record]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The labels at the links' two ends, from `to_link_blocks` records; None if there are none."""
    sources = [record["label"] for record in records if record.kind == "source"]
    targets = [record["label"] for record in records if record.kind == "target"]
    if not sources:
        return None
    return graph.link_block(block).at_ends(np.concatenate(sources), np.concatenate(targets))


def message(kind: int, about: np.ndarray, weight: np.ndarray) -> Columns:
    return {"kind": np.full(len(about), kind, np.int8), "about": about, "weight": weight}


def of_kind(kind: int, inbox: Lists) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns `(receiver's row, about, weight)` of the `message`s of one kind."""
    chosen = np.flatnonzero(inbox.items["kind"] == kind)
    return inbox.rows[chosen], inbox.items["about"][chosen], inbox.items["weight"][chosen]
