"""Louvain (Blondel et al., 2008): move pages to the neighbouring community that adds most to
modularity, make each community one page, and repeat on that coarser graph.

A level too large for one task runs as jobs: `moving`, then `coarsening`. The first that fits goes
to `finishing`. Here an iteration, as `Limits` counts it, is a level.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from functools import partial

from mrgraph.algorithms.communities.louvain import coarsening, cutting, finishing, labels
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.algorithms.communities.louvain.labels import LabelsSoFar
from mrgraph.algorithms.communities.louvain.moving import LocalMoving, MRLocalMoving, ended
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import Limits, iterate
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.session import Finished, Session

#: However much memory it has, one task takes no level with more links: it counts them in int32.
SMALL_LINKS = 2**30 - 1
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
    """Asking for the next level may delete this one."""
    so_far = labels.alone(level.pages)
    spent: list[Finished] = []
    depth = 0
    while not fits(session, level):
        placed = level.place(session)
        program = LocalMoving(seed, depth, level.volume, resolution)
        moved = iterate(session, placed, program, job_class=MRLocalMoving)
        verdict = program.next_phase(ended(moved).totals)
        done, level, so_far = coarsening.coarsen(session, level, moved, so_far)
        ended(moved).release(session)
        placing.release(session, placed)
        session.release(*spent)
        spent, depth = [done], depth + 1
        stalled = verdict["best"] - verdict["start"] <= LEAST_GAIN * abs(verdict["best"])
        is_last = stalled and not fits(session, level)
        yield LabelsSoFar(so_far, verdict["best"], is_last)
        if is_last:
            return
    done = session.run(
        finishing.MRFinish, [0], "small levels", level=level, seed=seed, resolution=resolution
    )
    yield from finishing.reached(done, so_far)


def fits(session: Session, level: Level) -> bool:
    return level.links <= SMALL_LINKS and finishing.has_room(_first_budget(session), level)


def _first_budget(session: Session) -> Budget:
    """A run that is resumed with other cores must still take the same way."""
    if not (recorded := session.journal.get("budget for levels")):
        session.journal.put("budget for levels", recorded := asdict(session.budget))
    return Budget(**recorded)


def follow(
    session: Session,
    graph: StoredGraph,
    limits: Limits,
    weighted: bool,
    iterations: Callable[[Level], Iterator[LabelsSoFar]],
) -> PageValues:
    """The last result, within the limits, of a method's iterations from the first level."""
    result = replace(labels.alone(graph), iterations=0)
    given = graph if weighted else replace(graph, link_columns={})
    if "weight" in given.link_columns:
        given.check_weights()
    first = coarsening.first_level(given)
    if not fits(session, first):
        pages = cutting.finer(session, graph, _first_budget(session))
        first = coarsening.with_whole_weights(session, given, pages)
    if not first.volume:
        return result

    history: list[float] = []
    mark = session.journal.next_key("louvain")
    for found, modularity, is_last in itertools.islice(iterations(first), limits.most):
        history = [*history, modularity]
        result = replace(
            result,
            read=cutting.FromFinerBlocks(found, graph),
            converged=is_last or len(history) < limits.most or limits.iterations is not None,
            iterations=len(history),
            measure="modularity",
            history=history,
        )
        session.monitor.iterated(len(history), "modularity", modularity, None)
        # A resumed run passes through levels that were handed over, and are deleted.
        if limits.on_iteration and not session.journal.get(key := f"{mark}, level {len(history)}"):
            with session.journal.suspended():
                limits.on_iteration(result)
            session.journal.put(key, True)
    return result
