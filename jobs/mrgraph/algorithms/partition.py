"""Place the links by each strategy, measure what that costs, and recommend one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import reshape
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import STRATEGIES, Shape
from mrgraph.dataflow import Dataset, collect
from mrgraph.moved import keep_names
from mrgraph.runtime.session import Session
from mrgraph.terms import LINKS, flag

#: In one block all strategies are alike, so such a graph is tried in this many: a 4 × 4 grid.
TRIAL_PARTITIONS = 16


class _Copies(TypedDict):
    """How many link blocks hold the pages of one page block."""

    copies: int
    #: The pages that any link block holds, and the most copies of one.
    pages: int
    most: int


class _Row(TypedDict):
    strategy: str
    partitions: int
    replication: float
    largest_replication: int
    balance: float
    steps: int


def _count_copies(graph: StoredGraph, block: int) -> _Copies:
    routes, copies = graph.routes(block), np.zeros(graph.size(block), np.int64)
    for links in routes["source"].keys() | routes["target"].keys():
        ends = [routes[end][links] for end in routes if links in routes[end]]
        copies[np.concatenate(ends)] += 1  # once, also for a page at both ends
    return _Copies(copies=copies.sum(), pages=(copies > 0).sum(), most=copies.max())


@dataclass(frozen=True)
class StrategyRows:
    """A `read` for the rows, which the driver has."""

    rows: list[dict[str, Any]]

    def __call__(self, part: int) -> Iterator[Columns]:
        from mrgraph.arrays import arrow

        table = {name: np.array([row[name] for row in self.rows]) for name in self.rows[0]}
        yield {**table, "strategy": arrow.texts(table["strategy"].tolist())}


def partition(session: Session, graph: StoredGraph, *, partitions: int | None = None) -> Rows:
    """A row for each strategy, and the facts `recommended` and `reason`. Without `partitions`,
    the graph's own number is tried, unless that is 1."""
    if partitions is None and graph.partitions == 1:
        partitions = TRIAL_PARTITIONS
        other = flag("--partitions", "N")
        session.monitor.say(f"trying {partitions} partitions; {other} tries another number")
    placed, latest = {}, graph
    # The graph's own strategy comes first, as it may need no job. Pages are cut at most once.
    for strategy in dict.fromkeys([graph.strategy, *STRATEGIES]):
        shape = Shape(partitions=partitions, strategy=strategy)
        placed[strategy] = latest = reshape.reshape(session, latest, shape)
    copies = Dataset.of(
        latest.page_blocks, lambda b: {name: _count_copies(it, b) for name, it in placed.items()}
    )
    counted = collect(session, "count copies", copies)

    tried = [_row(name, placed[name], [block[name] for block in counted]) for name in STRATEGIES]
    best, second = sorted(tried, key=_cost)[:2]
    rows = [{**row, "recommended": row is best} for row in tried]
    reason = (
        f"replication × balance × steps is {_cost(best):.3g} for {best['strategy']}, "
        f"and {_cost(second):.3g} for the next best, {second['strategy']}"
    )
    return Rows(
        graph=graph,
        names=tuple(rows[0]),
        parts=[0],
        read=StrategyRows(rows),
        in_order=True,
        facts={
            "recommended": best["strategy"],
            "reason": reason if graph.links else f"there are no {LINKS} to place",
        },
    )


def _row(strategy: str, graph: StoredGraph, counts: list[_Copies]) -> _Row:
    blocks, pages = len(graph.link_counts), sum(count["pages"] for count in counts)
    return {
        "strategy": strategy,
        "partitions": blocks,
        "replication": sum(count["copies"] for count in counts) / max(pages, 1),
        "largest_replication": max((count["most"] for count in counts), default=0),
        "balance": max(graph.link_counts) * blocks / graph.links if graph.links else 1.0,
        "steps": 1 if strategy == "1d" else 2,
    }


def _cost(row: _Row) -> float:
    """Copies are what is shuffled, the largest block sets a step's time, and each step is a job."""
    return row["replication"] * row["balance"] * row["steps"]


keep_names(__name__)
