"""Hops from each page to each landmark, as GraphX's ShortestPaths.

They are breadth-first searches along the flipped links: one after another if a task holds the
graph, and otherwise all at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms import regrouping
from mrgraph.algorithms.paths import kernels
from mrgraph.algorithms.remaining.csr import Matrix
from mrgraph.algorithms.remaining.links import Left, Room
from mrgraph.algorithms.remaining.stages import Stages
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.results import Columns, PageValues, Rows, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.paths import LANDMARKS
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

#: Stands for no path. One more still fits an int32.
FAR = np.int32(2**31 - 2)
_ROWS_AT_ONCE = 1 << 20


@dataclass
class Landmarks(VertexProgram):
    """A value is a row of hops, one for each landmark."""

    #: Page numbers.
    landmarks: Sequence[int]
    #: Hops to go on from, instead.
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


class Opening(Landmarks):
    """Goes one link further in each iteration, and stops early if that is getting nowhere."""

    settles_in_block = False

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"reached": np.count_nonzero(pages.value < FAR), "pairs": pages.value.size}

    def converged(self, totals: Totals) -> bool:
        slow = regrouping.is_due(totals.iteration, totals["reached"] / totals["pairs"])
        return super().converged(totals) or slow


class MROpening(PregelJob):
    NAME = "opening landmarks"
    PROGRAM = Opening


class MREachLandmark(BlockJob):
    """One task searches from each landmark in turn, and the page blocks save their `hops`."""

    NAME = "each landmark"

    graph: StoredGraph
    landmarks: Sequence[int]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.search, reducer=self.store)]

    def search(self, _: int, __: Record) -> Pairs:
        starts = np.array(self.landmarks)
        matrix = Matrix.gather(Left.all_of(self.graph), starts)
        to_blocks = Partitioner.of_sorted(matrix.pages, self.graph.bounds)
        for start in starts[:, None]:
            hops = np.minimum(kernels.hops(matrix, start), FAR).astype(np.int32)
            yield to_blocks, Record({"hops": hops}, "hops")

    def store(self, block: int, records: list[Record]) -> None:
        hops = np.concatenate([record["hops"] for record in records])
        self.save("hops", block, {"hops": hops.reshape(len(self.landmarks), -1).T})


def _hops(stages: Stages, graph: StoredGraph, landmarks: list[int]) -> PageValues:
    session, blocks = stages.session, len(graph.page_blocks)
    room = Room.of(session.budget.alone, graph, kernels.HOP_BYTES, kernels.PAGE_BYTES)
    if room.holds(graph.links, graph.pages):
        done = session.run(
            MREachLandmark, [0], stages.label, reducers=blocks, graph=graph, landmarks=landmarks
        )
        read = Saved(done.path("hops"))
        stages.count(found := PageValues(graph=graph, names=("hops",), read=read))
        return found.with_facts(active=0)
    if regrouping.is_grouped(session, graph):
        return stages.iterate(MRLandmarks, graph, landmarks)
    found = stages.iterate(MROpening, graph, landmarks)
    if not found.facts["active"] or not stages.left:
        return found
    grouped = regrouping.regroup(session, found)
    stages.views.append(grouped.restore)
    return stages.iterate(MRLandmarks, grouped.values.graph, (), grouped.values)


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
    from mrgraph.blocks import lookup

    named = [landmarks] if isinstance(landmarks, str) else landmarks
    numbers = sorted(set(lookup.numbers(graph, named, "--landmark")))
    if not numbers:
        raise LANDMARKS.option("landmarks").error("must name at least one page")
    flipped = reshape(session, replace(graph, link_columns={}), Shape(reverse=True))
    limits = limits or Limits()
    if limits.iterations is None:
        stages = Stages(session, limits, "active", [])
        found = _hops(stages, flipped, numbers)
        found = stages.result(found, not found.facts["active"])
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
        converged=found.converged,
        iterations=found.iterations,
        measure=found.measure,
        history=found.history,
    )
