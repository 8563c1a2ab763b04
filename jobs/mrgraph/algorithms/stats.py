"""A graph at a glance: counts, dead ends, spider traps and the spread of degrees. All are exact."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.scc import scc
from mrgraph.algorithms.traps import MRTraps
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed, run
from mrgraph.moved import keep_names
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session

DEGREES = ("out_degree", "in_degree")
#: Each is the least degree that this many hundredths of the pages do not exceed.
PERCENTILES = {"min": 0, "median": 50, "p90": 90, "p99": 99, "max": 100}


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

    def percentiles(_: int, histogram: Columns) -> np.ndarray:
        histogram = columns.take(histogram, np.argsort(histogram["degree"]))
        shares = [share * graph.pages for share in PERCENTILES.values()]
        return histogram["degree"][np.searchsorted(100 * np.cumsum(histogram["pages"]), shares)]

    degrees = Dataset.of(graph.page_blocks, graph.degrees)
    links = Dataset.of(graph.link_blocks, graph.link_block)
    repeats, orphans, isolated, spreads = run(
        session,
        "count",
        links.summarize(lambda _, it: np.count_nonzero(~it.is_first())),
        degrees.summarize(lambda _, it: np.count_nonzero(it["in_degree"] == 0)),
        degrees.summarize(lambda _, it: np.count_nonzero(it["in_degree"] + it["out_degree"] == 0)),
        degrees.shuffle(_histograms, len(DEGREES)).summarize(percentiles),
    )
    figures = {
        "pages": graph.pages,
        "links": graph.links,
        "self_loops": graph.counts.get("self_loops", 0),
        "repeated_links": sum(repeats.values()),
        "dead_ends": graph.counts.get("dead_ends", 0),
        "orphans": sum(orphans.values()),
        "isolated": sum(isolated.values()),
        "spider_traps": traps.facts.get("traps", 0),
        "trapped_pages": traps.facts.get("trapped", 0),
        "largest_trap": traps.facts.get("largest trap", 0),
        "strong_components": components.facts["components"],
        "largest_strong_component": traps.facts.get("largest component", 0),
        "links_per_page": graph.links / max(graph.pages, 1),
    }
    for index, name in enumerate(DEGREES):
        spread = spreads.get(index, np.zeros(len(PERCENTILES)))
        figures |= {f"{name}_{at}": degree for at, degree in zip(PERCENTILES, spread, strict=True)}
    from mrgraph.arrays import arrow

    values = np.array(list(figures.values()), float)
    return Rows.of(graph, {"statistic": arrow.texts(list(figures)), "value": values})


def _histograms(_: int, degrees: Columns) -> Iterator[Routed[Columns]]:
    """A block's two degree histograms. They are small: m links give at most √(2m) + 1 degrees."""
    for index, name in enumerate(DEGREES):
        degree, pages = np.unique(degrees[name], return_counts=True)
        yield index, {"degree": degree, "pages": pages}


keep_names(__name__)
