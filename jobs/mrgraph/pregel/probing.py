"""Dry runs of a program's sending methods on no rows, to learn what they read and send."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mrgraph.arrays.columns import Column, Lists
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import views
from mrgraph.pregel.mirroring import ENDS, Traffic
from mrgraph.pregel.program import VertexProgram
from mrgraph.pregel.views import Chosen, Ends, Pages, Post, Triplets

_NO_ROWS = np.empty(0, np.int64)


def traffic_of(program: VertexProgram, graph: StoredGraph) -> Traffic:
    """A first guess at the columns to send. If a task misses one, the driver adds it and retries,
    so a method that branches, or fails on no rows, costs time but is never wrong."""
    traffic = Traffic.of(program)
    reads: list[tuple[str, str, str]] = []
    for end, method in traffic.methods.items():
        if not traffic.offers(end):
            with contextlib.suppress(Exception):
                pages = Pages(graph, 0, _NO_ROWS)
                pages.value = views.as_column(program.initial(pages), 0, "initial")
                getattr(program, method)(_no_links(pages, end, reads))
    return traffic.reading(*reads)


def no_messages(program: VertexProgram, traffic: Traffic, pages: Pages) -> Column:
    """An empty column of the program's messages, for a block that got none."""
    nothing = pages.take(_NO_ROWS)
    for end, method in traffic.methods.items():
        with contextlib.suppress(Exception):
            given = nothing if traffic.offers(end) else _no_links(nothing, end, [])
            sent: Any = getattr(program, method)(given)
            sent = sent.message if isinstance(sent, Post | Chosen) else sent
            message = views.as_column(sent, 0, method)
            return (
                message.items if program.merge is None and isinstance(message, Lists) else message
            )
    if isinstance(program.merge, Mapping):
        return {name: np.empty(0) for name in program.merge}
    return _NO_ROWS if program.merge is None else np.empty(0)


def _no_links(pages: Pages, sender: str, reads: list[tuple[str, str, str]]) -> Triplets:
    def gather(end: str, key: str) -> Column:
        column = pages.column(key)
        reads.append((sender, end, key))
        return column

    def link_column(name: str | None) -> np.ndarray:
        if name is None:
            return np.empty(0)
        import pyarrow as pa

        return views.as_numpy(pa.nulls(0, views.named(pages.graph.link_columns, name).type))

    fields = list(pages.value) if isinstance(pages.value, Mapping) else None
    source, target = (Ends(partial(gather, end), lambda: _NO_ROWS, fields) for end in ENDS)
    return Triplets(pages.graph, source, target, pages.iteration + 1, pages.phase, 0, link_column)
