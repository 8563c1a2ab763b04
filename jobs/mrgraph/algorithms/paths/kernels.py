"""Dijkstra's algorithm and breadth-first search, on the links that one task holds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrgraph.blocks.operators.csr import CSR
from mrgraph.runtime.planner import Footprint

#: Stands for a sum that overflows. As infinity it would pass for "no path".
TOO_FAR = float(np.finfo(np.float64).max)
#: The memory that a search needs: by hops, and by the links' lengths.
BY_HOPS, BY_LENGTH = Footprint(link_bytes=4, page_bytes=56), Footprint(link_bytes=13, page_bytes=56)


def dijkstra(matrix: CSR, starts: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Each row's distance, given those of the rows `starts`."""
    from scipy.sparse import csgraph

    links = matrix.sparse(starts, distances)
    found = csgraph.dijkstra(links, indices=matrix.root)[:-1]
    if float(found.max(where=found < np.inf, initial=0)) + float(links.data.max()) == np.inf:
        assert matrix.weights is not None
        free = replace(matrix, weights=np.where(matrix.weights < np.inf, 0, np.inf))
        reached = csgraph.dijkstra(free.sparse(starts), indices=matrix.root)[:-1] == 0
        found[reached & (found == np.inf)] = TOO_FAR
    return found


def hops(matrix: CSR, starts: np.ndarray) -> np.ndarray:
    """The fewest links from any of the rows `starts` to each row."""
    from scipy.sparse import csgraph

    order, parents = csgraph.breadth_first_order(matrix.sparse(starts), matrix.root)
    # The order has one level after another, and a level is the children of the one before it.
    children = np.bincount(parents[order[1:]], minlength=len(parents))
    last_child = np.cumsum(children[order], dtype=np.int32).data
    found = np.zeros(len(order), np.int32)
    last, begins_level = last_child[0], found.data
    while last < len(order) - 1:
        begins_level[last + 1] = 1
        last = last_child[last]
    level = np.full(len(parents), np.inf)
    level[order] = np.cumsum(found, out=found)
    return level[:-1]
