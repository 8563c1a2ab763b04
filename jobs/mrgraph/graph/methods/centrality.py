"""The methods that score how central each vertex is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Self

from mrgraph.algorithms.pagerank import DAMPING
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.graph import boundary, frames
from mrgraph.graph.methods.algorithm_calls import Ids, Outcomes, limits_of
from mrgraph.graph.table import Table
from mrgraph.pregel.driver import MAX_ITERATIONS


class Centrality(Outcomes):
    def pagerank(
        self,
        *,
        damping: float = DAMPING,
        tol: float = 1e-6,
        dangling: str = "spread",
        personalize: Ids | Mapping[Any, float] = (),
        weight: str | None = None,
        start: str | None = None,
        graphx: bool = False,
        normalize: bool = True,
        into: str = "rank",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """PageRank. `weight` names an attribute of the edges to split rank by, and `start` one of
        the vertices with the starting ranks. `personalize` is ids, or `{id: weight}`; a
        pandas Series of weights or a table of two columns is such a dict.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b"), ("a", "c"), ("b", "c")])
        >>> graph.pagerank(tol=1e-9).vertices.top(2, "rank")
        id      rank
        c   0.520869
        b   0.281551
        """
        if graphx:
            reason = "with graphx=True, which starts and treats dead ends as GraphX does"
            boundary.no_effect(reason, start=start, dangling=dangling)
        else:
            boundary.no_effect("without graphx=True", normalize=normalize)
        result = self._call(
            "pagerank:pagerank",
            self._with_value(self._plain(weight), start),
            limits_of(iterations, max_iterations, tol=tol),
            damping=damping,
            tol=tol,
            dangling=dangling,
            personalize=self._ids_or_weights(personalize),
            weighted=weight is not None,
            graphx=graphx,
            normalize=normalize,
        )
        return self._joined(result, into)

    def pagerank_each(
        self,
        sources: Ids,
        *,
        top: int | None = None,
        damping: float = DAMPING,
        tol: float = 1e-6,
        dangling: str = "spread",
        weight: str | None = None,
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Table:
        """The rows `source, id, rank`: a personalised PageRank for each source, or its `top`."""
        result = self._call(
            "pagerank_each:pagerank_each",
            self._plain(weight),
            limits_of(iterations, max_iterations, tol=tol),
            sources=self._ids(sources),
            top=top,
            damping=damping,
            tol=tol,
            dangling=dangling,
            weighted=weight is not None,
        )
        return self._rows(result)

    def hits(
        self,
        *,
        tol: float = 1e-6,
        into: Sequence[str] = ("authority", "hub"),
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Authority and hub scores, each summing to 1."""
        limits = limits_of(iterations, max_iterations, tol=tol)
        return self._joined(self._call("hits:hits", self._plain(), limits, tol=tol), into)

    def harmonic(
        self,
        *,
        exact: bool = False,
        registers: int | None = None,
        seed: int = 0,
        into: str = "harmonic",
    ) -> Self:
        """The sum of 1/hops from every other vertex. It is exact where that is quick, or else
        estimated with 256 `registers`; `facts` says which, and gives the mean distance.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b"), ("b", "c")]).harmonic().vertices.to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 1.5}
        """
        options = {"exact": exact, "registers": registers, "seed": seed}
        result = self._call("closeness:harmonic", self._plain(), **options)
        _check_seed(result, seed, "registers")
        return self._joined(result, into)

    def closeness(
        self,
        *,
        exact: bool = False,
        registers: int | None = None,
        seed: int = 0,
        wf_improved: bool = True,
        into: str = "closeness",
    ) -> Self:
        """1 over the mean hops from the vertices that reach each one; with `wf_improved`, times
        their share of all others. It is exact or estimated as `harmonic` is."""
        options = {"exact": exact, "registers": registers, "seed": seed, "wf_improved": wf_improved}
        result = self._call("closeness:closeness", self._plain(), **options)
        _check_seed(result, seed, "registers")
        return self._joined(result, into)

    def betweenness(
        self,
        *,
        exact: bool = False,
        samples: int | None = None,
        seed: int = 0,
        weight: str | None = None,
        normalize: bool = False,
        endpoints: bool = False,
        into: str = "betweenness",
    ) -> Self:
        """The shortest paths between other vertices that pass through each one. It is exact where
        that is quick, or else estimated from `samples` sources; `facts` says which. `weight` names
        the edges' lengths, and `endpoints` counts a path for its ends too."""
        graph = self._plain(weight)
        if weight and graph.link_columns and self._differs_by_direction([weight]):
            self._workspace.session.monitor.warn(
                f"the two directions of some edges differ in {weight!r}, so paths are counted "
                "each way, as in a directed graph"
            )
            graph = replace(graph, undirected=False)
        result = self._call(
            "betweenness:betweenness",
            graph,
            exact=exact,
            samples=samples,
            seed=seed,
            weighted=weight is not None,
            normalize=normalize,
            endpoints=endpoints,
        )
        _check_seed(result, seed, "samples")
        return self._joined(result, into)

    def eigenvector(
        self,
        *,
        tol: float = 1e-6,
        weight: str | None = None,
        into: str = "eigenvector",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Eigenvector centrality from in-edges, of length 1. `facts` has the `eigenvalue`."""
        graph, limits = self._plain(weight), limits_of(iterations, max_iterations, tol=tol)
        options = {"tol": tol, "weighted": weight is not None}
        return self._joined(self._call("eigenvector:eigenvector", graph, limits, **options), into)

    def katz(
        self,
        *,
        alpha: float = 0.1,
        beta: float | str = 1.0,
        tol: float = 1e-6,
        weight: str | None = None,
        normalize: bool = True,
        into: str = "katz",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Katz centrality from in-edges, of length 1 if `normalize`. `beta` is a number, or names
        an attribute of the vertices. An `alpha` that diverges raises `UsageError`."""
        named = beta if isinstance(beta, str) else None
        if normalize and isinstance(beta, Real) and beta > 0:
            reason = "on scores that are scaled to length 1; normalize=False keeps its scale"
            boundary.no_effect(reason, beta=beta)
        result = self._call(
            "katz:katz",
            self._with_value(self._plain(weight), named, named),
            limits_of(iterations, max_iterations, tol=tol),
            alpha=alpha,
            beta=beta,
            tol=tol,
            weighted=weight is not None,
            normalize=normalize,
        )
        return self._joined(result, into)

    def _with_value(
        self, plain: StoredGraph, name: str | None, to: str | None = None
    ) -> StoredGraph:
        """With one attribute of the vertices, if one is named, as "value" or as `to`."""
        if name is None:
            return plain
        frames.check_names([name], stored := self._stored().page_columns)
        return replace(plain, page_columns={to or "value": stored[name]})


def _check_seed(result: PageValues, seed: int, keyword: str) -> None:
    if result.facts["method"] == "exact":
        boundary.no_effect(f"on an exact result; {keyword}= asks for an estimate", seed=seed)
