"""Each page's `community` label, as it is passed from one job to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.one_task import own_labels
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph


class LabelsSoFar(NamedTuple):
    """The original pages' communities after an iteration, and whether no other need follow."""

    communities: PageValues
    modularity: float
    is_last: bool


def alone(graph: StoredGraph) -> PageValues:
    """Each page in a community of its own."""
    return own_labels(graph, "community")


def relabelled(so_far: PageValues, table: Callable[[], Columns]) -> PageValues:
    """The labels, mapped through a table of `page, community`. One that it lacks is unchanged."""

    def read(block: int) -> Columns:
        before, new = so_far.read(block)["community"], table()
        rows = np.searchsorted(new["page"], before).clip(max=len(new["page"]) - 1)
        return {"community": np.where(new["page"][rows] == before, new["community"][rows], before)}

    return replace(so_far, read=read)


def of_pages(communities: PageValues, pages: np.ndarray) -> np.ndarray:
    """The labels of some ascending pages, read a block at a time."""
    graph, found = communities.graph, np.empty(len(pages), np.int64)
    for block, run in grouping.split_sorted(pages, graph.bounds):
        found[run] = communities.read(block)[communities.names[0]][pages[run] - graph.starts[block]]
    return found
