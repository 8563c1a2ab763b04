"""Finer page blocks for the large levels.

A graph's page blocks are sized by their out-links. In local moving a page gets a message along each
of its links, in and out, and a task must hold all the messages for one block.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, collect
from mrgraph.runtime.session import Session

#: The peak memory of local moving for each end of a link.
_END_BYTES = 200


def finer(session: Session, graph: StoredGraph) -> StoredGraph:
    """The graph's pages, without ids and attributes, in blocks that subdivide its own. Their
    `out_links` count both ends of links."""
    starts, ends = graph.starts, np.add(graph.out_links, graph.in_links).tolist()
    most = session.budget.call // _END_BYTES

    def cut(block: int) -> tuple[np.ndarray, np.ndarray]:
        """The first page of each range of the block, and how many ends of links it has."""
        degrees = graph.degrees(block)
        offsets = grouping.offsets_of(degrees["out_degree"] + degrees["in_degree"])
        firsts = np.array([run.start for run in grouping.batches(offsets, most)])
        return firsts + graph.starts[block], np.diff(offsets[firsts], append=offsets[-1])

    if max(ends, default=0) > most:
        cuts = collect(session, "cut pages", Dataset.of(graph.page_blocks, cut))
        starts = [*(start for firsts, _ in cuts for start in firsts), graph.pages]
        ends = [count for _, counts in cuts for count in counts]
    partitions = max(graph.partitions, -(-sum(ends) // most))
    pages = replace(graph, starts=starts, page_columns={}, partitions=partitions)
    return replace(pages, out_links=ends, in_links=ends, undirected=False)


def coarser(fine: PageValues, graph: StoredGraph) -> PageValues:
    """Undo `finer`: the same values, in the page blocks of `graph`."""

    def read(block: int) -> Columns:
        first, end = np.searchsorted(fine.graph.bounds, graph.bounds[block : block + 2])
        return columns.concat([fine.read(piece) for piece in range(first, end)])

    return replace(fine, graph=graph, read=read)
