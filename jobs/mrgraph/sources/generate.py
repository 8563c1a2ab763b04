"""Seeded graphs, made by the mappers of the load job. Pages are numbered from 0.

A model is cut into parts by its own parameters alone, and each part has its own random stream.
So the graph is the same however many tasks make it.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mrgraph.arrays import arrow
from mrgraph.blocks.load import loading, space
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import UsageError
from mrgraph.formats.model import Batch
from mrgraph.runtime.session import Session
from mrgraph.terms import LINKS, flag

#: About how many links a part has. Changing it changes the random graphs.
PART_LINKS = 1 << 21
#: Beyond this, the list of parts alone would burden the driver.
MOST_PARTS = 1 << 20
#: Graph500's probabilities for the adjacency matrix's quadrants, by source bit and target bit.
QUADRANTS = np.array([[0.57, 0.19], [0.19, 0.05]])
_LEVELS_AT_ONCE = 8


class Model(Protocol):
    @property
    def parts(self) -> int: ...

    def batches(self, part: int) -> Iterator[Batch]: ...


@dataclass(frozen=True)
class RMat:
    """An R-MAT graph (Chakrabarti, Zhan and Faloutsos, 2004). Each link picks a quadrant of the
    adjacency matrix, then one of that, `scale` times. Only numbers that links have are pages."""

    scale: int
    edge_factor: int = 16
    seed: int = 0

    def __post_init__(self) -> None:
        _require(0 <= self.scale <= 40, f"{flag('--scale')} is from 0 to 40, not {self.scale}")
        _require_count(flag("--edge-factor"), self.edge_factor)

    @property
    def parts(self) -> int:
        return _ceiling(self.edge_factor << self.scale, PART_LINKS)

    def batches(self, part: int) -> Iterator[Batch]:
        count = min(PART_LINKS, (self.edge_factor << self.scale) - part * PART_LINKS)
        random = np.random.default_rng([self.seed, 1, part])
        source, target = np.zeros((2, count), np.uint32 if self.scale <= 32 else np.uint64)
        for done in range(0, self.scale, _LEVELS_AT_ONCE):
            levels = min(_LEVELS_AT_ONCE, self.scale - done)
            chances = functools.reduce(np.kron, [QUADRANTS] * levels).ravel()
            # The same as `count` independent draws, and several times faster.
            cells = np.arange(len(chances), dtype=np.uint16)
            cells = cells.repeat(random.multinomial(count, chances))
            random.shuffle(cells)
            cells = cells.astype(source.dtype)
            source = source << levels | cells >> levels
            target = target << levels | cells & (1 << levels) - 1
        yield _batch(self.permuted(source), self.permuted(target))

    def permuted(self, numbers: np.ndarray) -> np.ndarray:
        """The numbers under a seeded permutation, which scatters the hubs. It needs no table, as
        each operation is one-to-one below 2**scale."""
        keys = np.random.default_rng([self.seed, 0]).integers(1 << self.scale, size=(3, 2))
        for factor, offset in keys.tolist():
            numbers = (numbers * (factor | 1) + offset) & (1 << self.scale) - 1
            numbers ^= numbers >> self.scale // 2 + 1
        return numbers


@dataclass(frozen=True)
class LogNormal:
    """A graph with out-degrees floor(exp(mu + sigma * Z)) for a standard normal Z, conditioned on
    being below `pages`. Targets are uniform."""

    pages: int
    mu: float = 4.0
    sigma: float = 1.3
    seed: int = 0

    def __post_init__(self) -> None:
        _require_count(flag("--pages"), self.pages)
        _require(abs(self.mu) <= 100, f"{flag('--mu')} is from -100 to 100, not {self.mu}")
        _require(0 <= self.sigma <= 100, f"{flag('--sigma')} is from 0 to 100, not {self.sigma}")
        _require(
            self.sigma > 0 or self.mu < math.log(self.pages),
            f"with {flag('--sigma', 0)}, every out-degree is exp({self.mu}), "
            f"which is not below {self.pages}",
        )

    @property
    def part_pages(self) -> int:
        mean = math.exp(min(self.mu + self.sigma**2 / 2, math.log(self.pages)))
        return math.ceil(PART_LINKS / (1 + mean))

    @property
    def parts(self) -> int:
        return _ceiling(self.pages, self.part_pages)

    def batches(self, part: int) -> Iterator[Batch]:
        random = np.random.default_rng([self.seed, 1, part])
        pages = _share(part, self.part_pages, self.pages)
        ends = np.cumsum(self.out_degrees(random, len(pages)))
        yield _batch(pages[:0], pages[:0], pages)
        for piece in range(_ceiling(int(ends[-1]), PART_LINKS)):
            source = pages[np.searchsorted(ends, _share(piece, PART_LINKS, ends[-1]), "right")]
            yield _batch(source, random.integers(self.pages, size=len(source)))

    def out_degrees(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Degrees by inverse transform, which equals redrawing large ones but always ends."""
        from scipy.special import log_ndtr, ndtri_exp

        limit = (math.log(self.pages) - self.mu) / max(self.sigma, 1e-100)
        z = ndtri_exp(log_ndtr(limit) - random.standard_exponential(count))
        return np.minimum(np.exp(self.mu + self.sigma * z), self.pages - 1).astype(np.int64)


