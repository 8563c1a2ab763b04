"""Triplets, as in GraphX: the values of pages, brought to the link blocks that touch them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.dataflow import Dataset, Routed, SideInput
from mrgraph.runtime.session import Session

T = TypeVar("T", bound=columns.Column)


@dataclass(frozen=True, eq=False)
class TripletBlock(Generic[T]):
    """A link block, with a row of values for each of its `sources` and each of its `targets`."""

    links: LinkBlock
    source: T
    target: T


def triplets(
    graph: StoredGraph, of_sources: Dataset[T], of_targets: Dataset[T] | None = None
) -> Dataset[TripletBlock[T]]:
    """The datasets have a row for each page. Without `of_targets`, both ends get the same."""

    def join(block: int, source: T, target: T | None) -> TripletBlock[T]:
        assert target is not None  # a block with a source has a link
        return TripletBlock(graph.link_block(block), source, target)

    sources = at_end(graph, "source", of_sources)
    return sources.zip(at_end(graph, "target", of_targets or of_sources), join)


def broadcast_triplets(
    graph: StoredGraph, read: Callable[[], tuple[T, T]]
) -> Dataset[TripletBlock[T]]:
    """As `triplets` with no shuffle, if a task can hold the values of all pages. Each task calls
    `read` once, for those of the sources and those of the targets."""

    def join(block: int, values: tuple[T, T]) -> TripletBlock[T]:
        links = graph.link_block(block)
        source = columns.take(values[0], links.sources)
        # Otherwise numpy would widen the numbers again for each column.
        return TripletBlock(links, source, columns.take(values[1], links.targets.astype(np.intp)))

    return SideInput(frozenset(graph.link_blocks), read).map(join)


def triplets_of(
    session: Session, values: PageValues, page_bytes: int
) -> Dataset[TripletBlock[Columns]]:
    """By broadcast if the planner allows that, for values that take so many bytes for a page."""
    graph = values.graph

    def read() -> tuple[Columns, Columns]:
        whole = columns.concat([values.read(block) for block in graph.page_blocks])
        return whole, whole

    if session.planner.broadcasts(graph.pages, page_bytes):
        return broadcast_triplets(graph, read)
    return triplets(graph, values.dataset())


def at_end(graph: StoredGraph, end: str, values: Dataset[T], at_home: bool = False) -> Dataset[T]:
    """For each link block, the values of the pages at one `end`, "source" or "target".

    Under "1d", `at_home` sends them to the page block of its sources instead.
    """
    homes = graph.homes if at_home else ()

    def along_routes(block: int, own: T) -> Iterator[Routed[T]]:
        for partitioner, positions, _ in graph.routes(block)[end].batches(homes):
            yield partitioner, columns.take(own, positions)

    return values.shuffle(along_routes, len(graph.link_counts))
