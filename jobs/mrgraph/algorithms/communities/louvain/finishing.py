"""Louvain's last levels, which one task can hold. There pages move one at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.communities.louvain import labels
from mrgraph.algorithms.communities.louvain.coarsening import Level
from mrgraph.blocks.results import PageValues, Saved
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Finished

if TYPE_CHECKING:
    from mrgraph.algorithms.communities.louvain.whole import Draw, Whole

#: What the task takes: for numba, for each link, and for each page that has one.
_COMPILER_BYTES, _LINK_BYTES, _PAGE_BYTES = 100 << 20, 76, 160
#: A level with so few links always fits.
_FEW_LINKS = 50_000
#: The order of pages decides which local optimum is reached, and those differ by some percent. So a
#: small level is tried up to this many times, as long as all tries make no more than these links.
_MOST_TRIES, _TRIED_LINKS = 8, 1_000_000

#: After an iteration: the community of each page of a `Whole`, their modularity, and whether no
#: iteration need follow.
Found = tuple[np.ndarray, float, bool]


def has_room(budget: Budget, level: Level) -> bool:
    pages = min(level.pages.pages, 2 * level.links)
    needed = _COMPILER_BYTES + level.links * _LINK_BYTES + pages * _PAGE_BYTES
    return level.links <= _FEW_LINKS or needed <= budget.alone


class MRFinish(BlockJob):
    """For each iteration, saves `{"page", "community"}` and notes what it `reached`."""

    NAME = "finish louvain"

    level: Level
    seed: int
    resolution: float = 1.0

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.finish)]

    def finish(self, _: int, __: Record) -> None:
        from mrgraph.algorithms.communities.louvain.whole import Whole

        pages, graph = Whole.of(self.level, self.resolution)
        if not len(pages):
            return
        count = min(max(_TRIED_LINKS // self.level.links, 1), _MOST_TRIES)
        tries = (self.iterations(pages, graph, (attempt, self.seed)) for attempt in range(count))
        best = next(tries) if count == 1 else max(map(list, tries), key=lambda run: run[-1][1])
        for index, (community, modularity, is_last) in enumerate(best):
            first = np.full(len(pages), pages[-1])
            np.minimum.at(first, community, pages)
            self.save("communities", index, {"page": pages, "community": first[community]})
            self.note("reached", index, [modularity, is_last])

    def iterations(self, pages: np.ndarray, graph: Whole, draw: Draw) -> Iterator[Found]:
        """At least one, and for Louvain one for each level that merges pages."""
        graph, community = graph.merged(graph.moved(graph.alone(), draw))
        for depth in itertools.count(1):
            coarser, group = graph.merged(graph.moved(graph.alone(), (*draw, depth)))
            yield community, graph.modularity, len(coarser) == len(graph)
            if len(coarser) == len(graph):
                return
            graph, community = coarser, group[community]


def reached(done: Finished, so_far: PageValues) -> Iterator[labels.LabelsSoFar]:
    """What the job found for the original pages. A community's label is its smallest page."""
    for index, (modularity, is_last) in enumerate(done.notes.get("reached", [])):
        read = labels.Relabelled(so_far, Saved(done.path("communities")), index)
        yield labels.LabelsSoFar(replace(so_far, read=read), modularity, is_last)
