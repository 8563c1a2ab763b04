"""Link blocks joined into one matrix of compressed sparse rows, for a task that holds them all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.blocks.operators.subgraph import Subgraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NONE = np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class CSR:
    """Row i is for `pages[i]`, and links to the rows `targets[offsets[i]:offsets[i + 1]]`.

    One more row, the root, stands for no page. A search from it starts at many pages at once.
    """

    pages: np.ndarray
    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None

    @classmethod
    def gather(cls, subgraph: Subgraph, also: np.ndarray = _NONE, weighted: bool = False) -> CSR:
        """The subgraph, read a block at a time. Pages in `also` get a row even without links,
        and there is space for the root to link to as many."""
        whole = subgraph.every_page
        pages = np.arange(subgraph.pages, dtype=np.int32) if whole else union(_ends(subgraph, also))
        offsets = np.zeros(len(pages) + 2, np.int32)
        for part in subgraph.parts:
            links = subgraph.link_block(part)
            offsets[_rows(pages, links.sources) + 1] += np.diff(links.offsets)
        np.cumsum(offsets, out=offsets)
        size = offsets[-1] + len(also)
        matrix = cls(pages, offsets, np.empty(size, np.int32), np.empty(size) if weighted else None)
        filled = offsets.copy()
        for part in subgraph.parts:
            matrix._fill(subgraph, part, filled)
        return matrix

    def _fill(self, subgraph: Subgraph, part: int, filled: np.ndarray) -> None:
        links = subgraph.link_block(part)
        if not len(links):
            return
        rows, lengths = self.rows(links.sources), np.diff(links.offsets)
        shifts = filled[rows] - links.offsets[:-1]
        places: slice | np.ndarray = slice(shifts[0], shifts[0] + len(links))
        if (shifts != shifts[0]).any():  # other blocks have links from the same pages
            places = np.repeat(shifts, lengths) + np.arange(len(links), dtype=np.int32)
        self.targets[places] = self.rows(links.targets)[links.target_rows]
        if self.weights is not None:
            self.weights[places] = subgraph.weights(part)
        filled[rows] += lengths

    @property
    def root(self) -> int:
        return len(self.pages)

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.offsets[:-1])

    def rows(self, pages: np.ndarray) -> np.ndarray:
        return _rows(self.pages, pages)

    def sparse(self, starts: np.ndarray = _NONE, lengths: np.ndarray | float = 0) -> csr_array:
        """With links of these lengths from the root to the rows `starts`. Nothing is copied."""
        from scipy.sparse import csr_array

        first = self.offsets[-2]
        self.offsets[-1] = end = first + len(starts)
        self.targets[first:end] = starts
        if self.weights is None:
            weights = np.broadcast_to(1.0, end)
        else:
            weights = self.weights[:end]
            weights[first:] = lengths
        return csr_array((weights, self.targets[:end], self.offsets), (self.root + 1,) * 2)


def _rows(pages: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    every_page = len(pages) and pages[-1] == len(pages) - 1
    rows = wanted if every_page else pages.searchsorted(wanted.astype(pages.dtype, copy=False))
    return rows.astype(np.int32, copy=False)


def _ends(subgraph: Subgraph, also: np.ndarray) -> Iterator[np.ndarray]:
    yield also
    for links in map(subgraph.link_block, subgraph.parts):
        yield from (links.sources, links.targets)


def union(arrays: Iterable[np.ndarray]) -> np.ndarray:
    """The distinct pages, ascending. Those that wait to be merged never far outnumber them."""
    pages, waiting, count = _NONE, [], 0
    for array in arrays:
        waiting.append(array.copy())  # a view would keep its whole block in memory
        if (count := count + len(array)) > len(pages):
            pages, waiting, count = _merged([pages, *waiting]), [], 0
    return _merged([pages, *waiting])


def _merged(arrays: list[np.ndarray]) -> np.ndarray:
    pages = np.concatenate(arrays)
    pages.sort()
    return pages[grouping.run_starts(pages)]
