"""Further forms of declared algorithms, whose commands have a flag for them."""

from __future__ import annotations

from typing import Any, Self

from mrgraph.catalog.pagerank import DAMPING, DANGLING, PAGERANK, TOL
from mrgraph.catalog.paths import BFS, SSSP
from mrgraph.catalog.social import DIRECTION
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods, Id, Ids
from mrgraph.graph.methods.declared_calls import AlgorithmCall
from mrgraph.graph.table import Table
from mrgraph.pregel.driver import MAX_ITERATIONS


class Variants(AlgorithmMethods):
    def pagerank_each(
        self,
        sources: Ids,
        *,
        top: int | None = None,
        damping: float = DAMPING.default,
        tol: float = TOL.default,
        dangling: str = DANGLING.default,
        weight: str | None = None,
        start: str | None = None,
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Table:
        """The rows `source, id, rank`: a personalised PageRank for each source, or its `top`. The
        other arguments are those of `pagerank`."""
        call = AlgorithmCall(self, PAGERANK, locals())
        from mrgraph.algorithms.pagerank_each import pagerank_each

        result = pagerank_each(
            call.session,
            call.graph(),
            call.limits(),
            sources=self._ids(sources),
            top=top,
            damping=damping,
            tol=tol,
            dangling=dangling,
            weighted=weight is not None,
        )
        return call.as_table(result)

    def shortest_path(
        self,
        sources: Ids,
        target: Id,
        *,
        weight: str | None = None,
        direction: str = DIRECTION.default,
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Table:
        """The rows `id, distance` along a shortest path, in order; none if there is no path."""
        return self._paths_to(AlgorithmCall(self, BFS if weight is None else SSSP, locals()))

    def all_shortest_paths(
        self,
        sources: Ids,
        target: Id,
        *,
        weight: str | None = None,
        direction: str = DIRECTION.default,
        limit: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Table:
        """A row for each shortest path, with its list of `pages`. Over a million need a `limit`.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2), (1, 3), (2, 4), (3, 4)]).all_shortest_paths(1, 4).to_list()
        [{'pages': [1, 2, 4]}, {'pages': [1, 3, 4]}]
        """
        call = AlgorithmCall(self, BFS if weight is None else SSSP, locals() | {"iterations": None})
        return self._paths_to(call, all_paths=True, limit=limit)

    def _paths_to(self, call: AlgorithmCall[Self], **options: Any) -> Table:
        from mrgraph.algorithms.paths import bfs, sssp

        search = bfs if call.algorithm is BFS else sssp
        options |= {name: call.given[name] for name in ("target", "direction")}
        return call.as_table(
            search(call.session, call.graph(), call.limits(), sources=call.args.sources, **options)
        )
