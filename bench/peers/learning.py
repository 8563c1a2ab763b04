"""scipy on the work of `spread-labels`, `similar` and `recommend`; and what walks must come to."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

from bench.peers.answering import without

#: A product is taken for so many rows at a time. All of it would not fit in memory.
_ROWS = 512
_TSV = csv.WriteOptions(include_header=False, delimiter="\t")
Best = tuple[np.ndarray, np.ndarray, np.ndarray]


def _pairs(path: str) -> list[np.ndarray]:
    options = csv.ReadOptions(column_names=["a", "b"]), csv.ParseOptions(delimiter="\t")
    return [column.to_numpy() for column in csv.read_csv(path, *options).columns]


def _matrix(source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    size = max(source.max(), target.max()) + 1
    ends = source.astype(np.int32), target.astype(np.int32)
    return sparse.csr_array((np.ones(len(source), np.int32), ends), (size, size))


def confidences(path: str, labels: str) -> list[np.ndarray]:
    from scipy.sparse import linalg

    links, (known, label) = _matrix(*_pairs(path)).astype(float), _pairs(labels)
    links = links + links.T
    pages = np.flatnonzero(degrees := links.sum(axis=1))
    free = np.setdiff1d(pages, known)
    rows, best = links[free], np.zeros(len(degrees))
    system = sparse.diags_array(degrees[free]) - rows[:, free]
    for each in np.unique(label):
        given = rows[:, known[label == each]].sum(axis=1)
        scores, _ = linalg.cg(system, given, rtol=1e-10, M=sparse.diags_array(1 / degrees[free]))
        best[free] = np.maximum(best[free], scores)
    best[known] = 1
    return [pages, best[pages]]


def hops(path: str, count: str) -> list[np.ndarray]:
    pages = np.union1d(*_pairs(path))
    return [pages, np.full(len(pages), int(count))]


def _best(left: sparse.csr_array, right: sparse.csr_array, k: int, score: Callable) -> Best:
    """The k highest of `score(row, columns, sums)` in each row of the product, but for its own."""

    def rows() -> Iterator[Best]:
        for first in range(0, left.shape[0], _ROWS):
            product = left[first : first + _ROWS] @ right
            for row in np.flatnonzero(np.diff(product.indptr)):
                span = slice(*product.indptr[row : row + 2])
                columns = product.indices[span]
                scores = score(first + row, columns, product.data[span]) * (columns != first + row)
                least = np.partition(scores, -k)[-k] if len(scores) > k else 0
                kept = np.flatnonzero(scores >= max(least, 1e-300))
                kept = kept[np.lexsort((columns[kept], -scores[kept]))[:k]]
                yield np.full(len(kept), first + row), columns[kept], scores[kept]

    a, b, scores = map(np.concatenate, zip(*rows(), strict=True))
    return a, b, scores


def _by_jaccard(sets: sparse.csr_array, k: int) -> Best:
    sizes = np.diff(sets.indptr)
    return _best(sets, sets.T.tocsr(), k, lambda a, b, both: both / (sizes[a] + sizes[b] - both))


def similar(path: str) -> Best:
    source, target = _pairs(path)
    return _by_jaccard(_matrix(source[source != target], target[source != target]).sign(), 10)


def recommend(path: str) -> Best:
    has = _matrix(*_pairs(path)).sign()
    a, b, scores = _by_jaccard(has.T.tocsr(), 100)
    is_new = np.ones(has.shape[1])

    def unless_owned(user: int, items: np.ndarray, sums: np.ndarray) -> np.ndarray:
        is_new[owned := has.indices[has.indptr[user] : has.indptr[user + 1]]] = 0
        found = sums * is_new[items]
        is_new[owned] = 1
        return found

    return _best(has.astype(float), sparse.csr_array((scores, (a, b)), has.shape), 10, unless_owned)


@without("pandas")
def main() -> None:
    work, *arguments, output = sys.argv[1:]
    columns = list(globals()[work](*arguments))
    Path(output).mkdir()
    csv.write_csv(pa.table(columns, list("abc")[: len(columns)]), f"{output}/part-00000", _TSV)


if __name__ == "__main__":
    main()
