"""The ratings, partitioned once by user and once by item, into ranges of pages that fit a task."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from mrgraph.arrays import arrow, grouping
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks import attributes, ranges
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Saved, by_range, collect, run, sorting
from mrgraph.errors import InputError
from mrgraph.runtime.budget import LEAST_COMPILED, Budget
from mrgraph.runtime.session import Session
from mrgraph.terms import LINKS, flag

WITHOUT_RATINGS = (
    "To recommend without ratings, count each user's and item's matches in `find` with the pattern "
    "'(user)-[]->(shared)<-[]-(other)-[]->(item); !(user)-[]->(item)'"
)
#: The peak memory for a rating while its range is sorted.
_RATING_BYTES = 50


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


class SideSummary(TypedDict):
    """The first and last page of a `Side`, and figures of its ratings."""

    first: int
    last: int
    count: int
    low: float
    high: float
    mean: float
    #: The sum of the squared differences from that mean.
    squares: float


@dataclass(frozen=True)
class Ratings:
    """The stored ratings, with their mean and spread. The dicts' keys are "users" and "items"."""

    sides: dict[str, Saved[Side]]
    #: The summary of each range that has users, or items.
    summaries: dict[str, dict[int, SideSummary]]

    @property
    def _of_users(self) -> list[SideSummary]:
        return list(self.summaries["users"].values())

    @cached_property
    def count(self) -> int:
        return sum(block["count"] for block in self._of_users)

    @cached_property
    def mean(self) -> float:
        return math.fsum(b["mean"] * b["count"] for b in self._of_users) / self.count

    @cached_property
    def spread(self) -> float:
        """The standard deviation; 1 if all ratings are equal."""
        low, high = self.scale
        squares = (b["squares"] + b["count"] * (b["mean"] - self.mean) ** 2 for b in self._of_users)
        return math.sqrt(math.fsum(squares) / self.count) if low < high else 1.0

    @cached_property
    def scale(self) -> tuple[float, float]:
        blocks = self._of_users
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
            f"{cause}: svdpp takes them from the {LINKS}' weights, as in rows of "
            f"user, item and rating. {flag('--weight-column')} says which column that is{advice}"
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


def warn_of_hubs(session: Session, graph: StoredGraph, rank: int) -> None:
    """One task must hold all the ratings of a user or item, and the factors at their other ends."""

    def needed(ratings: int) -> int:
        return LEAST_COMPILED * 3 // 4 + ratings * (_RATING_BYTES + 8 * (2 * rank + 1))

    def most_ratings(block: int) -> int:
        degrees = graph.degrees(block)
        return max(degrees["out_degree"].max(), degrees["in_degree"].max())

    memory = max(session.budget.task, LEAST_COMPILED)
    if needed(max(*graph.out_links, *graph.in_links)) <= memory:
        return
    most = max(collect(session, "find hubs", Dataset.of(graph.page_blocks, most_ratings)))
    if needed(most) > memory:
        session.monitor.warn(
            f"a user or item has {most:,} ratings, which one task must hold, so svdpp needs "
            f"{flag('--memory', f'{(needed(most) >> 20) + 1}M')}"
        )


def gather(session: Session, graph: StoredGraph, rank: int) -> Ratings:
    # A range has the factors of at most one page for each end of its ratings.
    ends, held = 2 * graph.links, pages_in_a_call(session.budget, rank)
    count = math.ceil(2 * ends / session.budget.with_kernels().block_links)
    if graph.pages > held:
        count = max(count, math.ceil(ends / held))
    count = max(count, 2 * graph.partitions if graph.partitions > 1 else 1)
    starts = np.array(ranges.even(session, graph, count, Shape(undirected=True)))

    def side(own: str, other: str) -> Dataset[Side]:
        rows = rated.map(
            lambda _, it: {"page": it[own], "other": it[other], "rating": it["rating"]}
        )
        return by_range(rows, "page", starts).map(lambda _, received: _side(received, starts))

    def read(block: int) -> Columns:
        user, item = graph.link_block(block).pairs()
        return {"user": user, "item": item, "rating": of_block(graph, block)}

    rated = Dataset.of(graph.link_blocks, read)
    users, items = side("user", "item"), side("item", "user")
    sinks = users.save(Side), items.save(Side), users.summarize(_summary), items.summarize(_summary)
    by_user, by_item, of_users, of_items = run(session, "gather ratings", *sinks)
    return Ratings({"users": by_user, "items": by_item}, {"users": of_users, "items": of_items})


def _side(rows: Columns, starts: np.ndarray) -> Side:
    rows = sorting.in_order(rows, "page", "other")
    pages, (page_rows,) = grouping.distinct(rows["page"])
    others, (other_rows,) = grouping.distinct(rows["other"])
    homes = grouping.range_of(others, starts).astype(np.int32)[other_rows]
    firsts = sorting.firsts(page_rows, homes)
    readers, (reader_rows,) = grouping.distinct(homes[firsts])
    needed = Lists.group(reader_rows, page_rows[firsts], len(readers))
    offsets = grouping.offsets_of(np.bincount(page_rows))
    return Side(pages, others, offsets, other_rows, rows["rating"], readers, needed)


def _summary(_: int, side: Side) -> SideSummary:
    ratings = side.ratings
    return SideSummary(
        first=side.pages[0],
        last=side.pages[-1],
        count=len(ratings),
        low=ratings.min(),
        high=ratings.max(),
        mean=ratings.mean(),
        squares=ratings.var() * len(ratings),
    )
