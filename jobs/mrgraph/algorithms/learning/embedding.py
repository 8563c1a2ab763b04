"""FastRP (Chen, Sultan, Tian, Chen and Skiena, 2019): a random projection of the chances of a walk.

    N₀ = Dᵝ R      for a random matrix R of ±1
    Nₖ = D⁻¹A Nₖ₋₁
    embedding = Σ wₖ × unit rows of (Nₖ - the mean row of Nₖ)

Taking off the mean is not in the paper. After a few hops all rows are close to it, and it would
leave little of their unit length for what tells them apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.learning.averaging import Averaging
from mrgraph.algorithms.many_sources import passes
from mrgraph.arrays import columns, hashing, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import ranges
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.learning import EMBED
from mrgraph.dataflow import Dataset, Saved, run
from mrgraph.runtime.session import Session

#: For one dimension, a page has its old and new values, and perhaps a sum of 64 bits.
_PAGE_BYTES = 16
#: What a value takes while it is written, and the most values that are written at once.
_WRITTEN_BYTES, _MOST_WRITTEN = 100, 1 << 22


@dataclass(frozen=True)
class _Hop:
    """The columns of Nₖ that one pass made, and their means over the pages that have links."""

    vectors: Saved[np.ndarray]
    mean: np.ndarray


@dataclass(frozen=True)
class _Embeddings:
    graph: StoredGraph
    averaging: Averaging
    #: Each weight that is not 0, with that hop's columns from every pass.
    hops: list[tuple[float, list[_Hop]]]
    rows_at_once: int

    def __call__(self, block: int) -> Columns:
        return columns.concat(list(self.batches(block)))

    def batches(self, block: int) -> Iterator[Columns]:
        start, end = self.graph.starts[block : block + 2]
        for first in range(start, end, self.rows_at_once):
            span = [first, min(first + self.rows_at_once, end)]
            is_linked = self._rows(span, self.averaging.degrees) > 0
            terms = (self._term(span, weight * is_linked, parts) for weight, parts in self.hops)
            yield {"embedding": sum(terms, np.zeros((), np.float32))}

    def _term(self, span: list[int], weights: np.ndarray, parts: list[_Hop]) -> np.ndarray:
        vectors = np.hstack([self._rows(span, part.vectors) for part in parts])
        vectors -= np.concatenate([part.mean for part in parts])
        norms = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=np.float64))
        vectors *= np.divide(weights, norms, out=norms, where=norms > 0).astype(np.float32)[:, None]
        return vectors

    def _rows(self, span: list[int], read: Callable[[int], np.ndarray]) -> np.ndarray:
        return ranges.read_range(self.averaging.graph, lambda it: {"": read(it)}, span, 0)[""]


def _random_vectors(
    averaging: Averaging, dimensions: slice, exponent: float, seed: int, block: int
) -> np.ndarray:
    """These columns of N₀. A page's signs follow from its id, so they outlast changes of the
    graph."""
    ids = averaging.graph.ids(block).cast(kinds.TEXT)
    keys = hashing.of_bytes(ids, np.arange(len(ids))) ^ hashing.mixed(
        np.array([seed % 2**64], np.uint64)
    )
    words = np.arange(dimensions.start // 64, -(-dimensions.stop // 64), dtype=np.uint64)
    bits = np.unpackbits(hashing.mixed(hashing.mixed(keys)[:, None] + words).view(np.uint8), axis=1)
    bits = bits[:, dimensions.start % 64 :][:, : dimensions.stop - dimensions.start]
    links = averaging.graph.degrees(block)["out_degree"]
    sizes = (np.maximum(links, 1) ** float(exponent)).astype(np.float32)[:, None]
    return (bits * np.float32(2) - 1) * sizes


def embed(
    session: Session,
    graph: StoredGraph,
    dimensions: int = EMBED.option("dimensions").default,
    hop_weights: Sequence[float] = EMBED.option("hop_weights").default,
    degree_exponent: float = EMBED.option("degree_exponent").default,
    weighted: bool = False,
    seed: int = 0,
) -> PageValues:
    """Each page's `embedding`, of 32-bit floats. That of a page without links is zero."""
    EMBED.check(
        dimensions=dimensions, hop_weights=hop_weights, degree_exponent=degree_exponent, seed=seed
    )
    averaging = Averaging.of(session, graph, weighted, dimensions, _PAGE_BYTES, value_bytes=4)
    weights = np.trim_zeros(np.array(hop_weights, float), "b").tolist()
    hops: list[list[_Hop]] = [[] for _ in weights]

    def sums(block: int, vectors: np.ndarray) -> tuple[np.ndarray, int]:
        return vectors.sum(axis=0, dtype=np.float64), int((averaging.degrees(block) > 0).sum())

    for span in passes.announced(session, averaging.passes):
        read: Callable[[int], np.ndarray]
        read = partial(_random_vectors, averaging, span, degree_exponent, int(seed))
        for hop, made in enumerate(hops):
            vectors = Dataset.of(averaging.graph.page_blocks, read)
            means = averaging.means(vectors, span.stop - span.start, np.float32)
            read, found = run(session, f"hop {hop + 1}", means.save(), means.summarize(sums))
            totals, counts = zip(*found.values(), strict=True)
            made.append(
                _Hop(read, (np.sum(totals, axis=0) / max(sum(counts), 1)).astype(np.float32))
            )
            if hop and not weights[hop - 1]:
                hops[hop - 1][-1].vectors.release(session)

    at_once = min(session.budget.with_kernels().call // _WRITTEN_BYTES, _MOST_WRITTEN)
    used = [(weight, made) for weight, made in zip(weights, hops, strict=True) if weight]
    embeddings = _Embeddings(graph, averaging, used, max(at_once // dimensions, 1))
    return PageValues(
        graph=graph,
        names=("embedding",),
        types={"embedding": pa.large_list(pa.float32())},
        read=embeddings,
        batches=embeddings.batches,
    )
