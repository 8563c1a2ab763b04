"""Iterations in which each task runs Dijkstra on a window: as many consecutive blocks as it holds.

A window goes where the active pages are. It takes in the block on either side of them too, since
a path that winds along the edge of a window costs an iteration each time that it crosses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mrgraph.algorithms.paths import kernels
from mrgraph.algorithms.paths.bellman_ford import COMBINED_BY, is_final, summary
from mrgraph.algorithms.repartitioning import Survey
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Saved, by_range, run
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.planner import Capacity, Planner


@dataclass(frozen=True)
class Window:
    """The active pages of some page `blocks`, and links to follow from them."""

    blocks: range
    links: Subgraph
    #: Whether `links` has every out-link of those blocks that can still shorten a path.
    whole: bool = True


#: Takes the page blocks that have active pages, ascending, and gives windows that cover them.
WindowPlan = Callable[[Sequence[int]], list[Window]]


def block_by_block(graph: StoredGraph, active: Sequence[int]) -> list[Window]:
    """A window for each link block."""
    return [window for block in active for window in _pieces(graph, block)]


def _pieces(graph: StoredGraph, block: int) -> Iterator[Window]:
    parts = graph.own_links(block)
    blocks = range(block, block + 1)
    if not parts:
        yield Window(blocks, Subgraph.within(graph, []))
    for part in parts:
        yield Window(blocks, Subgraph.within(graph, [part]), whole=len(parts) == 1)


class Sliding:
    """The `WindowPlan` for a graph with locality: windows follow the active blocks."""

    def __init__(self, graph: StoredGraph, survey: Survey, planner: Planner) -> None:
        self._graph, self._survey, self._planner = graph, survey, planner
        self._last_seen = np.zeros(len(graph.page_blocks), int)

    def __call__(self, active: Sequence[int]) -> list[Window]:
        windows = list(self._cover(active, self._planner.budget.alone))
        if len(windows) > 1:
            windows = list(self._cover(active, self._planner.budget.call))
        now = self._last_seen.max() + 1
        for window in windows:
            self._last_seen[window.blocks] = now
        return windows

    def _cover(self, active: Sequence[int], memory: int) -> Iterator[Window]:
        graph, covered = self._graph, 0
        capacity = self._planner.capacity(kernels.BY_LENGTH, graph.largest_block, memory)
        for block in active:
            if block < covered:
                continue
            if not self._fits(capacity, range(block, block + 1)):
                yield from _pieces(graph, block)
                continue
            blocks = self._around(block, capacity)
            parts = [part for each in blocks for part in graph.own_links(each)]
            yield Window(blocks, Subgraph.within(graph, parts))
            covered = blocks.stop

    def _around(self, block: int, capacity: Capacity) -> range:
        """The widest window around a block: its neighbours, then the least recently used side."""
        blocks = range(block, block + 1)
        while True:
            wider = {
                blocks.stop: range(blocks.start, blocks.stop + 1),
                blocks.start - 1: range(blocks.start - 1, blocks.stop),
            }
            new = [
                b for b in wider if b in self._graph.page_blocks and self._fits(capacity, wider[b])
            ]
            if not new:
                return blocks
            blocks = wider[min(new, key=lambda b: (abs(b - block) > 1, self._last_seen[b]))]

    def _fits(self, capacity: Capacity, blocks: range) -> bool:
        own = slice(blocks.start, blocks.stop)
        return capacity.holds(sum(self._survey.links[own]), sum(self._survey.pages[own]))


def settle(
    loop: Loop, known: PageValues, active: Sequence[int], plan: WindowPlan, target: int | None
) -> PageValues:
    """Iterate until the distances are final, or no iterations are left.

    Values are each page's `distance`, and whether it is `active` or the `target`. At first only
    the page blocks `active` may have active pages. The facts are those of Bellman-Ford.
    """
    blocks = known.graph.page_blocks
    summaries: dict[int, dict[str, Any]] = {}
    latest: dict[int, Saved[Columns]] = {}
    while loop.left and not (summaries and is_final(known.facts, target)):
        values = _iteration(known, plan(active), frozenset(active), every_block=not summaries)
        saved, changed = run(loop.session, loop.label, values.save(), values.summarize(_figures))
        earlier = {each.folder: each for each in latest.values()}
        summaries |= changed
        latest = latest | dict.fromkeys(changed, saved)
        read = partial(_read_latest, latest)
        known = replace(known, read=read, facts=_combined(list(summaries.values())))
        active = [block for block in blocks if summaries[block]["active"]]
        loop.count(known, known.facts["active"])
        for folder in earlier.keys() - {each.folder for each in latest.values()}:
            earlier[folder].release(loop.session)
    return known


def _iteration(
    known: PageValues, windows: list[Window], active: frozenset[int], every_block: bool
) -> Dataset[Columns]:
    """The new values of the blocks that the windows reach, or of every block."""
    graph = known.graph

    def active_pages(block: int) -> Columns:
        values = known.read(block)
        rows = np.flatnonzero(values["active"])
        return {"page": rows + graph.starts[block], "distance": values["distance"][rows]}

    def search(index: int) -> Columns | None:
        window = windows[index]
        starts = columns.concat([active_pages(b) for b in window.blocks if b in active])
        if not len(starts["page"]):
            return None
        page, distance = _reach(window.links, starts, "weight" in graph.link_columns)
        first, end = graph.starts[window.blocks.start], graph.starts[window.blocks.stop]
        followed = (page >= first) & (page < end) & window.whole
        return {"page": page, "distance": distance, "followed": followed}

    def merge(block: int, values: Columns, offers: Columns | None) -> Columns:
        """The block's new values. A page stays active until its links are relaxed from there."""
        distance, followed = values["distance"].copy(), values["distance"].copy()
        if offers:
            rows, own = offers["page"] - graph.starts[block], offers["followed"]
            np.minimum.at(distance, rows, offers["distance"])
            np.minimum.at(followed, rows[own], offers["distance"][own])
        return {**values, "distance": distance, "active": distance < followed}

    offers = by_range(Dataset.of(range(len(windows)), search), "page", graph.bounds)
    if every_block:
        return known.dataset().zip(offers, merge)
    return offers.map(lambda block, found: merge(block, known.read(block), found))


def _reach(links: Subgraph, starts: Columns, weighted: bool) -> tuple[np.ndarray, np.ndarray]:
    """The pages that the links lead to from the `starts`, and their distances."""
    pages, known = starts["page"], starts["distance"]
    if weighted or known.min() < known.max():
        matrix = CSR.gather(links, pages, weighted=True)
        distance = kernels.dijkstra(matrix, matrix.rows(pages), known)
    else:
        matrix = CSR.gather(links, pages)
        distance = known[0] + kernels.hops(matrix, matrix.rows(pages))
    reached = distance < np.inf
    return matrix.pages[reached], distance[reached]


def _figures(_: int, values: Columns) -> dict[str, Any]:
    active = values["active"]
    return {"active": active.sum(), **summary(values["distance"], active, values["target"])}


def _read_latest(latest: dict[int, Saved[Columns]], block: int) -> Columns:
    return latest[block](block)


def _combined(summaries: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        name: COMBINED_BY.get(name, np.add).reduce([each[name] for each in summaries]).item()
        for name in summaries[0]
    }
