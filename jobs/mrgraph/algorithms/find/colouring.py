"""Cutting a join into cells that each fit a task, by the Shares algorithm of Afrati and Ullman.

A hash gives the pages of each variable one of a few colours. A cell is one colour for each
variable, and needs of each condition only one tile: the rows between its two ends' colours.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from mrgraph.algorithms.find.forms import Condition, Form, Relation


@dataclass(frozen=True)
class Sizes:
    """Bounds on the rows of relations."""

    pages: int
    links: int
    #: The highest out-degree and in-degree; 0 if they were not measured, as everything fits a cell.
    most_out: int
    most_in: int
    #: For the filters that were counted, the links or pages that pass.
    passing: dict[str, int]

    def rows(self, relation: Relation) -> int:
        whole = self.pages if relation.kind == "pages" else self.links
        rows = self.passing.get(relation.filter or "", whole)
        return 2 * rows if relation.either_way else rows

    def tile(self, relation: Relation, sources: int, targets: int) -> float:
        """A tile's expected rows, given each end's number of colours. A hub has just one colour."""
        rows = self.rows(relation)
        if relation.kind != "links":
            return rows / sources
        hubs = self.most_out, self.most_in
        out, into = (min(sum(hubs) if relation.either_way else hub, rows) for hub in hubs)
        return rows / sources / targets + out / targets + into / sources


@dataclass(frozen=True)
class Tiling:
    """A relation, and the number of colours into which its sources and its targets are cut."""

    relation: Relation
    sources: int
    targets: int


@dataclass(frozen=True)
class ColourGrid:
    """A form, and how many colours each of its variables has."""

    form: Form
    colours: tuple[int, ...]

    @classmethod
    def fitting(cls, form: Form, sizes: Sizes, most_rows: int) -> ColourGrid:
        """A grid whose cells have at most `most_rows`. Colours are added where they save most."""
        grid = cls(form, (1,) * form.variables)
        while (rows := grid._rows(sizes)) > most_rows:
            finer = [grid._finer(variable) for variable in range(form.variables)]
            gains = [(rows - g._rows(sizes)) / math.log(g.cells / grid.cells) for g in finer]
            grid = finer[gains.index(max(gains))]
        return grid

    @property
    def cells(self) -> int:
        return math.prod(self.colours)

    def tiling(self, condition: Condition) -> Tiling:
        targets = self.colours[condition.target] if condition.is_binary else 1
        return Tiling(condition.relation, self.colours[condition.source], targets)

    def _finer(self, variable: int) -> ColourGrid:
        colours = list(self.colours)
        colours[variable] += 1 + colours[variable] // 8
        return ColourGrid(self.form, tuple(colours))

    def _rows(self, sizes: Sizes) -> float:
        tilings = map(self.tiling, self.form.conditions)
        return sum(sizes.tile(t.relation, t.sources, t.targets) for t in tilings)


@dataclass(frozen=True)
class TileLayout:
    """The tiles and the cells of all forms, each numbered in one sequence."""

    grids: tuple[ColourGrid, ...]

    @cached_property
    def firsts(self) -> dict[Tiling, int]:
        """The number of each tiling's first tile. Conditions that are cut alike share them."""
        firsts, count = {}, 0
        for grid in self.grids:
            for tiling in map(grid.tiling, grid.form.conditions):
                if tiling not in firsts:
                    firsts[tiling] = count
                    count += tiling.sources * tiling.targets
        return firsts

    @property
    def tiles(self) -> int:
        return sum(tiling.sources * tiling.targets for tiling in self.firsts)

    @property
    def cells(self) -> int:
        return sum(grid.cells for grid in self.grids)

    def cell(self, number: int) -> tuple[Form, list[int]]:
        """A cell's form, and the tile for each of its conditions."""
        for grid in self.grids:
            if number < grid.cells:
                break
            number -= grid.cells
        colours, tiles = [], []
        for count in grid.colours:
            number, colour = divmod(number, count)
            colours.append(colour)
        for condition in grid.form.conditions:
            tiling = grid.tiling(condition)
            within = colours[condition.source] * tiling.targets
            tiles.append(self.firsts[tiling] + within + colours[condition.target] % tiling.targets)
        return grid.form, tiles
