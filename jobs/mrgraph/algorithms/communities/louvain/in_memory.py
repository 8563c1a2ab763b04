"""A level that fits one task's memory, with the steps of Louvain and Leiden on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mrgraph.algorithms.communities.louvain import coarsening, kernels
from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns

#: Integers that seed the random choices. The first is the number of the try.
Seed = tuple[int, ...]

#: Successive tries visit pages by falling degree, by rising degree, and at random. The first order
#: converges soonest, and most often gives the highest modularity.
_BY_DEGREE = (-1, 1, 0)


@dataclass(frozen=True, eq=False)
class InMemoryLevel:
    """A symmetric CSR matrix, as `kernels` takes it, with pages numbered from 0. A self-loop
    appears only in its page's degree."""

    offsets: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    degree: np.ndarray
    resolution: float

    @classmethod
    def of(cls, level: coarsening.Level, resolution: float) -> tuple[np.ndarray, InMemoryLevel]:
        """The pages that have links, and their graph, which does not depend on partitioning."""
        heaviest = max(level.read(part)["weight"].max(initial=0) for part in level.parts)
        shift = coarsening.shift_for(level.links, coarsening.power_above(heaviest))
        links = columns.concat([_scaled(level.read(part), shift) for part in level.parts])
        pages, (source, target) = grouping.distinct(links.pop("source"), links.pop("target"))
        weight, loops = links.pop("weight"), np.flatnonzero(source == target)
        degree = 2.0 * np.bincount(source[loops], weight[loops], len(pages))
        weight[loops] = 0  # the sum below drops them
        matrix = sparse.csr_array((weight, (source, target)), (len(pages), len(pages)))
        del source, target, weight
        matrix = matrix + matrix.T
        degree += matrix @ np.ones(len(pages))
        offsets, targets = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
        return pages, cls(offsets, targets, matrix.data, degree, resolution)

    @classmethod
    def within(
        cls, links: Columns, volume: float, resolution: float
    ) -> tuple[np.ndarray, InMemoryLevel]:
        """As `of`, for a part of a graph of this `volume`, in which pages gain what they do in the
        whole. Each link is there both ways, with the "degree" that its source has in the whole."""
        pages, (source, target) = grouping.distinct(links["source"], links["target"])
        matrix = sparse.csr_array((links["weight"], (source, target)), (len(pages), len(pages)))
        degree = np.empty(len(pages))
        degree[source] = links["degree"]
        offsets, targets = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
        return pages, cls(
            offsets, targets, matrix.data, degree, resolution * (degree.sum() / volume)
        )

    def __len__(self) -> int:
        return len(self.degree)

    def alone(self) -> np.ndarray:
        return np.arange(len(self), dtype=np.int32)

    @property
    def modularity(self) -> float:
        """The modularity with each page as a community of its own."""
        volume = self.degree.sum()
        squares = ((self.degree / volume) ** 2).sum()
        return float(1 - self.weights.sum() / volume - self.resolution * squares)

    def moved(self, community: np.ndarray, draw: Seed) -> np.ndarray:
        """The communities after local moving."""
        order, sign = self._shuffled(draw), _BY_DEGREE[draw[0] % len(_BY_DEGREE)]
        queue = order[np.argsort(sign * self.degree[order], kind="stable")]
        kernels.move(*self._arguments(), queue, community := community.astype(np.int32))
        return community

    def refined(self, community: np.ndarray, draw: Seed) -> np.ndarray:
        """Well-connected parts of the communities."""
        order = self._shuffled((*draw, 0))
        kernels.refine(*self._arguments(), order, community, part := self.alone())
        return part

    def merged(self, labels: np.ndarray) -> tuple[InMemoryLevel, np.ndarray]:
        """The coarser graph with one page for each label, and the map from pages to its pages."""
        distinct, (group,) = grouping.distinct(labels)
        members = grouping.stable_order(group).astype(np.int32)
        offsets = np.zeros(len(distinct) + 1, np.int32)
        targets, weights = np.empty_like(self.targets), np.empty_like(self.weights)
        links = self.offsets, self.targets, self.weights
        kernels.merge(*links, group, members, offsets, targets, weights)
        degree, end = np.bincount(group, self.degree), offsets[-1]
        return InMemoryLevel(offsets, targets[:end], weights[:end], degree, self.resolution), group

    def _shuffled(self, draw: Seed) -> np.ndarray:
        keys = hashing.uniform(*draw, self.alone()) * 2**31
        return grouping.stable_order(keys.astype(np.int32)).astype(np.int32)

    def _arguments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
        scale = self.resolution / float(self.degree.sum())
        return self.offsets, self.targets, self.weights, self.degree, scale


def _scaled(links: Columns, shift: int) -> Columns:
    """Sorted links with their weights times 2 ** `shift`. Repeats are added from the lightest up,
    so that their order changes no rounding."""
    weight = coarsening.scaled(links["weight"], shift)
    firsts = grouping.run_starts(links["source"]) | grouping.run_starts(links["target"])
    if firsts.all():
        return {**links, "weight": weight}
    rows = np.flatnonzero(~(firsts & np.roll(firsts, -1)))
    weight[rows] = weight[rows][np.lexsort((weight[rows], np.cumsum(firsts[rows])))]
    rows = np.flatnonzero(firsts)
    return {**columns.take(links, rows), "weight": np.add.reduceat(weight, rows)}
