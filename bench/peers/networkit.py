"""NetworKit, with its own reader. That makes a node of every number up to the largest id, so
those without links are left out of each answer."""

from __future__ import annotations

import networkit as nk
import numpy as np

from bench.peers.answering import Answer, answer, smallest_members, triangles_from


def read(path: str, directed: bool = True) -> tuple[np.ndarray, nk.Graph]:
    graph = nk.graphio.EdgeListReader("\t", 0, directed=directed).read(path)
    return np.flatnonzero([not graph.isIsolated(node) for node in graph.iterNodes()]), graph


def pagerank(path: str, iterations: str) -> Answer:
    pages, graph = read(path)
    for node in np.setdiff1d(np.arange(graph.numberOfNodes()), pages).tolist():
        graph.removeNode(node)
    spread = nk.centrality.SinkHandling.DistributeSinks
    ranking = nk.centrality.PageRank(graph, damp=0.85, tol=0, distributeSinks=spread)
    ranking.maxIterations = int(iterations)
    return pages, np.array(ranking.run().scores())[pages]


def components(path: str) -> Answer:
    pages, graph = read(path)
    found = nk.components.WeaklyConnectedComponents(graph).run()
    return pages, smallest_members(pages, np.array(found.getPartition().getVector())[pages])


def bfs(path: str, source: str) -> Answer:
    pages, graph = read(path)
    search = nk.distance.BFS(graph, int(source), storePaths=False).run()
    hops = np.array(search.getDistances())[pages]
    return pages, np.where(hops > len(pages), np.inf, hops)


def triangles(path: str) -> Answer:
    pages, graph = read(path, directed=False)
    graph.removeMultiEdges()
    clustering = nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
    degrees = nk.centrality.DegreeCentrality(graph).run().scores()
    return pages, triangles_from(np.array(clustering), np.array(degrees))[pages]


if __name__ == "__main__":
    answer(pagerank, components, bfs, triangles)
