"""Cutting a stored graph's pages into new ranges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import cuts
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, collect
from mrgraph.runtime.session import Session


def even(session: Session, graph: StoredGraph, count: int, shape: Shape) -> list[int]:
    """The starts of at most `count` ranges of pages, and then the end of the last. About as many
    links leave each, once they have this shape."""
    if count == 1 or not graph.pages:
        return [0, graph.pages]
    blocks = len(graph.page_blocks)
    size = int(np.clip(2**20 // blocks, 64, 4096)) * -(-count // blocks)

    def sample(block: int) -> Columns:
        degrees = graph.degrees(block)
        rows, weights = cuts.sample(
            shape.leaving(degrees["out_degree"], degrees["in_degree"]), size
        )
        return {"number": rows + graph.starts[block], "weight": weights}

    def choose(_: int, samples: list[Columns]) -> np.ndarray:
        drawn = columns.concat(samples)
        return drawn["number"][cuts.choose(drawn["weight"], count)]

    chosen = Dataset.of(graph.page_blocks, sample).gather().map(choose)
    return [0, *collect(session, "sample pages", chosen)[0], graph.pages]


def read_range(
    graph: StoredGraph, read: Callable[[int], Columns], starts: list[int], block: int
) -> Columns:
    """The rows of one of the new ranges that have these `starts`. `read` gives those of a page
    block of the graph."""
    start, end = starts[block : block + 2]
    first, last = graph.block_of(np.array([start, end - 1])).tolist()
    parts = []
    for old in range(first, last + 1):
        rows = slice(max(start - graph.starts[old], 0), end - graph.starts[old])
        parts.append(columns.take(read(old), rows))
    return columns.concat(parts)
