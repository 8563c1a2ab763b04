"""The search for simple cycles, which grows paths one link at a time and tries to close each.

Each link has a key, and a page's list is in the order of keys, so the links that a path may take
are one span of it. With times, the key is the time, and a ring grows only from its earliest link.
Without, it is the rank of the link's target by falling degree, and a ring grows only from its
first page by rank (Chiba and Nishizeki, 1985). No path then passes through a larger hub.

A path is a row with its "pages" and "link" numbers, its last "page", and the keys that its next
link must come "after" and may go "until".
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.flows.clock import LATEST, Clock, link_numbers
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks.operators import adjacency_lists
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, run, sorting
from mrgraph.runtime.session import Session

#: A rank has the page's number in its low bits.
_PAGE_BITS = 48


def gather(session: Session, graph: StoredGraph, clock: Clock | None) -> AdjacencyLists:
    """The links that may be in a ring, with their "key" and "link" number, and the key that a path
    which starts with them must come "after". "by_target" has each list again, in that order, and
    "bloom" is a Bloom filter of the block's links."""

    def ranks(block: int) -> np.ndarray:
        """-1 for a page that lacks links in or out."""
        degrees = graph.degrees(block)
        into, out = degrees["in_degree"], degrees["out_degree"]
        size = np.frexp(into + out)[1].astype(np.int64)
        return np.where(
            (into > 0) & (out > 0), (64 - size) << _PAGE_BITS | graph.numbers(block), -1
        )

    def links_of(block: int, ends: TripletBlock[np.ndarray]) -> Columns:
        (page, to), (after, key) = ends.links.pairs(), ends.links.at_ends(ends.source, ends.target)
        kept = (after >= 0) & (key >= 0) & (page != to)
        if clock:
            after = key = clock.times(block)
        else:
            kept &= ends.links.is_first()
        rows = {
            "page": page,
            "to": to,
            "key": key,
            "after": after,
            "link": link_numbers(graph, block),
        }
        return columns.take(rows, np.flatnonzero(kept))

    def arrange(rows: Columns) -> Columns:
        from mrgraph.algorithms.flows import kernels

        order = np.argsort(rows["key"])
        rows = columns.take(rows, order[grouping.stable_order(rows["page"][order])])
        pairs = {"page": rows["page"], "to": rows["to"], "row": np.arange(len(order))}
        order = sorting.in_order(pairs, "page", "to", "row")["row"]
        by_target = {name: rows[name][order] for name in ("to", "key", "link")}
        return rows | {
            "by_target": by_target,
            "bloom": kernels.bloom_filter(rows["page"], rows["to"]),
        }

    bounds = adjacency_lists.cut(session, graph, Shape(), graph.links, compiles=True)
    links = triplets(graph, Dataset.of(graph.page_blocks, ranks)).map(links_of)
    more = dict.fromkeys(("key", "after", "link"), np.int64)
    blocks = adjacency_lists.gather(links, bounds, arrange, more)
    return run(session, ["rank pages", "gather links"], AdjacencyLists.save(blocks, bounds))


