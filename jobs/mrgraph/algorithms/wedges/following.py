"""Extending rows `page, neighbor` by the neighbour's out-links, in link blocks read in place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.wedges import list_arrays
from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.dataflow import sorting
from mrgraph.runtime.budget import Budget


@dataclass(frozen=True, eq=False)
class Onward:
    """The rows whose neighbour has links in one link block."""

    links: LinkBlock
    #: Distinct pages, ascending.
    pages: np.ndarray
    #: For each row, its position in `pages`, and its neighbour's in `links.sources`.
    page_rows: np.ndarray
    source_rows: np.ndarray

    def reached(self, budget: Budget) -> Iterator[Columns]:
        """Batches of rows `page, neighbor` that are one link longer, each pair once."""
        links = self.links
        onward = list_arrays.matrix(links.offsets, links.target_rows, len(links.targets))
        offsets = grouping.offsets_of(np.bincount(self.page_rows))
        via = self.source_rows[grouping.stable_order(self.page_rows)]
        so_far = list_arrays.matrix(offsets, via, len(links.sources))
        for run in grouping.batches(
            grouping.offsets_of(np.minimum(self.work(), len(links.targets))),
            sorting.part_rows(budget),
        ):
            found = so_far[run] @ onward
            page = np.repeat(self.pages[run], np.diff(found.indptr))
            yield {"page": page, "neighbor": links.targets.astype(page.dtype)[found.indices]}

    def work(self) -> np.ndarray:
        """For each of `pages`, the number of links to follow."""
        return np.bincount(self.page_rows, self._lengths()).astype(np.int64)

    def sample(self, random: np.random.Generator, budget: Budget) -> Columns:
        """A sample of what `reached` may yield at most, without computing that."""
        links, lengths = self.links, self._lengths()
        # A page with more links to follow than there are targets counts as reaching each once.
        share = np.minimum(len(links.targets) / self.work(), 1)[self.page_rows]
        rows = sorting.sample(lengths * share, random, budget)
        followed = links.offsets[self.source_rows[rows]] + random.integers(lengths[rows])
        anywhere = random.integers(len(links.targets), size=len(rows))
        targets = np.where(share[rows] < 1, anywhere, links.target_rows[followed])
        return {"page": self.pages[self.page_rows[rows]], "neighbor": links.targets[targets]}

    def _lengths(self) -> np.ndarray:
        return np.diff(self.links.offsets)[self.source_rows]


def onward(graph: StoredGraph, page: np.ndarray, neighbor: np.ndarray) -> Iterator[Onward]:
    """The rows whose neighbour has out-links, one link block at a time."""
    ends, (end_rows,) = grouping.distinct(neighbor)
    holders: set[int] = set()
    for block, _ in grouping.split_sorted(ends, graph.bounds):
        holders.update(graph.own_links(block) if graph.homes else graph.routes(block)["source"])
    for block in sorted(holders):
        links = graph.link_block(block)
        source_rows = list_arrays.positions(links.sources, ends)[end_rows]
        if len(rows := np.flatnonzero(source_rows >= 0)):
            pages, (page_rows,) = grouping.distinct(page[rows])
            yield Onward(links, pages, page_rows, source_rows[rows])
