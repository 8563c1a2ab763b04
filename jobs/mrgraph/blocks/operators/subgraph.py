"""Some of a graph's links, such as those that an algorithm still has to look at."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.dataflow import Dataset, Saved, Sink
from mrgraph.runtime.job import block_path
from mrgraph.storage import packets


@dataclass(frozen=True)
class Subgraph:
    """At most `links` links, which touch at most `pages` pages. Tasks read them by `parts`."""

    link_block: Callable[[int], LinkBlock]
    weights: Callable[[int], np.ndarray]
    parts: list[int]
    links: int
    pages: int
    #: Whether `pages` counts all the graph's pages.
    every_page: bool = False

    @classmethod
    def all_of(cls, graph: StoredGraph) -> Subgraph:
        return replace(cls.linked(graph), pages=graph.pages, every_page=True)

    @classmethod
    def linked(cls, graph: StoredGraph) -> Subgraph:
        """All links, and only the pages that have any."""
        return cls.within(graph, graph.link_blocks)

    @classmethod
    def within(cls, graph: StoredGraph, parts: list[int]) -> Subgraph:
        """The links of these link blocks."""
        links = sum(graph.link_counts[part] for part in parts)
        return cls(graph.link_block, graph.weights, parts, links, min(2 * links, graph.pages))

    @classmethod
    def save(cls, graph: StoredGraph, kept: Dataset[np.ndarray]) -> Sink[Subgraph]:
        """The links for which `kept`, with a value for each link of a link block, is True."""

        def write(folder: str, block: int, mask: np.ndarray) -> tuple[int, int] | None:
            if not mask.any():
                return None
            links = graph.link_block(block).only(mask)
            weights = graph.weights(block)[mask] if "weight" in graph.link_columns else None
            packets.save(block_path(folder, block), {"links": vars(links), "weights": weights})
            return len(links), len(links.sources) + len(links.targets)

        def result(folder: str, sizes: dict[int, tuple[int, int]]) -> Subgraph:
            saved: Saved[dict] = Saved(folder)

            def weights(block: int) -> np.ndarray:
                stored = saved(block)["weights"]
                return np.ones(sizes[block][0]) if stored is None else stored

            links = sum(links for links, _ in sizes.values())
            pages = min(sum(pages for _, pages in sizes.values()), graph.pages)
            return cls(lambda b: LinkBlock(**saved(b)["links"]), weights, list(sizes), links, pages)

        return Sink(kept, write, result)

    def where(self, wanted: Callable[[int, LinkBlock], np.ndarray]) -> Subgraph:
        """Only the links that `wanted(part, links)` picks, whenever a task reads them."""

        def link_block(part: int) -> LinkBlock:
            links = self.link_block(part)
            return links.only(wanted(part, links))

        def weights(part: int) -> np.ndarray:
            return self.weights(part)[wanted(part, self.link_block(part))]

        return replace(self, link_block=link_block, weights=weights)

    def simple(self) -> Subgraph:
        """Without self-loops and repeats. Of repeated links, the least weight stays."""

        def least_weights(part: int) -> np.ndarray:
            firsts = self.link_block(part).is_first()
            least = np.minimum.reduceat(self.weights(part), np.flatnonzero(firsts))
            return least[np.cumsum(firsts) - 1]

        lightest = replace(self, weights=least_weights)
        return lightest.where(lambda _, links: links.is_first() & np.not_equal(*links.pairs()))
