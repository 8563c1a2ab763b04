"""One task puts the cells in breadth-first order, and cuts that line into blocks."""

from __future__ import annotations

from typing import Any

import numpy as np

from mrgraph.algorithms.regrouping.members import Members
from mrgraph.algorithms.remaining.csr import Matrix
from mrgraph.algorithms.remaining.finishing import Finishing, filled
from mrgraph.algorithms.remaining.links import Left, Room
from mrgraph.arrays import columns, grouping
from mrgraph.blocks import cuts
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.session import Session

_LINK_BYTES, _CELL_BYTES = 4, 160


def fits(session: Session, coarse: StoredGraph, cells: int) -> bool:
    """No level has fewer cells than one for each block, so that many always fit."""
    room = Room.of(session.budget.alone, coarse, _LINK_BYTES, _CELL_BYTES)
    return cells <= len(coarse.page_blocks) or room.holds(coarse.links, cells)


def line_up(session: Session, coarse: StoredGraph, members: Members, count: int) -> PageValues:
    """Each cell's first `number`; and as a fact, the `starts` of at most `count` even blocks."""
    known = filled(coarse, number=0)
    return MRLineUp.finish(session, known, "line up cells", members=members, count=count)


class MRLineUp(Finishing):
    NAME = "line up cells"

    members: Members
    count: int

    def solve(self) -> tuple[np.ndarray, Columns, dict[str, Any]]:
        graph = self.known.graph
        cells = columns.concat([self.members.sums(block) for block in graph.page_blocks])
        matrix = Matrix.gather(Left.within(graph, graph.link_blocks), cells["cell"])
        line = _breadth_first(matrix, cells["starts"] > 0)
        numbers = grouping.offsets_of(cells["pages"][line])
        weights = grouping.offsets_of(cells["links"][line]) + cuts.PAGE_WEIGHT * numbers
        starts = np.interp(np.linspace(0, weights[-1], self.count + 1), weights, numbers)
        first = np.empty(len(line), np.int64)
        first[line] = numbers[:-1]
        return cells["cell"], {"number": first}, {"starts": np.unique(starts.round()).astype(int)}


def _breadth_first(matrix: Matrix, is_start: np.ndarray) -> np.ndarray:
    """The rows, one component after another. One without a start begins at its first row."""
    from scipy.sparse import csgraph

    component = csgraph.connected_components(matrix.sparse(), connection="strong")[1][:-1]
    firsts = np.unique(component, return_index=True)[1]
    others = firsts[~np.isin(component[firsts], component[is_start])]
    links = matrix.sparse(np.r_[np.flatnonzero(is_start), others])
    line = csgraph.breadth_first_order(links, matrix.root, return_predecessors=False)[1:]
    return line[grouping.stable_order(component[line])]
