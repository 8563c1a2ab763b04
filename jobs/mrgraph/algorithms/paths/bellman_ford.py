"""Bellman-Ford, relaxing only the links of pages that just improved."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mrgraph.algorithms.paths.kernels import TOO_FAR
from mrgraph.pregel import Pages, PregelJob, Totals, Triplets, VertexProgram

#: How the figures of `summary` are combined over blocks, if not by adding.
COMBINED_BY = {"farthest": np.maximum, "frontier": np.minimum}


@dataclass
class Search(VertexProgram):
    #: Page numbers.
    sources: Sequence[int]
    #: Stop as soon as this page's distance is final.
    target: int | None = None

    #: No link is shorter than this.
    SHORTEST: ClassVar[int]
    merge = np.minimum
    settles_in_block = True
    must_converge = True
    total_by = COMBINED_BY
    columns = ("distance",)

    def initial(self, pages: Pages) -> np.ndarray:
        return np.where(np.isin(pages.number, self.sources), 0.0, np.inf)

    def active(self, pages: Pages) -> np.ndarray:
        return pages.value < (pages.previous if pages.iteration else np.inf)

    def apply(self, pages: Pages, offered: np.ndarray) -> np.ndarray:
        return np.minimum(pages.value, offered)

    def totals(self, pages: Pages) -> dict[str, Any]:
        return summary(pages.value, self.active(pages), is_page(pages.number, self.target))

    def converged(self, totals: Totals) -> bool:
        return is_final(totals, self.target)


class BreadthFirst(Search):
    SHORTEST = 1

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value + 1


class ShortestPaths(Search):
    SHORTEST = 0

    def send(self, links: Triplets) -> np.ndarray:
        with np.errstate(over="ignore"):
            distance = links.source.value + links.weight
        return np.minimum(distance, TOO_FAR, out=distance, where=links.weight < np.inf)


class MRBreadthFirst(PregelJob):
    NAME = "breadth first"
    PROGRAM = BreadthFirst


class MRShortestPaths(PregelJob):
    NAME = "shortest paths"
    PROGRAM = ShortestPaths


def summary(distance: np.ndarray, active: np.ndarray, is_target: np.ndarray) -> dict[str, Any]:
    """A block's totals. `frontier` is the least active distance: all smaller ones are final."""
    reached = distance[distance < np.inf]
    return {
        "reached": len(reached),
        "farthest": reached.max(initial=0),
        "frontier": distance[active].min(initial=np.inf),
        "distance": distance[is_target].sum(),
    }


def is_page(numbers: np.ndarray, page: int | None) -> np.ndarray:
    return numbers == (-1 if page is None else page)


def is_final(totals: dict[str, Any], target: int | None) -> bool:
    passed = target is not None and totals["frontier"] > totals["distance"]
    return passed or totals["active"] == 0
