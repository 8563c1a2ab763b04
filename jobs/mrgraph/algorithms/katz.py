"""Katz centrality (1953): x(v) = β + alpha · Σ x(u) over links u → v.

Iteration k adds the term for the walks of length k. Once no page's term exceeds T · β, all later
terms add less than the share T to any score. The sum exists only if alpha < 1/λ, for the graph's
largest eigenvalue λ. Terms may also grow for a while when it does, so growth only makes us find λ.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mrgraph.algorithms import acceleration
from mrgraph.algorithms.acceleration import Accelerator
from mrgraph.algorithms.eigenvector import MREigenvector
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.centrality import ALPHA, BETA, KATZ, KATZ_TOL
from mrgraph.errors import InputError
from mrgraph.pregel import Limits, Pages, PregelJob, Totals, VertexProgram, iterate
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES, flag

#: Growing terms are ignored for this many iterations.
_PATIENCE = 8
_EIGENVALUE_ITERATIONS = 200


@dataclass
class Katz(VertexProgram):
    alpha: float = ALPHA.default
    #: A number, or the name of the pages' attribute that has one for each.
    beta: float | str = BETA.default
    tolerance: float = KATZ_TOL.default
    weighted: bool = False
    normalize: bool = True
    #: Whether to stop as soon as the terms grow, as their sum may not exist.
    wary: bool = True

    merge = np.add
    total_by = dict.fromkeys(["change", "earlier", "beta"], np.maximum) | {"length": np.hypot}
    measure = "change"
    columns = ("katz",)

    def initial(self, pages: Pages) -> Any:
        if not np.isfinite(beta := self._beta(pages)).all():
            raise InputError(f"beta: {self.beta!r} is missing or infinite for some {PAGES}")
        return {"sum": beta, "term": beta}

    def active(self, pages: Pages) -> bool:
        return True

    def offer(self, pages: Pages) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.alpha * pages.value["term"]

    def apply(self, pages: Pages, term: np.ndarray) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):
            return {"sum": pages.value["sum"] + term, "term": term}

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {
            "change": np.abs(pages.value["term"]).max(initial=0),
            "earlier": np.abs(pages.previous["term"]).max(initial=0),
            "beta": np.abs(self._beta(pages)).max(initial=0),
            "length": _length(pages.value["sum"]),
        }

    def converged(self, totals: Totals) -> bool:
        overflows = not math.isfinite(totals["length"])
        return self.is_final(totals) or overflows or (self.wary and self.grows(totals))

    def grows(self, totals: Totals) -> bool:
        return totals.iteration >= _PATIENCE and totals["change"] >= 0.999 * totals["earlier"]

    def is_final(self, totals: dict[str, Any]) -> bool:
        return totals["change"] <= self.tolerance * totals["beta"]

    def result(self, pages: Pages) -> np.ndarray:
        length = pages.totals["length"] if self.normalize else 1
        return self.scores(pages) / (length or 1)

    def scores(self, pages: Pages) -> np.ndarray:
        return pages.value["sum"]

    def _beta(self, pages: Pages) -> np.ndarray:
        beta = np.asarray(pages[self.beta] if isinstance(self.beta, str) else self.beta)
        try:
            return beta.astype(np.float64, copy=False)
        except (ValueError, TypeError):
            raise InputError(f"beta: {self.beta!r} holds something other than numbers") from None


@dataclass
class AcceleratedKatz(Katz):
    """Katz centrality from guesses, for a positive β. The residual takes the place of the last
    term, and bounds the error in the same way. See `acceleration`."""

    accelerator: Accelerator = field(kw_only=True)

    def initial(self, pages: Pages) -> Any:
        return self.accelerator.start(super().initial(pages)["sum"])

    def offer(self, pages: Pages) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.alpha * pages.value["next"]

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        beta = self._beta(pages)
        with np.errstate(over="ignore", invalid="ignore"):
            return self.accelerator.advance(
                pages, pages.value["next"], beta + incoming, beta, lambda x: self.alpha * x
            )

    def totals(self, pages: Pages) -> dict[str, Any]:
        value = pages.value
        with np.errstate(over="ignore", invalid="ignore"):
            return self.accelerator.totals(pages) | {
                "change": np.abs(value["plain"] - value["sent"]).max(initial=0),
                "beta": self._beta(pages),
                "length": _length(value["plain"]),
            }

    def next_phase(self, totals: Totals) -> Any:
        return self.accelerator.next_phase(totals)

    def grows(self, totals: Totals) -> bool:
        return totals.phase["failures"] >= _PATIENCE

    def scores(self, pages: Pages) -> np.ndarray:
        return pages.value["plain"]


class MRAcceleratedKatz(PregelJob):
    NAME = "accelerated katz"
    PROGRAM = AcceleratedKatz
    IS_LIGHT = True
    EARLIER_VALUES = acceleration.EARLIER_VALUES


class MRKatz(PregelJob):
    NAME = "katz"
    PROGRAM = Katz
    IS_LIGHT = True


def _length(scores: np.ndarray) -> float:
    """The Euclidean norm, computed so that the squares neither overflow nor underflow."""
    peak = float(np.abs(scores).max(initial=0))
    return peak * math.sqrt(np.square(scores / peak).sum()) if 0 < peak < math.inf else peak


def katz(
    session: Session,
    graph: StoredGraph,
    limits: Limits | None = None,
    *,
    alpha: float = ALPHA.default,
    beta: float | str = BETA.default,
    tol: float = KATZ_TOL.default,
    weighted: bool = False,
    normalize: bool = True,
    accelerate: bool = False,
) -> PageValues:
    """Each page's `katz` score; with Euclidean length 1 if `normalize`."""
    limits = limits or Limits()
    KATZ.check(alpha=alpha, beta=beta, tol=tol, accelerate=accelerate, iterations=limits.iterations)
    if weighted:
        graph.check_weights()
    options = alpha, beta, tol, weighted, normalize
    if not accelerate:
        return _solve(session, graph, limits, Katz(*options), MRKatz)
    with acceleration.accelerator(session, weighted) as accelerator:
        program = AcceleratedKatz(*options, accelerator=accelerator)
        return _solve(session, graph, limits, program, MRAcceleratedKatz)


def _solve(
    session: Session, graph: StoredGraph, limits: Limits, program: Katz, job: type[PregelJob]
) -> PageValues:
    alpha, result = program.alpha, iterate(session, graph, program, limits, job)
    if not graph.pages:
        return result
    if limits.iterations is None and not program.is_final(result.facts):
        _check_alpha(session, graph, alpha, program.weighted)
        if result.converged:
            result = iterate(session, graph, replace(program, wary=False), limits, job)
    if not math.isfinite(result.facts["length"]):
        raise ALPHA.error(f"{alpha} makes the scores exceed 1.8e308; choose a smaller one")
    return result.with_facts()


def _check_alpha(session: Session, graph: StoredGraph, alpha: float, weighted: bool) -> None:
    session.monitor.say("the scores keep growing; finding the largest eigenvalue")
    limits = Limits(max_iterations=_EIGENVALUE_ITERATIONS)
    found = MREigenvector.iterate(session, graph, limits, weighted=weighted)
    eigenvalue = found.facts["eigenvalue"]
    if alpha * eigenvalue > (1 - 1e-5 if found.converged else 1.05):  # λ is only so exact
        advised = float(f"{0.8 / eigenvalue:.2g}")
        raise ALPHA.error(
            f"{alpha} diverges: it must be below {1 / eigenvalue:.4g}, which is 1 over "
            f"the graph's largest eigenvalue. Try {flag('--alpha', advised)}"
        )
