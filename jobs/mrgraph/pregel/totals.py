"""Aggregates over the whole graph."""

from typing import Any, TypedDict


class BlockTotals(TypedDict):
    """One block's share of the totals: the fields of its `State` that all blocks get."""

    block: int
    iteration: int
    phase: Any
    active: int
    posts: int
    totals: dict[str, Any]


class Totals(dict[str, Any]):
    """The whole graph's aggregates after one iteration (0: after `initial`).

    It holds what `VertexProgram.totals` returned, combined over all blocks, and "active": the
    number of active pages and undelivered posts.
    """

    iteration: int = 0
    phase: Any = None
