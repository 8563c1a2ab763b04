"""An iteration in which each task runs Dijkstra on a window: as many blocks in a row as it holds.

A window goes where the active pages are. It takes in the block on either side of them too, since
a path that winds along the edge of a window costs an iteration each time that it crosses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.paths import kernels
from mrgraph.algorithms.paths.bellman_ford import COMBINED_BY, is_final, summary
from mrgraph.algorithms.regrouping import Survey
from mrgraph.algorithms.remaining.csr import Matrix
from mrgraph.algorithms.remaining.links import Left, Room
from mrgraph.algorithms.remaining.stages import Stages
from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished


@dataclass(frozen=True)
class Window:
    """The active pages of some page `blocks`, and links to follow from them."""

    blocks: range
    links: Left
    #: Whether those are all the links that matter of every page in the blocks.
    whole: bool = True


#: Takes the page blocks that have active pages, ascending, and gives windows that cover them.
Plan = Callable[[Sequence[int]], list[Window]]


def block_by_block(graph: StoredGraph, active: Sequence[int]) -> list[Window]:
    """A window for each link block."""
    return [window for block in active for window in _pieces(graph, block)]


def _pieces(graph: StoredGraph, block: int) -> Iterator[Window]:
    parts = graph.own_links(block)
    for some in [[part] for part in parts] or [[]]:
        yield Window(range(block, block + 1), Left.within(graph, some), whole=len(parts) < 2)


class Sliding:
    """The plan for a graph whose blocks are regions."""

    def __init__(self, graph: StoredGraph, survey: Survey, budget: Budget) -> None:
        self._graph, self._survey, self._budget = graph, survey, budget
        self._last_seen = np.zeros(len(graph.page_blocks), int)

    def __call__(self, active: Sequence[int]) -> list[Window]:
        windows = list(self._cover(active, self._budget.alone))
        if len(windows) > 1:
            windows = list(self._cover(active, self._budget.call))
        now = self._last_seen.max() + 1
        for window in windows:
            self._last_seen[window.blocks] = now
        return windows

    def _cover(self, active: Sequence[int], memory: int) -> Iterator[Window]:
        graph, covered = self._graph, 0
        room = Room.of(memory, graph, kernels.LENGTH_BYTES, kernels.PAGE_BYTES)
        for block in active:
            if block < covered:
                continue
            if not self._fits(room, range(block, block + 1)):
                yield from _pieces(graph, block)
                continue
            blocks = self._around(block, room)
            parts = [part for each in blocks for part in graph.own_links(each)]
            yield Window(blocks, Left.within(graph, parts))
            covered = blocks.stop

    def _around(self, block: int, room: Room) -> range:
        """Grow to both neighbours, and then to the side where a window was longest ago."""
        blocks = range(block, block + 1)
        while True:
            wider = {
                blocks.stop: range(blocks.start, blocks.stop + 1),
                blocks.start - 1: range(blocks.start - 1, blocks.stop),
            }
            new = [b for b in wider if b in self._graph.page_blocks and self._fits(room, wider[b])]
            if not new:
                return blocks
            blocks = wider[min(new, key=lambda b: (abs(b - block) > 1, self._last_seen[b]))]

    def _fits(self, room: Room, blocks: range) -> bool:
        run = slice(blocks.start, blocks.stop)
        return room.holds(sum(self._survey.links[run]), sum(self._survey.pages[run]))


class MRDijkstra(BlockJob):
    """Saves the `values` of the blocks that the windows reach, and notes their `summaries`.

    Values are each page's `distance`, and whether it is `active` or the `target`.
    """

    NAME = "dijkstra"

    known: PageValues
    windows: list[Window]
    active: frozenset[int]
    #: Whether every block saves its values, reached or not.
    first: bool

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.search, reducer=self.merge)]

    def search(self, index: int, _: Record) -> Pairs:
        graph, window = self.known.graph, self.windows[index]
        if self.first and index == 0:
            yield Broadcast(graph.page_blocks), Record({}, "block")
        starts = columns.concat([self._starts(b) for b in window.blocks if b in self.active])
        if not len(starts["page"]):
            return
        page, distance = self._reach(window.links, starts["page"], starts["distance"])
        first, end = graph.starts[window.blocks.start], graph.starts[window.blocks.stop]
        followed = (page >= first) & (page < end) & window.whole
        offers = {"page": page, "distance": distance, "followed": followed}
        yield Partitioner.of_sorted(page, graph.bounds), Record(offers, "offers", [index])

    def _starts(self, block: int) -> Columns:
        values = self.known.read(block)
        rows = np.flatnonzero(values["active"])
        return {"page": rows + self.known.graph.starts[block], "distance": values["distance"][rows]}

    def _reach(self, links: Left, pages: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, ...]:
        if "weight" in self.known.graph.link_columns or known.min() < known.max():
            matrix = Matrix.gather(links, pages, weighted=True)
            distance = kernels.dijkstra(matrix, matrix.rows(pages), known)
        else:
            matrix = Matrix.gather(links, pages)
            distance = known[0] + kernels.hops(matrix, matrix.rows(pages))
        reached = distance < np.inf
        return matrix.pages[reached], distance[reached]

    def merge(self, block: int, records: list[Record]) -> None:
        """A page stays active if its links were not yet followed from its new distance."""
        values = self.known.read(block)
        distance, followed = values["distance"].copy(), values["distance"].copy()
        for offers in (record.values for record in records if record.kind == "offers"):
            rows, own = offers["page"] - self.known.graph.starts[block], offers["followed"]
            np.minimum.at(distance, rows, offers["distance"])
            np.minimum.at(followed, rows[own], offers["distance"][own])
        active = distance < followed
        self.save("values", block, {**values, "distance": distance, "active": active})
        figures = {"active": active.sum(), **summary(distance, active, values["target"])}
        self.note("summaries", block, [block, figures])


@dataclass(frozen=True)
class _Latest:
    """The `read` of values that different jobs saved last."""

    folders: list[str]

    def __call__(self, block: int) -> Columns:
        return Saved(self.folders[block])(block)


def settle(
    stages: Stages, known: PageValues, active: Sequence[int], plan: Plan, target: int | None
) -> PageValues:
    """Iterate until the distances are final, or no iterations are left. At first only the page
    blocks `active` may have active pages. The result's facts are as those of Bellman-Ford."""
    session, blocks = stages.session, known.graph.page_blocks
    summaries: dict[int, dict[str, Any]] = {}
    savers: dict[int, Finished] = {}
    while stages.left and not (summaries and is_final(known.facts, target)):
        windows = plan(active)
        done = session.run(
            MRDijkstra,
            range(len(windows)),
            stages.label,
            reducers=len(blocks),
            known=known,
            windows=windows,
            active=frozenset(active),
            first=not summaries,
        )
        earlier = {job.folder: job for job in savers.values()}
        for block, figures in done.notes["summaries"]:
            summaries[block], savers[block] = figures, done
        read = _Latest([savers[block].path("values") for block in blocks])
        known = replace(known, read=read, facts=_combined(list(summaries.values())))
        active = [block for block in blocks if summaries[block]["active"]]
        stages.count(known, known.facts["active"])
        live = {job.folder for job in savers.values()}
        session.release(*(job for folder, job in earlier.items() if folder not in live))
    return known


def _combined(summaries: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        name: COMBINED_BY.get(name, np.add).reduce([each[name] for each in summaries]).item()
        for name in summaries[0]
    }
