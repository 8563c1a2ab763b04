"""Fewer iterations for scores that solve x = b + Mx, where M sends along links and is not negative.

An iteration sends a guess along the links, which gives the plain iteration from that guess and its
true residual. Only those are ever tested or written, so the rest can cost time but never be wrong.
The next guess is made in two ways:

- Anderson acceleration (Anderson, 1965; Walker and Ni, 2011) takes the weighted mean of the last
  few guesses that has the least residual. The inner products for that travel as totals.
- That residual is then passed along the links within each block a few times, which needs no
  shuffle.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from mrgraph.arrays import sparse
from mrgraph.blocks.stored import LinkBlock
from mrgraph.pregel import Pages, Totals
from mrgraph.pregel.state import earlier_values
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

#: How many guesses are averaged.
_GUESSES = 5
#: Two of them are at hand in an iteration: the one that was sent, and the one before.
EARLIER_VALUES = _GUESSES - 2
_SWEEPS = 10
#: An iteration has helped if its change is below this share of the least so far.
_HELPED = 0.99
#: Added to the diagonal of the scaled inner products, which may be singular.
_RIDGE = 1e-10


class Guesses(TypedDict):
    """The pages' value."""

    #: The guess that was sent, and the plain iteration from it.
    sent: np.ndarray
    plain: np.ndarray
    #: The guess to send, and the residual of the mean that it was made from.
    next: np.ndarray
    residual: np.ndarray


class Phase(TypedDict):
    #: The residuals' inner products, and the guesses' weights, newest first.
    products: list[list[float]]
    weights: list[float]
    least_change: float
    #: How many iterations in a row have not helped. Until one does, iterations are plain.
    failures: int


@dataclass(frozen=True)
class Accelerator:
    """The parts of a vertex program whose value is `Guesses`, and whose totals have a "change".
    Its job must keep `EARLIER_VALUES`."""

    #: Where each block keeps the links between its own pages.
    folder: str
    weighted: bool

    def start(self, scores: np.ndarray) -> Guesses:
        return Guesses(sent=scores, plain=scores, next=scores, residual=scores)

    def advance(
        self,
        pages: Pages,
        sent: np.ndarray,
        plain: np.ndarray,
        floor: np.ndarray | float,
        offer: Callable[[np.ndarray], np.ndarray],
    ) -> Guesses:
        """The new value. No score is below `floor`, which is b. `offer` gives what pages with these
        scores add along each of their links."""
        phase: Phase = pages.phase
        if phase["failures"]:
            return Guesses(sent=sent, plain=plain, next=plain, residual=plain - sent)
        first, *others = phase["weights"]
        mean, residual = first * sent, first * (plain - sent)
        for weight, earlier in zip(others, earlier_values(pages), strict=False):
            mean += weight * earlier["sent"]
            residual += weight * (earlier["plain"] - earlier["sent"])
        guess = np.maximum(mean + self._swept(pages, residual, offer), floor)
        return Guesses(sent=sent, plain=plain, next=guess, residual=residual)

    def totals(self, pages: Pages) -> dict[str, Any]:
        """The new residual's inner products with itself and with those that are still of use."""
        if not pages.iteration:
            return {}
        earlier = itertools.islice(earlier_values(pages), len(pages.phase["products"]))
        values = itertools.chain([pages.value], earlier)
        return {"products": [(pages.value["residual"] * it["residual"]).sum() for it in values]}

    def next_phase(self, totals: Totals) -> Phase:
        if not totals.iteration:
            return Phase(products=[], weights=[1.0], least_change=math.inf, failures=0)
        last: Phase = totals.phase
        if not totals["change"] < _HELPED * last["least_change"]:
            return last | {"products": [], "failures": last["failures"] + 1}
        count = len(totals["products"])
        products = np.empty((count, count))
        products[1:, 1:] = [row[: count - 1] for row in last["products"][: count - 1]]
        products[0] = products[:, 0] = totals["products"]
        return Phase(
            products=[] if last["failures"] else products.tolist(),
            weights=_weights(products),
            least_change=totals["change"],
            failures=0,
        )

    def _swept(
        self, pages: Pages, residual: np.ndarray, offer: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """The residual, and all that it adds over up to `_SWEEPS` links within the block."""
        if not (inner := self._inner_links(pages)):
            return residual
        links, weights = inner
        first = pages.graph.starts[pages.block]
        sources, targets, swept = links.sources - first, links.targets - first, residual.copy()
        for _ in range(_SWEEPS):
            offered = offer(swept)[sources]
            sums = sparse.push(links.offsets, links.target_rows, len(targets), weights, offered)
            swept[targets] = residual[targets] + sums
        return swept

    def _inner_links(self, pages: Pages) -> tuple[LinkBlock, np.ndarray | None] | None:
        """The links within a page block, and their weights. A block has several link blocks only
        for a hub, and none under a vertex cut."""
        graph, path = pages.graph, block_path(self.folder, pages.block)
        if len(own := graph.own_links(pages.block)) != 1:
            return None
        if not files.stat(path):
            links = graph.link_block(own[0])
            inside = (graph.block_of(links.targets) == pages.block)[links.target_rows]
            kept = links.only(inside)
            matrix = [kept.sources, kept.offsets, kept.targets, kept.target_rows]
            weights = graph.weights(own[0])[inside] if self.weighted else None
            packets.save(path, {"matrix": matrix, "weights": weights})
        stored = packets.load(path)
        return (links, stored["weights"]) if len(links := LinkBlock(*stored["matrix"])) else None


@contextlib.contextmanager
def accelerator(session: Session, weighted: bool) -> Iterator[Accelerator]:
    """An accelerator for one run of a program."""
    folder = files.join(session.scratch, f"inner-links-{files.unique_name()}")
    yield Accelerator(folder, weighted)
    session.discard(folder)


def _weights(products: np.ndarray) -> list[float]:
    """The weights, summing to 1, of the shortest mean of vectors with these inner products."""
    lengths = np.sqrt(products.diagonal())
    if not (np.isfinite(products).all() and lengths.all()):
        return [1.0]
    scaled = products / lengths / lengths[:, None] + _RIDGE * np.eye(len(products))
    weights = np.linalg.solve(scaled, lengths[0] / lengths) * (lengths[0] / lengths)
    return (weights / weights.sum()).tolist()
