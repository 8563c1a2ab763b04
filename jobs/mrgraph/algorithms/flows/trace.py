"""The earliest arrival along links whose times strictly rise (Wu and others, 2014).

A link's deadline is the latest time at which a path that ends with it may still go on. A block
finds its own links' deadlines in one scan, in the order of time. It sends those that rose to the
blocks of their targets, which scan again, until none rises.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrgraph.algorithms.flows.clock import EARLIEST, Clock, link_numbers, with_link_columns
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import named_pages
from mrgraph.blocks.operators import adjacency_lists
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.flows import TRACE
from mrgraph.dataflow import Dataset, Saved, by_range, run
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGE, flag

#: The deadline of a link that no path takes.
_UNUSED = EARLIEST


def trace(
    session: Session,
    graph: StoredGraph,
    sources: Sequence[str | int],
    time_column: str,
    after: Any = None,
    within: Any = None,
) -> Rows:
    """Rows `page, time, predecessor`: the earliest link by which each other page is reached from
    the sources. Only links later than `after` count. A path must end `within` so long of `after`,
    or without that, of its own first link."""
    TRACE.check(within=within)
    named = [sources] if isinstance(sources, str | int) else sources
    if not (starts := named_pages.numbers(graph, named, flag("--source"))):
        raise TRACE.option("sources").error(f"must name at least one {PAGE}")
    clock = Clock.of(graph, time_column, within)
    result = Rows(
        graph=graph,
        names=("page", "time", "predecessor"),
        page_valued=("page", "predecessor"),
        types={"time": clock.type},
        parts=[],
        read=lambda _: [],
        ranked_by="ticks",
        lowest_first=True,
        facts={"reached": 0},
    )
    if not graph.links:
        return result
    links, states = _settled(session, clock, starts, None if after is None else clock.moment(after))

    def used(_: int, own: Columns, state: Columns | None) -> Columns:
        assert state
        rows = {
            "page": own["to"],
            "predecessor": own["page"],
            "ticks": own["time"],
            "link": own["link"],
        }
        return _earliest(columns.take(rows, np.flatnonzero(state["deadlines"] != _UNUSED)))

    arrivals = by_range(links.dataset().zip(states.dataset(), used), "page", graph.bounds)
    first = arrivals.map(lambda _, rows: _earliest(rows))
    saved, counts = run(
        session, "earliest arrivals", first.save(), first.summarize(lambda _, it: len(it["page"]))
    )
    links.release(session)
    states.release(session)
    result = replace(
        result, parts=saved.partitions, read=saved.rows, facts={"reached": sum(counts.values())}
    )
    return with_link_columns(session, result, [("time", clock.name)])


def _settled(
    session: Session, clock: Clock, starts: list[int], after: int | None
) -> tuple[Saved[Columns], Saved[Columns]]:
    """For ranges of pages: their out-links in the order of time, and those links' "deadlines"."""
    graph = clock.graph
    bounds = adjacency_lists.cut(session, graph, Shape(undirected=True), graph.links, compiles=True)

    def links_of(block: int) -> Columns:
        (source, target), times = graph.link_block(block).pairs(), clock.times(block)
        kept = ~np.isin(target, starts) & (source != target)
        if after is not None:
            kept &= (times > after) & (times <= clock.deadlines(np.array([after]))[0])
        rows = {"page": source, "to": target, "time": times, "link": link_numbers(graph, block)}
        return columns.take(rows, np.flatnonzero(kept))

    def from_sources(block: int, own: Columns) -> Columns:
        began = own["time"] if after is None else np.full(len(own["time"]), after)
        first = np.where(np.isin(own["page"], starts), clock.deadlines(began), _UNUSED)
        none = {name: np.empty(0, np.int64) for name in ("page", "deadline", "time")}
        return _scanned(bounds[block : block + 2], own, np.full(len(first), _UNUSED), first, none)

    def again(block: int, state: Columns, arrivals: Columns | None) -> Columns:
        if arrivals is None:
            return {**state, "sent": columns.take(state["sent"], slice(0))}
        old = state["deadlines"]
        return _scanned(
            bounds[block : block + 2], links(block), old, old.copy(), _by_time(arrivals)
        )

    def count_sent(_: int, state: Columns) -> int:
        return len(state["sent"]["page"])

    gathered = by_range(Dataset.of(graph.link_blocks, links_of), "page", bounds)
    links = run(session, "sort by time", gathered.map(lambda _, it: _by_time(it)).save())
    scanned, rounds = links.dataset().map(from_sources), 1
    states, sent = run(session, "scan 1", scanned.save(), scanned.summarize(count_sent))
    while any(sent.values()):
        earlier, rounds = states, rounds + 1
        arrivals = by_range(earlier.dataset().map(lambda _, it: it["sent"]), "page", bounds)
        scanned = earlier.dataset().zip(arrivals, again)
        states, sent = run(session, f"scan {rounds}", scanned.save(), scanned.summarize(count_sent))
        earlier.release(session)
    return links, states


def _scanned(
    bounds: np.ndarray, links: Columns, old: np.ndarray, deadlines: np.ndarray, arrivals: Columns
) -> Columns:
    """A block's raised `deadlines`, and the arrivals that are "sent" to other blocks."""
    from mrgraph.algorithms.flows import kernels
    from mrgraph.arrays.compiled import fixed

    start, end = bounds
    own = links["page"] - start, links["to"] - start, links["time"]
    new = arrivals["page"] - start, arrivals["deadline"], arrivals["time"]
    given: list[Any] = [tuple(fixed(column, np.int64) for column in some) for some in (own, new)]
    kernels.scan(given[0], deadlines, given[1], np.full(end - start, _UNUSED))
    leaves = (deadlines > old) & ((links["to"] < start) | (links["to"] >= end))
    sent = {"page": links["to"], "time": links["time"], "deadline": deadlines}
    return {"deadlines": deadlines, "sent": columns.take(sent, np.flatnonzero(leaves))}


def _by_time(rows: Columns) -> Columns:
    return columns.take(rows, np.argsort(rows["time"]))


def _earliest(rows: Columns) -> Columns:
    """Each page's earliest row. Of equals, it is that with the smallest predecessor."""
    order = np.lexsort((rows["predecessor"], rows["ticks"], rows["page"]))
    return columns.take(rows, order[grouping.run_starts(rows["page"][order])])
