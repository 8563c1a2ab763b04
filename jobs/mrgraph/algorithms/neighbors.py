"""The pages within N hops of each page: a breadth-first search from all of them at once.

The search is a set of rows `page, neighbor, hops` on disk, which starts as `page, page, 0`. Each
step extends the newest rows by one link, and keeps the fewest hops for each pair. So a cycle
repeats no row, and never leads back to the page itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.wedges import following, pairs
from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns, Rows, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.social import DIRECTION, NEIGHBORS
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session

#: Links that one mapper call follows, if its rows are about several pages.
_MAPPER_WORK = 1 << 26
#: In the order of pages, a task finds its own repeats, but may need every link block. With more
#: link blocks than this, rows wait in the order of their neighbours, and a task needs few.
_FEW_BLOCKS = 8


class _SearchJob(BlockJob):
    graph: StoredGraph
    #: The length of the paths that this job finds, and whether no job follows.
    hop: int
    last: bool

    def keep(self, part: int, rows: Columns) -> None:
        """Save a part, and tell the driver what the next hop will make of it."""
        self.save("rows", part, rows)
        work, random = 0, np.random.default_rng(part)
        if not self.last:
            drawn = pairs.sample(np.ones(len(rows["page"])), random, self.budget)
            samples = [{name: rows[name][drawn] for name in ("page", "neighbor")}]
            for onward in self.onward(rows, self.hop):
                work += onward.work().sum()
                samples.append(onward.sample(random, self.budget))
            self.note("samples", part, columns.concat(samples))
        self.note("parts", part, {"part": part, "work": work})

    def onward(self, rows: Columns, hops: int) -> Iterator[following.Onward]:
        newest = rows["hops"] == hops
        return following.onward(self.graph, rows["page"][newest], rows["neighbor"][newest])


class MRStartSearch(_SearchJob):
    NAME = "start search"

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.start)]

    def start(self, block: int, record: Record) -> None:
        pages = record["sources"] if "sources" in record else self.graph.numbers(block)
        pages = pages.astype(grouping.index_type(self.graph.pages))
        self.keep(block, {"page": pages, "neighbor": pages, "hops": np.zeros(len(pages), np.uint8)})


class MRNeighbors(_SearchJob):
    NAME = "neighbors"

    known: Saved
    ranges: pairs.Ranges

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.extend, reducer=self.keep_nearest)]

    def extend(self, part: int, record: Record) -> Pairs:
        rows = self.known(part)
        rows = columns.take(rows, np.flatnonzero(rows["page"] % record["of"] == record["share"]))
        yield from self.ranges.split(rows)
        for onward in self.onward(rows, self.hop - 1):
            for found in onward.reached(self.budget):
                hops = np.full(len(found["page"]), self.hop, np.min_scalar_type(self.hop))
                yield from self.ranges.split({**found, "hops": hops})

    def keep_nearest(self, part: int, records: list[Record]) -> None:
        rows = columns.concat([record.values for record in records])
        rows = pairs.in_order(rows, *self.ranges.key, "hops")
        self.keep(part, columns.take(rows, pairs.firsts(rows["page"], rows["neighbor"])))


@dataclass(frozen=True)
class AtLeast:
    """The `read` of the result."""

    known: Saved
    hops: int

    def __call__(self, part: int) -> Iterator[Columns]:
        rows = self.known(part)
        rows = columns.take(rows, np.flatnonzero(rows["hops"] >= self.hops))
        yield {**rows, "hops": rows["hops"].astype(np.int64)}


def neighbors(
    session: Session,
    graph: StoredGraph,
    hops: int,
    exact: bool = False,
    sources: Sequence[str | int] = (),
    direction: str = DIRECTION.default,
) -> Rows:
    """Rows `page, neighbor, hops`, in the order of ids, for each other page within `hops` links.

    `hops` in a row is the shortest distance. With `exact`, only the pages at that very distance
    are kept. `sources` are the pages to search from; all by default. `direction` is "out" to
    follow links, "in" to go against them, or "both".
    """
    from mrgraph.blocks.load.reshape import reshape
    from mrgraph.blocks.strategies import Shape

    NEIGHBORS.check(hops=hops, direction=direction)
    starts = _starts(graph, sources)
    both = direction == "both"
    # Only under "1d" do the links of a range of pages lie in few blocks.
    strategy = "1d" if len(graph.link_blocks) > _FEW_BLOCKS else None
    shape = Shape(reverse=direction == "in", undirected=both, simple=both, strategy=strategy)
    links = reshape(session, replace(graph, link_columns={}), shape)

    done = session.run(MRStartSearch, starts, "start", graph=links, hop=0, last=False)
    for hop in range(1, hops + 1):
        last = hop == hops or not any(note["work"] for note in done.notes.get("parts", []))
        done = _extend(session, links, done, hop, last)
        if last:
            break
    return Rows(
        graph=graph,
        names=("page", "neighbor", "hops"),
        page_valued=("page", "neighbor"),
        types={"hops": "int64"},
        parts=[note["part"] for note in done.notes.get("parts", [])],
        read=AtLeast(Saved(done.path("rows")), hops if exact else 1),
        lowest_first=True,
    )


def _starts(graph: StoredGraph, sources: Sequence[str | int]) -> list[Any]:
    from mrgraph.blocks import lookup

    named = [sources] if isinstance(sources, str | int) else () if sources is None else sources
    numbers = np.unique(lookup.numbers(graph, named, "--source"))
    if not len(numbers):
        return list(graph.page_blocks)
    runs = grouping.split_sorted(numbers, graph.bounds)
    return [(block, {"sources": numbers[run]}) for block, run in runs]


def _extend(
    session: Session, graph: StoredGraph, known: Finished, hop: int, last: bool
) -> Finished:
    by_page = last or len(graph.link_blocks) <= _FEW_BLOCKS
    key = ("page", "neighbor") if by_page else ("neighbor", "page")
    ranges = pairs.Ranges.of(known.notes.get("samples", []), key)
    inputs = []
    for note in known.notes.get("parts", []):
        shares = max(math.ceil(note["work"] / _MAPPER_WORK), 1)
        inputs += [(note["part"], {"share": share, "of": shares}) for share in range(shares)]
    done = session.run(
        MRNeighbors,
        inputs,
        f"hop {hop}",
        reducers=len(ranges),
        graph=graph,
        known=Saved(known.path("rows")),
        ranges=ranges,
        hop=hop,
        last=last,
    )
    session.release(known)
    return done
