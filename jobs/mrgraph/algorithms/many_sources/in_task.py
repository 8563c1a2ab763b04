"""Searches from many sources, in a graph whose links fit one task.

Each mapper reads all links and searches from its share of the sources to the end, so that the
steps do not grow with the graph's diameter. The reducers add up what they found for each page.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from mrgraph.algorithms.many_sources.sums import Sums
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.operators.one_task import filled
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, reduce_by_vertex, run
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

_BY_HOPS, _BY_LENGTH = Footprint(40, page_bytes=120), Footprint(96, page_bytes=120)
#: The fewest link visits that are worth a mapper, and about the most that one should make.
_LEAST_VISITS, _MOST_VISITS = 20_000_000, 2_000_000_000
#: The mappers of one job. A resumed run repeats at most one job.
_MAPPERS = 32

#: Takes the graph, without repeats and loops, and some sources. Returns columns with a row for
#: every page, and any short list of counts for the driver.
SourcesSearch = Callable[[CSR, np.ndarray], tuple[Columns, list[int]]]


def fits(session: Session, graph: StoredGraph, weighted: bool = False) -> bool:
    footprint = _BY_LENGTH if weighted else _BY_HOPS
    capacity = session.planner.capacity(footprint, memory=session.budget.pass_bytes)
    return graph.pages > 0 and capacity.holds(graph.links, graph.pages)


def search(
    session: Session,
    graph: StoredGraph,
    sources: Sequence[int],
    function: SourcesSearch,
    names: Sequence[str],
    *,
    weighted: bool = False,
    together: int = 1,
    on_counts: Callable[[list[int]], None] = lambda counts: None,
) -> Sums:
    """Run `function` from all sources, and sum its columns, which have these `names`. At best it
    serves `together` sources with one visit to a link. `on_counts` gets each list of counts."""
    visits = (graph.links + graph.pages) / together
    share = max(len(sources) / session.slots, _LEAST_VISITS / visits)
    share = int(np.ceil(max(min(share, _MOST_VISITS / visits), together)))
    # A reducer gets a few numbers for each of its pages from each mapper.
    most = session.budget.pass_bytes // (64 * max(map(graph.size, graph.page_blocks)))
    mappers = min(max(_MAPPERS, session.slots), max(most, 1))

    def search_share(number: int) -> tuple[Columns, list[int]]:
        links = CSR.gather(Subgraph.all_of(graph).simple(), weighted=weighted)
        own = np.array(sources[number * share : (number + 1) * share], np.int64)
        found, counts = function(links, own)
        pages = np.flatnonzero(np.logical_or.reduce([column != 0 for column in found.values()]))
        return {"page": pages, **columns.take(found, pages)}, counts

    sums, shares = Sums(), range(-(-len(sources) // share))
    zeros = filled(graph, **dict.fromkeys(names, 0.0)).dataset()
    for first in shares[::mappers]:
        start, end = first * share, min((first + mappers) * share, len(sources))
        searched = Dataset.of(shares[first : first + mappers], search_share)
        found = reduce_by_vertex(zeros, searched.map(lambda _, it: it[0]), graph.bounds)
        label = f"search from pages {start + 1:,} to {end:,} of {len(sources):,}"
        added, counts = run(
            session, label, sums.plus(found), searched.summarize(lambda _, it: it[1])
        )
        sums.release(session)
        sums = added
        for each in counts.values():
            on_counts(each)
    return sums
