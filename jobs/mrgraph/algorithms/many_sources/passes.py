"""How many sources go through the graph together.

Each source is a column of every page's value and of every message. A pass takes as many as fit
a task's memory, so a graph's links are read once for all of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeVar

from mrgraph.algorithms.many_sources.sums import Sums
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, run
from mrgraph.pregel.driver import ProgramValues
from mrgraph.runtime.session import Session

T = TypeVar("T")

#: `send` makes arrays for about this many links at a time.
_BATCH_LINKS = 1 << 17
#: On a graph with more links, a step that counts its messages pays if it saves a pass.
_MEASURED_LINKS = 4_000_000
#: What a page takes in any pass, for its sums and their copies.
_PAGE_BYTES = 100


def plan(
    session: Session,
    graph: StoredGraph,
    count: int,
    *,
    page_bytes: int,
    message_bytes: int,
    link_bytes: int = 0,
    most: int | None = None,
) -> list[slice]:
    """Split `count` columns into even passes that fit memory. The bytes are one column's peak: for
    a page with all temporary arrays, for a message, and for a link that `send` is given."""
    if not graph.pages or not count:
        return []
    memory = session.budget.pass_bytes * 7 // 8  # the rest is for the links
    column = _column_bytes(graph, page_bytes, message_bytes, link_bytes)
    if column * min(count, most or count) > memory and graph.links > _MEASURED_LINKS:
        column = _column_bytes(
            graph, page_bytes, message_bytes, link_bytes, _copies(session, graph)
        )
    passes = -(-count // min(max(memory // column, 1), most or count))
    return [slice(count * n // passes, count * (n + 1) // passes) for n in range(passes)]


def _column_bytes(
    graph: StoredGraph,
    page_bytes: int,
    message_bytes: int,
    link_bytes: int,
    copies: tuple[int, int] | None = None,
) -> int:
    """Without the `copies` that `_copies` counts, it takes the most that there can be."""
    sizes = [graph.size(block) for block in graph.page_blocks]
    links = graph.largest_block
    # A page block gets at most one message for each of its pages from each link block.
    arriving = map(max, graph.in_links, graph.out_links)
    most_received = max(map(min, arriving, (size * len(graph.link_blocks) for size in sizes)))
    sent, received = copies or (min(links, graph.pages), most_received)
    # A link block's messages are held as they are merged, picked and encoded.
    column = page_bytes * max(sizes) + message_bytes * max(3 * sent, received)
    return column + link_bytes * min(links, _BATCH_LINKS)


def _copies(session: Session, graph: StoredGraph) -> tuple[int, int]:
    """The most pages at one end of a link block, and the most copies of a page block's pages."""
    links = Dataset.of(graph.link_blocks, graph.link_block)
    routes = Dataset.of(graph.page_blocks, graph.routes)
    sent, received = run(
        session,
        "count copies",
        links.summarize(lambda _, it: max(len(it.sources), len(it.targets))),
        routes.summarize(lambda _, it: max(len(end.positions) for end in it.values())),
    )
    return max(sent.values()), max(received.values())


def partitions_for(
    session: Session, graph: StoredGraph, *, page_bytes: int, message_bytes: int
) -> int | None:
    """Into how many partitions the graph must be cut for one column to fit; None if it does."""
    column = _column_bytes(graph, page_bytes + _PAGE_BYTES, message_bytes, link_bytes=0)
    times = -(-column // session.budget.pass_bytes)
    return graph.partitions * times if times > 1 else None


def announced(session: Session, passes: Sequence[T]) -> Iterator[T]:
    for number, each in enumerate(passes, 1):
        if len(passes) > 1:
            session.monitor.say(f"pass {number:,} of {len(passes):,}")
        yield each


def add_up(session: Session, sums: Sums, found: PageValues) -> Sums:
    """Add a vertex program's result to the sums, and delete that result and the earlier sums."""
    added = run(session, "add up", sums.plus(found.dataset()))
    sums.release(session)
    release(session, found)
    return added


def release(session: Session, *results: PageValues) -> None:
    """Delete the values that vertex programs left."""
    for result in results:
        assert isinstance(result.read, ProgramValues)
        result.read.release(session)
