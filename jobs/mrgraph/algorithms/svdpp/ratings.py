"""The ratings, once by user and once by item, in ranges of pages that are cut to hold them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.wedges import pairs
from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Lists
from mrgraph.blocks import attributes, ranges
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError
from mrgraph.runtime.budget import Budget
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import packets

SIDES = ("users", "items")
WITHOUT_RATINGS = (
    "To recommend without ratings, count each user's and item's matches in `find` with the pattern "
    "'(user)-[]->(shared)<-[]-(other)-[]->(item); !(user)-[]->(item)'"
)


@dataclass(frozen=True, eq=False)
class Side:
    """The ratings that a range's users gave, or that its items got."""

    #: The pages that have any, and those at the ratings' other ends. Both are distinct, and ascend.
    pages: np.ndarray
    others: np.ndarray
    #: Where each page's ratings start; and for each rating, its position in `others`.
    offsets: np.ndarray
    other_rows: np.ndarray
    ratings: np.ndarray
    #: The ranges that `others` are in, and for each the rows of `pages` whose factors it needs.
    readers: np.ndarray
    needed: Lists


@dataclass(frozen=True)
class Ratings:
    """Where the sides are, and the ratings' mean and spread."""

    job: Finished

    def blocks(self, side: str) -> list[dict[str, Any]]:
        """For each range with such pages: its "block", its "first" and "last", and some sums."""
        return self.job.notes.get(side, [])

    def read(self, side: str, block: int) -> Side:
        return Side(**packets.load(block_path(self.job.path(side), block)))

    @cached_property
    def count(self) -> int:
        return sum(block["count"] for block in self.blocks("users"))

    @cached_property
    def mean(self) -> float:
        return math.fsum(b["mean"] * b["count"] for b in self.blocks("users")) / self.count

    @cached_property
    def spread(self) -> float:
        """The standard deviation; 1 if all ratings are equal."""
        low, high = self.scale
        squares = (
            b["squares"] + b["count"] * (b["mean"] - self.mean) ** 2 for b in self.blocks("users")
        )
        return math.sqrt(math.fsum(squares) / self.count) if low < high else 1.0

    @cached_property
    def scale(self) -> tuple[float, float]:
        blocks = self.blocks("users")
        return min(block["low"] for block in blocks), max(block["high"] for block in blocks)


def pages_in_a_call(budget: Budget, rank: int) -> int:
    """How many pages' factors half of a call's memory holds, with their copies."""
    return max(budget.with_kernels().call // 2 // (32 * (2 * rank + 1)), 1)


def check(graph: StoredGraph, is_test: bool = False) -> None:
    import pyarrow as pa

    column = graph.link_columns.get("weight")
    cause = "the input has no ratings, so there is nothing to learn"
    advice = f". {WITHOUT_RATINGS}"
    if is_test:
        cause, advice = "the test file has no ratings", ""
    if not graph.links:
        raise InputError(cause)
    if column is None or not attributes.is_number(pa.nulls(0, column.type)):
        raise InputError(
            f"{cause}: svdpp takes them from the links' weights, as in rows of "
            f"user, item and rating. --weight-column says which column that is{advice}"
        )


def of_block(graph: StoredGraph, block: int) -> np.ndarray:
    """A link block's ratings. Here a link without a weight does not weigh 1."""
    import pyarrow as pa

    ratings = arrow.to_numpy(
        graph.link_columns["weight"].read(block).cast(pa.float64(), safe=False)
    )
    if len(bad := np.flatnonzero(~(np.abs(ratings) < 1e100))):
        ends = np.array([end[bad[0]] for end in graph.link_block(block).pairs()])
        user, item = graph.gather(graph.id_column, ends).to_pylist()
        raise InputError(f"the rating of {item!r} by {user!r} is missing, or is no usable number")
    return ratings


def gather(session: Session, graph: StoredGraph, rank: int) -> Ratings:
    # A range has the factors of at most one page for each end of its ratings.
    ends, held = 2 * graph.links, pages_in_a_call(session.budget, rank)
    count = math.ceil(2 * ends / session.budget.with_kernels().block_links)
    if graph.pages > held:
        count = max(count, math.ceil(ends / held))
    count = max(count, graph.partitions * (1 + (graph.partitions > 1)))
    starts = np.array(ranges.even(session, graph, count, Shape(undirected=True)))
    given: dict[str, Any] = {"reducers": len(starts) - 1, "graph": graph, "starts": starts}
    return Ratings(session.run(MRGatherRatings, graph.link_blocks, "gather ratings", **given))


class MRGatherRatings(BlockJob):
    """Saves `users` and `items`, a `Side` for each range of pages that has any."""

    NAME = "gather ratings"

    graph: StoredGraph
    starts: np.ndarray

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.both_ways, reducer=self.build)]

    def both_ways(self, block: int, _: Record) -> Pairs:
        ends, ratings = self.graph.link_block(block).pairs(), of_block(self.graph, block)
        for side, (page, other) in zip(SIDES, (ends, ends[::-1]), strict=True):
            rows = {"page": page, "other": other, "rating": ratings}
            split, rows = Partitioner.by(
                grouping.range_of(page, self.starts), len(self.starts) - 1, rows
            )
            yield split, Record(rows, side)

    def build(self, block: int, records: list[Record]) -> None:
        for side in SIDES:
            if sent := [record.values for record in records if record.kind == side]:
                built = self._side(pairs.in_order(columns.concat(sent), "page", "other"))
                self.save(side, block, vars(built))
                ratings, (first, last) = built.ratings, built.pages[[0, -1]]
                sums = {"count": len(ratings), "low": ratings.min(), "high": ratings.max()}
                sums |= {"mean": ratings.mean(), "squares": ratings.var() * len(ratings)}
                self.note(side, block, {"block": block, "first": first, "last": last, **sums})

    def _side(self, rows: dict[str, np.ndarray]) -> Side:
        pages, (page_rows,) = grouping.distinct(rows["page"])
        others, (other_rows,) = grouping.distinct(rows["other"])
        homes = grouping.range_of(others, self.starts).astype(np.int32)[other_rows]
        firsts = pairs.firsts(page_rows, homes)
        readers, (reader_rows,) = grouping.distinct(homes[firsts])
        needed = Lists.group(reader_rows, page_rows[firsts], len(readers))
        offsets = grouping.offsets_of(np.bincount(page_rows))
        return Side(pages, others, offsets, other_rows, rows["rating"], readers, needed)
