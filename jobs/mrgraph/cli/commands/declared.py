"""Each command's call of its algorithm, with the declared types of its options for mypy to check.
`make catalog` writes this file, so change the declaration in `mrgraph.catalog` instead.

A call takes all of the parsed arguments as keywords, and ignores those that are not its own.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrgraph.algorithms.groups.labels import Labels
    from mrgraph.blocks.results import PageValues, Rows
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation

    Result = PageValues | Rows


def pagerank(
    call: Invocation,
    graph: StoredGraph,
    /,
    damping: float,
    tol: float,
    dangling: str,
    personalize: Sequence[str] | Mapping[str, float],
    weighted: bool,
    fresh: bool,
    graphx: bool,
    normalize: bool,
    textbook: bool,
    accelerate: bool,
    skip_unknown: bool,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_pagerank as run_plain

        return run_plain(
            call.session,
            graph,
            call.limits(),
            damping=damping,
            tol=tol,
            dangling=dangling,
            fresh=fresh,
            normalize=normalize,
        )
    from mrgraph.algorithms.pagerank import pagerank as run

    return run(
        call.session,
        graph,
        call.limits(),
        damping=damping,
        tol=tol,
        dangling=dangling,
        personalize=personalize,
        weighted=weighted,
        fresh=fresh,
        graphx=graphx,
        normalize=normalize,
        accelerate=accelerate,
        skip_unknown=skip_unknown,
    )


def hits(call: Invocation, graph: StoredGraph, /, tol: float, **_: object) -> Result:
    from mrgraph.algorithms.hits import hits as run

    return run(call.session, graph, call.limits(), tol=tol)


def harmonic(
    call: Invocation,
    graph: StoredGraph,
    /,
    exact: bool,
    registers: int | None,
    seed: int,
    **_: object,
) -> Result:
    from mrgraph.algorithms.closeness import harmonic as run

    return run(call.session, graph, exact=exact, registers=registers, seed=seed)


def closeness(
    call: Invocation,
    graph: StoredGraph,
    /,
    exact: bool,
    registers: int | None,
    seed: int,
    wf_improved: bool,
    **_: object,
) -> Result:
    from mrgraph.algorithms.closeness import closeness as run

    return run(
        call.session, graph, exact=exact, registers=registers, seed=seed, wf_improved=wf_improved
    )


def betweenness(
    call: Invocation,
    graph: StoredGraph,
    /,
    exact: bool,
    samples: int | None,
    seed: int,
    weighted: bool,
    normalize: bool,
    endpoints: bool,
    **_: object,
) -> Result:
    from mrgraph.algorithms.betweenness import betweenness as run

    return run(
        call.session,
        graph,
        exact=exact,
        samples=samples,
        seed=seed,
        weighted=weighted,
        normalize=normalize,
        endpoints=endpoints,
    )


def eigenvector(
    call: Invocation, graph: StoredGraph, /, tol: float, weighted: bool, **_: object
) -> Result:
    from mrgraph.algorithms.eigenvector import eigenvector as run

    return run(call.session, graph, call.limits(), tol=tol, weighted=weighted)


def katz(
    call: Invocation,
    graph: StoredGraph,
    /,
    alpha: float,
    beta: float | str,
    tol: float,
    weighted: bool,
    normalize: bool,
    accelerate: bool,
    **_: object,
) -> Result:
    from mrgraph.algorithms.katz import katz as run

    return run(
        call.session,
        graph,
        call.limits(),
        alpha=alpha,
        beta=beta,
        tol=tol,
        weighted=weighted,
        normalize=normalize,
        accelerate=accelerate,
    )


def components(call: Invocation, graph: StoredGraph, /, textbook: bool, **_: object) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_components as run_plain

        return run_plain(call.session, graph, call.limits())
    from mrgraph.algorithms.components import components as run

    return run(call.session, graph, call.limits())


def scc(call: Invocation, graph: StoredGraph, /, **_: object) -> Result:
    from mrgraph.algorithms.scc import scc as run

    return run(call.session, graph, call.limits())


def kcore(call: Invocation, graph: StoredGraph, /, **_: object) -> Result:
    from mrgraph.algorithms.kcore import kcore as run

    return run(call.session, graph, call.limits())


def independent_set(call: Invocation, graph: StoredGraph, /, seed: int, **_: object) -> Result:
    from mrgraph.algorithms.independent_set import independent_set as run

    return run(call.session, graph, call.limits(), seed=seed)


def degrees(
    call: Invocation,
    graph: StoredGraph,
    /,
    direction: str | None,
    normalize: bool,
    textbook: bool,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_degrees as run_plain

        return run_plain(call.session, graph, direction=direction, normalize=normalize)
    from mrgraph.algorithms.degrees import degrees as run

    return run(call.session, graph, direction=direction, normalize=normalize)


def stats(call: Invocation, graph: StoredGraph, /, listed: bool, **_: object) -> Result:
    from mrgraph.algorithms.stats import stats as run

    return run(call.session, graph, listed=listed)


def bfs(
    call: Invocation,
    graph: StoredGraph,
    /,
    sources: Sequence[str],
    paths: bool,
    target: str | None,
    textbook: bool,
    direction: str,
    all_paths: bool,
    limit: int | None,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_bfs as run_plain

        return run_plain(call.session, graph, call.limits(), sources=sources)
    from mrgraph.algorithms.paths import bfs as run

    return run(
        call.session,
        graph,
        call.limits(),
        sources=sources,
        paths=paths,
        target=target,
        direction=direction,
        all_paths=all_paths,
        limit=limit,
    )


def sssp(
    call: Invocation,
    graph: StoredGraph,
    /,
    sources: Sequence[str],
    paths: bool,
    target: str | None,
    textbook: bool,
    direction: str,
    all_paths: bool,
    limit: int | None,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_sssp as run_plain

        return run_plain(call.session, graph, call.limits(), sources=sources)
    from mrgraph.algorithms.paths import sssp as run

    return run(
        call.session,
        graph,
        call.limits(),
        sources=sources,
        paths=paths,
        target=target,
        direction=direction,
        all_paths=all_paths,
        limit=limit,
    )


def landmarks(
    call: Invocation, graph: StoredGraph, /, landmarks: Sequence[str], **_: object
) -> Result:
    from mrgraph.algorithms.landmarks import landmarks as run

    return run(call.session, graph, call.limits(), landmarks=landmarks)


def neighbors(
    call: Invocation,
    graph: StoredGraph,
    /,
    hops: int,
    exact: bool,
    sources: Sequence[str],
    direction: str,
    textbook: bool,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_neighbors as run_plain

        return run_plain(
            call.session, graph, hops=hops, exact=exact, sources=sources, direction=direction
        )
    from mrgraph.algorithms.neighbors import neighbors as run

    return run(call.session, graph, hops=hops, exact=exact, sources=sources, direction=direction)


def triangles(call: Invocation, graph: StoredGraph, /, textbook: bool, **_: object) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_triangles as run_plain

        return run_plain(call.session, graph)
    from mrgraph.algorithms.triangles import triangles as run

    return run(call.session, graph)


def clustering(call: Invocation, graph: StoredGraph, /, **_: object) -> Result:
    from mrgraph.algorithms.clustering import clustering as run

    return run(call.session, graph)


def common_friends(
    call: Invocation,
    graph: StoredGraph,
    /,
    listed: bool,
    recommend: int | None,
    score: str,
    textbook: bool,
    max_degree: int | None,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_common_friends as run_plain

        return run_plain(call.session, graph, listed=listed, score=score)
    from mrgraph.algorithms.common_friends import common_friends as run

    return run(
        call.session, graph, listed=listed, recommend=recommend, score=score, max_degree=max_degree
    )


def communities(
    call: Invocation,
    graph: StoredGraph,
    /,
    method: str,
    resolution: float,
    seed: int,
    unweighted: bool,
    textbook: bool,
    **_: object,
) -> Result:
    if textbook:
        from mrgraph.algorithms.textbook_driver import textbook_communities as run_plain

        return run_plain(
            call.session,
            graph,
            call.limits(),
            method=method,
            resolution=resolution,
            seed=seed,
            unweighted=unweighted,
        )
    from mrgraph.algorithms.communities import communities as run

    return run(
        call.session,
        graph,
        call.limits(),
        method=method,
        resolution=resolution,
        seed=seed,
        unweighted=unweighted,
    )


def find(
    call: Invocation,
    graph: StoredGraph,
    /,
    pattern: str,
    distinct: bool,
    count: bool,
    limit: int | None,
    **_: object,
) -> Result:
    from mrgraph.algorithms.find import find as run

    return run(call.session, graph, pattern=pattern, distinct=distinct, count=count, limit=limit)


def cycles(
    call: Invocation,
    graph: StoredGraph,
    /,
    max_length: int,
    min_length: int,
    time_column: str | None,
    within: str | None,
    limit: int | None,
    **_: object,
) -> Result:
    from mrgraph.algorithms.flows.cycles import cycles as run

    return run(
        call.session,
        graph,
        max_length=max_length,
        min_length=min_length,
        time_column=time_column,
        within=within,
        limit=limit,
    )


def trace(
    call: Invocation,
    graph: StoredGraph,
    /,
    sources: Sequence[str],
    time_column: str,
    after: str | None,
    within: str | None,
    **_: object,
) -> Result:
    from mrgraph.algorithms.flows.trace import trace as run

    return run(
        call.session, graph, sources=sources, time_column=time_column, after=after, within=within
    )


def spread_labels(
    call: Invocation, graph: StoredGraph, /, labels: Labels, tol: float, weighted: bool, **_: object
) -> Result:
    from mrgraph.algorithms.learning.spreading import spread_labels as run

    return run(call.session, graph, call.limits(), labels=labels, tol=tol, weighted=weighted)


def embed(
    call: Invocation,
    graph: StoredGraph,
    /,
    dimensions: int,
    hop_weights: Sequence[float],
    degree_exponent: float,
    weighted: bool,
    seed: int,
    **_: object,
) -> Result:
    from mrgraph.algorithms.learning.embedding import embed as run

    return run(
        call.session,
        graph,
        dimensions=dimensions,
        hop_weights=hop_weights,
        degree_exponent=degree_exponent,
        weighted=weighted,
        seed=seed,
    )


def walks(
    call: Invocation,
    graph: StoredGraph,
    /,
    length: int,
    walks: int,
    restart: float,
    weighted: bool,
    seed: int,
    **_: object,
) -> Result:
    from mrgraph.algorithms.walks import walks as run

    return run(
        call.session,
        graph,
        length=length,
        walks=walks,
        restart=restart,
        weighted=weighted,
        seed=seed,
    )


def similar(
    call: Invocation,
    graph: StoredGraph,
    /,
    top: int,
    direction: str,
    score: str,
    max_degree: int | None,
    **_: object,
) -> Result:
    from mrgraph.algorithms.similarity import similar as run

    return run(
        call.session, graph, top=top, direction=direction, score=score, max_degree=max_degree
    )


def recommend(
    call: Invocation,
    graph: StoredGraph,
    /,
    top: int,
    similar_items: int,
    score: str,
    max_degree: int | None,
    **_: object,
) -> Result:
    from mrgraph.algorithms.similarity import recommend as run

    return run(
        call.session,
        graph,
        top=top,
        similar_items=similar_items,
        score=score,
        max_degree=max_degree,
    )


def svdpp(
    call: Invocation,
    graph: StoredGraph,
    /,
    rank: int,
    test: StoredGraph | None,
    recommend: int | None,
    regularization: float,
    tol: float,
    seed: int,
    **_: object,
) -> Result:
    from mrgraph.algorithms.svdpp import svdpp as run

    return run(
        call.session,
        graph,
        call.limits(),
        rank=rank,
        test=test,
        recommend=recommend,
        regularization=regularization,
        tol=tol,
        seed=seed,
    )


CALLS: dict[str, Callable[..., Result]] = {
    "pagerank": pagerank,
    "hits": hits,
    "harmonic": harmonic,
    "closeness": closeness,
    "betweenness": betweenness,
    "eigenvector": eigenvector,
    "katz": katz,
    "components": components,
    "scc": scc,
    "kcore": kcore,
    "independent-set": independent_set,
    "degrees": degrees,
    "stats": stats,
    "bfs": bfs,
    "sssp": sssp,
    "landmarks": landmarks,
    "neighbors": neighbors,
    "triangles": triangles,
    "clustering": clustering,
    "common-friends": common_friends,
    "communities": communities,
    "find": find,
    "cycles": cycles,
    "trace": trace,
    "spread-labels": spread_labels,
    "embed": embed,
    "walks": walks,
    "similar": similar,
    "recommend": recommend,
    "svdpp": svdpp,
}
