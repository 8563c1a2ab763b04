"""The method that learns from ratings."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from mrgraph.blocks.load import loading
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog.ratings import RANK, REGULARIZATION, SVDPP, TOL
from mrgraph.errors import UsageError
from mrgraph.formats.model import ReadOptions
from mrgraph.graph.jobs import table_sources
from mrgraph.graph.methods import from_files
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods
from mrgraph.graph.methods.declared_calls import AlgorithmCall
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.pregel.driver import MAX_ITERATIONS


class RatingMethods(AlgorithmMethods):
    def svdpp(
        self,
        *,
        rank: int = RANK.default,
        weight: str | None = None,
        test: Any = None,
        recommend: int | None = None,
        regularization: float = REGULARIZATION.default,
        tol: float = TOL.default,
        seed: int = 0,
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Any:
        """SVD++, with edges from users to items whose attribute `weight` is the rating; by default
        "weight" or "rating".

        Returns the graph with `item_bias`, `user_bias`, `user_factors`, `item_factors` and
        `implicit_factors`; or, with `recommend`, the `Table` of rows `user, item, rating` with
        that many unrated items for each user. `test` is a `Graph` of other ratings, or the path of
        a file of them: the error on those is the fact "test RMSE".

        >>> from mrgraph import Graph
        >>> rated = Graph.from_tables([("Ann", "tea", 5), ("Ann", "jam", 1), ("Bo", "pie", 3)])
        >>> rated.svdpp(recommend=1).select("user", "item").to_list()
        [{'user': 'Ann', 'item': 'pie'}, {'user': 'Bo', 'item': 'tea'}]
        """
        call = AlgorithmCall(self, SVDPP, locals())
        from mrgraph.algorithms.svdpp import svdpp

        result = svdpp(
            call.session,
            _rated(self._stored(), weight),
            call.limits(),
            rank=rank,
            test=None if test is None else _rated(self._beside(test), weight),
            recommend=recommend,
            regularization=regularization,
            tol=tol,
            seed=seed,
        )
        return call.as_table(result) if recommend else call.as_graph(result)

    def _beside(self, other: Any) -> StoredGraph:
        """Another `Graph`, or a file, as a stored graph that this one's tasks can read."""
        if isinstance(other, str | os.PathLike):
            own = self._workspace.reading  # so that the ids are spelled alike
            options = ReadOptions(attributes=True, bipartite=own.bipartite, id_type=own.id_type)
            return from_files.read_files(
                self._workspace, [os.fspath(other)], options, Shape(), None
            )
        if not isinstance(other, LazyGraph):
            raise UsageError(f"test is a Graph or a path, not a {type(other).__name__}")
        if other._workspace is self._workspace:
            return other._stored()
        rows = other.edges._within(self._workspace)
        parts = table_sources.of_table("test", rows, ("src", "dst"))
        return loading.load_sources(self._workspace.session, parts, Shape()).graph


def _rated(graph: StoredGraph, weight: str | None) -> StoredGraph:
    stored = graph.link_columns
    weight = weight or ("rating" if "rating" in stored and "weight" not in stored else "weight")
    if weight not in stored:
        names = ", ".join(stored) or "none"
        raise UsageError(
            f"the edges have no {weight!r}, so there is nothing to learn; weight names the rating, "
            f"and there are: {names}"
        )
    return replace(graph, page_columns={}, link_columns={"weight": stored[weight]})
