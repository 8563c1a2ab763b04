"""The textbook jobs, ways to run them, and their answers according to networkx."""

import io
import math
from collections import Counter

import networkx as nx
import pytest

from mrgraph.textbook.bfs import MRBreadthFirst
from mrgraph.textbook.cdlp import MRLabelPropagation
from mrgraph.textbook.common_friends import MRCommonFriends
from mrgraph.textbook.components import MRComponents
from mrgraph.textbook.degrees import MRDegrees
from mrgraph.textbook.neighbors import MRNeighbors
from mrgraph.textbook.pagerank import MRPageRank
from mrgraph.textbook.sssp import MRShortestPaths
from mrgraph.textbook.triangles import MRTriangles

JOBS = {
    "pagerank": MRPageRank,
    "components": MRComponents,
    "bfs": MRBreadthFirst,
    "sssp": MRShortestPaths,
    "degrees": MRDegrees,
    "cdlp": MRLabelPropagation,
    "triangles": MRTriangles,
    "common_friends": MRCommonFriends,
    "neighbors": MRNeighbors,
}
ITERATIONS, HOPS = 2, 2


def options(name, sample):
    """Those for which `expected` has the answer."""
    source = f"--source={sample.links[0][0]}"
    return {
        "pagerank": [f"--iterations={ITERATIONS}"],
        "cdlp": [f"--iterations={ITERATIONS}"],
        "bfs": [source],
        "sssp": [source],
        "neighbors": [f"--hops={HOPS}"],
    }.get(name, [])


def expected(name, sample):
    """The value of each page, or of each pair of pages."""
    graph, number = sample.networkx(), sample.pages.index
    simple = nx.Graph(graph)
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    match name:
        case "pagerank":
            ranks, matrix = [1 / len(graph)] * len(graph), nx.google_matrix(graph, weight=None)
            for _ in range(ITERATIONS):
                ranks = ranks @ matrix
            return pytest.approx(dict(zip(graph, ranks, strict=True)), rel=1e-12)
        case "components":
            groups = nx.weakly_connected_components(graph)
            return {page: min(group, key=number) for group in groups for page in group}
        case "bfs" | "sssp":
            weight = "weight" if name == "sssp" else None
            reached = nx.shortest_path_length(graph, sample.links[0][0], weight=weight)
            return {page: reached.get(page, math.inf) for page in graph}
        case "degrees":
            return dict(graph.degree)
        case "cdlp":
            labels = {page: page for page in graph}
            for _ in range(ITERATIONS):
                votes = {page: Counter() for page in graph}
                for a, b, _ in sample.links:
                    votes[a][labels[b]] += 1
                    votes[b][labels[a]] += 1
                labels = {
                    page: min(cast, key=lambda it: (-cast[it], number(it)), default=labels[page])
                    for page, cast in votes.items()
                }
            return labels
        case "triangles":
            return nx.triangles(simple)
        case "common_friends":
            pairs = (tuple(sorted(pair, key=number)) for pair in simple.edges)
            return {pair: len(list(nx.common_neighbors(simple, *pair))) for pair in pairs}
        case "neighbors":
            near = nx.all_pairs_shortest_path_length(graph, HOPS)
            return {(a, b): hops for a, reached in near for b, hops in reached.items() if hops}


def values(pairs):
    """`{page: value}` of page lines, or `{(a, b): number}` of rows."""
    pairs = list(pairs)
    assert len(dict(pairs)) == len(pairs), "a key has two lines"
    return {key: getattr(value, "value", value) for key, value in pairs}


def run(job_class, text, *args):
    """The parsed output, from the inline runner, as mrjob's manual has it."""
    job = job_class(["--no-conf", "--num-cores=1", *map(str, args)])
    job.sandbox(stdin=io.BytesIO(text.encode() if isinstance(text, str) else text))
    with job.make_runner() as runner:
        runner.run()
        return list(job.parse_output(runner.cat_output()))
