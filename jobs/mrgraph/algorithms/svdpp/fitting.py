"""An iteration of alternating least squares, and the model that it leaves.

In units of the ratings' spread about their mean, with N(u) the items that u rated:

    rating(u, i) ≈ b(u) + b(i) + q(i) · w(u),    w(u) = p(u) + Σ y(j) / √|N(u)| over j in N(u)

The squares of the errors, of p, q and y, and of the biases are minimised. Given the users, each
item's q and b have an exact solution, and so have each user's w and b given the items. y takes a
Jacobi step that is short enough never to overshoot. So there is no learning rate, nothing diverges,
and placement changes nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mrgraph.algorithms.svdpp.ratings import Ratings, Side
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed, Saved, run
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: A bias is drawn towards 0 as if its page had this many more ratings, all of them average.
_BIAS_PENALTY = 3.0


@dataclass(frozen=True)
class FactorModel:
    """The model. The state of a side ("users" or "items") has a row for each of its pages: `w, b, p
    / √|N|` for a user, and `q, b, y` for an item."""

    graph: StoredGraph
    ratings: Ratings
    rank: int
    seed: int
    #: Each side's state after the last iteration. Before the first there is none.
    states: dict[str, Saved[Columns]] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        factors = ("user_factors", "item_factors", "implicit_factors") if self.rank else ()
        return "item_bias", "user_bias", *factors

    def state(self, side: str, block: int) -> tuple[np.ndarray, np.ndarray]:
        """A side's pages, and their rows."""
        if self.states:
            saved = self.states[side](block)
            return saved["pages"], saved["rows"]
        pages = self.ratings.sides[side](block).pages
        rows = np.zeros((len(pages), 2 * self.rank + 1), np.float32)
        if side == "users":
            rows[:, : self.rank] = _noise(pages, self.rank, self.seed)
        return pages, rows

    def __call__(self, block: int) -> Columns:
        """The `read` of the result: a page block's values, in the units of the ratings."""
        start, end = self.graph.starts[block : block + 2]
        k, spread = self.rank, self.ratings.spread
        users, items = np.zeros((2, end - start, 2 * k + 1), np.float32)
        for side, dense in (("users", users), ("items", items)):
            for part, summary in self.ratings.summaries[side].items():
                if summary["first"] < end and summary["last"] >= start:
                    pages, rows = self.state(side, part)
                    inside = slice(*pages.searchsorted([start, end]))
                    dense[pages[inside] - start] = rows[inside]
        biases = (rows[:, k].astype(float) * spread for rows in (items, users))
        factors = (users[:, :k], items[:, :k], items[:, k + 1 :])
        scaled = (rows.astype(float) * spread**0.5 for rows in factors)
        return dict(zip(self.names, [*biases, *scaled], strict=False))


def fit(
    session: Session, label: str, model: FactorModel, regularization: float
) -> tuple[FactorModel, float]:
    """The model after one more iteration, and its squared error. The earlier state is deleted."""
    sides = model.ratings.sides
    count = max(max(side.partitions) for side in sides.values()) + 1

    def send(side: str, state: Dataset[Columns]) -> Dataset[np.ndarray]:
        """Send each range of the other side the state of the pages in its `Side.others`."""

        def route(block: int, own: Columns) -> Iterator[Routed[np.ndarray]]:
            ratings = sides[side](block)
            needed = ratings.needed
            yield Partitioner(ratings.readers, needed.offsets), own["rows"][needed.items]

        return state.shuffle(route, count)

    def fit_items(block: int, of_users: np.ndarray) -> Columns:
        items = sides["items"](block)
        solutions, pull, _ = _solve(model, items, of_users, regularization, implicit=False)
        raters = np.diff(items.offsets)[:, None]
        y = model.state("items", block)[1][:, model.rank + 1 :]
        rows = np.hstack([solutions, (raters * y + pull) / (raters + 1)], dtype=np.float32)
        return {"pages": items.pages, "rows": rows}

    def fit_users(block: int, of_items: np.ndarray) -> Columns:
        users = sides["users"](block)
        solutions, y_sums, error = _solve(model, users, of_items, regularization, implicit=True)
        root = np.sqrt(np.diff(users.offsets))[:, None]
        p = solutions[:, :-1] - y_sums / root
        rows = np.hstack([solutions, p / root], dtype=np.float32)
        return {"pages": users.pages, "rows": rows, "error": error}

    before = Dataset.of(sides["users"].partitions, lambda b: {"rows": model.state("users", b)[1]})
    items = send("users", before).map(fit_items)
    users = send("items", items).map(fit_users)
    saved_items, saved_users, errors = run(
        session,
        [f"{label}: items", f"{label}: users"],
        items.save(),
        users.save(),
        users.summarize(lambda _, state: state["error"]),
    )
    if model.states:
        model.states["users"].release(session)
    states = {"items": saved_items, "users": saved_users}
    return replace(model, states=states), math.fsum(errors.values())


def _solve(
    model: FactorModel, side: Side, others: np.ndarray, regularization: float, implicit: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    from mrgraph.algorithms.svdpp import kernels

    ratings, k = model.ratings, model.rank
    inside = 0 <= side.other_rows.min() <= side.other_rows.max() < len(others)
    assert inside and len(others) == len(side.others)  # the kernel checks no bounds
    solutions, sums = np.empty((len(side.pages), k + 1)), np.zeros((len(side.pages), k))
    penalties = np.array([regularization] * k + [_BIAS_PENALTY], float)
    scaled = (side.ratings - ratings.mean) / ratings.spread
    layout = side.offsets, side.other_rows
    others = np.require(others, requirements=["C", "W"])  # or the kernel is compiled again
    error = kernels.fit(*layout, scaled, others, penalties, implicit, solutions, sums)
    return solutions, sums, error


def _noise(pages: np.ndarray, rank: int, seed: int) -> np.ndarray:
    """Vectors of about length 1, which depend only on each page's number and the seed."""
    mixed = (pages.astype(np.uint64)[:, None] * np.uint64(rank)) + np.arange(rank, dtype=np.uint64)
    mixed += np.uint64((seed + 1) * 0xD1B54A32D192ED03 % 2**64)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(31)
    return (mixed / 2.0**63 - 1) * np.sqrt(3 / max(rank, 1))
