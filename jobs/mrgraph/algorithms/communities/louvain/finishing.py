"""Louvain's last levels, which one task can hold. There pages move one at a time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mrgraph.algorithms.communities.louvain import labels
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import Dataset, Saved, run
from mrgraph.moved import keep_names
from mrgraph.runtime.budget import COMPILER_BYTES
from mrgraph.runtime.job import block_path
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session
from mrgraph.storage import packets

if TYPE_CHECKING:
    from mrgraph.algorithms.communities.louvain.in_memory import InMemoryLevel, Seed

_FOOTPRINT = Footprint(link_bytes=76, page_bytes=160, fixed_bytes=COMPILER_BYTES, few_links=50_000)
#: The order of pages decides which local optimum is reached, and those differ by some percent. So a
#: small level is tried up to `_MOST_TRIES` times, within `_TRIED_LINKS` links for all tries.
_MOST_TRIES, _TRIED_LINKS = 8, 1_000_000

#: After an iteration: the community of each page of an `InMemoryLevel`, their modularity, and
#: whether no iteration need follow.
Found = tuple[np.ndarray, float, bool]
#: A method's loop. It takes the numbers of the pages that have links, their graph and a seed, and
#: yields at least once.
Iterations = Callable[[np.ndarray, "InMemoryLevel", "Seed"], Iterator[Found]]


def fits(session: Session, level: Level) -> bool:
    return session.planner.capacity(_FOOTPRINT).holds(level.links, level.linked_pages)


def finish(
    session: Session,
    level: Level,
    so_far: PageValues,
    iterations: Iterations,
    seed: int,
    resolution: float,
) -> tuple[Saved[Columns], list[labels.LabelsSoFar]]:
    """Run all remaining iterations in one task. Returns its files, and the original pages'
    communities after each iteration, labelled by their smallest page. `so_far` maps the original
    pages to this level's."""

    def solve(folder: str, _: int, level: Level) -> list[tuple[float, bool]]:
        from mrgraph.algorithms.communities.louvain.in_memory import InMemoryLevel

        pages, graph = InMemoryLevel.of(level, resolution)
        if not len(pages):
            return []
        count = min(max(_TRIED_LINKS // level.links, 1), _MOST_TRIES)
        tries = (iterations(pages, graph, (attempt, seed)) for attempt in range(count))
        best = next(tries) if count == 1 else max(map(list, tries), key=lambda it: it[-1][1])
        reached = []
        for index, (community, modularity, is_last) in enumerate(best):
            first = np.full(len(pages), pages[-1])
            np.minimum.at(first, community, pages)
            packets.save(block_path(folder, index), {"page": pages, "community": first[community]})
            reached.append((modularity, is_last))
        return reached

    folder, reached = run(session, "small levels", Dataset.of([0], lambda _: level).write(solve))
    tables: Saved[Columns] = Saved(folder)
    return tables, [
        labels.LabelsSoFar(labels.relabelled(so_far, partial(tables, index)), *figures)
        for index, figures in enumerate(reached[0])
    ]


def louvain_levels(_: np.ndarray, graph: InMemoryLevel, draw: Seed) -> Iterator[Found]:
    """Yield the result of each level that merges pages. This is Louvain's `Iterations`."""
    graph, community = graph.merged(graph.moved(graph.alone(), draw))
    for depth in itertools.count(1):
        coarser, group = graph.merged(graph.moved(graph.alone(), (*draw, depth)))
        yield community, graph.modularity, len(coarser) == len(graph)
        if len(coarser) == len(graph):
            return
        graph, community = coarser, group[community]


keep_names(__name__)
