"""The methods of the declared algorithms. `make catalog` writes this file, so change the
declaration in `mrgraph.catalog` instead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

from mrgraph.catalog import ALGORITHMS
from mrgraph.catalog.option_types import DefaultNumber
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods, Ids
from mrgraph.graph.methods.declared_calls import WEIGHT, AlgorithmCall
from mrgraph.graph.table import Table
from mrgraph.pregel.driver import MAX_ITERATIONS


class Declared(AlgorithmMethods):
    def pagerank(
        self,
        *,
        damping: float = DefaultNumber(0.85),
        tol: float = 1e-06,
        dangling: str = "spread",
        personalize: Ids | Mapping[Any, float] = (),
        weight: str | None = None,
        start: str | None = None,
        graphx: bool = False,
        normalize: bool = True,
        textbook: bool = False,
        accelerate: bool = False,
        into: str | Sequence[str] = "rank",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """PageRank. `personalize` is ids, or `{id: weight}`; a pandas Series of weights or a table
        of two columns is such a dict.

        Args:
            damping: the chance of following an edge
            tol: stop when the ranks' total change is below this
            dangling: the rank at dead ends: spread it, or let it leak ("spread", "drop")
            personalize: start and restart only at these vertices
            weight: split rank by the edges' weights, which this attribute holds
            start: start from the ranks in this attribute of the vertices
            graphx: GraphX's conventions: ranks sum to N
            normalize: scale GraphX's ranks at the end
            textbook: run the plain MRJob, with a record for each edge
            accelerate: converge in fewer iterations, which cost more
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b"), ("a", "c"), ("b", "c")])
        >>> graph.pagerank(tol=1e-9).vertices.top(2, "rank")
        id      rank
        c   0.520869
        b   0.281551
        """
        call = AlgorithmCall(self, ALGORITHMS["pagerank"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_pagerank as run_plain

            return call.as_graph(
                run_plain(
                    call.session,
                    call.graph(),
                    call.limits(),
                    damping=damping,
                    tol=tol,
                    dangling=dangling,
                    fresh=call.args.fresh,
                    normalize=normalize,
                )
            )
        from mrgraph.algorithms.pagerank import pagerank as run

        result = run(
            call.session,
            call.graph(),
            call.limits(),
            damping=damping,
            tol=tol,
            dangling=dangling,
            personalize=call.args.personalize,
            weighted=weight is not None,
            graphx=graphx,
            normalize=normalize,
            accelerate=accelerate,
        )
        return call.as_graph(result)

    def hits(
        self,
        *,
        tol: float = 1e-06,
        into: str | Sequence[str] = ("authority", "hub"),
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Authority and hub scores, each summing to 1.

        Args:
            tol: stop when the scores' total change is below this
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["hits"], locals())
        from mrgraph.algorithms.hits import hits as run

        result = run(call.session, call.graph(), call.limits(), tol=tol)
        return call.as_graph(result)

    def harmonic(
        self,
        *,
        exact: bool = False,
        registers: int | None = None,
        seed: int = 0,
        into: str | Sequence[str] = "harmonic",
    ) -> Self:
        """The sum of 1/hops from every other vertex. It is exact where that is quick, or else
        estimated; `facts` says which, and gives the mean distance.

        Args:
            exact: no estimate, however large the graph
            registers: estimate with N bytes a vertex, for an error of 1.08/sqrt(N) (256)
            seed: the seed of the estimate
            into: the name of the new attribute, or of each

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b"), ("b", "c")]).harmonic().vertices.to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 1.5}
        """
        call = AlgorithmCall(self, ALGORITHMS["harmonic"], locals())
        from mrgraph.algorithms.closeness import harmonic as run

        result = run(call.session, call.graph(), exact=exact, registers=registers, seed=seed)
        return call.as_graph(result)

    def closeness(
        self,
        *,
        exact: bool = False,
        registers: int | None = None,
        seed: int = 0,
        wf_improved: bool = True,
        into: str | Sequence[str] = "closeness",
    ) -> Self:
        """1 over the mean hops from the vertices that reach each one. It is exact or estimated as
        `harmonic` is.

        Args:
            exact: no estimate, however large the graph
            registers: estimate with N bytes a vertex, for an error of 1.08/sqrt(N) (256)
            seed: the seed of the estimate
            wf_improved: scale by the share of the vertices that reach it
            into: the name of the new attribute, or of each
        """
        call = AlgorithmCall(self, ALGORITHMS["closeness"], locals())
        from mrgraph.algorithms.closeness import closeness as run

        result = run(
            call.session,
            call.graph(),
            exact=exact,
            registers=registers,
            seed=seed,
            wf_improved=wf_improved,
        )
        return call.as_graph(result)

    def betweenness(
        self,
        *,
        exact: bool = False,
        samples: int | None = None,
        seed: int = 0,
        weight: str | None = None,
        normalize: bool = False,
        endpoints: bool = False,
        into: str | Sequence[str] = "betweenness",
    ) -> Self:
        """The shortest paths between other vertices that pass through each one. It is exact where
        that is quick, or else estimated; `facts` says which.

        Args:
            exact: no estimate, however large the graph
            samples: estimate from so many sources
            seed: the seed of the estimate
            weight: an edge is as long as its weight, which this attribute holds
            normalize: as a share of all pairs of vertices
            endpoints: a path counts for its ends too
            into: the name of the new attribute, or of each
        """
        call = AlgorithmCall(self, ALGORITHMS["betweenness"], locals())
        from mrgraph.algorithms.betweenness import betweenness as run

        result = run(
            call.session,
            call.graph(),
            exact=exact,
            samples=samples,
            seed=seed,
            weighted=weight is not None,
            normalize=normalize,
            endpoints=endpoints,
        )
        return call.as_graph(result)

    def eigenvector(
        self,
        *,
        tol: float = 1e-06,
        weight: str | None = None,
        into: str | Sequence[str] = "eigenvector",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Eigenvector centrality from in-edges, of length 1. `facts` has the `eigenvalue`.

        Args:
            tol: stop when the scores' total change is below this
            weight: an edge counts as much as its weight, which this attribute holds
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["eigenvector"], locals())
        from mrgraph.algorithms.eigenvector import eigenvector as run

        result = run(
            call.session, call.graph(), call.limits(), tol=tol, weighted=weight is not None
        )
        return call.as_graph(result)

    def katz(
        self,
        *,
        alpha: float = 0.1,
        beta: float | str = 1.0,
        tol: float = 1e-06,
        weight: str | None = None,
        normalize: bool = True,
        accelerate: bool = False,
        into: str | Sequence[str] = "katz",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Katz centrality from in-edges. An `alpha` that diverges raises `OptionError`.

        Args:
            alpha: the factor for each edge of a walk
            beta: each vertex's own score: a number, or an attribute of the vertices
            tol: stop when every score is within this share of its limit
            weight: an edge counts as much as its weight, which this attribute holds
            normalize: scale the scores to length 1
            accelerate: converge in fewer iterations, which cost more
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["katz"], locals())
        from mrgraph.algorithms.katz import katz as run

        result = run(
            call.session,
            call.graph(),
            call.limits(),
            alpha=alpha,
            beta=beta,
            tol=tol,
            weighted=weight is not None,
            normalize=normalize,
            accelerate=accelerate,
        )
        return call.as_graph(result)

    def components(
        self,
        *,
        textbook: bool = False,
        into: str | Sequence[str] = "component",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """The smallest id in each vertex's weak component.

        Args:
            textbook: run the plain MRJob, with a record for each edge
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("b", "a"), ("c", "d")]).components().vertices.to_dict()
        {'a': 'a', 'b': 'a', 'c': 'c', 'd': 'c'}
        """
        call = AlgorithmCall(self, ALGORITHMS["components"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_components as run_plain

            return call.as_graph(run_plain(call.session, call.graph(), call.limits()))
        from mrgraph.algorithms.components import components as run

        result = run(call.session, call.graph(), call.limits())
        return call.as_graph(result)

    def scc(
        self,
        *,
        into: str | Sequence[str] = "component",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """The smallest id in each vertex's strong component.

        Args:
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["scc"], locals())
        from mrgraph.algorithms.scc import scc as run

        result = run(call.session, call.graph(), call.limits())
        return call.as_graph(result)

    def kcore(
        self,
        *,
        into: str | Sequence[str] = "core",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """The core number in the simple undirected graph.

        Args:
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["kcore"], locals())
        from mrgraph.algorithms.kcore import kcore as run

        result = run(call.session, call.graph(), call.limits())
        return call.as_graph(result)

    def independent_set(
        self,
        *,
        seed: int = 0,
        into: str | Sequence[str] = "independent",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """1 for the vertices of a maximal independent set of the simple undirected graph, and 0 for
        the others. `facts` has the number of `members`.

        Args:
            seed: the seed of the order
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2), (2, 3), (3, 1)]).independent_set().facts["members"]
        1
        """
        call = AlgorithmCall(self, ALGORITHMS["independent-set"], locals())
        from mrgraph.algorithms.independent_set import independent_set as run

        result = run(call.session, call.graph(), call.limits(), seed=seed)
        return call.as_graph(result)

    def bfs(
        self,
        sources: Ids,
        *,
        paths: bool = False,
        textbook: bool = False,
        into: str | Sequence[str] = "distance",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """The hops from the nearest source; infinite if there is no path.

        Args:
            sources: where paths start; a distance is from the nearest
            paths: add each vertex's `predecessor` on a shortest path
            textbook: run the plain MRJob, with a record for each edge
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["bfs"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_bfs as run_plain

            return call.as_graph(
                run_plain(call.session, call.graph(), call.limits(), sources=call.args.sources)
            )
        from mrgraph.algorithms.paths import bfs as run

        result = run(
            call.session, call.graph(), call.limits(), sources=call.args.sources, paths=paths
        )
        return call.as_graph(result)

    def sssp(
        self,
        sources: Ids,
        *,
        paths: bool = False,
        textbook: bool = False,
        weight: str | None = WEIGHT,
        into: str | Sequence[str] = "distance",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """As `bfs`, where an edge is as long as its weight, or 1 if it has none.

        Args:
            sources: where paths start; a distance is from the nearest
            paths: add each vertex's `predecessor` on a shortest path
            textbook: run the plain MRJob, with a record for each edge
            weight: the attribute of the edges that holds their weights; None for none
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
        >>> graph.sssp("a").vertices.to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 2.0}
        """
        call = AlgorithmCall(self, ALGORITHMS["sssp"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_sssp as run_plain

            return call.as_graph(
                run_plain(call.session, call.graph(), call.limits(), sources=call.args.sources)
            )
        from mrgraph.algorithms.paths import sssp as run

        result = run(
            call.session, call.graph(), call.limits(), sources=call.args.sources, paths=paths
        )
        return call.as_graph(result)

    def landmarks(
        self, landmarks: Ids, *, iterations: int | None = None, max_iterations: int = MAX_ITERATIONS
    ) -> Table:
        """The rows `id, landmark, hops`, for each landmark that a vertex reaches.

        Args:
            landmarks: the vertices to measure to
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations
        """
        call = AlgorithmCall(self, ALGORITHMS["landmarks"], locals())
        from mrgraph.algorithms.landmarks import landmarks as run

        result = run(call.session, call.graph(), call.limits(), landmarks=call.args.landmarks)
        return call.as_table(result)

    def neighbors(
        self,
        hops: int,
        *,
        exact: bool = False,
        sources: Ids = (),
        direction: str = "out",
        textbook: bool = False,
    ) -> Table:
        """The rows `id, neighbor, hops`: what lies within so many hops of each vertex.

        Args:
            hops: how far to go
            exact: only the vertices at exactly that distance
            sources: only these vertices' neighbours
            direction: along edges, against them, or either way ("out", "in", "both")
            textbook: run the plain MRJob, with a record for each edge
        """
        call = AlgorithmCall(self, ALGORITHMS["neighbors"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_neighbors as run_plain

            return call.as_table(
                run_plain(
                    call.session,
                    call.graph(),
                    hops=hops,
                    exact=exact,
                    sources=call.args.sources,
                    direction=direction,
                )
            )
        from mrgraph.algorithms.neighbors import neighbors as run

        result = run(
            call.session,
            call.graph(),
            hops=hops,
            exact=exact,
            sources=call.args.sources,
            direction=direction,
        )
        return call.as_table(result)

    def triangles(self, *, textbook: bool = False, into: str | Sequence[str] = "triangles") -> Self:
        """The triangles through each vertex in the simple undirected graph.

        Args:
            textbook: run the plain MRJob, with a record for each edge
            into: the name of the new attribute, or of each

        >>> from mrgraph import Graph
        >>> counted = Graph.from_tables([(1, 2), (2, 3), (3, 1), (3, 4)]).triangles()
        >>> counted.vertices.to_dict(), counted.facts
        ({1: 1, 2: 1, 3: 1, 4: 0}, {'triangles': 1})
        """
        call = AlgorithmCall(self, ALGORITHMS["triangles"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_triangles as run_plain

            return call.as_graph(run_plain(call.session, call.graph()))
        from mrgraph.algorithms.triangles import triangles as run

        result = run(call.session, call.graph())
        return call.as_graph(result)

    def clustering(self, *, into: str | Sequence[str] = "clustering") -> Self:
        """The local clustering coefficient.

        Args:
            into: the name of the new attribute, or of each
        """
        call = AlgorithmCall(self, ALGORITHMS["clustering"], locals())
        from mrgraph.algorithms.clustering import clustering as run

        result = run(call.session, call.graph())
        return call.as_graph(result)

    def common_friends(
        self,
        *,
        listed: bool = False,
        recommend: int | None = None,
        score: str = "count",
        textbook: bool = False,
    ) -> Table:
        """The rows `a, b, count` for each linked pair. With another `score` than "count", the third
        column is `score`.

        Args:
            listed: add who the friends are
            recommend: instead, for each vertex so many unlinked ones with the most friends in
                common
            score: what to make of the shared friends, also for recommending ("count", "jaccard",
                "cosine", "adamic-adar")
            textbook: run the plain MRJob, with a record for each edge

        >>> from mrgraph import Graph
        >>> path = Graph.from_tables([(1, 2), (2, 3)])
        >>> path.common_friends(recommend=1, score="jaccard").to_list()
        [{'a': 1, 'b': 3, 'score': 1.0}, {'a': 3, 'b': 1, 'score': 1.0}]
        """
        call = AlgorithmCall(self, ALGORITHMS["common-friends"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_common_friends as run_plain

            return call.as_table(run_plain(call.session, call.graph(), listed=listed, score=score))
        from mrgraph.algorithms.common_friends import common_friends as run

        result = run(call.session, call.graph(), listed=listed, recommend=recommend, score=score)
        return call.as_table(result)

    def communities(
        self,
        method: str = "lpa",
        *,
        resolution: float = 1.0,
        seed: int = 0,
        textbook: bool = False,
        weight: str | None = WEIGHT,
        into: str | Sequence[str] = "community",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """A community label, and the fact "modularity". Only "leiden" and "louvain" use the edges'
        weights.

        Args:
            method: leiden finds the best communities, each connected; louvain is quicker; lpa is
                label propagation that settles, and cdlp its synchronous form ("leiden", "louvain",
                "lpa", "cdlp")
            resolution: for leiden and louvain: higher gives smaller communities
            seed: the seed of all methods but cdlp
            textbook: run the plain MRJob, with a record for each edge
            weight: the attribute of the edges that holds their weights; None for none
            into: the name of the new attribute, or of each
            iterations: run exactly so many; by default, until converged
            max_iterations: the cap on iterations

        >>> from mrgraph import Graph
        >>> friends = Graph.from_tables([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> friends.communities("leiden").vertices.to_dict()
        {1: 1, 2: 1, 3: 1, 4: 4, 5: 4, 6: 4}
        """
        call = AlgorithmCall(self, ALGORITHMS["communities"], locals())
        if textbook:
            from mrgraph.algorithms.textbook_driver import textbook_communities as run_plain

            return call.as_graph(
                run_plain(
                    call.session,
                    call.graph(),
                    call.limits(),
                    method=method,
                    resolution=resolution,
                    seed=seed,
                    unweighted=call.args.unweighted,
                )
            )
        from mrgraph.algorithms.communities import communities as run

        result = run(
            call.session,
            call.graph(),
            call.limits(),
            method=method,
            resolution=resolution,
            seed=seed,
        )
        return call.as_graph(result)
