"""Peeling in one task (Batagelj and Zaveršnik, 2003).

For k = 0, 1, 2, ... remove the pages that have at most k neighbours left, until there is none. A
page's core number is the k at which it goes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mrgraph.algorithms.remaining.csr import Matrix, union
from mrgraph.algorithms.remaining.finishing import Finishing, filled
from mrgraph.algorithms.remaining.links import AtLinks, Left, Room, at_ends
from mrgraph.algorithms.remaining.stages import Stages
from mrgraph.arrays import grouping
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.runtime.session import Session

_LINK_BYTES, _PAGE_BYTES = 4, 48
#: Pages are removed with about this many links at a time. Fewer than `_FEW` pages go one by one:
#: along a chain, the array operations of each round would cost far more than its work.
_BATCH_LINKS, _FEW = 1 << 16, 16


def peel(matrix: Matrix, degree: np.ndarray) -> np.ndarray:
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


def _remove_many(matrix: Matrix, degree: np.ndarray, going: np.ndarray, k: int) -> np.ndarray:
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


def _remove_few(matrix: Matrix, degree: np.ndarray, going: np.ndarray, k: int) -> np.ndarray:
    """The same, and on to the rows that reach k, as long as they are few and have few links."""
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


def room(session: Session, graph: StoredGraph) -> Room:
    return Room.of(session.budget.alone, graph, _LINK_BYTES, _PAGE_BYTES)


def peel_all(stages: Stages, graph: StoredGraph) -> PageValues:
    known = filled(graph, core=np.int32(0))
    found = MRPeel.finish(stages.session, known, stages.label)
    stages.count(found)
    return found


def peel_rest(stages: Stages, estimates: PageValues) -> PageValues:
    """Finish the pages whose estimates are open: above the fact `low`, and at most `high`."""
    done = MROpenCores.run_on(stages.session, estimates, "cut links")
    found = MRPeelRest.finish(
        stages.session,
        estimates,
        stages.label,
        left=Left.kept_by(done, estimates.graph),
        held=Saved(done.path("held")),
    )
    stages.count(found)
    return found


class MROpenCores(AtLinks):
    """Keeps the links between open pages. Saves those pages as `held`, each with the `count` of
    its neighbours that outlast them all."""

    NAME = "open cores"

    def to_send(self, block: int) -> Columns:
        core, facts = self.values.read(block)["core"], self.values.facts
        return {"side": (core > facts["high"]).astype(np.int8) - (core <= facts["low"])}

    def visit(self, block: int, links: LinkBlock, source: Any, target: Any) -> None:
        own, theirs = at_ends(links, source["side"], target["side"])
        self.keep(block, links, (own == 0) & (theirs == 0))
        count = np.add.reduceat(theirs > 0, links.offsets[:-1], dtype=np.int32)
        is_open = source["side"] == 0
        self.save("held", block, {"page": links.sources[is_open], "count": count[is_open]})


class MRPeel(Finishing):
    NAME = "peel"

    def solve(self) -> tuple[np.ndarray, Columns, dict[str, Any]]:
        matrix = Matrix.gather(Left.all_of(self.known.graph))
        core = peel(matrix, matrix.degrees)
        return matrix.pages, {"core": core}, {"lowered": 0, "top core": core.max()}


class MRPeelRest(Finishing):
    """No open page ends below `low`, though the neighbours that hold it there are left out."""

    NAME = "peel rest"

    left: Left
    held: Saved

    def solve(self) -> tuple[np.ndarray, Columns, dict[str, Any]]:
        parts, facts = self.known.graph.link_blocks, self.known.facts
        matrix = Matrix.gather(self.left, union(self.held(part)["page"] for part in parts))
        degree = matrix.degrees
        for held in map(self.held, parts):
            degree[matrix.rows(held["page"])] += held["count"]
        core = np.maximum(peel(matrix, degree), facts["low"])
        top_is_open = facts["top core"] <= facts["high"]
        top = core.max(initial=facts["low"]) if top_is_open else facts["top core"]
        return matrix.pages, {"core": core}, {"lowered": 0, "top core": top}
