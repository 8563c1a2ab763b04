"""The tiles of one cell (see `colouring`) in memory, without pages and links that cannot match."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrgraph.algorithms.find.forms import Condition, Form
from mrgraph.algorithms.find.tiles import Tile
from mrgraph.arrays import grouping


@dataclass(frozen=True, eq=False)
class PartnerLists:
    """Adjacency lists: each page's ascending neighbours, with the tile's row for each."""

    offsets: np.ndarray
    items: np.ndarray
    rows: np.ndarray

    def of(self, pages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where these pages' lists start and end."""
        return self.offsets[pages], self.offsets[1:][pages]


@dataclass(eq=False)
class Tie:
    """A condition, and the `rows` of its tile that survive pruning. Page numbers are the cell's."""

    condition: Condition
    tile: Tile
    pages: int
    rows: np.ndarray
    source: np.ndarray
    target: np.ndarray

    def keep(self, possible: np.ndarray) -> bool:
        """Drop the rows with a page that its variable cannot be. Returns whether there were any."""
        kept = possible[self.condition.source][self.source]
        kept &= possible[self.condition.target][self.target]
        if kept.all():
            return False
        self.rows, self.source, self.target = self.rows[kept], self.source[kept], self.target[kept]
        return True

    def other(self, variable: int) -> int:
        return self.condition.source + self.condition.target - variable

    def lists(self, variable: int) -> PartnerLists:
        """The adjacency lists from the pages of `variable` to those of the other variable."""
        return self._forward if variable == self.condition.source else self._backward

    @cached_property
    def _forward(self) -> PartnerLists:
        return PartnerLists(self._offsets(self.source), self.target, self.rows)

    @cached_property
    def _backward(self) -> PartnerLists:
        order = grouping.stable_order(self.target)
        return PartnerLists(self._offsets(self.target), self.source[order], self.rows[order])

    def _offsets(self, pages: np.ndarray) -> np.ndarray:
        return grouping.offsets_of(np.bincount(pages, minlength=self.pages))


class Cell:
    def __init__(self, form: Form, tiles: Sequence[Tile | None]) -> None:
        """`tiles` has one for each condition. Only a negated condition's may be None."""
        given = [(c, tile) for c, tile in zip(form.conditions, tiles, strict=True) if tile]
        read = list(dict.fromkeys(tile for _, tile in given))
        #: The graph's number for each page.
        self.pages, ends = grouping.distinct(*(e for t in read for e in (t.source, t.target)))
        self.ties = []
        for condition, tile in given:
            source, target = ends[2 * read.index(tile) :][:2]
            rows = np.arange(len(source), dtype=np.int32)
            self.ties.append(Tie(condition, tile, len(self.pages), rows, source, target))
        #: For each variable, the pages that it can be.
        self.domains = [np.flatnonzero(row).astype(np.int32) for row in self._prune(form.variables)]

    def _prune(self, variables: int) -> np.ndarray:
        """For each variable, a mask of its possible pages, from repeated semi-joins. If the pattern
        has no cycle and no absent edge between two variables, all that is left is in some match."""
        possible = np.ones((variables, len(self.pages)), bool)
        for tie in self.ties:
            if tie.condition.absent and not tie.condition.is_binary:
                possible[tie.condition.source, tie.source] = False
        present = [tie for tie in self.ties if not tie.condition.absent]
        present.sort(key=lambda tie: len(tie.rows))
        for turn in range(len(present)):
            changed = False
            for tie in present:
                if tie.keep(possible) or not turn:
                    changed, condition = True, tie.condition
                    for end, pages in (
                        (condition.source, tie.source),
                        (condition.target, tie.target),
                    ):
                        possible[end] = False
                        possible[end, pages] = True
            if not changed:
                return possible
        for tie in present:
            tie.keep(possible)
        return possible
