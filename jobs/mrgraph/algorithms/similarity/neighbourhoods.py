"""Each page's set of neighbours, and each neighbour's set of pages: the two sides of A·Aᵀ."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from mrgraph.algorithms.similarity.product import Product
from mrgraph.algorithms.wedges.orienting import block_count
from mrgraph.algorithms.wedges.scores import Score
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import ranges
from mrgraph.blocks.operators import adjacency_lists
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, run
from mrgraph.runtime.session import Session
from mrgraph.terms import LINKS, PAGES, counted, flag

#: Work gets a warning from so many pairs in all, and so many for each link.
_MANY_PAIRS, _PAIRS_PER_LINK = 10**8, 2000


class _Survey(TypedDict):
    """Of one block of the neighbours' lists."""

    pairs: float
    skipped: int
    skipped_links: int
    #: The length and the page of the longest list that counts, and of the longest of all.
    longest: tuple[int, int]
    longest_of_all: tuple[int, int]


@dataclass(frozen=True)
class Neighbourhoods:
    graph: StoredGraph
    of_pages: AdjacencyLists
    #: Each page in a list comes with its "degree".
    of_neighbours: AdjacencyLists
    max_degree: int | None
    facts: dict[str, Any]

    @classmethod
    def gather(
        cls,
        session: Session,
        graph: StoredGraph,
        direction: str,
        max_degree: int | None,
        loops: bool = False,
    ) -> Neighbourhoods:
        """For a graph that has pages. It tells the user what comparing them will take."""
        blocks, bounds = neighbour_lists(session, graph, direction, loops)
        opposite = {"out": "in", "in": "out"}.get(direction)
        other_bounds = _bounds(session, graph, opposite) if opposite else bounds

        def flipped(_: int, own: ListBlock) -> Columns:
            degrees = np.repeat(own.degrees.astype(own.links["to"].dtype), own.degrees)
            return {"page": own.links["to"], "to": own.pages, "degree": degrees}

        def survey(_: int, own: ListBlock) -> _Survey:
            degrees = own.degrees
            kept = degrees if max_degree is None else degrees * (degrees <= max_degree)
            return {
                "pairs": np.square(kept, dtype=float).sum(),
                "skipped": int(np.count_nonzero(degrees - kept)),
                "skipped_links": (degrees - kept).sum(),
                "longest": (kept.max(), own.start + int(kept.argmax())),
                "longest_of_all": (degrees.max(), own.start + int(degrees.argmax())),
            }

        others = adjacency_lists.gather(
            blocks.map(flipped), other_bounds, more={"degree": np.int32}
        )
        of_pages, of_neighbours, surveys = run(
            session,
            ["gather neighbours", "invert lists"],
            AdjacencyLists.save(blocks, bounds),
            AdjacencyLists.save(others, other_bounds),
            others.summarize(survey),
        )
        facts = _announced(session, graph, list(surveys.values()), max_degree)
        return cls(graph, of_pages, of_neighbours, max_degree, facts)

    def most_alike(
        self, session: Session, k: int, score: str, unlinked: bool = False
    ) -> AdjacencyLists:
        """Each page's list of the k others whose neighbours are most like its own."""
        pages = self.graph.pages
        sides = self.of_pages, self.of_neighbours
        product = Product(
            *sides, int(min(k, pages)), Score(score, pages), unlinked, self.max_degree
        )
        return product.best(session, "compare neighbours")

    def release(self, session: Session) -> None:
        self.of_pages.read.release(session)


def neighbour_lists(
    session: Session, graph: StoredGraph, direction: str, loops: bool = False
) -> tuple[Dataset[ListBlock], np.ndarray]:
    """Each page's distinct neighbours "out", "in" or "both" ways, and the bounds of the blocks."""

    def links_of(block: int) -> Iterator[Columns]:
        source, target = graph.link_block(block).pairs()
        kept = None if loops else np.flatnonzero(source != target)
        if direction != "in":
            yield columns.take({"page": source, "to": target}, kept)
        if direction != "out":
            yield columns.take({"page": target, "to": source}, kept)

    bounds, links = _bounds(session, graph, direction), Dataset.of(graph.link_blocks, links_of)
    return adjacency_lists.gather(links, bounds, adjacency_lists.distinct), bounds


def _bounds(session: Session, graph: StoredGraph, direction: str) -> np.ndarray:
    links = 2 * graph.links if direction == "both" else graph.links
    count = block_count(session, graph, links + graph.pages)
    return np.array(ranges.even(session, graph, count, Shape.along(direction)))


def _announced(
    session: Session, graph: StoredGraph, surveys: list[_Survey], max_degree: int | None
) -> dict[str, Any]:
    """Say how much work there is and what is skipped, and return that as facts."""

    def described(length: int, page: int) -> str:
        name = graph.gather(graph.id_column, np.array([page]))[0].as_py()
        return f"{name!r} is a neighbour of {length:,} {PAGES}"

    pairs = int(sum(survey["pairs"] for survey in surveys))
    outlook = f"comparing up to {pairs:,} pairs of {LINKS}"
    if pairs > max(_MANY_PAIRS, _PAIRS_PER_LINK * graph.links):
        session.monitor.warn(
            f"{outlook}, which may take long: {described(*max(it['longest'] for it in surveys))}; "
            f"{flag('--max-degree', 'N')} skips such popular neighbours"
        )
    else:
        session.monitor.say(outlook)
    if max_degree is None:
        return {}
    skipped = sum(survey["skipped"] for survey in surveys)
    if skipped:
        session.monitor.warn(
            f"{flag('--max-degree', max_degree)} skips {counted(skipped, 'neighbour')}, so "
            f"some scores are too low; {described(*max(it['longest_of_all'] for it in surveys))}"
        )
    return {"skipped": skipped, "skipped links": sum(it["skipped_links"] for it in surveys)}
