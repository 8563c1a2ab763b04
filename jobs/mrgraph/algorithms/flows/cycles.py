"""Simple cycles up to some length, perhaps only those whose links are in the order of time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.flows import rings
from mrgraph.algorithms.flows.clock import Clock, with_link_columns
from mrgraph.algorithms.flows.rings import Rings
from mrgraph.arrays import columns, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import disk_space
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.blocks.operators.frontier import Found, explore
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.flows import CYCLES
from mrgraph.dataflow import sorting
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: More pages than this in a batch of paths make nothing faster.
_BATCH_PAGES = 1 << 18
#: An estimate follows so many paths for each task.
_SAMPLED_PATHS = 1 << 13
#: With fewer links, sharing a block's search among tasks costs more than it saves.
_SHARED_LINKS = 20_000


def cycles(
    session: Session,
    graph: StoredGraph,
    max_length: int,
    min_length: int = CYCLES.option("min_length").default,
    time_column: str | None = None,
    within: Any = None,
    limit: int | None = None,
) -> Rows:
    """Rows `length, pages`: each simple cycle once, from its smallest page, in no promised order.

    With a `time_column`, a row is instead each ring of links whose times strictly rise, and end
    `within` so long of the first. It starts at that link, and has a list for each attribute."""
    CYCLES.check(
        max_length=max_length,
        min_length=min_length,
        time_column=time_column,
        within=within,
        limit=limit,
    )
    clock = None if time_column is None else Clock.of(graph, time_column, within)
    attributes = _attributes(graph) if clock else []
    types: dict[str, Any] = {"length": "int64", "pages": "list"}
    for name, attribute in attributes:
        types[name] = pa.large_list(kinds.decoded_type(graph.link_columns[attribute].type))
    result = Rows(
        graph=graph,
        names=tuple(types),
        page_valued=("pages",),
        types=types,
        parts=[],
        read=lambda _: [],
        ranked_by="length",
        facts={"cycles": 0},
    )
    if not graph.links:
        return result
    lists = rings.gather(session, graph, clock)
    batch = min(sorting.part_rows(session.budget.with_kernels()) // 4, _BATCH_PAGES)
    search = Rings(clock, min_length, min(max_length, graph.pages), graph.undirected, batch)
    limit = limit and int(min(limit, 2**62))
    if not limit:
        _check_disk_space(session, graph, lists, search, len(attributes))
    found = _explore(session, "find cycles", lists, search, limit)
    lists.read.release(session)
    result = replace(result, parts=found.parts, read=found, facts={"cycles": found.rows})
    return with_link_columns(session, result, attributes) if clock else result


def _attributes(graph: StoredGraph) -> list[tuple[str, str]]:
    """The result's name for each attribute of the links, and its own."""
    found = []
    for own in graph.link_columns:
        name = own
        while name in ("length", "pages", "link", *graph.link_columns.keys() - {own}):
            name = f"link_{name}"
        found.append((name, own))
    return found


def _explore(
    session: Session,
    label: str,
    lists: AdjacencyLists,
    search: Rings | _Sampling,
    limit: int | None = None,
) -> Found:
    shares = -(-2 * session.slots // len(lists.blocks)) if lists.links >= _SHARED_LINKS else 1

    def seeds(part: int) -> Iterator[Columns]:
        return search.seeds(lists.read(part // shares), part % shares, shares)

    return explore(session, label, lists, search, seeds, len(lists.blocks) * shares, limit)


def _check_disk_space(
    session: Session, graph: StoredGraph, lists: AdjacencyLists, search: Rings, attributes: int
) -> None:
    """The rings are estimated, unless even an upper bound on their number fits."""
    space = disk_space.DiskSpace.of(session)
    page_bytes = disk_space.page_bytes(graph) + (8 + 12 * attributes if search.clock else 0)
    most = lists.links * float(lists.longest) ** min(search.longest - 1, 20) * search.longest**2
    if search.longest <= 20 and space.holds(most * page_bytes):
        return
    sample = _explore(session, "estimate cycles", lists, _Sampling(search))
    size = sample.total("ring pages") * page_bytes
    if len(lists.blocks) > 1:  # the open paths are then stored, and shuffled
        size += 2 * sample.total("path bytes")
    outlook = f"about {disk_space.rounded(sample.total('rings')):,} cycles"
    session.monitor.say(f"expecting {outlook}")
    fewer = flag("--within") if search.clock else flag("--time-column")
    advice = f"{flag('--limit', 'N')} stops early, and {fewer} or a lower {flag('--max-length')} "
    advice += "leaves fewer"
    space.check(f"the graph has {outlook}", size, advice)


@dataclass(frozen=True)
class _Sampling:
    """Knuth's estimate (1975): the same search on a sample of the paths, each of which has the
    "weight" of all those that it stands for."""

    search: Rings

    def seeds(self, block: ListBlock, share: int, shares: int) -> Iterator[Columns]:
        every = -(-len(block.links["to"]) // shares // _SAMPLED_PATHS) or 1
        for paths in self.search.seeds(block, share, shares * every):
            yield paths | {"weight": np.full(len(paths["page"]), float(every))}

    def found(self, block: ListBlock, paths: Columns) -> list[Columns]:
        rows, _, counts = self.search.closing(block, paths)
        count = (paths["weight"][rows] * counts).sum(keepdims=True)
        size = paths["weight"].mean(keepdims=True) * columns.size_of(paths)
        return [{"rings": count, "ring pages": count * paths["pages"].shape[1], "path bytes": size}]

    def onward(self, block: ListBlock, paths: Columns) -> Iterator[Columns]:
        if paths["pages"].shape[1] == self.search.longest:
            return
        firsts, ends = self.search.choices(block, paths)
        if (ends - firsts).sum() > (count := max(_SAMPLED_PATHS // paths["pages"].shape[1], 64)):
            random, reach = np.random.default_rng(0), np.cumsum(paths["weight"] * (ends - firsts))
            marks = (np.arange(count) + random.random(count)) / count * reach[-1]
            rows = reach.searchsorted(marks, "right").clip(max=np.flatnonzero(ends > firsts)[-1])
            firsts = random.integers(firsts[rows], ends[rows])
            paths = columns.take(paths, rows) | {"weight": np.full(count, reach[-1] / count)}
            ends = firsts + 1
        yield self.search.extended(block, paths, firsts, ends)
