"""The methods of the declared algorithms. `make catalog` writes this file, so change the
declaration in `mrgraph.catalog` instead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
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
        personalize_from: Any = None,
        weight: str | None = None,
        start: str | None = None,
        graphx: bool = False,
        normalize: bool = True,
        textbook: bool = False,
        accelerate: bool = False,
        skip_unknown: bool = False,
        into: str | Sequence[str] = "rank",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """PageRank. `personalize` is ids, or `{id: weight}`; a pandas Series of weights or a table
        of two columns is such a dict. `personalize_from` may also name a vertex attribute that
        has the weights, or is True for those vertices.

        Args:
            damping: the chance of following an edge
            tol: stop when the ranks' total change is below this
            dangling: the rank at dead ends: spread it, or let it leak ("spread", "drop")
            personalize: start and restart only at these vertices
            personalize_from: start and restart at the ids in this table, which may have weights to
                share that by
            weight: split rank by the edges' weights, which this attribute holds
            start: start from the ranks in this attribute of the vertices
            graphx: GraphX's conventions: ranks sum to N
            normalize: scale GraphX's ranks at the end
            textbook: run the plain MRJob, with a record for each edge
            accelerate: converge in fewer iterations, which cost more
            skip_unknown: skip and count the vertices to restart at that the graph lacks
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
            skip_unknown=skip_unknown,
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
        direction: str = "out",
        into: str | Sequence[str] = "distance",
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """The hops from the nearest source; infinite if there is no path.

        Args:
            sources: where paths start; a distance is from the nearest
            paths: add each vertex's `predecessor` on a shortest path
            textbook: run the plain MRJob, with a record for each edge
            direction: along edges, against them, or either way ("out", "in", "both")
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
            call.session,
            call.graph(),
            call.limits(),
            sources=call.args.sources,
            paths=paths,
            direction=direction,
        )
        return call.as_graph(result)

    def sssp(
        self,
        sources: Ids,
        *,
        paths: bool = False,
        textbook: bool = False,
        direction: str = "out",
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
            direction: along edges, against them, or either way ("out", "in", "both")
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
            call.session,
            call.graph(),
            call.limits(),
            sources=call.args.sources,
            paths=paths,
            direction=direction,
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
        max_degree: int | None = None,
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
            max_degree: do not count a neighbour as shared if more vertices than this have it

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

        result = run(
            call.session,
            call.graph(),
            listed=listed,
            recommend=recommend,
            score=score,
            max_degree=max_degree,
        )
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

    def cycles(
        self,
        max_length: int,
        *,
        min_length: int = 2,
        time_column: str | None = None,
        within: str | float | date | timedelta | None = None,
        limit: int | None = None,
    ) -> Table:
        """The rows `length, pages`: each simple cycle once. With times, a row is a ring of edges,
        and has a list of each of their attributes.

        Args:
            max_length: the most edges in a ring
            min_length: the fewest edges in a ring
            time_column: only rings whose edges' times, in this column, strictly rise
            within: the most time from the first edge to the last
            limit: stop after so many rings

        >>> from mrgraph import Graph
        >>> paid = Graph.from_tables({"src": [1, 2, 3], "dst": [2, 3, 1], "day": [9, 4, 6]})
        >>> paid.cycles(3, time_column="day").to_list()
        [{'length': 3, 'pages': [2, 3, 1], 'day': [4, 6, 9]}]
        """
        call = AlgorithmCall(self, ALGORITHMS["cycles"], locals())
        from mrgraph.algorithms.flows.cycles import cycles as run

        result = run(
            call.session,
            call.graph(),
            max_length=max_length,
            min_length=min_length,
            time_column=time_column,
            within=within,
            limit=limit,
        )
        return call.as_table(result)

    def trace(
        self,
        sources: Ids,
        time_column: str,
        *,
        after: str | float | date | timedelta | None = None,
        within: str | float | date | timedelta | None = None,
    ) -> Table:
        """The rows `id, time, predecessor`: the earliest that each other vertex is reached along
        edges whose times strictly rise.

        Args:
            sources: where paths start
            time_column: the edges' times: numbers, dates or timestamps
            after: only the edges that are later than this
            within: the most time to a path's last edge: from that time, or else from its first edge

        >>> from mrgraph import Graph
        >>> paid = Graph.from_tables({"src": [1, 2, 2], "dst": [2, 3, 4], "day": [5, 4, 6]})
        >>> paid.trace(1, "day").to_list()
        [{'id': 2, 'time': 5, 'predecessor': 1}, {'id': 4, 'time': 6, 'predecessor': 2}]
        """
        call = AlgorithmCall(self, ALGORITHMS["trace"], locals())
        from mrgraph.algorithms.flows.trace import trace as run

        result = run(
            call.session,
            call.graph(),
            sources=call.args.sources,
            time_column=time_column,
            after=after,
            within=within,
        )
        return call.as_table(result)

    def embed(
        self,
        *,
        dimensions: int = 256,
        hop_weights: Sequence[float] = (0, 0, 1, 2, 2),
        degree_exponent: float = -0.5,
        weight: str | None = None,
        seed: int = 0,
        into: str | Sequence[str] = "embedding",
    ) -> Self:
        """An embedding by FastRP: a list of 32-bit floats for each vertex. Edges count both ways.

        Args:
            dimensions: the length of a vector
            hop_weights: how much the vertices at the end of a walk of 1, 2, ... hops count
            degree_exponent: a vertex at the end of a walk counts as its degree to this power
            weight: follow edges in proportion to their weights, which this attribute holds
            seed: the seed of the random numbers
            into: the name of the new attribute, or of each

        >>> from mrgraph import Graph
        >>> fork = Graph.from_tables([(1, 3), (2, 3), (3, 4), (4, 5)])
        >>> vectors = fork.embed(dimensions=8).vertices.to_dict()
        >>> len(vectors[1]), vectors[1] == vectors[2], vectors[1] == vectors[5]
        (8, True, False)
        """
        call = AlgorithmCall(self, ALGORITHMS["embed"], locals())
        from mrgraph.algorithms.learning.embedding import embed as run

        result = run(
            call.session,
            call.graph(),
            dimensions=dimensions,
            hop_weights=hop_weights,
            degree_exponent=degree_exponent,
            weighted=weight is not None,
            seed=seed,
        )
        return call.as_graph(result)

    def walks(
        self,
        length: int,
        *,
        walks: int = 1,
        restart: float = 0.0,
        weight: str | None = None,
        seed: int = 0,
    ) -> Table:
        """The rows `start, pages`: random walks from each vertex. A dead end ends a walk.

        Args:
            length: the hops in a walk
            walks: the walks from each vertex
            restart: the chance that a hop goes back to the walk's start
            weight: follow edges in proportion to their weights, which this attribute holds
            seed: the seed of the random numbers

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2), (2, 1), (3, 4)]).walks(3).to_dict()
        {1: [1, 2, 1, 2], 2: [2, 1, 2, 1], 3: [3, 4], 4: [4]}
        """
        call = AlgorithmCall(self, ALGORITHMS["walks"], locals())
        from mrgraph.algorithms.walks import walks as run

        result = run(
            call.session,
            call.graph(),
            length=length,
            walks=walks,
            restart=restart,
            weighted=weight is not None,
            seed=seed,
        )
        return call.as_table(result)

    def similar(
        self,
        top: int = 10,
        *,
        direction: str = "out",
        score: str = "jaccard",
        max_degree: int | None = None,
    ) -> Table:
        """The rows `a, b, score`: for each vertex, the others whose neighbours are most like its
        own.

        Args:
            top: the most rows for each vertex
            direction: compare out-neighbours or in-neighbours ("out", "in")
            score: how alike two sets of neighbours are ("jaccard", "cosine", "overlap", "count")
            max_degree: do not count a neighbour as shared if more vertices than this have it

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("ann", "tea"), ("ann", "jam"), ("bob", "tea")]).similar(1).to_list()
        [{'a': 'ann', 'b': 'bob', 'score': 0.5}, {'a': 'bob', 'b': 'ann', 'score': 0.5}]
        """
        call = AlgorithmCall(self, ALGORITHMS["similar"], locals())
        from mrgraph.algorithms.similarity import similar as run

        result = run(
            call.session,
            call.graph(),
            top=top,
            direction=direction,
            score=score,
            max_degree=max_degree,
        )
        return call.as_table(result)

    def recommend(
        self,
        top: int = 10,
        *,
        similar_items: int = 100,
        score: str = "jaccard",
        max_degree: int | None = None,
    ) -> Table:
        """The rows `user, item, score`: for each source of edges, the items that are most like
        those that it has, and never one of those.

        Args:
            top: the most rows for each vertex
            similar_items: each item that a user has speaks for so many of the most similar
            score: how alike two sets of neighbours are ("jaccard", "cosine", "overlap", "count")
            max_degree: do not count a neighbour as shared if more vertices than this have it

        >>> from mrgraph import Graph
        >>> bought = Graph.from_tables([("ann", "tea"), ("ann", "jam"), ("bob", "tea")])
        >>> bought.recommend(1).to_list()
        [{'user': 'bob', 'item': 'jam', 'score': 0.5}]
        """
        call = AlgorithmCall(self, ALGORITHMS["recommend"], locals())
        from mrgraph.algorithms.similarity import recommend as run

        result = run(
            call.session,
            call.graph(),
            top=top,
            similar_items=similar_items,
            score=score,
            max_degree=max_degree,
        )
        return call.as_table(result)
