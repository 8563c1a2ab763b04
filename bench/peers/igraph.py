"""igraph, with its own readers. `Read_Edgelist` makes a vertex of every number up to the largest
id, so those without links are left out of each answer."""

from __future__ import annotations

import igraph
import numpy as np

from bench.peers.answering import Answer, answer, smallest_members, triangles_from


def read(path: str, directed: bool = True) -> tuple[np.ndarray, igraph.Graph]:
    graph = igraph.Graph.Read_Edgelist(path, directed=directed)
    return np.flatnonzero(graph.degree()), graph


def pagerank(path: str) -> Answer:
    """igraph solves for the limit. Isolated vertices change the others' ranks by one factor."""
    pages, graph = read(path)
    rank = np.array(graph.pagerank())[pages]
    return pages, rank / rank.sum()


def named_pagerank(path: str) -> Answer:
    graph = igraph.Graph.Read_Ncol(path, weights=False)
    return graph.vs["name"], graph.pagerank()


def components(path: str) -> Answer:
    pages, graph = read(path)
    groups = np.array(graph.connected_components("weak").membership)
    return pages, smallest_members(pages, groups[pages])


def bfs(path: str, source: str) -> Answer:
    pages, graph = read(path)
    return pages, np.array(graph.distances(int(source))[0], float)[pages]


def triangles(path: str) -> Answer:
    pages, graph = read(path, directed=False)
    graph.simplify()
    clustering = np.array(graph.transitivity_local_undirected(mode="zero"))
    return pages, triangles_from(clustering, np.array(graph.degree()))[pages]


if __name__ == "__main__":
    answer(pagerank, named_pagerank, components, bfs, triangles)
