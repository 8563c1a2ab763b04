"""Brandes's algorithm inside a task, a source at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.betweenness.lengths import is_tight
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.stored import StoredGraph

#: For each source: the two ends of the links on its shortest paths (tight links), nearest first.
Tight = Iterator[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Brandes:
    graph: StoredGraph
    endpoints: bool

    def __call__(self, links: CSR, sources: np.ndarray) -> tuple[Columns, list[int]]:
        from mrgraph.algorithms.betweenness import kernels

        total, squares = np.zeros((2, self.graph.pages))
        search = self._by_hops if links.weights is None else self._by_length
        for source, (before, after) in zip(sources, search(links, sources), strict=True):
            dependency = np.zeros(self.graph.pages)
            kernels.depend(before, after, source, dependency)
            if self.endpoints:
                dependency[after] += 1  # once for a page, however often it is there
            else:
                dependency[source] = 0
            total += dependency
            squares += np.square(dependency)
        return {"dependency": total, "squares": squares}, []

    def _by_hops(self, links: CSR, sources: np.ndarray) -> Tight:
        from mrgraph.algorithms.betweenness import kernels

        before, after = np.empty((2, len(links.targets)), np.int32)
        for source in sources:
            count = kernels.find_tight(links.offsets[:-1], links.targets, source, before, after)
            yield before[:count], after[:count]

    def _by_length(self, links: CSR, sources: np.ndarray) -> Tight:
        from scipy.sparse import csgraph

        pages, weights, after = self.graph.pages, links.weights, links.targets
        assert weights is not None
        matrix = links.sparse()
        before = np.repeat(np.arange(pages, dtype=np.int32), links.degrees)
        for source in sources:
            distance = csgraph.dijkstra(matrix, indices=source)
            ends = distance[before], distance[after]
            tight = np.flatnonzero(is_tight(self.graph, (before, after), ends, weights))
            tight = tight[np.argsort(ends[0][tight], kind="stable")]
            yield before[tight], after[tight]
