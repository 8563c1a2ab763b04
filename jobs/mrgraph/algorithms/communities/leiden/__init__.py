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
from dataclasses import dataclass

from mrgraph.algorithms.communities import louvain
from mrgraph.algorithms.communities.leiden.finishing import MRFinishLeiden
from mrgraph.algorithms.communities.leiden.refining import MRRefining, Refining
from mrgraph.algorithms.communities.louvain import coarsening, finishing, labels
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.algorithms.communities.louvain.labels import LabelsSoFar
from mrgraph.algorithms.communities.louvain.moving import LocalMoving, MRLocalMoving, ended
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits, iterate
from mrgraph.runtime.session import Finished, Session

#: A pass that runs as jobs, and adds no more than this share to the modularity, is the last.
LEAST_GAIN = 0.01


def leiden(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    seed: int,
    weighted: bool,
    resolution: float = 1.0,
) -> PageValues:
    """Each page's `community` after the last pass. Its label is one of its pages."""
    passes = Passes(session, limits, seed, resolution)
    return louvain.follow(session, graph, limits, weighted, passes.over)


@dataclass
class Passes:
    session: Session
    limits: Limits
    seed: int
    resolution: float
    #: How many levels have run as jobs. Each draws its own lots.
    levels: int = 0

    def over(self, first: Level) -> Iterator[LabelsSoFar]:
        """Asking for the next pass may delete this one."""
        start = labels.alone(first.pages)
        if louvain.fits(self.session, first):
            done = self.finish(first, start, self.limits)
            yield from finishing.reached(done, start)
            return
        before: float | None = None
        spent: list[Finished] = []
        while True:
            start, modularity, needed = self.one_pass(first, start)
            self.session.release(*spent)
            stalled = before is not None and modularity - before <= LEAST_GAIN * abs(modularity)
            yield LabelsSoFar(start, modularity, stalled)
            if stalled and self.limits.iterations is None:
                return
            before, spent = modularity, needed

    def one_pass(self, level: Level, start: PageValues) -> tuple[PageValues, float, list[Finished]]:
        """The communities, their modularity, and the jobs whose files hold them."""
        session, so_far = self.session, labels.alone(level.pages)
        needed: list[Finished] = []
        for depth in itertools.count():
            if louvain.fits(session, level):
                done = self.finish(level, start, Limits())
                ended(start).release(session)
                *_, last = finishing.reached(done, so_far)
                return last.communities, last.modularity, [*needed, done]
            self.levels += 1
            settings = self.seed, self.levels, level.volume, self.resolution
            placed = level.place(session)
            moved = iterate(session, placed, LocalMoving(*settings, start), job_class=MRLocalMoving)
            if depth:
                ended(start).release(session)
            parts = iterate(session, placed, Refining(*settings, moved), job_class=MRRefining)
            if not any(parts.history):
                break
            done, level, so_far = coarsening.coarsen(session, level, parts, so_far)
            ended(parts).release(session)
            placing.release(session, placed)
            session.release(*needed)
            start, needed = moved, [done]
        # No two pages of a community gain by being together, so they do as well alone.
        ended(moved).release(session)
        ended(parts).release(session)
        placing.release(session, placed)
        return so_far, ended(parts).totals.phase["modularity"], needed

    def finish(self, level: Level, start: PageValues, limits: Limits) -> Finished:
        return self.session.run(
            MRFinishLeiden,
            [0],
            "small levels",
            level=level,
            start=start,
            seed=self.seed,
            resolution=self.resolution,
            most=limits.most,
            until_converged=limits.iterations is None,
        )