@dataclass(frozen=True)
class Grid:
    """A grid whose pages are numbered row by row. Each links to the next on its right and below."""

    rows: int
    columns: int

    def __post_init__(self) -> None:
        _require_count(flag("--rows"), self.rows)
        _require_count(flag("--columns"), self.columns)

    @property
    def parts(self) -> int:
        return _ceiling(self.rows * self.columns, PART_LINKS // 2)

    def batches(self, part: int) -> Iterator[Batch]:
        pages = _share(part, PART_LINKS // 2, self.rows * self.columns)
        left = pages[pages % self.columns < self.columns - 1]
        above = pages[pages // self.columns < self.rows - 1]
        yield _batch(np.r_[left, above], np.r_[left + 1, above + self.columns], pages)


@dataclass(frozen=True)
class Star:
    """A star, in which every other page links to page 0."""

    pages: int

    def __post_init__(self) -> None:
        _require_count(flag("--pages"), self.pages)

    @property
    def parts(self) -> int:
        return _ceiling(self.pages, PART_LINKS)

    def batches(self, part: int) -> Iterator[Batch]:
        pages = _share(part, PART_LINKS, self.pages)
        leaves = pages[pages > 0]
        yield _batch(leaves, np.zeros_like(leaves), pages)


MODELS: dict[str, type] = {"lognormal": LogNormal, "rmat": RMat, "grid": Grid, "star": Star}


@dataclass(frozen=True)
class Part:
    """One part of a model, as a source for the load job."""

    model: Model
    index: int
    path = "the generated graph"
    continues = False

    def batches(self) -> Iterator[Batch]:
        return self.model.batches(self.index)


def generate(session: Session, model: Model, shape: Shape | None = None) -> StoredGraph:
    most = MOST_PARTS * PART_LINKS
    _require(model.parts <= MOST_PARTS, f"a generated graph has at most about {most:.0e} {LINKS}")
    parts = range(model.parts)
    space.check_links(session, (model.parts - 1) * PART_LINKS)
    return loading.load_sources(session, [Part(model, i) for i in parts], shape or Shape()).graph


def _batch(source: np.ndarray, target: np.ndarray, pages: np.ndarray | None = None) -> Batch:
    ends = (arrow.from_numpy(end.astype(np.int64, copy=False)) for end in (source, target))
    return Batch(next(ends), next(ends), page=None if pages is None else arrow.from_numpy(pages))


def _share(index: int, size: int, total: int) -> np.ndarray:
    return np.arange(index * size, min((index + 1) * size, total))


def _ceiling(total: int, size: int) -> int:
    return -(-total // size)


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise UsageError(complaint)


def _require_count(option: str, count: int) -> None:
    _require(count >= 1, f"{option} must be at least 1, not {count}")
