"""Peeling a graph, or some shells of it, in a task (Batagelj and Zaveršnik, 2003).

For k = 0, 1, 2, ... remove the pages that have at most k neighbours left, until there is none. A
page's core number is the k at which it goes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mrgraph.algorithms.kcore.shells import Shells
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.csr import CSR, union
from mrgraph.blocks.operators.one_task import Solution, filled, solve_in_task
from mrgraph.blocks.operators.subgraph import Subgraph
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.dataflow import Dataset, Saved, reduce_by_vertex, run
from mrgraph.runtime.job import block_path
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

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


def peel_shells(session: Session, label: str, estimates: PageValues, shells: Shells) -> PageValues:
    """The final cores. One step sorts out the links of each task's shells, and one peels."""
    graph = estimates.graph

    def sort_out(folder: str, block: int, grades: TripletBlock[np.ndarray]) -> list[int]:
        """Save, for each task, the links between its open pages of one shell; and for each of
        those pages, its shell's floor and its links to higher shells. Returns those tasks."""
        links, shell = grades.links, grades.source // 2
        source, target = links.at_ends(grades.source, grades.target)
        support = np.add.reduceat(target > source, links.offsets[:-1], dtype=np.int32)
        task_of = np.where(grades.source % 2, shells.tasks[shell], -1)
        inside = links.only(source == target)
        task_of_inside = task_of[links.sources.searchsorted(inside.sources)]
        tasks = np.unique(task_of[task_of >= 0]).tolist()
        for task in tasks:
            rows = np.flatnonzero(task_of == task)
            own = inside.only(np.repeat(task_of_inside == task, np.diff(inside.offsets)))
            pages = {"page": links.sources, "support": support, "floor": shells.floors[shell]}
            stored = {"links": vars(own), **columns.take(pages, rows)}
            packets.save(block_path(files.join(folder, str(task)), block), stored)
        return tasks

    grades = estimates.dataset().map(lambda _, values: shells.grades(values["core"]))
    folder, tasks_of = run(session, "sort out links", triplets(graph, grades).write(sort_out))

    def solve(task: int) -> Columns:
        parts = [block for block, tasks in tasks_of.items() if task in tasks]
        saved: Saved[Columns] = Saved(files.join(folder, str(task)))
        inside = replace(
            Subgraph.within(graph, parts), link_block=lambda it: LinkBlock(**saved(it)["links"])
        )
        matrix = CSR.gather(inside, union(saved(part)["page"] for part in parts))
        degree, floor = matrix.degrees, np.empty(len(matrix.pages), np.int32)
        for part in map(saved, parts):
            rows = matrix.rows(part["page"])
            degree[rows] += part["support"]
            floor[rows] = part["floor"]
        # No page ends below its floor, though the neighbours that hold it there are left out.
        return {"page": matrix.pages, "core": np.maximum(peel(matrix, degree), floor)}

    peeled = Dataset.of({task for tasks in tasks_of.values() for task in tasks}, solve)
    cores = reduce_by_vertex(estimates.dataset(), peeled, graph.bounds, how=None)
    saved, tops = run(session, label, cores.save(), cores.summarize(lambda _, it: it["core"].max()))
    return replace(estimates, read=saved, facts={"lowered": 0, "top core": max(tops.values())})
