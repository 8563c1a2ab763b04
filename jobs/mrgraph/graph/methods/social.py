"""The methods about neighbours, and those that vertices share."""

from __future__ import annotations

from typing import Self

from mrgraph.graph.methods.algorithm_calls import Ids, Outcomes
from mrgraph.graph.table import Table


class Social(Outcomes):
    def neighbors(
        self, hops: int, *, exact: bool = False, sources: Ids = (), direction: str = "out"
    ) -> Table:
        """The rows `id, neighbor, hops`: what lies within so many hops, or `exact`ly that far."""
        options = {"exact": exact, "sources": self._ids(sources), "direction": direction}
        return self._rows(self._call("neighbors:neighbors", self._plain(), hops=hops, **options))

    def triangles(self, *, into: str = "triangles") -> Self:
        """The triangles through each vertex in the simple undirected graph.

        >>> from mrgraph import Graph
        >>> counted = Graph.from_tables([(1, 2), (2, 3), (3, 1), (3, 4)]).triangles()
        >>> counted.vertices.to_dict(), counted.facts
        ({1: 1, 2: 1, 3: 1, 4: 0}, {'triangles': 1})
        """
        return self._joined(self._call("triangles:triangles", self._plain()), into)

    def clustering(self, *, into: str = "clustering") -> Self:
        """The local clustering coefficient."""
        return self._joined(self._call("clustering:clustering", self._plain()), into)

    def common_friends(
        self, *, listed: bool = False, recommend: int | None = None, score: str = "count"
    ) -> Table:
        """The rows `a, b, count` for each linked pair. `listed` adds who they are, and `recommend`
        gives that many unlinked vertices for each vertex instead. With the `score` "jaccard",
        "cosine" or "adamic-adar", the third column is `score`.

        >>> from mrgraph import Graph
        >>> path = Graph.from_tables([(1, 2), (2, 3)])
        >>> path.common_friends(recommend=1, score="jaccard").to_list()
        [{'a': 1, 'b': 3, 'score': 1.0}, {'a': 3, 'b': 1, 'score': 1.0}]
        """
        options = {"listed": listed, "recommend": recommend, "score": score}
        return self._rows(self._call("common_friends:common_friends", self._plain(), **options))
