"""The methods about distances."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

from mrgraph.graph.methods.algorithm_calls import Id, Ids, Outcomes
from mrgraph.graph.table import Table
from mrgraph.pregel import Limits
from mrgraph.pregel.driver import MAX_ITERATIONS


class Paths(Outcomes):
    def bfs(
        self,
        sources: Ids,
        *,
        paths: bool = False,
        into: str | Sequence[str] = "distance",
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """The hops from the nearest source; infinite if there is no path. `paths` adds the
        attribute `predecessor`."""
        limits, chosen = Limits(None, max_iterations), self._ids(sources)
        result = self._call("paths:bfs", self._plain(), limits, sources=chosen, paths=paths)
        return self._joined(result, into)

    def sssp(
        self,
        sources: Ids,
        *,
        weight: str = "weight",
        paths: bool = False,
        into: str | Sequence[str] = "distance",
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """As `bfs`, where an edge is as long as its attribute `weight`, or 1 if it has none.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
        >>> graph.sssp("a").vertices.to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 2.0}
        """
        limits, chosen = Limits(None, max_iterations), self._ids(sources)
        result = self._call("paths:sssp", self._plain(weight), limits, sources=chosen, paths=paths)
        return self._joined(result, into)

    def shortest_path(
        self,
        sources: Ids,
        target: Id,
        *,
        weight: str | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Table:
        """The rows `id, distance` along a shortest path, in order; none if there is no path."""
        function = "paths:bfs" if weight is None else "paths:sssp"
        graph, limits = self._plain(weight), Limits(None, max_iterations)
        result = self._call(function, graph, limits, sources=self._ids(sources), target=target)
        return self._rows(result)

    def landmarks(self, landmarks: Ids, *, max_iterations: int = MAX_ITERATIONS) -> Table:
        """The rows `id, landmark, hops`, for each landmark that a vertex reaches."""
        graph, limits, chosen = self._plain(), Limits(None, max_iterations), self._ids(landmarks)
        return self._rows(self._call("landmarks:landmarks", graph, limits, landmarks=chosen))
