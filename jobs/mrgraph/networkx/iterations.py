"""mrgraph's power iterations, with NetworkX's vectors, weights and rules for stopping.

NetworkX stops long before the limit on a large graph, so only the same iterates give its numbers.
Tasks import this module, and may have no NetworkX.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.algorithms import hits, pagerank
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Pages, Totals, VertexProgram


@dataclass(kw_only=True)
class NxPageRank(pagerank.PageRank):
    #: The vectors `start`, `reset`, and `dangling` for where the rank at dead ends goes. Each
    #: sums to 1.
    given: PageValues
    #: The start needs no scaling.
    spread: bool = False

    def initial(self, pages: Pages) -> np.ndarray:
        return pages.read(self.given)["start"]

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        d, given = pagerank.damping(), pages.read(self.given)
        arriving = incoming + pages.totals["dead_ends"] * given["dangling"]
        return d * arriving + (1 - d) * given["reset"]


@dataclass(kw_only=True)
class AlwaysActive(VertexProgram):
    """A vertex program in which all pages send in every iteration."""

    weighted: bool = False

    def active(self, pages: Pages) -> bool:
        return True


@dataclass
class NxEigenvector(AlwaysActive):
    """x ← (A + I)ᵀ x, scaled to length 1. The length is known an iteration late, so `score` is one
    behind `next`."""

    #: The vector `start`.
    given: PageValues
    tolerance: float = 0.0

    total_by = dict.fromkeys(["length"], np.hypot)
    measure = "change"
    columns = ("score",)

    def initial(self, pages: Pages) -> Any:
        return dict.fromkeys(("score", "next"), pages.read(self.given)["start"])

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value["next"]

    def apply(self, pages: Pages, incoming: np.ndarray) -> Any:
        length, unscaled = 1, pages.value["next"]
        if pages.iteration > 1 and pages.totals["length"]:
            length = pages.totals["length"]
        return {"score": unscaled / length, "next": (unscaled + incoming) / length}

    def totals(self, pages: Pages) -> dict[str, Any]:
        change = np.abs(pages.value["score"] - pages.previous["score"]).sum()
        return {"change": change, "length": np.hypot.reduce(pages.value["next"], initial=0)}

    def converged(self, totals: Totals) -> bool:
        return totals.iteration > 1 and totals["change"] < self.tolerance

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value["score"]


@dataclass
class NxKatz(AlwaysActive):
    """x ← alpha · Aᵀ x + beta. It also ends once the scores overflow."""

    #: The vectors `start` and `beta`.
    given: PageValues
    alpha: float
    tolerance: float = 0.0

    measure = "change"
    columns = ("score",)

    def initial(self, pages: Pages) -> np.ndarray:
        return pages.read(self.given)["start"]

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.alpha * incoming + pages.read(self.given)["beta"]

    def totals(self, pages: Pages) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            return {"change": np.abs(pages.value - pages.previous).sum()}

    def converged(self, totals: Totals) -> bool:
        return totals["change"] < self.tolerance or not math.isfinite(totals["change"])


class InWeight(AlwaysActive):
    """A program of one iteration that finds the weight of each page's in-links. Their total is the
    fact `weight`."""

    columns = ("in_weight",)

    def initial(self, pages: Pages) -> float:
        return 1.0

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        return incoming

    def totals(self, pages: Pages) -> dict[str, Any]:
        return {"weight": pages.value.sum()}


@dataclass(kw_only=True)
class NxHits(hits.Hits):
    """HITS with edge weights, where `Hits` uses degrees. `entering` is the result of `InWeight`."""

    weighted: bool = False
    entering: PageValues

    def initial(self, pages: Pages) -> Any:
        authority = pages.read(self.entering)["in_weight"] / self.entering.facts["weight"]
        return {"authority": authority, "hub": 1 / pages.count}

    def totals(self, pages: Pages) -> dict[str, Any]:
        score = hits.renewed(pages.iteration)
        copies = pages.out_weight if score == "hub" else pages.read(self.entering)["in_weight"]
        return super().totals(pages) | {"offered": (pages.value[score] * copies).sum()}


@dataclass
class NxHarmonic(AlwaysActive):
    """Scores start at 0, and each iteration averages them, but for those of the known pages."""

    #: The vector `label`, by its number or -1.
    given: PageValues
    labels: int

    def initial(self, pages: Pages) -> np.ndarray:
        return np.zeros((len(pages), self.labels))

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value

    def apply(self, pages: Pages, incoming: np.ndarray) -> np.ndarray:
        label = pages.read(self.given)["label"][:, None]
        degree = (pages.out_weight if self.weighted else pages.out_degree)[:, None]
        means = incoming.reshape(len(pages), -1) / np.where(degree > 0, degree, 1)
        return np.where(label >= 0, label == np.arange(self.labels), means)

    def result(self, pages: Pages) -> np.ndarray:
        return pages.value.argmax(axis=1)