@dataclass(frozen=True)
class Rings:
    """The `Search`, which finds rows `length, pages, link`."""

    clock: Clock | None
    shortest: int
    longest: int
    #: Whether each link is also stored reversed, so that a ring may be met in both directions.
    undirected: bool
    #: A batch has about so many pages in all its paths. The search holds two for each length.
    batch_pages: int

    def seeds(self, block: ListBlock, share: int, shares: int) -> Iterator[Columns]:
        """The paths of one link, for a share of a block's links."""
        links, pages = block.links, block.pages
        chosen = np.arange(share, len(pages), shares)
        if not self.clock:
            chosen = chosen[links["key"][chosen] > links["after"][chosen]]
        for first in range(0, len(chosen), size := self._batch(2)):
            some = chosen[first : first + size]
            after = links["after"][some]
            yield {
                "page": links["to"][some],
                "pages": np.column_stack([pages[some], links["to"][some]]),
                "link": links["link"][some, None],
                "after": after,
                "until": self.clock.deadlines(after) if self.clock else np.full(len(some), LATEST),
            }

    def found(self, block: ListBlock, paths: Columns) -> Iterator[Columns]:
        rows, firsts, counts = self.closing(block, paths)
        length = paths["pages"].shape[1]
        for some in grouping.batches(grouping.offsets_of(counts), self._batch(length)):
            own = np.repeat(rows[some], counts[some])
            last = block.links["by_target"]["link"][grouping.spans(firsts[some], counts[some])]
            pages, offsets = paths["pages"][own], np.arange(len(own) + 1) * length
            rings = {"length": np.full(len(own), length)}
            if self.clock:
                links = np.column_stack([paths["link"][own], last])
                yield {
                    **rings,
                    "pages": Lists(offsets, pages.ravel()),
                    "link": Lists(offsets, links.ravel()),
                }
            else:
                yield {**rings, "pages": Lists(offsets, self._from_smallest(pages).ravel())}

    def onward(self, block: ListBlock, paths: Columns) -> Iterator[Columns]:
        if (length := paths["pages"].shape[1]) < self.longest:
            firsts, ends = self.choices(block, paths)
            for some in grouping.batches(
                grouping.offsets_of(ends - firsts), self._batch(length + 1)
            ):
                yield self.extended(block, columns.take(paths, some), firsts[some], ends[some])

    def closing(
        self, block: ListBlock, paths: Columns
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows of the paths that may close, with the start and length of each one's span of
        closing links in "by_target"."""
        from mrgraph.algorithms.flows import kernels

        pages, links = paths["pages"], block.links["by_target"]
        rows = kernels.may_close(_fixed(pages), block.links["bloom"])
        if pages.shape[1] < self.shortest:
            rows = rows[:0]
        elif self.undirected and not self.clock:
            rows = rows[pages[rows, 1] < pages[rows, -1]]
        elif self.undirected and pages.shape[1] == 2:  # longer rings rise in one direction alone
            rows = rows[pages[rows, 0] < pages[rows, 1]]
        first = pages[rows, 0]
        firsts, ends = _narrowed(links["to"], block.spans(paths["page"][rows]), first - 1, first)
        if self.clock:
            firsts, ends = _narrowed(
                links["key"], (firsts, ends), paths["after"][rows], paths["until"][rows]
            )
        return rows, firsts, ends - firsts

    def choices(self, block: ListBlock, paths: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The span of links that each path may take next."""
        return _narrowed(
            block.links["key"], block.spans(paths["page"]), paths["after"], paths["until"]
        )

    def extended(
        self, block: ListBlock, paths: Columns, firsts: np.ndarray, ends: np.ndarray
    ) -> Columns:
        """The paths with each link of their spans. Those of the greatest length are dropped here
        already if the block shows that they cannot close."""
        from mrgraph.algorithms.flows import kernels

        links, is_last = block.links, paths["pages"].shape[1] + 1 == self.longest
        closers = (block.start, block.end) if is_last else (0, 0)
        rows, taken = kernels.extensions(
            _fixed(paths["pages"]), firsts, ends, links["to"], links["bloom"], closers
        )
        longer = columns.take({name: paths[name] for name in paths if name != "page"}, rows)
        longer["page"] = links["to"][taken]
        longer["pages"] = np.column_stack([longer["pages"], longer["page"]])
        longer["link"] = np.column_stack([longer["link"], links["link"][taken]])
        return longer | {"after": links["key"][taken]} if self.clock else longer

    def _batch(self, length: int) -> int:
        return max(4 * self.batch_pages // length**2, 16)

    def _from_smallest(self, rings: np.ndarray) -> np.ndarray:
        """Each ring from its smallest page on; an undirected one towards the smaller neighbour."""
        length = rings.shape[1]
        rings = np.take_along_axis(
            rings, (rings.argmin(axis=1)[:, None] + np.arange(length)) % length, 1
        )
        if self.undirected:
            back = rings[:, 1] > rings[:, -1]
            rings[back, 1:] = rings[back, :0:-1]
        return rings


def _narrowed(
    items: np.ndarray, spans: tuple[np.ndarray, np.ndarray], above: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from mrgraph.algorithms.flows import kernels

    kernels.narrow(items, *spans, _fixed(above), _fixed(most))
    return spans


def _fixed(array: np.ndarray) -> np.ndarray:
    from mrgraph.arrays.compiled import fixed

    return fixed(array, array.dtype.type)
