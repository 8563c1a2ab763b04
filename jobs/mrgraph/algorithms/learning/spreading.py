"""The harmonic function (Zhu, Ghahramani and Lafferty, 2003).

A page's score for a label is the chance that a random walk from it meets that label before any
other. So a page of unknown label has the mean of its neighbours' scores: Mx = 0, for M = I - D⁻¹A.

Averaging again and again would take as many iterations as such a walk takes hops, which with few
known pages is thousands. Conjugate gradients take about the square root of that. Each iteration
predicts the next residual's norm (Meurant, 1987), so that it needs only one job.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrgraph.algorithms.groups.labels import Labels, stored_type
from mrgraph.algorithms.groups.numbering import Groups, number
from mrgraph.algorithms.learning.averaging import Averaging
from mrgraph.algorithms.many_sources import passes
from mrgraph.arrays import arrow
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.adjacency import in_blocks_of
from mrgraph.blocks.operators.one_task import filled
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.learning import SPREAD_LABELS
from mrgraph.dataflow import Dataset, Saved, run
from mrgraph.pregel import Limits
from mrgraph.pregel.loop import Loop
from mrgraph.runtime.session import Session

#: For one label, a page has four numbers of the old state and four of the new, and a mean.
_PAGE_BYTES = 80
#: Scores that differ by less than this, and than twice the tolerance, are a tie.
_TIE = 2e-6


@dataclass(frozen=True)
class _Solver:
    """Conjugate gradients for the labels of one pass, between two jobs."""

    averaging: Averaging
    #: Each page's known label by its number, or -1.
    known: PageValues
    #: For a page block, the arrays x, r, p and q of `kernels.advance`, with a column for each
    #: label.
    state: Callable[[int], np.ndarray]
    alpha: np.ndarray
    beta: np.ndarray
    error: float = np.inf

    @classmethod
    def started(
        cls, session: Session, averaging: Averaging, known: PageValues, labels: slice
    ) -> _Solver:
        """Its next step sets x to 1 at the known pages, and r to the residual of that. If there
        are other passes, one more column stands for all their labels, so that scores sum to 1."""
        count = labels.stop - labels.start
        width = count + (len(averaging.passes) > 1)

        def state(block: int) -> np.ndarray:
            label = known.read(block)["group"]
            pages = np.flatnonzero(label >= 0)
            own = label[pages] - labels.start
            arrays = np.zeros((4, len(label), width))
            arrays[2, pages, np.where((own >= 0) & (own < count), own, count)] = 1
            arrays.flags.writeable = False  # as stored states are, so each kernel is compiled once
            return arrays

        zeros, ones = np.zeros(width), np.ones(width)
        solver = cls(averaging, known, state, zeros, ones).step(session, "first residual")
        return replace(solver, alpha=ones, beta=zeros, error=np.inf)

    def step(self, session: Session, label: str) -> _Solver:
        averaging, known, alpha, beta = self.averaging, self.known, self.alpha, self.beta

        def direction(_: int, state: np.ndarray) -> np.ndarray:
            from mrgraph.algorithms.learning import kernels

            return kernels.next_direction(state, alpha, beta)

        def advance(block: int, means: np.ndarray, state: np.ndarray | None) -> tuple:
            from mrgraph.algorithms.learning import kernels

            assert state is not None
            degrees = averaging.degrees(block) * (known.read(block)["group"] < 0)
            return kernels.advance(state, alpha, beta, means, degrees)

        states = Dataset.of(averaging.graph.page_blocks, self.state)
        new = averaging.means(states.map(direction), len(alpha), np.float64).zip(states, advance)
        saved, sums = run(
            session, label, new.map(lambda _, it: it[0]).save(), new.summarize(lambda _, it: it[1:])
        )
        rr, pq, rq, qq = np.sum([products for products, _ in sums.values()], axis=0)
        goes_on = np.minimum(rr, pq) > 1e-250  # a column may be solved exactly
        alpha = np.divide(rr, pq, out=np.zeros_like(rr), where=goes_on)
        predicted = np.maximum(rr - 2 * alpha * rq + alpha**2 * qq, 0)
        beta = np.divide(predicted, rr, out=np.zeros_like(rr), where=goes_on)
        error = max(error for _, error in sums.values())
        return replace(self, state=saved, alpha=alpha, beta=beta, error=error)

    def scores(self, block: int) -> np.ndarray:
        x, _, p, _ = self.state(block)
        return x + self.alpha * p

    def release(self, session: Session) -> None:
        if isinstance(self.state, Saved):
            self.state.release(session)


def spread_labels(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    labels: Labels,
    tol: float = SPREAD_LABELS.option("tol").default,
    weighted: bool = False,
) -> PageValues:
    """Each page's `label` with the highest score, and that score as its `confidence`. A tie goes to
    the smallest label. A page that reaches no known page has neither."""
    SPREAD_LABELS.check(tol=tol)
    limits, groups = limits or Limits(), number(session, labels, warns=False)
    count = groups.as_pages.pages
    averaging = Averaging.of(session, graph, weighted, max(count, 1), _PAGE_BYTES, value_bytes=8)
    known = in_blocks_of(averaging.graph, groups.of_pages)
    best, outcomes = filled(averaging.graph, label=-1, confidence=0.0), []
    view = partial(_with_labels, graph, labels, groups)
    for span in passes.announced(session, averaging.passes):
        is_last = span.stop == count
        loop = Loop(
            session, limits if is_last else replace(limits, on_iteration=None), "error", [view]
        )
        choose = partial(_better, best, span, min(2 * tol, _TIE))
        solver = _Solver.started(session, averaging, known, span)
        while loop.left and (loop.is_fixed or solver.error >= tol):
            earlier, solver = solver, solver.step(session, loop.label)
            earlier.release(session)
            loop.count(choose(solver), solver.error, loop.is_fixed)
        best = replace(best, read=run(session, "choose labels", choose(solver).dataset().save()))
        solver.release(session)
        outcomes.append(loop.result(best, solver.error < tol))
    result = view(best).with_facts(labels=count)
    slowest = max(outcomes, key=lambda it: (not it.converged, it.iterations), default=result)
    return result.with_progress_of(slowest)


def _better(best: PageValues, labels: slice, tie: float, solver: _Solver) -> PageValues:
    """The `best` labels so far, or those of this pass where they score higher."""

    def read(block: int) -> Columns:
        old, scores = best.read(block), solver.scores(block)[:, : labels.stop - labels.start]
        column = (scores >= scores.max(axis=1, keepdims=True) - tie).argmax(axis=1)
        score = scores[np.arange(len(scores)), column]
        is_higher = score > old["confidence"] + np.where(old["label"] < 0, 0, tie)
        return {
            "label": np.where(is_higher, labels.start + column, old["label"]),
            "confidence": np.where(is_higher, score, old["confidence"]),
        }

    return replace(best, read=read)


def _with_labels(
    graph: StoredGraph, labels: Labels, groups: Groups, best: PageValues
) -> PageValues:
    """The result, with the labels themselves in place of their numbers."""
    numbered = in_blocks_of(graph, best)
    kind = groups.labels.type if groups.as_pages.pages else stored_type(labels.type)

    def read(block: int) -> Columns:
        found = numbered.read(block)
        return {
            "label": groups.as_pages.gather(groups.labels, found["label"]),
            "confidence": arrow.from_numpy(found["confidence"].clip(max=1), found["label"] >= 0),
        }

    return replace(numbered, read=read, types={"label": kind})
