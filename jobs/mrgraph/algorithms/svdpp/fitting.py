"""An iteration of alternating least squares, and the model that it leaves.

In units of the ratings' spread about their mean, with N(u) the items that u rated:

    rating(u, i) ≈ b(u) + b(i) + q(i) · w(u),    w(u) = p(u) + Σ y(j) / √|N(u)| over j in N(u)

The squares of the errors, of p, q and y, and of the biases are minimised. Given the users, each
item's q and b have an exact solution, and so have each user's w and b given the items. y takes a
Jacobi step that is short enough never to overshoot. So there is no learning rate, nothing diverges,
and placement changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.svdpp.ratings import Ratings, Side
from mrgraph.blocks.results import Columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished
from mrgraph.storage import packets

#: A bias is drawn towards 0 as if its page had this many more ratings, all of them average.
_BIAS_PENALTY = 3.0


@dataclass(frozen=True)
class FactorModel:
    """A side's state has a row for each of its pages: `w, b, p / √|N|` or `q, b, y`."""

    graph: StoredGraph
    ratings: Ratings
    rank: int
    seed: int
    #: The last iteration; None before the first.
    job: Finished | None = None

    @property
    def names(self) -> tuple[str, ...]:
        factors = ("user_factors", "item_factors", "implicit_factors") if self.rank else ()
        return "item_bias", "user_bias", *factors

    def state(self, side: str, block: int) -> tuple[np.ndarray, np.ndarray]:
        """A side's pages, and their rows."""
        if self.job:
            saved = packets.load(block_path(self.job.path(side), block))
            return saved["pages"], saved["rows"]
        pages = self.ratings.read(side, block).pages
        rows = np.zeros((len(pages), 2 * self.rank + 1), np.float32)
        if side == "users":
            rows[:, : self.rank] = _noise(pages, self.rank, self.seed)
        return pages, rows

    def __call__(self, block: int) -> Columns:
        """The `read` of the result: a page block's values, in the units of the ratings."""
        (start, end), k, spread = (
            self.graph.starts[block : block + 2],
            self.rank,
            self.ratings.spread,
        )
        users, items = np.zeros((2, end - start, 2 * k + 1), np.float32)
        for side, dense in (("users", users), ("items", items)):
            for other in self.ratings.blocks(side):
                if other["first"] < end and other["last"] >= start:
                    pages, rows = self.state(side, other["block"])
                    run = slice(*pages.searchsorted([start, end]))
                    dense[pages[run] - start] = rows[run]
        biases = (rows[:, k].astype(float) * spread for rows in (items, users))
        factors = (users[:, :k], items[:, :k], items[:, k + 1 :])
        scaled = (rows.astype(float) * spread**0.5 for rows in factors)
        return dict(zip(self.names, [*biases, *scaled], strict=False))


class MRFitFactors(BlockJob):
    """Saves the states of `items` and then `users`, and notes the squared `errors`."""

    NAME = "fit factors"

    model: FactorModel
    regularization: float

    def steps(self) -> list[MRStep]:
        return [
            MRStep(mapper=self.send_users, reducer=self.fit_items),
            MRStep(reducer=self.fit_users),
        ]

    def send_users(self, block: int, _: Record) -> Pairs:
        return self._send(
            self.model.ratings.read("users", block), self.model.state("users", block)[1], block
        )

    def fit_items(self, block: int, records: list[Record]) -> Pairs:
        items = self.model.ratings.read("items", block)
        solutions, pull, _ = self._fit(items, records, implicit=False)
        raters = np.diff(items.offsets)[:, None]
        y = self.model.state("items", block)[1][:, self.model.rank + 1 :]
        rows = np.hstack([solutions, (raters * y + pull) / (raters + 1)], dtype=np.float32)
        self.save("items", block, {"pages": items.pages, "rows": rows})
        return self._send(items, rows, block)

    def fit_users(self, block: int, records: list[Record]) -> None:
        users = self.model.ratings.read("users", block)
        solutions, y_sums, error = self._fit(users, records, implicit=True)
        root = np.sqrt(np.diff(users.offsets))[:, None]
        p = solutions[:, :-1] - y_sums / root
        rows = np.hstack([solutions, p / root], dtype=np.float32)
        self.save("users", block, {"pages": users.pages, "rows": rows})
        self.note("errors", block, error)

    def _send(self, side: Side, rows: np.ndarray, block: int) -> Pairs:
        needed = side.needed
        sent = Record({"rows": rows[needed.items]}, "rows", [block])
        yield Partitioner(side.readers, needed.offsets), sent

    def _fit(
        self, side: Side, records: list[Record], implicit: bool
    ) -> tuple[np.ndarray, np.ndarray, float]:
        from mrgraph.algorithms.svdpp import kernels

        ratings, k = self.model.ratings, self.model.rank
        # Senders come in order, so these are the rows of `side.others`.
        others = np.concatenate([record["rows"] for record in records])
        inside = 0 <= side.other_rows.min() <= side.other_rows.max() < len(others)
        assert inside and len(others) == len(side.others)  # the kernel checks no bounds
        solutions, sums = np.empty((len(side.pages), k + 1)), np.zeros((len(side.pages), k))
        penalties = np.array([self.regularization] * k + [_BIAS_PENALTY], float)
        scaled = (side.ratings - ratings.mean) / ratings.spread
        layout = side.offsets, side.other_rows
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
