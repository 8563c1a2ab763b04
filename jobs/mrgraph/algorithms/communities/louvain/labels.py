"""Each page's `community`, as it is known between two jobs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import StoredGraph


class LabelsSoFar(NamedTuple):
    """After an iteration: the original pages' communities, and whether it is known to be the
    last."""

    communities: PageValues
    modularity: float
    is_last: bool


@dataclass(frozen=True)
class Alone:
    """A `read` that has each page in a community of its own."""

    graph: StoredGraph

    def __call__(self, block: int) -> Columns:
        return {"community": self.graph.numbers(block)}


def alone(graph: StoredGraph) -> PageValues:
    names = ("community",)
    return PageValues(graph=graph, names=names, page_valued=names, read=Alone(graph))


@dataclass(frozen=True)
class Relabelled:
    """A `read` that takes each label of `so_far` through one of the saved `{"page", "community"}`
    tables. A label that is not there stays."""

    so_far: PageValues
    tables: Saved
    index: int

    def __call__(self, block: int) -> Columns:
        before, table = self.so_far.read(block)["community"], self.tables(self.index)
        rows = np.searchsorted(table["page"], before).clip(max=len(table["page"]) - 1)
        linked = table["page"][rows] == before
        return {"community": np.where(linked, table["community"][rows], before)}


def of_pages(communities: PageValues, pages: np.ndarray) -> np.ndarray:
    """The labels of some ascending pages, read a block at a time."""
    graph, found = communities.graph, np.empty(len(pages), np.int64)
    for block, run in grouping.split_sorted(pages, graph.bounds):
        found[run] = communities.read(block)["community"][pages[run] - graph.starts[block]]
    return found
