"""Leiden (Traag, Waltman and van Eck, 2019): Louvain, with a refinement after local moving.

Each community is split into connected parts. Those parts are the next level's pages, and begin in
their communities, from which they can move. A pass over the levels ends when nothing merges, with
each page of the last level as a community. Only linked pages were merged, so it is connected.

An iteration, as `Limits` counts it, is a pass. It begins with the communities of the one before.
A level too large for one task runs as jobs, and the first that fits goes to `finishing`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from mrgraph.algorithms.communities import louvain
from mrgraph.algorithms.communities.leiden.finishing import passes
from mrgraph.algorithms.communities.leiden.refining import MRRefining, Refining
from mrgraph.algorithms.communities.louvain import coarsening, finishing, labels
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.algorithms.communities.louvain.labels import LabelsSoFar
from mrgraph.algorithms.communities.louvain.moving import LocalMoving, MRLocalMoving, ended
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved
from mrgraph.pregel import Limits, iterate
from mrgraph.runtime.session import Session

#: A pass that runs as jobs, and adds no more than this share to the modularity, is the last.
LEAST_GAIN = 0.01

SavedLevels = list[Saved[Columns]]


def leiden(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    seed: int,
    weighted: bool,
    resolution: float = 1.0,
) -> PageValues:
    """Each page's `community` after the last pass. Its label is one of its pages."""
    method = Passes(session, limits, seed, resolution)
    return louvain.follow(session, graph, limits, weighted, method.over)


@dataclass
class Passes:
    session: Session
    limits: Limits
    seed: int
    resolution: float
    #: How many levels have run as jobs. The count seeds each level's random choices.
    levels: int = 0

    def over(self, first: Level) -> Iterator[LabelsSoFar]:
        """Yield the communities after each pass. Advancing may delete the previous pass's files."""
        start = labels.alone(first.pages)
        if finishing.fits(self.session, first):
            yield from self.finish(first, start, start, self.limits)[1]
            return
        before: float | None = None
        earlier: SavedLevels = []
        while True:
            start, modularity, needed = self.one_pass(first, start)
            self.release(earlier)
            stalled = before is not None and modularity - before <= LEAST_GAIN * abs(modularity)
            yield LabelsSoFar(start, modularity, stalled)
            if stalled and self.limits.iterations is None:
                return
            before, earlier = modularity, needed

    def one_pass(self, level: Level, start: PageValues) -> tuple[PageValues, float, SavedLevels]:
        """Run one pass. Returns the communities, their modularity, and the files that hold them."""
        session, so_far = self.session, labels.alone(level.pages)
        needed: SavedLevels = []
        for depth in itertools.count():
            if finishing.fits(session, level):
                saved, (*_, last) = self.finish(level, start, so_far, Limits())
                ended(start).release(session)
                return last.communities, last.modularity, [*needed, saved]
            self.levels += 1
            settings = self.seed, self.levels, level.volume, self.resolution
            placed = level.place(session)
            moved = iterate(session, placed, LocalMoving(*settings, start), job_class=MRLocalMoving)
            if depth:
                ended(start).release(session)
            parts = iterate(session, placed, Refining(*settings, moved), job_class=MRRefining)
            if not any(parts.history):
                break
            saved, level, so_far = coarsening.coarsen(session, level, parts, so_far)
            ended(parts).release(session)
            placing.release(session, placed)
            self.release(needed)
            start, needed = moved, [saved]
        # No two pages of a community gain by being together, so they do as well alone.
        ended(moved).release(session)
        ended(parts).release(session)
        placing.release(session, placed)
        return so_far, ended(parts).totals.phase["modularity"], needed

    def finish(
        self, level: Level, start: PageValues, so_far: PageValues, limits: Limits
    ) -> tuple[Saved[Columns], list[LabelsSoFar]]:
        iterations = partial(passes, start, replace(limits, on_iteration=None))
        return finishing.finish(self.session, level, so_far, iterations, self.seed, self.resolution)

    def release(self, files: SavedLevels) -> None:
        for saved in files:
            saved.release(self.session)
