"""Each page's whole list of links, in ranges of pages.

A stored graph may spread a page's links over several blocks. Here one block has them all, in an
order that no placement changes, so the longest list must fit in a task.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks import ranges
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Saved, Sink, by_range, sorting
from mrgraph.dataflow.operators import Batches
from mrgraph.runtime.budget import COMPILER_BYTES
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

#: Sorting links with a few columns, and then searching them.
_LINK_BYTES, _PAGE_BYTES = 160, 40


@dataclass(frozen=True, eq=False)
class ListBlock:
    """The lists of the pages from `start` on. That of the page `start + i` is the rows of `links`
    from `offsets[i]` to `offsets[i + 1]`. The column "to" has the pages that they lead to."""

    start: int
    offsets: np.ndarray
    links: Columns

    @classmethod
    def of(cls, start: int, end: int, rows: Columns) -> ListBlock:
        """From rows with a "page" in that range. Each page's rows keep their order."""
        links = {name: column for name, column in rows.items() if name != "page"}
        lists = Lists.group(rows["page"] - start, links, end - start)
        return cls(start, lists.offsets, lists.items)

    @property
    def end(self) -> int:
        return self.start + len(self.offsets) - 1

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def pages(self) -> np.ndarray:
        """For each link, the page whose list has it."""
        return np.repeat(
            np.arange(self.start, self.end, dtype=self.links["to"].dtype), self.degrees
        )

    def spans(self, pages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where these pages' lists start and end."""
        rows = pages - self.start
        return self.offsets[rows], self.offsets[rows + 1]

    def neighbours(self, pages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pages in these pages' lists, one list after another, and the length of each list."""
        rows, lengths = grouping.expand(self.offsets, pages - self.start)
        return self.links["to"][rows], lengths


@dataclass(frozen=True)
class AdjacencyLists:
    read: Saved[ListBlock]
    #: The first page of each block, and then the number of pages.
    bounds: np.ndarray
    #: The number of links in each block, and the length of the longest list.
    sizes: list[int]
    longest: int

    @classmethod
    def save(cls, blocks: Dataset[ListBlock], bounds: np.ndarray) -> Sink[AdjacencyLists]:
        """`blocks` has one for every range."""
        saving = blocks.save(ListBlock)

        def write(folder: str, number: int, block: ListBlock) -> tuple[int, int]:
            saving.write(folder, number, block)
            return block.offsets[-1], block.degrees.max(initial=0)

        def result(folder: str, found: dict[int, tuple[int, int]]) -> AdjacencyLists:
            longest = max(most for _, most in found.values())
            sizes = [size for size, _ in found.values()]
            return cls(saving.result(folder, found), bounds, sizes, longest)

        return Sink(blocks, write, result)

    @property
    def blocks(self) -> range:
        return range(len(self.bounds) - 1)

    @property
    def links(self) -> int:
        return sum(self.sizes)


def cut(
    session: Session, graph: StoredGraph, shape: Shape, links: int, compiles: bool = False
) -> np.ndarray:
    """Bounds for lists of so many links, which have this shape: one range if a task can hold them
    all. `compiles` says that the tasks will import numba."""
    footprint = Footprint(_LINK_BYTES, _PAGE_BYTES, COMPILER_BYTES if compiles else 0)
    if session.planner.capacity(footprint).holds(links, graph.pages):
        return np.array([0, graph.pages])
    budget = session.budget.with_kernels() if compiles else session.budget
    count = max(graph.partitions, -(-(graph.links + graph.pages) // budget.block_links))
    return np.array(ranges.even(session, graph, count, shape))


def ascending(rows: Columns) -> Columns:
    """Each page's links in the order of their other ends."""
    return sorting.in_order(rows, "page", "to")


def distinct(rows: Columns) -> Columns:
    """As `ascending`, with one of each repeated link."""
    rows = ascending(rows)
    return columns.take(rows, sorting.firsts(rows["page"], rows["to"]))


def gather(
    links: Dataset[Batches],
    bounds: np.ndarray,
    arrange: Callable[[Columns], Columns] = ascending,
    more: Mapping[str, type] | None = None,
) -> Dataset[ListBlock]:
    """A block for every range, from rows "page", "to". `more` has the types of their other columns,
    and `arrange` orders a block's rows. It takes one shuffle."""
    number = grouping.index_type(bounds[-1])
    types = {"page": number, "to": number, **(more or {})}

    def build(block: int, ends: tuple[int, int], rows: Columns | None) -> ListBlock:
        typed: Columns = {
            name: np.asarray(rows[name] if rows else [], types[name]) for name in types
        }
        return ListBlock.of(*ends, arrange(typed))

    every = Dataset.of(range(len(bounds) - 1), lambda it: (int(bounds[it]), int(bounds[it + 1])))
    return every.zip(by_range(links, "page", bounds), build)
