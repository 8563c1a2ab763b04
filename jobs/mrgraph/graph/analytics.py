"""The algorithms, as methods. Each calls the function that its command calls."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

from mrgraph.graph import frames
from mrgraph.graph.outcomes import Outcomes
from mrgraph.graph.table import Table
from mrgraph.pregel import Limits
from mrgraph.pregel.driver import MAX_ITERATIONS

Id = str | int
Ids = Id | Iterable[Id]


class Analytics(Outcomes):
    """An algorithm with a value for each vertex returns the graph with the attribute `into`.
    One with other rows returns a `Table`, which `join_vertices` takes."""

    @property
    def in_degrees(self) -> Table:
        """A row for each vertex: `id`, `in_degree`.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b"), ("c", "b")]).in_degrees.to_dict()
        {'a': 0, 'b': 2, 'c': 0}
        """
        return self._degrees("in", "in_degree")

    @property
    def out_degrees(self) -> Table:
        """A row for each vertex: `id`, `out_degree`."""
        return self._degrees("out", "out_degree")

    @property
    def degrees(self) -> Table:
        """A row for each vertex: `id`, `degree`. A self-loop counts twice."""
        return self._degrees("both", "degree")

    def _degrees(self, direction: str, into: str) -> Table:
        return self._rows(self._call("degrees:degrees", self._placed(), direction=direction), into)

    def degree_centrality(self, direction: str = "both", *, into: str = "centrality") -> Self:
        """The degree ("in", "out" or "both") divided by the number of other vertices."""
        result = self._call("degrees:degrees", self._plain(), direction=direction, normalize=True)
        return self._joined(result, into)

    def pagerank(
        self,
        *,
        damping: float = 0.85,
        tol: float = 1e-6,
        dangling: str = "spread",
        personalize: Ids = (),
        weight: str | None = None,
        start: str | None = None,
        graphx: bool = False,
        normalize: bool = True,
        into: str = "rank",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """PageRank. `weight` names an attribute of the edges to split rank by, and `start` one of
        the vertices with the starting ranks.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b"), ("a", "c"), ("b", "c")])
        >>> graph.pagerank(tol=1e-9).vertices.top(2, "rank")
        id      rank
        c   0.520869
        b   0.281551
        """
        graph = self._plain(weight)
        if start is not None:
            frames.check_names([start], stored := self._stored().page_columns)
            graph = replace(graph, page_columns={"value": stored[start]})
        result = self._call(
            "pagerank:pagerank",
            graph,
            Limits(iterations, max_iterations),
            damping=damping,
            tol=tol,
            dangling=dangling,
            personalize=_listed(personalize),
            weighted=weight is not None,
            graphx=graphx,
            normalize=normalize,
        )
        return self._joined(result, into)

    def hits(
        self,
        *,
        tol: float = 1e-6,
        into: Sequence[str] = ("authority", "hub"),
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Authority and hub scores, each summing to 1."""
        limits = Limits(iterations, max_iterations)
        return self._joined(self._call("hits:hits", self._plain(), limits, tol=tol), into)

    def components(self, *, into: str = "component", max_iterations: int = MAX_ITERATIONS) -> Self:
        """The smallest id in each vertex's weak component.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("b", "a"), ("c", "d")]).components().vertices.to_dict()
        {'a': 'a', 'b': 'a', 'c': 'c', 'd': 'c'}
        """
        limits = Limits(None, max_iterations)
        return self._joined(self._call("components:components", self._plain(), limits), into)

    def scc(self, *, into: str = "component", max_iterations: int = MAX_ITERATIONS) -> Self:
        """The smallest id in each vertex's strong component."""
        limits = Limits(None, max_iterations)
        return self._joined(self._call("scc:scc", self._plain(), limits), into)

    def kcore(self, *, into: str = "core", max_iterations: int = MAX_ITERATIONS) -> Self:
        """The core number in the simple undirected graph."""
        limits = Limits(None, max_iterations)
        return self._joined(self._call("kcore:kcore", self._plain(), limits), into)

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
        limits, chosen = Limits(None, max_iterations), _listed(sources)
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
        limits, chosen = Limits(None, max_iterations), _listed(sources)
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
        result = self._call(function, graph, limits, sources=_listed(sources), target=target)
        return self._rows(result)

    def landmarks(self, landmarks: Ids, *, max_iterations: int = MAX_ITERATIONS) -> Table:
        """The rows `id, landmark, hops`, for each landmark that a vertex reaches."""
        graph, limits, chosen = self._plain(), Limits(None, max_iterations), _listed(landmarks)
        return self._rows(self._call("landmarks:landmarks", graph, limits, landmarks=chosen))

    def neighbors(
        self, hops: int, *, exact: bool = False, sources: Ids = (), direction: str = "out"
    ) -> Table:
        """The rows `id, neighbor, hops`: what lies within so many hops, or `exact`ly that far."""
        options = {"exact": exact, "sources": _listed(sources), "direction": direction}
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

    def common_friends(self, *, listed: bool = False, recommend: int | None = None) -> Table:
        """The rows `a, b, count` for each linked pair. `listed` adds who they are, and `recommend`
        gives that many unlinked vertices for each vertex instead."""
        function = "common_friends:common_friends"
        return self._rows(self._call(function, self._plain(), listed=listed, recommend=recommend))

    def communities(
        self,
        method: str = "lpa",
        *,
        seed: int = 0,
        weight: str | None = "weight",
        into: str = "community",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """A community label by "lpa", "cdlp" or "louvain", and the fact "modularity". Only
        "louvain" uses the edges' attribute `weight`."""
        graph = self._plain(weight if method == "louvain" else None)
        limits = Limits(iterations, max_iterations)
        result = self._call("communities:communities", graph, limits, method=method, seed=seed)
        return self._joined(result, into)

    def stats(self, *, listed: bool = False) -> Table:
        """The rows `statistic, value`: counts, dead ends, spider traps and degrees. If `listed`,
        the rows `id, kind, size` of the dead ends and spider traps."""
        return self._rows(self._call("stats:stats", self._plain(), listed=listed))

    def partition(self, partitions: int | None = None) -> Table:
        """A row for each strategy of `partition_by`, and the fact "recommended"."""
        return self._rows(self._call("partition:partition", self._plain(), partitions=partitions))


def _listed(ids: Ids) -> list[Id]:
    return [ids] if isinstance(ids, str) or not isinstance(ids, Iterable) else list(ids)
