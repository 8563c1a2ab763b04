"""Joining rows that name pages by their ids to the page blocks that hold those."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed
from mrgraph.dataflow.operators import Batches, batches_of
from mrgraph.runtime.keys import Partitioner


def join_by_id(graph: StoredGraph, rows: Dataset[Batches], key: str) -> Dataset[Columns]:
    """Each row in the page block of the id in its column `key`, which then holds that page's
    number. Ids are int64 or text. Rows whose id is not in the graph are dropped."""
    order, count = graph.order, len(graph.page_blocks)

    def to_blocks(_: int, batches: Batches) -> Iterator[Routed[Columns]]:
        for batch in batches_of(batches):
            batch = columns.take(batch, np.flatnonzero(could_be_ids(batch[key], order)))
            if len(batch[key]) and count:
                batch[key] = batch[key].cast(ids.type_for(order))
                blocks = ids.block_of(batch[key], ids.parse(graph.first_ids[1:], order), order)
                yield Partitioner.by(blocks, count, batch)

    def numbered(block: int, found: Columns) -> Columns | None:
        positions = pc.index_in(found[key], value_set=graph.ids(block))
        if positions.null_count == len(positions):
            return None
        found = columns.take(found, np.flatnonzero(arrow.to_numpy(positions.is_valid())))
        numbers = arrow.to_numpy(positions.drop_null()).astype(np.int64) + graph.starts[block]
        return found | {key: numbers}

    return rows.shuffle(to_blocks, count).map(numbered)


def could_be_ids(given: pa.Array, order: str) -> np.ndarray:
    """Which values could be ids in a graph of this order. The text "7" is the id 7."""
    if order == "text" or given.type == pa.int64():
        return arrow.to_numpy(given.is_valid())
    pattern = "^(0|-?[1-9][0-9]{0,18})$" if order == "integer" else "^[+-]?[0-9]{1,70}$"
    matches = pc.match_substring_regex(given, pattern)
    possible = arrow.to_numpy(pc.and_kleene(matches, given.is_valid())).copy()
    if order == "integer":
        long = np.flatnonzero(possible & (arrow.to_numpy(pc.binary_length(given)) >= 19))
        texts = arrow.take(given, long).to_pylist()
        possible[long] = [-(2**63) <= int(text) < 2**63 for text in texts]
    return possible
