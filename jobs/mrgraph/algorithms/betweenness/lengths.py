"""Brandes's algorithm across blocks, by weight. Values have a column for each source.

Bellman-Ford finds the distances, and with them the tight links: those on a shortest path. Two
amounts then flow along these, a link further in each iteration. One unit from the source adds up
to each page's number of paths. Back from every page v flows 1/paths(v), and what reaches u, times
paths(u), is its dependency.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms.betweenness import levels
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import InputError
from mrgraph.pregel import Chosen, Ends, Limits, Pages, PregelJob, Triplets, VertexProgram
from mrgraph.runtime.session import Session
from mrgraph.terms import LINK

#: The peak memory for each source: see `passes.plan`.
BYTES = {"page_bytes": 112, "message_bytes": 24, "link_bytes": 56}

EndValues = tuple[np.ndarray, np.ndarray]


def is_tight(
    graph: StoredGraph, ends: EndValues, distances: EndValues, weights: np.ndarray
) -> np.ndarray:
    """Whether each link is on a shortest path, given its ends' numbers and distances. Distances may
    have a column for each source. A tight link that adds no distance is an error: paths along such
    links could loop for ever."""
    near, far = distances
    with np.errstate(over="ignore"):
        tight = (far == (near.T + weights).T) & (near < np.inf)
    if (wrong := tight & ((near == far) | (far == np.inf))).any():
        place = tuple(rows[0] for rows in wrong.nonzero())
        ids = graph.gather(graph.id_column, np.array([end[place[0]] for end in ends]))
        source, target = map(str, ids.to_pylist())
        weight, length = weights[place[0]], near[place]
        cause = "overflows" if far[place] == np.inf else "adds nothing"
        raise InputError(
            f"the {LINK} from {source!r} to {target!r} weighs {weight:.3g}, which {cause} on a "
            f"path of length {length:.3g}; betweenness needs weights above 0 and of like sizes"
        )
    return tight


@dataclass
class Lengths(VertexProgram):
    sources: np.ndarray

    merge = np.minimum
    settles_in_block = True
    columns = ("distance",)

    def initial(self, pages: Pages) -> np.ndarray:
        return np.where(pages.number[:, None] == self.sources, 0.0, np.inf)

    def active(self, pages: Pages) -> np.ndarray:
        return (pages.value < (pages.previous if pages.iteration else np.inf)).any(axis=1)

    def send(self, links: Triplets) -> np.ndarray:
        with np.errstate(over="ignore"):
            return links.source.value + links.weight[:, None]

    def apply(self, pages: Pages, offered: np.ndarray) -> np.ndarray:
        return np.minimum(pages.value, offered)


@dataclass
class _Flow(VertexProgram):
    """A flow along tight links: a page forwards the `fresh` amount, and sums it in `total`."""

    sources: np.ndarray
    earlier: PageValues

    merge = np.add

    def active(self, pages: Pages) -> np.ndarray:
        return pages.value["fresh"].any(axis=1)

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        total = levels.countable(pages.value["total"] + incoming)
        return {**pages.value, "fresh": incoming, "total": total}

    def along_tight(self, links: Triplets, sender: Ends) -> Chosen:
        source, target = links.source, links.target
        distances = source.value["distance"], target.value["distance"]
        tight = is_tight(links.graph, (source.number, target.number), distances, links.weight)
        message = sender.value["fresh"] * tight
        return links.where(message.any(axis=1), message)


class Outwards(_Flow):
    columns = ("distance", "total")

    def initial(self, pages: Pages) -> Any:
        unit = (pages.number[:, None] == self.sources).astype(np.float64)
        return {**pages.read(self.earlier), "fresh": unit, "total": unit}

    def send(self, links: Triplets) -> Chosen:
        return self.along_tight(links, links.source)


@dataclass
class Backwards(_Flow):
    endpoints: bool

    columns = ("dependency", "squares")

    def initial(self, pages: Pages) -> Any:
        counted = pages.read(self.earlier)
        fresh = 1 / np.where(counted["total"] > 0, counted["total"], np.inf)
        return {"distance": counted["distance"], "fresh": fresh, "total": np.zeros_like(fresh)}

    def send_back(self, links: Triplets) -> Chosen:
        return self.along_tight(links, links.target)

    def result(self, pages: Pages) -> Columns:
        paths = pages.read(self.earlier)["total"]
        dependency = paths * pages.value["total"]
        return levels.summed(pages, self.sources, dependency, paths, self.endpoints)


class MRLengths(PregelJob):
    NAME = "betweenness lengths"
    PROGRAM = Lengths


class MROutwards(PregelJob):
    NAME = "betweenness outwards"
    PROGRAM = Outwards


class MRBackwards(PregelJob):
    NAME = "betweenness backwards"
    PROGRAM = Backwards


def search(
    session: Session, graph: StoredGraph, sources: np.ndarray, endpoints: bool
) -> list[PageValues]:
    """The results of the three programs. The last has the columns of `levels.summed`."""
    limits = Limits(max_iterations=graph.pages + 1)
    lengths = MRLengths.iterate(session, graph, limits, sources)
    counted = MROutwards.iterate(session, graph, limits, sources, lengths)
    return [
        lengths,
        counted,
        MRBackwards.iterate(session, graph, limits, sources, counted, endpoints),
    ]
