"""Louvain (Blondel et al., 2008): move pages to the neighbouring community that adds most to
modularity, make each community one page, and repeat on that coarser graph.

A level too large for one task runs as jobs: `moving`, then `coarsening`. The first that fits goes
to `finishing`. Here an iteration, as `Limits` counts it, is a level.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from mrgraph.algorithms.communities.louvain import (
    coarsening,
    finishing,
    first_round,
    labels,
    sweeps,
)
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.algorithms.communities.louvain.labels import LabelsSoFar
from mrgraph.algorithms.communities.louvain.moving import LocalMoving
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved
from mrgraph.pregel import Limits
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.session import Session

#: A large level that adds no more than this share to the modularity is the last.
LEAST_GAIN = 1e-4
#: The rounds of local moving on a large level, after the first.
_ROUNDS = 3


def louvain(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    seed: int,
    weighted: bool,
    resolution: float = 1.0,
) -> PageValues:
    """Each page's `community` at the last level."""
    found = partial(levels, session, seed=seed, resolution=resolution)
    return follow(session, graph, limits, weighted, found)


def levels(session: Session, level: Level, seed: int, resolution: float) -> Iterator[LabelsSoFar]:
    """Yield the communities after each level. Advancing may delete the previous level's files."""
    so_far = labels.alone(level.pages)
    earlier: Saved[Columns] | None = None
    depth = 0
    while not finishing.fits(session, level):
        placed = level.place(session, resolution)
        moving = LocalMoving(placed, (seed, depth))
        state, alone = first_round.move(
            session, moving, level.pages_by_class, finishing.louvain_levels
        )
        moved, modularity = moving.improve(session, state, _ROUNDS, alone)
        saved, level, so_far = coarsening.coarsen(session, level, moved, so_far)
        sweeps.release(session, moved)
        placing.release(session, placed.graph)
        if earlier:
            earlier.release(session)
        stalled = modularity - alone[1] <= LEAST_GAIN * abs(modularity)
        earlier, depth = saved, depth + 1
        is_last = stalled and not finishing.fits(session, level)
        yield LabelsSoFar(so_far, modularity, is_last)
        if is_last:
            return
    _, found = finishing.finish(session, level, so_far, finishing.louvain_levels, seed, resolution)
    yield from found


def follow(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    weighted: bool,
    iterations: Callable[[Level], Iterator[LabelsSoFar]],
) -> PageValues:
    """Run Louvain's or Leiden's `iterations` within the limits, and return the last result."""
    result = replace(labels.alone(graph), iterations=0)
    given = graph if weighted else replace(graph, link_columns={})
    if "weight" in given.link_columns:
        given.check_weights()
    first = coarsening.first_level(given)
    if not finishing.fits(session, first):
        first = coarsening.for_many_tasks(session, first)
    if not first.volume:
        return result

    loop = Loop(session, limits, "modularity", [partial(adjacency.in_blocks_of, graph)])
    for found, modularity, is_last in itertools.islice(iterations(first), limits.most):
        loop.count(found, modularity)
        result = loop.result(found, converged=is_last or loop.left > 0)
    return result
