"""What `--textbook` runs: for each command, its plain job from `mrgraph.textbook`.

Each function takes the options of the tuned function that it is named for, and gives its result.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrgraph.algorithms import common_friends, neighbors, pagerank
from mrgraph.algorithms.communities import modularity
from mrgraph.algorithms.textbook_session import no_columns, run
from mrgraph.arrays import kinds
from mrgraph.blocks import named_pages
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.moved import keep_names
from mrgraph.pregel import Limits
from mrgraph.runtime.session import Session
from mrgraph.terms import flag
from mrgraph.textbook.bfs import MRBreadthFirst
from mrgraph.textbook.cdlp import MRLabelPropagation
from mrgraph.textbook.common_friends import MRCommonFriends
from mrgraph.textbook.components import MRComponents
from mrgraph.textbook.degrees import MRDegrees
from mrgraph.textbook.neighbors import MRNeighbors
from mrgraph.textbook.pagerank import MRPageRank
from mrgraph.textbook.sssp import MRShortestPaths
from mrgraph.textbook.triangles import MRTriangles


def textbook_pagerank(
    session: Session, graph: StoredGraph, limits: Limits, **options: Any
) -> PageValues:
    """Of `pagerank`'s options it heeds `damping`, `tol`, `dangling` and `fresh`."""
    options = {name: options[name] for name in ("damping", "tol", "dangling", "fresh")}
    options["damping"] = pagerank.chosen_damping(session, options["damping"])
    start = pagerank.pagerank(session, graph, Limits(iterations=0), **options)
    if not graph.pages or not limits.most:
        return start
    args = ["--normalized", f"--dangling={options['dangling']}", f"--tol={options['tol']}"]
    jobconf = {"damping": str(options["damping"])}
    return run(session, MRPageRank, args, _values(graph, "rank"), limits, start, jobconf)


def textbook_components(session: Session, graph: StoredGraph, limits: Limits) -> PageValues:
    result = run(session, MRComponents, [], _labels(graph, "component"), limits)
    own = (labels == graph.numbers(block) for block, labels in enumerate(_blocks(result)))
    return result.with_facts(components=sum(map(np.count_nonzero, own)))


def textbook_communities(
    session: Session, graph: StoredGraph, limits: Limits, **_: Any
) -> PageValues:
    """Communities by "cdlp", which has no options."""
    result = run(session, MRLabelPropagation, [], _labels(graph, "community"), limits)
    return modularity.with_modularity(session, result)


def textbook_bfs(
    session: Session, graph: StoredGraph, limits: Limits, sources: Sequence[str], **_: Any
) -> PageValues:
    return _distances(session, MRBreadthFirst, graph, limits, sources)


def textbook_sssp(
    session: Session, graph: StoredGraph, limits: Limits, sources: Sequence[str], **_: Any
) -> PageValues:
    graph.check_weights()
    weights = graph.link_columns.get("weight")
    if weights and not kinds.is_number(weights.type):  # page lines would leave them out
        raise UsageError(f"{flag('--textbook')} needs weights that are numbers, not {weights.type}")
    return _distances(session, MRShortestPaths, graph, limits, sources)


def _distances(
    session: Session,
    job_class: type[MRShortestPaths],
    graph: StoredGraph,
    limits: Limits,
    sources: Sequence[str],
) -> PageValues:
    shape = replace(_values(graph, "distance"), lowest_first=True)
    result = run(session, job_class, _source_args(graph, sources), shape, limits)
    reached, farthest = 0, 0.0
    for distances in _blocks(result):
        finite = distances[distances < np.inf]
        reached, farthest = reached + len(finite), max(farthest, finite.max(initial=0))
    return result.with_facts(reached=reached, farthest=farthest)


def textbook_degrees(
    session: Session, graph: StoredGraph, direction: str | None, normalize: bool
) -> PageValues:
    args = [f"--direction={direction or ('out' if graph.undirected else 'both')}"]
    if normalize:
        return run(session, MRDegrees, [*args, "--normalize"], _values(graph, "degree"))
    return run(session, MRDegrees, args, _counts(graph, "degree"))


def textbook_triangles(session: Session, graph: StoredGraph) -> PageValues:
    result = run(session, MRTriangles, [], _counts(graph, "triangles"))
    return result.with_facts(triangles=sum(int(counts.sum()) for counts in _blocks(result)) // 3)


def textbook_common_friends(
    session: Session, graph: StoredGraph, listed: bool, score: str, **_: Any
) -> Rows:
    args = [f"--score={score}", "--list"] if listed else [f"--score={score}"]
    return run(session, MRCommonFriends, args, common_friends.without_rows(graph, listed, score))


def textbook_neighbors(
    session: Session,
    graph: StoredGraph,
    hops: int,
    exact: bool,
    sources: Sequence[str],
    direction: str,
) -> Rows:
    # No shortest path has as many links as there are pages.
    args = [f"--hops={min(hops, graph.pages)}", f"--direction={direction}"]
    args += _source_args(graph, sources)
    if exact:
        args.append("--exact")
    return run(session, MRNeighbors, args, neighbors.without_rows(graph))


def _source_args(graph: StoredGraph, sources: Sequence[str]) -> list[str]:
    named_pages.numbers(graph, sources, flag("--source"))  # for its error, which suggests a page
    return [f"--source={page}" for page in sources]


def _values(graph: StoredGraph, name: str) -> PageValues:
    """A template for a result, with one column of floats and nothing to read yet."""
    return PageValues(graph=graph, names=(name,), read=no_columns)


def _counts(graph: StoredGraph, name: str) -> PageValues:
    return replace(_values(graph, name), types={name: "int64"})


def _labels(graph: StoredGraph, name: str) -> PageValues:
    return replace(_values(graph, name), page_valued=(name,))


def _blocks(result: PageValues) -> Iterator[np.ndarray]:
    """The result's values, a block at a time."""
    return (result.read(block)[result.names[0]] for block in result.graph.page_blocks)


keep_names(__name__)
