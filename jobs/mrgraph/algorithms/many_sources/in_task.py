"""Searches from many sources, in a graph whose links fit one task.

Each mapper reads all links and searches from its share of the sources to the end, so that the
steps do not grow with the graph's diameter. The reducers add up what they found for each page.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.many_sources import passes
from mrgraph.algorithms.many_sources.sums import Sums, SumsJob
from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

#: A task holds no more pages or links than this, whatever its memory: positions are int32.
MOST_POSITIONS = 2**31 - 1
#: The peak for a page, a link and a link with a weight.
_PAGE_BYTES, _LINK_BYTES, _WEIGHTED_LINK_BYTES = 120, 40, 96
#: A mapper is worth starting for so many visits to links, and should not have many more than so.
_LEAST_VISITS, _MOST_VISITS = 20_000_000, 2_000_000_000
#: The mappers of one job. A resumed run repeats at most one job.
_MAPPERS = 32


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The graph without repeats and loops: page p links to `targets[offsets[p]:offsets[p + 1]]`."""

    offsets: np.ndarray
    targets: np.ndarray
    #: Of repeated links, the least weight.
    weights: np.ndarray | None

    @classmethod
    def read(cls, graph: StoredGraph, weighted: bool) -> Adjacency:
        nothing = {"source": np.empty(0, np.int32), "target": np.empty(0, np.int32)}
        parts = [_simple_links(graph, block, weighted) for block in graph.link_blocks]
        links = columns.concat(parts or [{**nothing, "weight": np.empty(0)}])
        del parts
        if not grouping.is_sorted(links["source"]):
            links = columns.take(links, grouping.stable_order(links["source"]))
        offsets = np.searchsorted(links["source"], np.arange(graph.pages + 1, dtype=np.int32))
        return cls(offsets, links["target"].astype(np.int32), links["weight"] if weighted else None)


def _simple_links(graph: StoredGraph, block: int, weighted: bool) -> Columns:
    """A link and its repeats lie side by side in one block."""
    source, target = graph.link_block(block).pairs()
    is_first = grouping.run_starts(source) | grouping.run_starts(target)
    wanted = is_first & (source != target)
    links = {"source": source[wanted], "target": target[wanted]}
    if weighted:
        least = np.minimum.reduceat(graph.weights(block), np.flatnonzero(is_first))
        links["weight"] = least[wanted[is_first]]
    return links


#: From the links and some sources: columns with a row for every page, and any list for the driver.
Search = Callable[[Adjacency, np.ndarray], tuple[Columns, list[int]]]


def fits(session: Session, graph: StoredGraph, weighted: bool = False) -> bool:
    size = graph.pages * _PAGE_BYTES
    size += graph.links * (_WEIGHTED_LINK_BYTES if weighted else _LINK_BYTES)
    countable = 0 < max(graph.pages, graph.links) <= MOST_POSITIONS
    return passes.decided(session, "in one task", countable and size <= passes.room(session))


def search(
    session: Session,
    graph: StoredGraph,
    sources: Sequence[int],
    function: Search,
    *,
    weighted: bool = False,
    together: int = 1,
    heard: Callable[[list[int]], None] = lambda told: None,
) -> Sums:
    """The sums of `function`'s columns. It follows a link once for `together` sources, at best.
    `heard` is given each of its lists."""
    visits = (graph.links + graph.pages) / together
    share = max(len(sources) / session.slots, _LEAST_VISITS / visits)
    share = max(min(share, _MOST_VISITS / visits), together)
    # A reducer gets a few numbers for each of its pages from each mapper.
    room = passes.room(session) // (64 * max(map(graph.size, graph.page_blocks)))
    mappers = min(max(_MAPPERS, session.slots), max(room, 1))
    share, mappers = passes.decided(session, "shares", [int(np.ceil(share)), mappers])

    sums = Sums()
    for first in range(0, len(sources), share * mappers):
        some = sources[first : first + share * mappers]
        done = session.run(
            MRSearchInTasks,
            range(-(-len(some) // share)),
            f"search from pages {first + 1:,} to {first + len(some):,} of {len(sources):,}",
            reducers=len(graph.page_blocks),
            graph=graph,
            sources=some,
            share=share,
            function=function,
            weighted=weighted,
            earlier=sums,
        )
        sums.renew(session, done)
        for told in done.notes["told"]:
            heard(told)
    return sums


class MRSearchInTasks(SumsJob):
    NAME = "search in tasks"

    graph: StoredGraph
    sources: Sequence[int]
    #: How many sources a mapper takes.
    share: int
    function: Search
    weighted: bool

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.search, reducer=self.add)]

    def search(self, part: int, _: Record) -> Pairs:
        sources = np.array(self.sources[part * self.share : (part + 1) * self.share], np.int64)
        found, told = self.function(Adjacency.read(self.graph, self.weighted), sources)
        self.note("told", part, told)
        pages = np.flatnonzero(np.logical_or.reduce([column != 0 for column in found.values()]))
        rows = {"page": pages, **columns.take(found, pages)}
        yield Partitioner.of_sorted(pages, self.graph.bounds), Record(rows, "found", [part])
        if part == 0:  # also a block that no search reached has sums
            yield Broadcast(self.graph.page_blocks), Record({"names": list(found)}, "names")

    def add(self, block: int, records: list[Record]) -> None:
        names = next(record["names"] for record in records if record.kind == "names")
        sums = {name: np.zeros(self.graph.size(block)) for name in names}
        for record in (record for record in records if record.kind == "found"):
            rows = record["page"] - self.graph.starts[block]
            for name, column in sums.items():
                np.add.at(column, rows, record[name])
        self.keep(block, sums)
