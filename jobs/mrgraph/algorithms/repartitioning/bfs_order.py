"""One task puts the cells in breadth-first order, and cuts that order into blocks."""

from __future__ import annotations

import numpy as np

from mrgraph.algorithms.repartitioning.members import Members
from mrgraph.arrays import columns, grouping
from mrgraph.blocks import cuts
from mrgraph.blocks.operators.csr import CSR
from mrgraph.blocks.operators.one_task import Solution, filled, solve_in_task
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

_FOOTPRINT = Footprint(link_bytes=4, page_bytes=160)


def fits(session: Session, coarse: StoredGraph, cells: int) -> bool:
    """Whether one task can order the cells. One for each block always fits: no level has fewer."""
    capacity = session.planner.capacity(_FOOTPRINT, coarse.largest_block)
    return cells <= len(coarse.page_blocks) or capacity.holds(coarse.links, cells)


def line_up(session: Session, coarse: StoredGraph, members: Members, count: int) -> PageValues:
    """Each cell's first `number`; and as a fact, the `starts` of at most `count` even blocks."""

    def solve() -> Solution:
        cells = columns.concat([members.sums(block) for block in members.sums.partitions])
        matrix = CSR.gather(Subgraph.linked(coarse), cells["cell"])
        line = _breadth_first(matrix, cells["starts"] > 0)
        numbers = grouping.offsets_of(cells["pages"][line])
        weights = grouping.offsets_of(cells["links"][line]) + cuts.PAGE_WEIGHT * numbers
        marks = np.linspace(0, weights[-1], count + 1)
        # A cell's members are in no order, so a path would keep crossing a cut through it. Only a
        # large cell is cut.
        before = weights[weights.searchsorted(marks, "right") - 1]
        starts = np.interp(np.where(marks - before < marks[1] / 4, before, marks), weights, numbers)
        first = np.empty(len(line), np.int64)
        first[line] = numbers[:-1]
        facts = {"starts": np.unique(starts.round()).astype(int)}
        return {"page": cells["cell"], "number": first}, facts

    return solve_in_task(session, "line up cells", filled(coarse, number=0), solve)


def _breadth_first(matrix: CSR, is_start: np.ndarray) -> np.ndarray:
    """The rows in BFS order, by component. One without a start is searched from one of its ends,
    so that a band of a long graph is one piece of it, and not one on each side of the start."""
    from scipy.sparse import csgraph

    component = csgraph.connected_components(matrix.sparse(), connection="strong")[1][:-1]
    firsts = np.unique(component, return_index=True)[1]
    others = firsts[~np.isin(component[firsts], component[is_start])]

    def search(starts: np.ndarray) -> np.ndarray:
        links = matrix.sparse(starts)
        line = csgraph.breadth_first_order(links, matrix.root, return_predecessors=False)[1:]
        return line[grouping.stable_order(component[line])]

    backwards = search(others)[::-1]
    ends = backwards[grouping.run_starts(component[backwards])]
    return search(np.r_[np.flatnonzero(is_start), ends])
