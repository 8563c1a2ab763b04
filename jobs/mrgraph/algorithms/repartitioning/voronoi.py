"""A graph Voronoi diagram: random seeds grow along links, and a page joins the first to reach it.

In each iteration more of the unassigned pages become seeds, until all would. So it takes a fixed
few iterations on any graph, and each link carries one message.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.pregel import Pages, PregelJob, Totals, VertexProgram

#: The share of pages that are seeds at first, and by how much it grows in an iteration.
_FIRST_SHARE, _GROWTH = 1 / 64, 1.5
#: A page with more links than this is near everything, so its links say nothing about regions.
HUB_LINKS = 1000


@dataclass
class Cells(VertexProgram):
    """Grows the cells. A page's `cell` is its seed's number. A block's hubs and pages without links
    are set `aside`, and share one cell."""

    seed: int

    merge = np.minimum
    measure = "free"
    columns = ("cell", "aside")

    def initial(self, pages: Pages) -> Columns:
        draws = 1 - np.random.default_rng([self.seed, pages.block]).random(len(pages))
        sprouts = np.ceil(np.emath.logn(_GROWTH, draws / _FIRST_SHARE)).clip(0).astype(np.int8)
        degree = pages.in_degree + pages.out_degree
        aside = (degree == 0) | (degree > HUB_LINKS)
        cell = _seeds(pages, sprouts)
        cell[aside] = pages.number[aside][:1]
        return {"cell": cell, "sprouts": sprouts, "aside": aside}

    def active(self, pages: Pages) -> np.ndarray:
        before = pages.previous["cell"] if pages.iteration else pages.count
        return (pages.value["cell"] != before) & ~pages.value["aside"]

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.value["cell"]

    def next_phase(self, totals: Totals) -> int:
        """A new phase in every iteration wakes the unassigned pages, which may become seeds."""
        return totals.iteration

    def apply(self, pages: Pages, offered: np.ndarray) -> Columns:
        cell = pages.value["cell"]
        joined = np.where(offered < pages.count, offered, _seeds(pages, pages.value["sprouts"]))
        return {**pages.value, "cell": np.where(cell < pages.count, cell, joined)}

    def totals(self, pages: Pages) -> dict[str, Any]:
        cell = pages.value["cell"]
        return {
            "free": np.count_nonzero(cell == pages.count),
            "cells": np.count_nonzero(cell == pages.number),
        }

    def converged(self, totals: Totals) -> bool:
        return totals["free"] == 0


class MRGrowCells(PregelJob):
    NAME = "grow cells"
    PROGRAM = Cells


def _seeds(pages: Pages, sprouts: np.ndarray) -> np.ndarray:
    """Each page's own number if it is a seed by now, and else `pages.count`, for no cell."""
    cell = np.where(sprouts <= pages.iteration, pages.number, pages.count)
    return cell.astype(grouping.index_type(pages.count + 1))


def for_links(cells: PageValues) -> PageValues:
    """The `number` that each page has in the links between cells; -1 leaves its links out."""

    def read(block: int) -> Columns:
        grown = cells.read(block)
        return {"number": np.where(grown["aside"], -1, grown["cell"])}

    return replace(cells, names=("number",), read=read)
