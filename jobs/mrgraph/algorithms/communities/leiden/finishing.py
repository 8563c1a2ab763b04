"""Leiden's passes over a level that one task can hold."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mrgraph.algorithms.communities.louvain import labels
from mrgraph.algorithms.communities.louvain.finishing import Found
from mrgraph.arrays import grouping
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Limits

if TYPE_CHECKING:
    from mrgraph.algorithms.communities.louvain.in_memory import InMemoryLevel, Seed

#: A pass that adds no more than this share to the modularity is the last.
LEAST_GAIN = 0.001


def passes(
    start: PageValues, limits: Limits, pages: np.ndarray, graph: InMemoryLevel, draw: Seed
) -> Iterator[Found]:
    """Yield the result of each pass, beginning with the communities in `start`. With its first two
    arguments bound, this is a `louvain.finishing.Iterations`."""
    _, (community,) = grouping.distinct(labels.of_pages(start, pages))
    before = graph.modularity
    for index in range(limits.most):
        community, modularity = one_pass(graph, community, (*draw, index))
        stalled = modularity - before <= LEAST_GAIN * abs(modularity)
        yield community, modularity, stalled
        if stalled and limits.iterations is None:
            return
        before = modularity


def one_pass(graph: InMemoryLevel, community: np.ndarray, draw: Seed) -> tuple[np.ndarray, float]:
    """Connected communities that are no worse than the given ones, and their modularity."""
    page = graph.alone()  # for each page of the first level, its page in the current one
    for depth in itertools.count():
        moved = graph.moved(community, (*draw, depth))
        coarser, part = graph.merged(graph.refined(moved, (*draw, depth)))
        if len(coarser) == len(graph) and np.array_equal(moved, community):
            break
        of_part = np.empty(len(coarser), np.int32)
        of_part[part] = moved
        _, (community,) = grouping.distinct(of_part)
        graph, page = coarser, part[page]
    return page, graph.modularity
