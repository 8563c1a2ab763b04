"""One step on a large level: each link block lets some of its pages move, one at a time.

A block sees its own moves at once, and those of other blocks in the next step. It needs the label
of each page that it touches, and the `total` degree of the pages that have that label. If a task
can hold those for all pages, it reads them as a side input, and only the changes are shuffled.
Otherwise they take three more steps: to be summed at the labels' own pages, to be looked up by the
members, and to be sent to the link blocks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.operators.one_task import filled
from mrgraph.blocks.operators.triplets import TripletBlock, broadcast_triplets, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Saved, lookup, reduce_by_vertex, run
from mrgraph.runtime.session import Session

#: The peak memory of the side input for each page.
PAGE_BYTES = 40

#: Pages' values at the ends of a block's links: "label", "total", and any others of the state.
#: Sources also have `own total`, which is that of the label that is their own number.
Ends = TripletBlock[Columns]
#: Given a link block's number and ends: rows with a "page" and its new values, how many pages
#: moved, and how many wanted to.
Sweep = Callable[[int, Ends], tuple[Columns, int, int]]


@dataclass(frozen=True)
class Swept:
    """The state after a step."""

    state: PageValues
    #: How many pages moved, and how many wanted to.
    moved: int
    restless: int
    #: If they were measured: the modularity before the step, and the links that leave their block.
    modularity: float
    crossing: int


class _Counts(TypedDict):
    moved: int
    restless: int
    modularity: float
    crossing: int


@dataclass(frozen=True)
class PlacedLevel:
    """A level whose links are stored both ways, as by `adjacency`."""

    graph: StoredGraph
    #: The weight of all links, counted both ways: 2m.
    volume: float
    resolution: float

    def step(
        self,
        session: Session,
        name: str,
        state: PageValues,
        sweep: Sweep,
        measure: bool,
        finish: Callable[[list[Columns]], Columns | None] | None = None,
    ) -> Swept:
        """Run `sweep` on each link block. The state has a "label" for each page. If one task is
        to `finish` the work, it gets the rows of all blocks, and returns the changes."""

        def work(block: int, ends: Ends) -> tuple[Columns, _Counts]:
            modularity, crossing = self._measured(block, ends) if measure else (0.0, 0)
            rows, moved, restless = sweep(block, ends)
            return rows, _Counts(
                moved=moved, restless=restless, modularity=modularity, crossing=crossing
            )

        broadcasts = session.planner.broadcasts(self.graph.pages, PAGE_BYTES)
        done = (self._broadcast(state) if broadcasts else self._shuffled(state)).map(work)
        changes = done.map(lambda _, it: it[0])
        if finish:
            changes = changes.gather().map(lambda _, rows: finish(rows))
        after = reduce_by_vertex(state.dataset(), changes, self.graph.bounds, how=None)
        saved, counts = run(session, name, after.save(), done.summarize(lambda _, it: it[1]))
        return Swept(
            replace(state, read=saved),
            moved=sum(it["moved"] for it in counts.values()),
            restless=sum(it["restless"] for it in counts.values()),
            modularity=sum(it["modularity"] for it in counts.values()),
            crossing=sum(it["crossing"] for it in counts.values()),
        )

    def _broadcast(self, state: PageValues) -> Dataset[Ends]:
        graph = self.graph

        def of_all_pages() -> tuple[Columns, Columns]:
            values = columns.concat([state.read(block) for block in graph.page_blocks])
            totals = np.zeros(graph.pages)
            for block in graph.page_blocks:
                labels = values["label"][graph.starts[block] : graph.starts[block + 1]]
                np.add.at(totals, labels, self._degrees(block))
            values["total"] = totals[values["label"]]
            return values | {"own total": totals}, values

        return broadcast_triplets(graph, of_all_pages)

    def _shuffled(self, state: PageValues) -> Dataset[Ends]:
        graph, values = self.graph, state.dataset()

        def sum_in_block(block: int, own: Columns) -> Columns:
            return columns.sum_by({"page": own["label"], "total": self._degrees(block)}, "page")

        def with_totals(_: int, own: Columns, found: Columns | None) -> Columns:
            assert found is not None
            return own | {"total": found["total"][grouping.distinct(own["label"])[1][0]]}

        def with_own_total(_: int, own: Columns, summed: Columns | None) -> Columns:
            assert summed is not None
            return own | {"own total": summed["total"]}

        sums = values.map(sum_in_block)
        zeros = filled(graph, total=0.0).dataset()
        totals = reduce_by_vertex(zeros, sums, graph.bounds)
        wanted = sums.map(lambda _, rows: rows["page"])
        targets = values.zip(
            lookup(wanted, len(graph.page_blocks), graph.bounds, totals), with_totals
        )
        return triplets(graph, targets.zip(totals, with_own_total), targets)

    def _degrees(self, block: int) -> np.ndarray:
        return self.graph.degrees(block)["out_weight"].astype(np.float64, copy=False)

    def _measured(self, block: int, ends: Ends) -> tuple[float, int]:
        """The block's share of the modularity, and how many of its links lead to other blocks."""
        links, source = ends.links, ends.source
        inside = np.equal(*links.at_ends(source["label"], ends.target["label"]))
        if "weight" in self.graph.link_columns:
            weights = self.graph.weights(block)
            degree, within = np.add.reduceat(weights, links.offsets[:-1]), np.sum(weights * inside)
        else:
            degree, within = np.diff(links.offsets), np.count_nonzero(inside)
        squares = np.sum(degree / self.volume * (source["total"] / self.volume))
        low, high = links.targets.searchsorted(links.sources[[0, -1]])
        crossing = np.count_nonzero((links.target_rows < low) | (links.target_rows > high))
        return float(within / self.volume - self.resolution * squares), int(crossing)

    def moves(
        self,
        block: int,
        ends: Ends,
        rows: np.ndarray,
        scopes: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Let the sources in `rows` move, in that order. Returns the pages that moved, their new
        labels, and how many wanted to.

        `scopes` are those of the sources and of the targets, as for `kernels.sweep`. By default
        any page may take any label.
        """
        from mrgraph.algorithms.communities.louvain import kernels

        if adjacency.is_split(self.graph, ends.links):  # a hub stays, and its neighbours come to it
            rows = rows[:0]
        links, source, target = ends.links, ends.source, ends.target
        pages, before = links.sources[rows], source["label"][rows]
        positions, lengths = grouping.expand(links.offsets, rows)
        near, (neighbours,) = grouping.distinct(links.target_rows[positions])
        places = adjacency.places(pages, links.targets[near])
        names, (of_near, of_pages, own) = grouping.distinct(target["label"][near], before, pages)
        total, scope = np.empty(len(names)), np.full(len(names), -1)
        total[own], total[of_near] = source["own total"][rows], target["total"][near]
        total[of_pages] = source["total"][rows]
        if scopes:
            scope[of_near], scope[of_pages] = scopes[1][near], scopes[0][rows]
        labels = np.concatenate([of_near, of_pages])
        is_weighted = "weight" in self.graph.link_columns
        restless = kernels.sweep(
            grouping.offsets_of(lengths),
            neighbours,
            self.graph.weights(block)[positions] if is_weighted else np.ones(len(positions)),
            self.resolution / self.volume,
            places,
            own,
            labels,
            total,
            scope,
        )
        after = names[labels[places]].astype(before.dtype)
        return pages[after != before], after[after != before], restless


def release(session: Session, state: PageValues) -> None:
    """Delete a state, if a step saved it."""
    if isinstance(state.read, Saved):
        state.read.release(session)
