"""Degrees. Loading a graph counts them, so no further step is needed."""

from __future__ import annotations

from dataclasses import dataclass

from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.structure import DEGREES
from mrgraph.runtime.session import Session

_COUNTED = {"in": ["in_degree"], "out": ["out_degree"], "both": ["in_degree", "out_degree"]}


@dataclass(frozen=True)
class Degrees:
    """The `read` of the result."""

    graph: StoredGraph
    direction: str
    normalize: bool

    def __call__(self, block: int) -> Columns:
        stored = self.graph.degrees(block)
        degree = sum(stored[name] for name in _COUNTED[self.direction])
        return {"degree": degree / max(self.graph.pages - 1, 1) if self.normalize else degree}


def degrees(
    session: Session, graph: StoredGraph, *, direction: str | None = None, normalize: bool = False
) -> PageValues:
    """Each page's `degree`: its links "in", "out" or "both", divided by N − 1 if normalized.

    Repeated links count each time, and a self-loop counts once in and once out. Without a
    direction it is "both", or on an undirected graph the links that meet the page, each once.
    """
    if direction is None:
        direction = "out" if graph.undirected else "both"
    DEGREES.check(direction=direction)
    return PageValues(
        graph=graph,
        names=("degree",),
        types={} if normalize else {"degree": "int64"},
        read=Degrees(graph, direction, normalize),
    )
