"""Similarity of two pages' friends. Equal scores are equal floats, in any order of summing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Score:
    #: A choice of `--score`, or "sum" for a sum of scores from 0 to 1.
    name: str
    #: The number of the graph's pages, which bounds a sum.
    pages: int

    @property
    def column(self) -> str:
        return "count" if self.name == "count" else "score"

    @property
    def weighs_friends(self) -> bool:
        return self.name == "adamic-adar"

    @property
    def divides_by_degrees(self) -> bool:
        return self.name in ("jaccard", "cosine", "overlap")

    def weights(self, degrees: np.ndarray) -> np.ndarray:
        """What a shared friend of each degree adds to a sum: integers, so order cannot matter."""
        if not self.weighs_friends:
            return np.ones(len(degrees), np.int32)
        return np.rint(self.unit / np.log(np.maximum(degrees, 2))).astype(np.int64)

    def as_amounts(self, scores: np.ndarray) -> np.ndarray:
        """Positive scores as integers, to be added up."""
        return np.maximum(np.rint(scores * self.unit), 1).astype(np.int64)

    def of(self, sums: np.ndarray, *degrees: np.ndarray) -> np.ndarray:
        """The scores, from the sums of shared friends' `weights` and, if the score
        `divides_by_degrees`, the two pages' degrees."""
        match self.name:
            case "jaccard":
                return sums / (degrees[0] + degrees[1] - sums)
            case "cosine":
                return np.sqrt(np.square(sums, dtype=float) / (degrees[0] * 1.0 * degrees[1]))
            case "adamic-adar":
                return sums / self.unit
        return sums

    @property
    def unit(self) -> float:
        """The fixed-point scale of a sum of fractions, at which twice the largest fits in 63
        bits."""
        return 2.0 ** (61 - self.pages.bit_length()) if self.name in ("adamic-adar", "sum") else 1.0
