"""Every shortest path to one page.

A link is tight if it adds just the difference between its ends' distances. The shortest paths are
the simple paths of tight links. They are followed back from the target, where every way leads to a
source: first to count them, with one row for all that meet at a page, and then to list them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.operators import adjacency_lists
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.blocks.operators.frontier import explore
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import run, sorting
from mrgraph.errors import UsageError
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

#: More paths than this are listed only with a limit.
MOST_PATHS = 1_000_000


@dataclass(frozen=True)
class _Counting:
    """The `Search` whose rows have the number of "paths" from a page to the target."""

    sources: list[int]

    def found(self, block: ListBlock, rows: Columns) -> list[Columns]:
        return [columns.take(rows, np.flatnonzero(np.isin(rows["page"], self.sources)))]

    def onward(self, block: ListBlock, rows: Columns) -> list[Columns]:
        rows = columns.sum_by(rows, "page")
        before, counts = block.neighbours(rows["page"])
        return [columns.sum_by({"page": before, "paths": np.repeat(rows["paths"], counts)}, "page")]


@dataclass(frozen=True)
class _Listing:
    """The `Search` whose rows have the "pages" of a path from a page to the target."""

    sources: list[int]
    #: A batch has about so many pages in all its paths.
    batch_pages: int

    def found(self, block: ListBlock, rows: Columns) -> list[Columns]:
        pages = rows["pages"][np.isin(rows["page"], self.sources)]
        return [{"pages": Lists(np.arange(len(pages) + 1) * pages.shape[1], pages.ravel())}]

    def onward(self, block: ListBlock, rows: Columns) -> Iterator[Columns]:
        firsts, ends = block.spans(rows["page"])
        counts, most = ends - firsts, self.batch_pages // rows["pages"].shape[1] ** 2
        for some in grouping.batches(grouping.offsets_of(counts), max(most, 16)):
            before = block.links["to"][grouping.spans(firsts[some], counts[some])]
            rest = np.repeat(rows["pages"][some], counts[some], axis=0)
            is_new = (rest != before[:, None]).all(axis=1)  # links of length 0 may form a cycle
            yield {"page": before[is_new], "pages": np.column_stack([before, rest])[is_new]}


def without_rows(graph: StoredGraph) -> Rows:
    names = ("pages",)
    return Rows(
        graph=graph,
        names=names,
        page_valued=names,
        types={"pages": "list"},
        parts=[],
        read=lambda _: [],
    )


def all_paths(
    session: Session,
    distances: PageValues,
    sources: list[int],
    target: int,
    length: float,
    limit: int | None,
) -> Rows:
    """The paths to a target at that `length`. The graph has weights only if links are so long."""
    graph, end = distances.graph, np.array([target], grouping.index_type(distances.graph.pages))
    lists, has_flat_links = _tight_links(session, distances, sources, length)
    count: float | None = None
    if not has_flat_links:  # in a cycle of those, counting would never end
        seed = {"page": end, "paths": np.ones(1)}
        count = explore(
            session, "count paths", lists, _Counting(sources), lambda _: [seed], 1
        ).total("paths")
        if not limit and count > MOST_PATHS:
            raise _too_many(
                f"{count:,.0f}" if count < 2**53 else f"over {min(count, 1e308) * 0.95:.1e}"
            )
    listing = _Listing(sources, sorting.part_rows(session.budget))
    first = {"page": end, "pages": end[:, None]}
    most = int(min(limit or MOST_PATHS + 1, 2**62))
    found = explore(session, "list paths", lists, listing, lambda _: [first], 1, most)
    lists.read.release(session)
    if not limit and found.rows > MOST_PATHS:
        raise _too_many(f"over {MOST_PATHS:,}")
    if count is None and found.rows < most:
        count = found.rows
    facts = {} if count is None else {"paths": int(count) if count < 2**53 else count}
    return replace(without_rows(graph), parts=found.parts, read=found, facts=facts)


def _too_many(count: str) -> UsageError:
    return UsageError(
        f"there are {count} shortest paths; {flag('--limit', 'N')} lists only so many"
    )


def _tight_links(
    session: Session, distances: PageValues, sources: list[int], length: float
) -> tuple[AdjacencyLists, bool]:
    """Each page's list of the pages just before it, and whether some link there adds no
    distance."""
    graph = distances.graph

    def tight(block: int, ends: TripletBlock[np.ndarray]) -> Columns:
        (source, target), (near, far) = (
            ends.links.pairs(),
            ends.links.at_ends(ends.source, ends.target),
        )
        with np.errstate(over="ignore"):
            kept = (near + graph.weights(block) == far) & (far <= length)
        kept &= (source != target) & ~np.isin(target, sources)
        return columns.take(
            {"page": target, "to": source, "is_flat": near == far}, np.flatnonzero(kept)
        )

    links = triplets(graph, distances.dataset().map(lambda _, it: it["distance"])).map(tight)
    counted = links.summarize(lambda _, it: (len(it["page"]), np.count_nonzero(it["is_flat"])))
    saved, counts = run(session, "find tight links", links.save(), counted)
    size = sum(size for size, _ in counts.values())
    bounds = adjacency_lists.cut(session, graph, Shape(reverse=True), size)
    blocks = adjacency_lists.gather(saved.dataset(), bounds, adjacency_lists.distinct)
    lists = run(session, "gather links", AdjacencyLists.save(blocks, bounds))
    saved.release(session)
    return lists, any(flat for _, flat in counts.values())
