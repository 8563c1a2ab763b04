"""Peeling in one task (Batagelj and Zaveršnik, 2003).

For k = 0, 1, 2, ... remove the pages that have at most k neighbours left, until there is none. A
page's core number is the k at which it goes.
"""

from __future__ import annotations

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.csr import CSR, union
from mrgraph.blocks.operators.one_task import Solution, filled, solve_in_task
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import run
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

FOOTPRINT = Footprint(link_bytes=4, page_bytes=48)
#: Pages are removed with about this many links at a time. Fewer than `_FEW` pages go one by one:
#: along a chain, the array operations of each round would cost far more than its work.
_BATCH_LINKS, _FEW = 1 << 16, 16


def peel(matrix: CSR, degree: np.ndarray) -> np.ndarray:
    """Lower each row's `degree`, in place, to its core number."""
    standing = np.arange(len(degree), dtype=np.int32)
    while len(standing):
        k = int(degree[standing].min())
        going = standing[degree[standing] == k]
        while len(going):
            remove = _remove_few if len(going) < _FEW else _remove_many
            going = remove(matrix, degree, going, k)
        standing = standing[degree[standing] > k]
    return degree


def _remove_many(matrix: CSR, degree: np.ndarray, going: np.ndarray, k: int) -> np.ndarray:
    """Lower the degrees of these rows' neighbours, but not below k. Returns those that reach it."""
    lengths, fallen = matrix.offsets[going + 1] - matrix.offsets[going], []
    for batch in grouping.batches(grouping.offsets_of(lengths), _BATCH_LINKS):
        neighbours = matrix.targets[grouping.expand(matrix.offsets, going[batch])[0]]
        neighbours = neighbours[degree[neighbours] > k]
        np.subtract.at(degree, neighbours, degree.dtype.type(1))
        low = np.sort(neighbours[degree[neighbours] <= k])
        degree[low] = k
        fallen.append(low[grouping.run_starts(low)])
    return np.concatenate(fallen)


def _remove_few(matrix: CSR, degree: np.ndarray, going: np.ndarray, k: int) -> np.ndarray:
    """As `_remove_many`, in plain Python. It goes on to remove the rows that reach k, as long as
    they are few and have few links."""
    offsets, targets, left = matrix.offsets.data, matrix.targets.data, degree.data
    waiting = going.tolist()
    while 0 < len(waiting) < _FEW:
        row = waiting[-1]
        if offsets[row + 1] - offsets[row] > _FEW:
            return _remove_many(matrix, degree, np.array(waiting), k)
        waiting.pop()
        for neighbour in targets[offsets[row] : offsets[row + 1]]:
            if left[neighbour] > k:
                left[neighbour] -= 1
                if left[neighbour] == k:
                    waiting.append(neighbour)
    return np.array(waiting, np.int32)


def peel_all(session: Session, label: str, graph: StoredGraph) -> PageValues:
    def solve() -> Solution:
        matrix = CSR.gather(Subgraph.all_of(graph))
        core = peel(matrix, matrix.degrees)
        return {"page": matrix.pages, "core": core}, {"lowered": 0, "top core": core.max()}

    return solve_in_task(session, label, filled(graph, core=np.int32(0)), solve)


def peel_rest(session: Session, label: str, estimates: PageValues) -> PageValues:
    """The final cores, from estimates of which only the open ones can still fall: those above the
    fact `low`, and at most `high`."""
    graph, low, high = estimates.graph, estimates.facts["low"], estimates.facts["high"]

    def side(_: int, values: Columns) -> np.ndarray:
        """-1 below the open range, 0 in it, and 1 above it."""
        return (values["core"] > high).astype(np.int8) - (values["core"] <= low)

    def is_between_open_pages(_: int, sides: TripletBlock[np.ndarray]) -> np.ndarray:
        return np.logical_and(*sides.links.at_ends(sides.source == 0, sides.target == 0))

    def count_support(_: int, sides: TripletBlock[np.ndarray]) -> Columns:
        """For each open page, the number of its neighbours whose estimates are above `high`."""
        links, is_open = sides.links, sides.source == 0
        outlasts = (sides.target > 0)[links.target_rows]
        count = np.add.reduceat(outlasts, links.offsets[:-1], dtype=np.int32)
        return {"page": links.sources[is_open], "count": count[is_open]}

    sides = triplets(graph, estimates.dataset().map(side))
    open_links = Subgraph.save(graph, sides.map(is_between_open_pages))
    left, support = run(session, "cut links", open_links, sides.map(count_support).save())

    def solve() -> Solution:
        matrix = CSR.gather(left, union(support(part)["page"] for part in support.partitions))
        degree = matrix.degrees
        for rows in map(support, support.partitions):
            degree[matrix.rows(rows["page"])] += rows["count"]
        # No open page ends below `low`, though the neighbours that hold it there are left out.
        core, top = np.maximum(peel(matrix, degree), low), estimates.facts["top core"]
        top = core.max(initial=low) if top <= high else top
        return {"page": matrix.pages, "core": core}, {"lowered": 0, "top core": top}

    return solve_in_task(session, label, estimates, solve)
