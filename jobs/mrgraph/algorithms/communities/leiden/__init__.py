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
from mrgraph.algorithms.communities.leiden.refining import refine
from mrgraph.algorithms.communities.louvain import (
    coarsening,
    finishing,
    first_round,
    labels,
    sweeps,
)
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.algorithms.communities.louvain.labels import LabelsSoFar
from mrgraph.algorithms.communities.louvain.moving import LocalMoving, as_state
from mrgraph.algorithms.communities.louvain.sweeps import PlacedLevel
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session

#: The passes over a graph that no task holds, unless the user fixes their number.
PASSES = 2
#: The rounds of local moving that begin a pass over the graph's own pages, and over coarser ones.
_ROUNDS, _COARSE_ROUNDS = 2, 1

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
        if finishing.fits(self.session, first):
            alone = labels.alone(first.pages)
            yield from self.finish(first, alone, alone, self.limits)[1]
            return
        placed = first.place(self.session, self.resolution)
        start: PageValues | None = None
        earlier: SavedLevels = []
        for count in itertools.count(1):
            start, modularity, needed = self.one_pass(first, placed, start)
            self.release(earlier)
            yield LabelsSoFar(start, modularity, count >= PASSES)
            if count >= PASSES and self.limits.iterations is None:
                return
            earlier = needed

    def one_pass(
        self, level: Level, placed: PlacedLevel, start: PageValues | None
    ) -> tuple[PageValues, float, SavedLevels]:
        """Run one pass from the first level, in which pages begin alone or in the communities
        `start`. Returns the communities, their modularity, and the files that hold them."""
        session, so_far, first = self.session, labels.alone(level.pages), placed
        needed: SavedLevels = []
        states: list[PageValues] = []
        moving = self.moving(placed)
        if start:
            state, known = as_state(adjacency.in_blocks_of(placed.graph, start)), None
        else:
            method = partial(passes, so_far, Limits())
            state, known = first_round.move(session, moving, level.pages_by_class, method)
        moved, _ = moving.improve(session, state, _ROUNDS, known)
        while True:
            parts, modularity = refine(session, placed, moved, moving.seed)
            if parts:
                saved, level, so_far = coarsening.coarsen(session, level, parts, so_far)
                sweeps.release(session, parts)
                self.release(needed)
                needed = [saved]
            if placed is not first:
                placing.release(session, placed.graph)
            if not parts or finishing.fits(session, level):
                break
            placed = level.place(session, self.resolution)
            states.append(moved)
            moving, begun = self.moving(placed), adjacency.in_blocks_of(placed.graph, moved)
            moved, _ = moving.improve(session, as_state(begun), _COARSE_ROUNDS)
        if parts:
            saved, (*_, last) = self.finish(level, moved, so_far, Limits())
            so_far, modularity, needed = last.communities, last.modularity, [*needed, saved]
        for state in [*states, moved]:
            sweeps.release(session, state)
        return so_far, modularity, needed

    def moving(self, placed: PlacedLevel) -> LocalMoving:
        self.levels += 1
        return LocalMoving(placed, (self.seed, self.levels))

    def finish(
        self, level: Level, start: PageValues, so_far: PageValues, limits: Limits
    ) -> tuple[Saved[Columns], list[LabelsSoFar]]:
        iterations = partial(passes, start, replace(limits, on_iteration=None))
        return finishing.finish(self.session, level, so_far, iterations, self.seed, self.resolution)

    def release(self, files: SavedLevels) -> None:
        for saved in files:
            saved.release(self.session)
