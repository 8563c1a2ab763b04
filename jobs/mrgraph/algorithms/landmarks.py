"""Hops from each page to each landmark, as GraphX's ShortestPaths.

They are breadth-first searches along the flipped links: one after another if a task holds the
graph, and otherwise all at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mrgraph.algorithms import repartitioning
from mrgraph.algorithms.paths import kernels
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.paths import LANDMARKS
from mrgraph.dataflow import Dataset, Routed, run
from mrgraph.moved import keep_names
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGE, flag

#: Stands for no path. One more still fits an int32.
FAR = np.int32(2**31 - 2)
_ROWS_AT_ONCE = 1 << 20


@dataclass
class Landmarks(VertexProgram):
    """A value is a row of hops, one for each landmark."""

    #: Page numbers.
    landmarks: Sequence[int]
    #: Hops to start from, in place of the landmarks.
    start: PageValues | None = None

    merge = np.minimum
    settles_in_block = True
    must_converge = True
    columns = ("hops",)

    def initial(self, pages: Pages) -> np.ndarray:
        if self.start:
            return pages.read(self.start)["hops"]
        return np.where(pages.number[:, None] == self.landmarks, np.int32(0), FAR)

    def active(self, pages: Pages) -> np.ndarray:
        return (pages.value < (pages.previous if pages.iteration else FAR)).any(axis=1)

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value + 1

    def apply(self, pages: Pages, offered: np.ndarray) -> np.ndarray:
        return np.minimum(pages.value, offered)


class MRLandmarks(PregelJob):
    NAME = "landmarks"
    PROGRAM = Landmarks


@dataclass
class OpeningLandmarks(Landmarks):
    """The first iterations, one hop each. They stop early if the graph should be repartitioned."""

    patience: int = field(kw_only=True)

    settles_in_block = False

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"reached": np.count_nonzero(pages.value < FAR), "pairs": pages.value.size}

    def converged(self, totals: Totals) -> bool:
        reached = totals["reached"] / totals["pairs"]
        slow = repartitioning.is_due(totals.iteration, reached, self.patience)
        return super().converged(totals) or slow


class MROpening(PregelJob):
    NAME = "opening landmarks"
    PROGRAM = OpeningLandmarks


def _in_one_task(graph: StoredGraph, landmarks: list[int]) -> Dataset[Columns]:
    """Each page's `hops`, for which one task searches from each landmark in turn."""
    starts = np.array(landmarks)

    def search(_: int, matrix: CSR) -> Iterator[Routed[np.ndarray]]:
        to_blocks = Partitioner.of_sorted(matrix.pages, graph.bounds)
        for start in starts[:, None]:
            yield to_blocks, np.minimum(kernels.hops(matrix, start), FAR).astype(np.int32)

    matrix = Dataset.of([0], lambda _: CSR.gather(Subgraph.all_of(graph), starts))
    by_landmark = matrix.shuffle(search, len(graph.page_blocks))
    return by_landmark.map(lambda _, hops: {"hops": hops.reshape(len(starts), -1).T})


def _hops(loop: Loop, graph: StoredGraph, landmarks: list[int]) -> PageValues:
    session, planner = loop.session, loop.session.planner
    if planner.capacity(kernels.BY_HOPS, graph.largest_block).holds(graph.links, graph.pages):
        saved = run(session, loop.label, _in_one_task(graph, landmarks).save())
        loop.count(found := PageValues(graph=graph, names=("hops",), read=saved))
        return found.with_facts(active=0)
    if repartitioning.has_locality(session, graph):
        return loop.iterate(MRLandmarks, graph, landmarks)
    found = loop.iterate(MROpening, graph, landmarks, patience=planner.patience)
    if not found.facts["active"] or not loop.left:
        return found
    grouped = repartitioning.repartition(session, found)
    loop.views.append(grouped.restore)
    return loop.iterate(MRLandmarks, grouped.values.graph, (), grouped.values)


@dataclass(frozen=True)
class Reached:
    """The `read` of the result: a row for each page and each landmark that it reaches."""

    found: PageValues
    landmarks: Sequence[int]

    def __call__(self, block: int) -> Iterator[Columns]:
        hops, start = self.found.read(block)["hops"], self.found.graph.starts[block]
        stride = max(_ROWS_AT_ONCE // len(self.landmarks), 1)
        for first in range(0, len(hops), stride):
            some = hops[first : first + stride]
            rows, which = np.nonzero(some < FAR)
            landmark = np.take(self.landmarks, which)
            yield {"page": start + first + rows, "landmark": landmark, "hops": some[rows, which]}


def landmarks(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    landmarks: Sequence[str | int],
) -> Rows:
    """Rows `page, landmark, hops`, for each landmark that a page reaches along links."""
    from mrgraph.blocks import named_pages

    named = [landmarks] if isinstance(landmarks, str) else landmarks
    numbers = sorted(set(named_pages.numbers(graph, named, flag("--landmark"))))
    if not numbers:
        raise LANDMARKS.option("landmarks").error(f"must name at least one {PAGE}")
    flipped = reshape(session, replace(graph, link_columns={}), Shape(reverse=True))
    limits = limits or Limits()
    if limits.iterations is None:
        loop = Loop(session, limits, "active")
        found = _hops(loop, flipped, numbers)
        found = loop.exact_result(found, not found.facts["active"])
    else:
        found = MRLandmarks.iterate(session, flipped, limits, numbers)
    return Rows(
        graph=graph,
        names=("page", "landmark", "hops"),
        page_valued=("page", "landmark"),
        types={"hops": "int32"},
        parts=graph.page_blocks,
        read=Reached(found, numbers),
        lowest_first=True,
    ).with_progress_of(found)


keep_names(__name__)
