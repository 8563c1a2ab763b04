"""Jobs that update a graph's out-weights and counts of weights, and count its filled rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.dataflow import Dataset, collect, reduce_by_vertex, run
from mrgraph.runtime.session import Session


def weighed(session: Session, graph: StoredGraph) -> StoredGraph:
    """The graph with each page's out-weight up to date, as algorithms need it."""
    if "bad_weights" in graph.counts:
        return graph
    stored = graph.link_columns.get("weight")
    has_weights = stored is not None and kinds.is_number(stored.type)

    def without_weights(block: int) -> Columns:
        degrees = graph.degrees(block)
        del degrees["out_weight"]
        return degrees | {"out_weight": np.zeros(graph.size(block))} if has_weights else degrees

    def sum_by_source(block: int, column: pa.Array) -> Columns:
        links = graph.link_block(block)
        sums = np.add.reduceat(attributes.weights(column), links.offsets[:-1])
        return {"page": links.sources, "out_weight": sums}

    blocks = graph.link_blocks if has_weights else []
    weights = Dataset.of(blocks, lambda block: graph.link_columns["weight"].read(block))
    pages = Dataset.of(graph.page_blocks, without_weights)
    degrees, bad, missing = run(
        session,
        "sum weights",
        reduce_by_vertex(pages, weights.map(sum_by_source), graph.bounds).save(),
        weights.summarize(lambda _, column: int((~(attributes.weights(column) >= 0)).sum())),
        weights.summarize(lambda _, column: column.null_count),
    )
    counts = {"bad_weights": sum(bad.values()), "missing_weights": sum(missing.values())}
    return replace(graph, degrees_folder=degrees.folder, counts=graph.counts | counts)


def count_filled(session: Session, blocks: Sequence[int], stored: list[StoredColumn]) -> int:
    """How many rows of these blocks have a value in any of the columns."""
    filled = Dataset.of(blocks, lambda b: attributes.count_filled(c.read(b) for c in stored))
    return sum(collect(session, "count values", filled))
