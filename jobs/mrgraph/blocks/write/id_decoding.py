"""Bringing link blocks the ids of their pages, so that they can spell their links."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from mrgraph.arrays import arrow, columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.records import Pairs, Record


def send_ids(
    graph: StoredGraph, block: int, ends: Sequence[str], homes: Sequence[int] = ()
) -> Pairs:
    """From a page block, along its routes. For `homes`, see `Routes.parcels`."""
    ids, routes = graph.ids(block), graph.routes(block)
    for end in ends:
        for split, positions, piece in routes[end].parcels(homes):
            yield split, Record({"id": arrow.take(ids, positions), "about": piece}, end, [block])


def received(records: Sequence[Record], end: str, piece: int = 0) -> pa.Array:
    """The ids of a link block's `sources` or `targets`."""
    own = [record for record in records if record.kind == end and record["about"] == piece]
    return columns.concat([record["id"] for record in sorted(own, key=lambda record: record.links)])
