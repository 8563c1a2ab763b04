"""Betweenness (Brandes, 2001): the share of the shortest paths from s to t that pass through a
page, summed over all other pages s and t.

What one s adds is the page's dependency. A sample of K sources, scaled by N/K, estimates the sum
without bias (Brandes and Pich, 2007).
"""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrgraph.algorithms.betweenness import lengths, levels
from mrgraph.algorithms.betweenness.brandes import Brandes
from mrgraph.algorithms.many_sources import in_task, passes
from mrgraph.algorithms.many_sources.sums import Sums
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.centrality import BETWEENNESS
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: This many link visits take seconds; with weights, a visit costs as much as several. By default we
#: take as many sources as that allows.
_QUICK, _WEIGHTS_COST = 2_000_000_000, 5
_LEAST_SAMPLES = 256


def betweenness(
    session: Session,
    graph: StoredGraph,
    *,
    exact: bool = False,
    samples: int | None = None,
    seed: int = 0,
    weighted: bool = False,
    normalize: bool = False,
    endpoints: bool = False,
) -> PageValues:
    """Each page's `betweenness`. Unless `exact` or `samples` says otherwise, it is exact where that
    is quick; the facts say which it is. `endpoints` counts a path for its two ends as well."""
    BETWEENNESS.check(exact=exact, samples=samples)
    if weighted:
        graph.check_weights()
    weighted, pages = weighted and "weight" in graph.link_columns, graph.pages
    visits = (graph.links + pages + 1) * (_WEIGHTS_COST if weighted else 1)
    count = pages if exact else min(samples or max(_QUICK // visits, _LEAST_SAMPLES), pages)
    if count < pages and samples is None:
        session.monitor.say(f"sampling, as {flag('--exact')} would take long on this graph")
    sources: Sequence[int] = range(pages)
    if count < pages:
        sources = sorted(random.Random(seed).sample(sources, count))

    sums = dependencies(session, graph, sources, weighted, endpoints)
    ends = pages if endpoints else pages - 1
    divisor = max(ends * (ends - 1), 1) if normalize else 2 if graph.undirected else 1
    scale = divisor * (count / pages if pages else 1)

    def read(block: int) -> Columns:
        return {"betweenness": sums(block)["dependency"] / scale}

    facts: dict[str, Any] = {"method": "exact"}
    if count < pages:
        facts = {"method": f"{count} sampled sources", "relative error": _error(sums, count, pages)}
    return PageValues(graph=graph, names=("betweenness",), read=read, facts=facts)


def dependencies(
    session: Session, graph: StoredGraph, sources: Sequence[int], weighted: bool, endpoints: bool
) -> Sums:
    """Each page's `dependency`, summed over the sources, which must be in ascending order."""
    if in_task.fits(session, graph, weighted):
        search, names = Brandes(graph, endpoints), ("dependency", "squares")
        return in_task.search(session, graph, sources, search, names, weighted=weighted)
    return _across_blocks(session, graph, sources, weighted, endpoints)


def _across_blocks(
    session: Session, graph: StoredGraph, sources: Sequence[int], weighted: bool, endpoints: bool
) -> Sums:
    from mrgraph.blocks.load import placing
    from mrgraph.blocks.load.reshape import reshape
    from mrgraph.blocks.strategies import Shape

    sums, method = Sums(), lengths if weighted else levels
    if not graph.pages:
        return sums
    kept = {"weight": graph.link_columns["weight"]} if weighted else {}
    simple = reshape(session, replace(graph, link_columns=kept), Shape(simple=True))
    spans = passes.plan(session, simple, len(sources), **method.BYTES)
    for span in passes.announced(session, spans):
        *earlier, found = method.search(session, simple, np.array(sources[span]), endpoints)
        sums = passes.add_up(session, sums, found)
        passes.release(session, *earlier)
    placing.release(session, simple)
    return sums


def _error(sums: Sums, count: int, pages: int) -> float:
    """The estimates' standard error relative to their size, both as root mean squares over all
    pages. It follows from the variance among the sampled sources."""
    size = sums.total("dependency", squared=True)
    if count == 1 or size == 0:
        return math.inf
    spread = max(count * sums.total("squares") - size, 0) / (count - 1)
    return round(math.sqrt((1 - count / pages) * spread / size), 4)
