"""The `links` of page lines: each page's out-links as text, with the ids of their targets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.operators.triplets import at_end
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, by_range
from mrgraph.formats import writing


def link_lists(graph: StoredGraph) -> Dataset[pa.Array]:
    """A text for each page. Page blocks send their ids along the routes, and link blocks make the
    text of their sources' links. Under "1d" that is done where those sources are, in one step."""

    def as_text(block: int, target_ids: pa.Array) -> Columns:
        links, stored = graph.link_block(block), graph.link_columns.get("weight")
        weights = None
        if stored and attributes.is_number(column := stored.read(block)):
            weights = column.cast(pa.float64(), safe=False)

        def of_sources(sources: slice) -> pa.Array:
            offsets = links.offsets[sources.start : sources.stop + 1].astype(np.int64)
            rows = slice(int(offsets[0]), int(offsets[-1]))
            targets = arrow.take(target_ids, links.target_rows[rows])
            own = None if weights is None else weights[rows]
            return writing.link_lists(targets, own, offsets - rows.start)

        texts = list(map(of_sources, grouping.batches(links.offsets, writing.SLICE_VALUES)))
        return {"page": links.sources, "text": columns.concat(texts)}

    def of_own_links(block: int, target_ids: pa.Array) -> Columns:
        return columns.concat([as_text(*each) for each in _by_link_block(graph, block, target_ids)])

    def join(block: int, size: int, texts: Columns | None) -> pa.Array:
        texts = texts or {"page": np.empty(0, np.int64), "text": arrow.texts([])}
        lists = columns.Lists.group(texts["page"] - graph.starts[block], texts["text"], size)
        nested = pa.LargeListArray.from_arrays(arrow.from_numpy(lists.offsets), lists.items)
        return pc.binary_join(nested, arrow.text(","))

    ids = Dataset.of(graph.page_blocks, graph.ids)
    if graph.strategy == "1d":
        texts = at_end(graph, "target", ids, at_home=True).map(of_own_links)
    else:
        texts = by_range(at_end(graph, "target", ids).map(as_text), "page", graph.bounds)
    return Dataset.of(graph.page_blocks, graph.size).zip(texts, join)


def _by_link_block(
    graph: StoredGraph, block: int, target_ids: pa.Array
) -> Iterator[tuple[int, pa.Array]]:
    """Each of a page block's link blocks, with the ids of its targets. Where a hub fills several,
    the ids came in the order of the page blocks that sent them, and then of the link blocks."""
    own = graph.own_links(block)
    if len(own) == 1:
        yield own[0], target_ids
        return
    senders = [graph.block_of(graph.link_block(links).targets) for links in own]
    arrival = np.empty(len(target_ids), np.int64)
    arrival[grouping.stable_order(np.concatenate(senders))] = np.arange(len(arrival))
    ends = np.cumsum([len(each) for each in senders])
    for links, rows in zip(own, np.split(arrival, ends[:-1]), strict=True):
        yield links, arrow.take(target_ids, rows)
