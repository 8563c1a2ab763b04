"""Harmonic centrality and closeness: both follow from how many pages are t hops from each page.

harmonic(v) = Σ 1/hops(u, v), and closeness(v) = r/Σ hops(u, v) · r/(N − 1), over the r other
pages u that reach v. The counts are exact, or HyperBall's estimates.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mrgraph.algorithms.closeness import counters
from mrgraph.algorithms.closeness.balls import SUMS, MRBalls
from mrgraph.algorithms.closeness.counters import SKETCH, Bits, Sketches
from mrgraph.algorithms.many_sources import in_task, passes
from mrgraph.algorithms.many_sources.sums import Sums
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.centrality import HARMONIC, REGISTERS
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: Up to this product of pages and links, exact counts take seconds.
_QUICK = 2e10


@dataclass
class Distances:
    """How many ordered pairs of pages are 1, 2, ... hops apart."""

    pairs: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def add(self, pairs: Sequence[float] | np.ndarray) -> None:
        self.pairs = np.pad(self.pairs, (0, max(len(pairs) - len(self.pairs), 0)))
        self.pairs[: len(pairs)] += pairs

    def facts(self) -> dict[str, float]:
        """The effective diameter spans 90% of the pairs, interpolated between whole hops."""
        within = np.cumsum([0, *np.trim_zeros(self.pairs, "b")])
        hops, count = np.arange(len(within)), within[-1]
        diameter = np.interp(0.9 * count, within, hops)
        mean = (hops[1:] * np.diff(within)).sum() / (count or 1)
        return {"effective diameter": float(diameter), "mean distance": float(mean)}


def harmonic(
    session: Session,
    graph: StoredGraph,
    *,
    exact: bool = False,
    registers: int | None = None,
    seed: int = 0,
) -> PageValues:
    """Each page's `harmonic` centrality. Unless `exact` or `registers` says otherwise, it is exact
    where that is quick. The facts say which it is, and how far apart pages are."""
    sums, facts = _count(session, graph, exact, registers, seed)

    def read(block: int) -> Columns:
        return {"harmonic": sums(block)["harmonic"]}

    return PageValues(graph=graph, names=("harmonic",), read=read, facts=facts)


def closeness(
    session: Session,
    graph: StoredGraph,
    *,
    exact: bool = False,
    registers: int | None = None,
    seed: int = 0,
    wf_improved: bool = True,
) -> PageValues:
    """Each page's `closeness`, as for `harmonic`. Without `wf_improved` it is not scaled by the
    share of the pages that reach it."""
    sums, facts = _count(session, graph, exact, registers, seed)

    def read(block: int) -> Columns:
        found = sums(block)
        nearness = found["reached"] / np.where(found["hops"] > 0, found["hops"], 1)
        if wf_improved:  # an estimated count may exceed the number of pages
            nearness *= np.minimum(found["reached"] / max(graph.pages - 1, 1), 1)
        return {"closeness": nearness}

    return PageValues(graph=graph, names=("closeness",), read=read, facts=facts)


def _count(
    session: Session, graph: StoredGraph, exact: bool, registers: int | None, seed: int
) -> tuple[Callable[[int], Columns], dict[str, Any]]:
    HARMONIC.check(exact=exact, registers=registers, seed=seed)
    if not exact and registers is None:
        exact = graph.pages * graph.links <= _QUICK
        if not exact:
            session.monitor.say(f"estimating, as {flag('--exact')} would take long on this graph")
    given, distances = graph, Distances()
    facts: dict[str, Any] = {"method": "exact"}
    if not exact:
        size = registers or REGISTERS
        error = counters.standard_error(size)
        facts = {"method": f"HyperBall, {size} registers", "relative error": round(error, 4)}
        graph, spans = _plan(session, graph, size // SKETCH, SKETCH)
        sums = _grow(
            session, graph, [Sketches(s, size, graph.pages, seed) for s in spans], distances
        )
    elif in_task.fits(session, graph):
        everyone = range(graph.pages)
        sums = in_task.search(
            session, graph, everyone, _search, SUMS, together=16, on_counts=distances.add
        )
    else:
        graph, spans = _plan(session, graph, -(-graph.pages // 8), 1)
        sums = _grow(session, graph, [Bits(span) for span in spans], distances)
    found = PageValues(graph=graph, names=SUMS, read=sums)
    return adjacency.in_blocks_of(given, found).read, facts | distances.facts()


def _plan(
    session: Session, graph: StoredGraph, count: int, size: int
) -> tuple[StoredGraph, list[slice]]:
    """The graph in blocks that are small enough, and the passes, for so many columns of `size`."""
    needs = {"page_bytes": 5 * size, "message_bytes": size}
    if graph.pages and (partitions := passes.partitions_for(session, graph, **needs)):
        plain = replace(graph, page_columns={}, link_columns={})
        graph = reshape(session, plain, Shape(partitions=partitions))
    return graph, passes.plan(session, graph, count, **needs)


def _grow(
    session: Session, graph: StoredGraph, each: Sequence[Bits | Sketches], distances: Distances
) -> Sums:
    sums = Sums()
    for sets in passes.announced(session, each):
        grown = MRBalls.iterate(session, graph, Limits(max_iterations=graph.pages + 1), sets)
        distances.add(np.diff(grown.history, prepend=0))
        sums = passes.add_up(session, sums, grown)
    return sums


def _search(links: CSR, sources: np.ndarray) -> tuple[Columns, list[int]]:
    from mrgraph.algorithms.closeness import kernels

    sums = np.zeros((len(links.pages), len(SUMS)))
    pairs = kernels.count_hops(links.offsets, links.targets, sources, sums)
    return dict(zip(SUMS, sums.T, strict=True)), np.trim_zeros(pairs[1:], "b").tolist()
