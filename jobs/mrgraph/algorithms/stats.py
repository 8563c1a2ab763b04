"""A graph at a glance: counts, dead ends, spider traps and the spread of degrees. All are exact."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.remaining.links import is_first
from mrgraph.algorithms.scc import scc
from mrgraph.algorithms.traps import MRTraps
from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns, PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

DEGREES = ("out_degree", "in_degree")
#: Each is the least degree that this many hundredths of the pages do not exceed.
PERCENTILES = {"min": 0, "median": 50, "p90": 90, "p99": 99, "max": 100}


class MRCount(BlockJob):
    """Notes `counts` for each block, and the percentiles of each of `DEGREES`.

    Histograms are small: a graph of m links has at most √(2m) + 1 different degrees.
    """

    NAME = "count"

    graph: StoredGraph

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.count, reducer=self.spread)]

    def count(self, block: int, _: Record) -> Pairs:
        counts = {}
        if block in self.graph.page_blocks:
            degrees = self.graph.degrees(block)
            unlinked = degrees["in_degree"] == 0
            counts["orphans"] = unlinked.sum()
            counts["isolated"] = (unlinked & (degrees["out_degree"] == 0)).sum()
            for name in DEGREES:
                degree, pages = np.unique(degrees[name], return_counts=True)
                yield name, {"degree": degree, "pages": pages}
        if block in self.graph.link_blocks:
            counts["repeated_links"] = np.count_nonzero(~is_first(self.graph.link_block(block)))
        self.note("counts", block, counts)

    def spread(self, name: str, records: list[Record]) -> None:
        histogram = columns.concat([record.values for record in records])
        histogram = columns.take(histogram, np.argsort(histogram["degree"]))
        shares = [share * self.graph.pages for share in PERCENTILES.values()]
        rows = np.searchsorted(100 * np.cumsum(histogram["pages"]), shares)
        self.note(name, 0, histogram["degree"][rows])


@dataclass(frozen=True)
class Sinks:
    """The `read` of the list: a row for each dead end, and for each trap's smallest page."""

    traps: PageValues

    def __call__(self, block: int) -> Iterator[Columns]:
        graph, found = self.traps.graph, self.traps.read(block)
        rows = np.flatnonzero(found["trap"] | (graph.degrees(block)["out_degree"] == 0))
        kind = np.where(found["trap"][rows], "spider_trap", "dead_end").astype(object)
        yield {"page": rows + graph.starts[block], "kind": kind, "size": found["size"][rows]}


def stats(session: Session, graph: StoredGraph, *, listed: bool = False) -> Rows:
    """Rows `statistic, value`; or, if `listed`, rows `page, kind, size` for the dead ends and
    spider traps. A trap is named by its smallest page, as `scc` labels it."""
    components = scc(session, graph, Limits(max_iterations=sys.maxsize))
    traps = MRTraps.iterate(session, graph, None, components)
    if listed:
        return Rows(
            graph=graph,
            names=("page", "kind", "size"),
            page_valued=("page",),
            types={"kind": "large_string", "size": "int64"},
            parts=graph.page_blocks,
            read=Sinks(traps),
        )

    parts = range(max(len(graph.page_blocks), len(graph.link_counts)))
    notes = session.run(MRCount, parts, "count", reducers=len(DEGREES), graph=graph).notes

    def total(name: str) -> int:
        return sum(counts.get(name, 0) for counts in notes.get("counts", []))

    figures = {
        "pages": graph.pages,
        "links": graph.links,
        "self_loops": graph.counts.get("self_loops", 0),
        "repeated_links": total("repeated_links"),
        "dead_ends": graph.counts.get("dead_ends", 0),
        "orphans": total("orphans"),
        "isolated": total("isolated"),
        "spider_traps": traps.facts.get("traps", 0),
        "trapped_pages": traps.facts.get("trapped", 0),
        "largest_trap": traps.facts.get("largest trap", 0),
        "strong_components": components.facts["components"],
        "largest_strong_component": traps.facts.get("largest component", 0),
        "links_per_page": graph.links / max(graph.pages, 1),
    }
    for name in DEGREES:
        degrees = notes[name][0] if graph.pages else [0] * len(PERCENTILES)
        figures |= {f"{name}_{at}": degree for at, degree in zip(PERCENTILES, degrees, strict=True)}
    read = partial(_as_rows, figures)
    return Rows(graph=graph, names=("statistic", "value"), parts=[0], read=read, in_order=True)


def _as_rows(figures: dict[str, float], _: int) -> Iterator[Columns]:
    values = np.array(list(figures.values()), float)
    yield {"statistic": np.array(list(figures), object), "value": values}
