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

from mrgraph.algorithms.communities.louvain import coarsening, cutting, finishing, labels
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.algorithms.communities.louvain.labels import LabelsSoFar
from mrgraph.algorithms.communities.louvain.moving import LocalMoving, MRLocalMoving, ended
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved
from mrgraph.pregel import Limits, iterate
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.session import Session

#: A large level that adds no more than this share to the modularity is the last.
LEAST_GAIN = 1e-4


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
        placed = level.place(session)
        program = LocalMoving(seed, depth, level.volume, resolution)
        moved = iterate(session, placed, program, job_class=MRLocalMoving)
        verdict = program.next_phase(ended(moved).totals)
        saved, level, so_far = coarsening.coarsen(session, level, moved, so_far)
        ended(moved).release(session)
        placing.release(session, placed)
        if earlier:
            earlier.release(session)
        earlier, depth = saved, depth + 1
        stalled = verdict["best"] - verdict["start"] <= LEAST_GAIN * abs(verdict["best"])
        is_last = stalled and not finishing.fits(session, level)
        yield LabelsSoFar(so_far, verdict["best"], is_last)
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
        pages = cutting.finer(session, graph)
        first = coarsening.with_whole_weights(session, given, pages)
    if not first.volume:
        return result

    loop = Loop(session, limits, "modularity", [lambda fine: cutting.coarser(fine, graph)])
    for found, modularity, is_last in itertools.islice(iterations(first), limits.most):
        loop.count(found, modularity)
        result = loop.result(found, converged=is_last or loop.left > 0)
    return result
