"""The floor: pyarrow parses the whole file into memory, and scipy or numpy does the arithmetic."""

from __future__ import annotations

import statistics
import time

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

from bench.peers.answering import Answer, answer, smallest_members

DAMPING = 0.85


def read(path: str) -> tuple[np.ndarray | pa.Array, np.ndarray, np.ndarray]:
    """The pages' ids, and each link's source and target as positions among them."""
    table = csv.read_csv(
        path, csv.ReadOptions(column_names=["source", "target"]), csv.ParseOptions(delimiter="\t")
    )
    ends = pa.chunked_array(table["source"].chunks + table["target"].chunks)
    if pa.types.is_string(ends.type):
        encoded = ends.dictionary_encode()
        pages = encoded.chunks[-1].dictionary
        positions = np.concatenate([chunk.indices for chunk in encoded.chunks])
    else:
        chunks = [chunk.to_numpy() for chunk in ends.chunks]
        used = np.zeros(max(chunk.max() for chunk in chunks) + 1, bool)
        for chunk in chunks:
            used[chunk] = True
        pages, position = np.flatnonzero(used), np.cumsum(used, dtype=np.int32) - 1
        positions = np.concatenate([position[chunk] for chunk in chunks])
    return pages, positions[: len(table)], positions[len(table) :]


def adjacency(path: str) -> tuple[np.ndarray | pa.Array, sparse.csr_array]:
    """The pages' ids, and the matrix with a row for each source."""
    pages, source, target = read(path)
    shape = len(pages), len(pages)
    return pages, sparse.csr_array((np.ones(len(source)), (source, target)), shape)


def pagerank(path: str, iterations: str) -> Answer:
    pages, links = adjacency(path)
    return pages, _ranks(links, int(iterations))


def _ranks(links: sparse.csr_array, iterations: int) -> np.ndarray:
    degree = links.sum(axis=1)
    rank = np.full(len(degree), 1 / len(degree))
    for _ in range(iterations):
        reset = (1 - DAMPING + DAMPING * rank[degree == 0].sum()) / len(rank)
        rank = reset + DAMPING * (links.T @ (rank / np.maximum(degree, 1)))
    return rank


def leaky_pagerank(path: str, iterations: str) -> Answer:
    """As GraphX defines it: dead ends lose their rank, and the rest is scaled to sum to N."""
    pages, links = adjacency(path)
    degree, rank = np.maximum(links.sum(axis=1), 1), np.ones(len(pages))
    for _ in range(int(iterations)):
        rank = 1 - DAMPING + DAMPING * (links.T @ (rank / degree))
    return pages, rank / rank.mean()


def product(path: str, iterations: str) -> Answer:
    """PageRank, and the time of one product with the faster of the matrix's two layouts."""
    pages, links = adjacency(path)
    rank = _ranks(links, int(iterations))
    return pages, rank, min(_product_seconds(matrix, rank) for matrix in (links.T, links.T.tocsr()))


def _product_seconds(matrix: sparse.sparray, vector: np.ndarray) -> float:
    seconds = []
    for _ in range(9):
        start = time.perf_counter()
        matrix @ vector
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def components(path: str) -> Answer:
    from scipy.sparse import csgraph

    pages, links = adjacency(path)
    return pages, smallest_members(pages, csgraph.connected_components(links, connection="weak")[1])


def bfs(path: str, source: str) -> Answer:
    from scipy.sparse import csgraph

    pages, links = adjacency(path)
    start = np.searchsorted(pages, int(source))
    order, parents = csgraph.breadth_first_order(links, start)
    hops, waiting = np.full(len(pages), np.inf), order[1:]
    hops[start] = 0
    while len(waiting):
        hops[waiting] = hops[parents[waiting]] + 1
        waiting = waiting[np.isinf(hops[waiting])]
    return pages, hops


def cdlp(path: str, iterations: str) -> Answer:
    """Each link votes at both ends, and a tie goes to the smallest label."""
    pages, source, target = read(path)
    hearer, speaker = np.r_[source, target].astype(np.int64), np.r_[target, source]
    count, label = len(pages), np.arange(len(pages))
    for _ in range(int(iterations)):
        pairs, votes = np.unique(hearer * count + label[speaker], return_counts=True)
        firsts = np.searchsorted(pairs, np.arange(count) * count)
        label = np.minimum.reduceat(pairs % count - votes * count, firsts) % count
    return pages, pages[label]


def shares(path: str) -> Answer:
    """What `bench.aggregate` computes."""
    pages, links = adjacency(path)
    received = links.T @ (1 / np.maximum(links.sum(axis=1), 1))
    return pages[received > 0], received[received > 0]


def narrowing(path: str, full: str, late: str, senders: str) -> Answer:
    """What `bench.probes.Narrowing` computes, if its first block has `senders` pages."""
    pages, links = adjacency(path)
    degree, value = np.maximum(links.sum(axis=1), 1), np.ones(len(pages))
    for iteration in range(int(full) + int(late)):
        sending = np.arange(len(pages)) < (len(pages) if iteration < int(full) else int(senders))
        value = value + links.T @ (sending * value / degree)
    return pages, value


if __name__ == "__main__":
    answer(pagerank, leaky_pagerank, product, components, bfs, cdlp, shares, narrowing)
