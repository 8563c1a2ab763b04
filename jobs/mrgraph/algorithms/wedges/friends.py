"""The simple undirected graph as each page's whole list of friends, in ranges of pages."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.wedges import list_arrays
from mrgraph.algorithms.wedges.orienting import block_count
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks import ranges
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Saved, by_range, run
from mrgraph.runtime.session import Session


@dataclass(frozen=True, eq=False)
class FriendBlock:
    """The friends of the pages from `start` on. A row is a page's number less `start`."""

    start: int
    #: Distinct numbers of friends, ascending.
    friends: np.ndarray
    #: For each row, its positions in `friends`, and for each of those, its rows. Both ascend,
    #: but if gathered `by_degree`, a friend's rows go by their degrees first.
    by_page: Lists
    by_friend: Lists
    #: `row << shift | friend's number` for each item of `by_page`.
    keys: np.ndarray
    shift: int

    def degrees(self, rows: np.ndarray) -> np.ndarray:
        return self.by_page.offsets[rows + 1] - self.by_page.offsets[rows]

    def friends_of(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each friend of each row: the row's position in `rows`, and the friend's number."""
        items, lengths = grouping.expand(self.by_page.offsets, rows)
        return np.repeat(np.arange(len(rows)), lengths), self.friends[self.by_page.items[items]]

    def has(self, rows: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """Whether each row has the page of that number as a friend."""
        return list_arrays.positions(self.keys, rows.astype(np.int64) << self.shift | numbers) >= 0


@dataclass(frozen=True)
class Friends:
    """The stored friend blocks, and the range of pages and of friends in each."""

    read: Saved[FriendBlock]
    #: The first page number of each block, then the number of pages.
    starts: np.ndarray
    #: For each block that holds links, its first friend and its last.
    reach: dict[int, tuple[int, int]]

    def near(self, block: int) -> list[int]:
        """The blocks that may share a friend with this one."""
        low, high = self.reach[block]
        return [
            other for other, (first, last) in self.reach.items() if first <= high and low <= last
        ]

    def degrees(self, numbers: np.ndarray) -> np.ndarray:
        """The number of friends of each page. `numbers` ascend, and each must have a friend."""
        degrees = np.empty(len(numbers), np.int64)
        for block, rows in grouping.split_sorted(numbers, self.starts):
            degrees[rows] = self.read(block).degrees(numbers[rows] - self.starts[block])
        return degrees

    def shared(self, own: FriendBlock, a: np.ndarray, b: np.ndarray) -> Lists:
        """The friends that each page `a` of `own` shares with the page `b`, in ascending order.

        The shorter list is looked up in the longer, so a hub's list is never walked.
        """
        found = [{"pair": np.empty(0, np.int64), "friend": own.friends[:0]}]
        owners = grouping.range_of(b, self.starts)
        for block, chosen in grouping.split_by(owners, len(self.starts) - 1):
            other, chosen = self.read(block), np.arange(len(b))[chosen]
            here, there = a[chosen] - own.start, b[chosen] - other.start
            fewer = own.degrees(here) < other.degrees(there)
            for short, rows, long, long_rows, some in (
                (own, here, other, there, fewer),
                (other, there, own, here, ~fewer),
            ):
                which, friend = short.friends_of(rows[some])
                both = long.has(long_rows[some][which], friend)
                found.append({"pair": chosen[some][which[both]], "friend": friend[both]})
        merged = columns.concat(found)
        return Lists.group(merged["pair"], merged["friend"], len(a))


def gather(session: Session, graph: StoredGraph, by_degree: bool) -> Friends:
    count = block_count(session, graph, max(2 * graph.links, graph.pages)) if graph.links else 1
    starts = np.array(ranges.even(session, graph, count, Shape(undirected=True)))

    def both_ways(block: int) -> Iterator[Columns]:
        source, target = graph.link_block(block).pairs()
        source, target = source[source != target], target[source != target]
        yield {"page": source, "friend": target}
        yield {"page": target, "friend": source}

    def build(block: int, links: Columns) -> FriendBlock:
        start, end = starts[block : block + 2].tolist()
        shift = graph.pages.bit_length()
        keys = (links["page"].astype(np.int64) - start) << shift | links["friend"]
        keys.sort()
        keys = keys[grouping.run_starts(keys)]
        rows = (keys >> shift).astype(np.int32)
        numbers = (keys & ((1 << shift) - 1)).astype(links["friend"].dtype)
        friends, (items,) = grouping.distinct(numbers)
        by_page = Lists.group(rows, items, end - start)
        order = grouping.stable_order(by_page.lengths[rows]) if by_degree else slice(None)
        by_friend = Lists.group(items[order], rows[order], len(friends))
        return FriendBlock(start, friends, by_page, by_friend, keys, shift)

    blocks = by_range(Dataset.of(graph.link_blocks, both_ways), "page", starts).map(build)
    spans = blocks.summarize(lambda _, block: (block.friends[0], block.friends[-1]))
    saved, reach = run(session, "gather friends", blocks.save(FriendBlock), spans)
    return Friends(saved, starts, reach)
