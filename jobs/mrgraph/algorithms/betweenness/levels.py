"""Brandes's algorithm across blocks, by hops. Values have a column for each source.

The forward pass counts shortest paths, one BFS level in each iteration. The backward pass then
accumulates dependencies, from the deepest level up.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import InputError
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES, flag

#: The peak memory for each source: see `passes.plan`.
BYTES = {"page_bytes": 80, "message_bytes": 8}
_MOST_PATHS = 1e290


@dataclass
class CountPaths(VertexProgram):
    sources: np.ndarray

    merge = np.add
    columns = ("hops", "paths")

    def initial(self, pages: Pages) -> Any:
        is_source = pages.number[:, None] == self.sources
        return {"hops": is_source.astype(np.int32) - 1, "paths": is_source.astype(np.float64)}

    def active(self, pages: Pages) -> np.ndarray:
        return (pages.value["hops"] == pages.iteration).any(axis=1)

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value["paths"] * (pages.value["hops"] == pages.iteration)

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        hops, paths = pages.value["hops"], pages.value["paths"]
        new = (hops < 0) & (incoming > 0)
        paths = countable(np.where(new, incoming, paths))
        return {"hops": np.where(new, np.int32(pages.iteration), hops), "paths": paths}


@dataclass
class Depend(VertexProgram):
    """δ(u) = paths(u) · Σ (1 + δ(v))/paths(v), over the links u → v that go a level further."""

    sources: np.ndarray
    endpoints: bool
    counted: PageValues
    deepest: int

    merge = np.add
    columns = ("dependency", "squares")

    def initial(self, pages: Pages) -> Any:
        return {**pages.read(self.counted), "dependency": np.zeros((len(pages), len(self.sources)))}

    def next_phase(self, totals: Totals) -> int:
        """A new phase in every iteration wakes all pages: one must send even if it got nothing."""
        return totals.iteration

    def active(self, pages: Pages) -> np.ndarray:
        return self._at_level(pages).any(axis=1)

    def offer_back(self, pages: Pages) -> np.ndarray:
        value, offer = pages.value, np.zeros(pages.value["paths"].shape)
        return np.divide(
            1 + value["dependency"], value["paths"], offer, where=self._at_level(pages)
        )

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        value, dependency = pages.value, pages.value["dependency"].copy()
        np.multiply(value["paths"], incoming, dependency, where=self._at_level(pages))
        return {**value, "dependency": dependency}

    def result(self, pages: Pages) -> Columns:
        value = pages.value
        return summed(pages, self.sources, value["dependency"], value["paths"], self.endpoints)

    def _at_level(self, pages: Pages) -> Any:
        return pages.value["hops"] == self.deepest - pages.iteration


class MRCountPaths(PregelJob):
    NAME = "betweenness paths"
    PROGRAM = CountPaths


class MRDepend(PregelJob):
    NAME = "betweenness dependencies"
    PROGRAM = Depend


def countable(paths: np.ndarray) -> np.ndarray:
    if paths.max(initial=0) > _MOST_PATHS:
        raise InputError(
            f"two {PAGES} have over {_MOST_PATHS} shortest paths between them. That many can be "
            f"counted only if the graph fits one task; raise {flag('--memory')}"
        )
    return paths


def summed(
    pages: Pages, sources: np.ndarray, dependency: np.ndarray, paths: np.ndarray, endpoints: bool
) -> Columns:
    """Each page's dependency and its square, summed over the sources. A source's own dependency is
    the number of pages that it reaches, and counts only with `endpoints`."""
    is_other = pages.number[:, None] != sources
    dependency = dependency + (is_other & (paths > 0)) if endpoints else dependency * is_other
    return {"dependency": dependency.sum(axis=1), "squares": np.square(dependency).sum(axis=1)}


def search(
    session: Session, graph: StoredGraph, sources: np.ndarray, endpoints: bool
) -> list[PageValues]:
    """The results of the two programs. The last has the columns of `summed`."""
    counted = MRCountPaths.iterate(session, graph, Limits(max_iterations=graph.pages + 1), sources)
    deepest = (counted.iterations or 1) - 1
    limits = Limits(iterations=deepest)
    return [counted, MRDepend.iterate(session, graph, limits, sources, endpoints, counted, deepest)]
