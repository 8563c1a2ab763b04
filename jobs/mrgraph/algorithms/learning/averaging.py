"""The mean of the vectors of each page's neighbours, with links counting both ways: D⁻¹(A + Aᵀ)X.

Vectors go to the link blocks that point to their pages, and each block adds them up for its own
sources. That is one step, or two if some page block's links fill several link blocks.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrgraph.algorithms.many_sources import passes
from mrgraph.arrays import sparse
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.operators.triplets import at_end
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset
from mrgraph.errors import InputError
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGE

#: A graph is cut into more blocks if fewer columns than this would fit in a pass.
_LEAST_COLUMNS = 8
#: The driver holds a few numbers for each column of each block.
_MOST_COLUMNS = 256
#: Sums of products with larger weights could overflow.
_HEAVIEST = 1e100


@dataclass(frozen=True)
class Averaging:
    #: With each link both ways. Its page blocks may differ from those of the loaded graph.
    graph: StoredGraph
    #: The columns of the vectors, in passes that fit memory.
    passes: list[slice]

    @classmethod
    def of(
        cls,
        session: Session,
        graph: StoredGraph,
        weighted: bool,
        columns: int,
        page_bytes: int,
        value_bytes: int,
    ) -> Averaging:
        """For vectors of so many columns. The bytes are one column's: a page's peak, and a
        value."""
        if not graph.pages:
            return cls(graph, [])
        weights = graph.link_columns.get("weight") if weighted else None
        if weights:
            graph.check_weights()
        graph = replace(graph, page_columns={}, link_columns={"weight": weights} if weights else {})
        least = min(columns, _LEAST_COLUMNS)
        partitions = passes.partitions_for(
            session, graph, page_bytes=least * page_bytes, message_bytes=least * value_bytes
        )
        # The two directions of an undirected edge may have been given different weights.
        doubles = bool(weights) or not graph.undirected
        graph = reshape(session, graph, Shape(doubles, partitions=partitions, strategy="1d"))
        spans = passes.plan(
            session,
            graph,
            columns,
            page_bytes=page_bytes,
            message_bytes=value_bytes,
            most=_MOST_COLUMNS,
        )
        return cls(graph, spans)

    def degrees(self, block: int) -> np.ndarray:
        """For each page, the number of its links, or their weight."""
        name = "out_weight" if self.graph.link_columns else "out_degree"
        degrees = self.graph.degrees(block)[name].astype(np.float64)
        if degrees.max() > _HEAVIEST or degrees[degrees > 0].min(initial=1) < 1 / _HEAVIEST:
            raise InputError(
                f"the weights of some {PAGE} add up to over 1e100, or under 1e-100; scale them"
            )
        return degrees

    def means(self, vectors: Dataset[np.ndarray], width: int, dtype: type) -> Dataset[np.ndarray]:
        """Both datasets have a row for each page. That of a page without links is zero."""
        graph = self.graph
        arrived = at_end(graph, "target", vectors)

        def zeros(block: int) -> np.ndarray:
            return np.zeros((graph.size(block), width), dtype)

        def of_own_links(block: int, blank: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
            if rows is not None:
                places = graph.link_block(block).sources - graph.starts[block]
                self._multiply(block, rows, places, self.degrees(block)[places], blank)
            return blank

        def partial_sums(block: int, rows: np.ndarray) -> list[tuple[int, Columns]]:
            sources = graph.link_block(block).sources
            sums = np.empty((len(sources), width))
            self._multiply(block, rows, np.arange(len(sources)), np.ones(len(sources)), sums)
            return [(graph.homes[block], {"page": sources, "sums": sums})]

        def of_sums(block: int, blank: np.ndarray, parts: list[Columns] | None) -> np.ndarray:
            sums, degrees = np.zeros(blank.shape), self.degrees(block)[:, None]
            for part in parts or ():
                sums[part["page"] - graph.starts[block]] += part["sums"]
            return np.divide(sums, degrees, out=blank, where=degrees > 0, casting="same_kind")

        blanks = Dataset.of(graph.page_blocks, zeros)
        if graph.homes == list(graph.page_blocks):
            return blanks.zip(arrived, of_own_links)
        return blanks.zip(arrived.exchange(partial_sums, len(graph.page_blocks)), of_sums)

    def _multiply(
        self,
        block: int,
        rows: np.ndarray,
        places: np.ndarray,
        divisors: np.ndarray,
        out: np.ndarray,
    ) -> None:
        from mrgraph.algorithms.learning import kernels
        from mrgraph.arrays.compiled import fixed

        links = self.graph.link_block(block)
        sparse.check(links.offsets, links.target_rows, len(rows))
        weights = self.graph.weights(block) if self.graph.link_columns else np.empty(0)
        matrix = fixed(links.offsets, np.int64), fixed(links.target_rows, np.int32).view(np.uint32)
        given = fixed(weights, np.float64), fixed(rows, rows.dtype.type), fixed(places, np.int64)
        kernels.multiply(*matrix, *given, divisors, out)
