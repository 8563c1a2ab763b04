"""The method that finds communities."""

from __future__ import annotations

from typing import Self

from mrgraph.graph import boundary
from mrgraph.graph.methods.algorithm_calls import Outcomes, limits_of
from mrgraph.pregel.driver import MAX_ITERATIONS


class _Default(str):
    """A default that can be told from the same text given by the caller."""


_WEIGHT = _Default("weight")


class Communities(Outcomes):
    def communities(
        self,
        method: str = "lpa",
        *,
        seed: int = 0,
        resolution: float = 1.0,
        weight: str | None = _WEIGHT,
        into: str = "community",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """A community label, and the fact "modularity". "leiden" finds the best communities, each
        connected. It and "louvain" use the edges' attribute `weight`, and find smaller communities
        at a higher `resolution`. "lpa" and "cdlp" are label propagation, without weights.

        >>> from mrgraph import Graph
        >>> friends = Graph.from_tables([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> friends.communities("leiden").vertices.to_dict()
        {1: 1, 2: 1, 3: 1, 4: 4, 5: 4, 6: 4}
        """
        if method in ("lpa", "cdlp"):
            if weight is not None and weight is not _WEIGHT:
                boundary.warn(f'weight has no effect with method="{method}"; "leiden" uses it')
            weight = None
        if method == "cdlp":
            boundary.no_effect('with method="cdlp", which draws nothing', seed=seed)
        graph = self._plain(weight)
        options = {"method": method, "seed": seed, "resolution": resolution}
        limits = limits_of(iterations, max_iterations)
        return self._joined(self._call("communities:communities", graph, limits, **options), into)
