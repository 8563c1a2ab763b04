"""Triplets, as in GraphX: the values of pages, brought to the link blocks that touch them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from mrgraph.arrays import columns
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.dataflow import Dataset, Routed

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


def at_end(graph: StoredGraph, end: str, values: Dataset[T], at_home: bool = False) -> Dataset[T]:
    """For each link block, the values of the pages at one `end`, "source" or "target".

    Under "1d", `at_home` sends them to the page block of its sources instead.
    """
    homes = graph.homes if at_home else ()

    def along_routes(block: int, own: T) -> Iterator[Routed[T]]:
        for partitioner, positions, _ in graph.routes(block)[end].batches(homes):
            yield partitioner, columns.take(own, positions)

    return values.shuffle(along_routes, len(graph.link_counts))
