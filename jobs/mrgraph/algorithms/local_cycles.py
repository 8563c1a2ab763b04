"""The cycles that a block can find alone, and the pages that can be on no other.

Each page block searches its own links. It also sorts its pages into sixteen classes, by whether
they reach, or are reached from, a lower or a higher block. The links between classes make a small
graph. A cycle through several blocks is a cycle of that graph too, so the pages of a class that is
on no cycle there are done. In a long chain of blocks, only pages near their borders are left.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved, collect, run
from mrgraph.runtime.planner import Footprint
from mrgraph.runtime.session import Session

if TYPE_CHECKING:
    from scipy.sparse import csr_array

#: A page's class has a bit for each of these.
_FROM_LOWER, _FROM_HIGHER, _TO_LOWER, _TO_HIGHER = 1, 2, 4, 8
_CLASSES = 16
#: The memory for the graph of classes.
_FOOTPRINT = Footprint(link_bytes=64, page_bytes=48, few_links=10_000)


class _Counts(TypedDict):
    #: The pages that joined a smaller one, and the links that are on cycles within the block.
    joined: int
    on_cycles: int
    #: The links that leave the block.
    crossing: int


@dataclass(frozen=True)
class LocalCycles:
    #: Each page's `cell`, which is the least label on its local cycles, and its `class`.
    found: PageValues
    joined: int
    on_cycles: int
    crossing: int

    @classmethod
    def find(cls, session: Session, labels: PageValues) -> LocalCycles:
        """`labels` has a distinct "component" for each page of a "1d" graph."""
        searched = labels.dataset().map(lambda block, own: _search(labels.graph, block, own))
        saved, counts = run(
            session,
            "search blocks",
            searched.map(lambda _, it: it[0]).save(),
            searched.summarize(lambda _, it: it[1]),
        )
        return cls(
            replace(labels, names=("cell", "class"), read=saved),
            joined=sum(it["joined"] for it in counts.values()),
            on_cycles=sum(it["on_cycles"] for it in counts.values()),
            crossing=sum(it["crossing"] for it in counts.values()),
        )

    def cells(self, session: Session) -> PageValues:
        """Each page's `cell`; and its `number`, which is the same, or -1 if the page is on no cycle
        that leaves its block."""
        graph, is_open = self.found.graph, self._open_classes(session)

        def read(block: int) -> Columns:
            own = self.found.read(block)
            # No task searches a block whose links fill several link blocks.
            goes_on = is_open[block][own["class"]] | (len(graph.own_links(block)) > 1)
            return {"cell": own["cell"], "number": np.where(goes_on, own["cell"], -1)}

        return replace(self.found, names=("cell", "number"), read=read)

    def _open_classes(self, session: Session) -> np.ndarray:
        """For each block and class, whether a cycle through several blocks may have such a page."""
        graph, kinds = self.found.graph, np.arange(_CLASSES)
        count = _CLASSES * len(graph.page_blocks)
        if not session.planner.capacity(_FOOTPRINT).holds(min(self.crossing, count**2), count):
            passable = (kinds & (_FROM_LOWER | _FROM_HIGHER) > 0) & (kinds >= _TO_LOWER)
            return np.tile(passable, (len(graph.page_blocks), 1))

        def between_classes(_: int, ends: TripletBlock[np.ndarray]) -> np.ndarray:
            source, target = ends.links.at_ends(ends.source, ends.target)
            differ = source != target
            return np.unique(source[differ].astype(np.int64) * count + target[differ])

        def on_cycles(_: int, pairs: list[np.ndarray]) -> np.ndarray:
            source, target = np.divmod(np.unique(np.concatenate(pairs)), count)
            component = _components(_matrix(source, target, count))
            return np.flatnonzero(np.bincount(component)[component] > 1)

        classes = self.found.dataset().map(
            lambda block, own: own["class"].astype(np.int32) + _CLASSES * block
        )
        pairs = triplets(graph, classes).map(between_classes).gather()
        (found,) = collect(session, "link classes", pairs.map(on_cycles))
        return np.isin(np.arange(count), found).reshape(-1, _CLASSES)

    def release(self, session: Session) -> None:
        assert isinstance(self.found.read, Saved)
        self.found.read.release(session)


def _search(graph: StoredGraph, block: int, own: Columns) -> tuple[Columns, _Counts]:
    size, start = graph.size(block), graph.starts[block]
    label = own["component"].astype(grouping.index_type(graph.pages))
    parts = graph.own_links(block)
    if len(parts) != 1:
        crossing = sum(graph.link_counts[part] for part in parts)
        kind = np.full(size, _CLASSES - 1 if parts else 0, np.int8)
        return {"cell": label, "class": kind}, _Counts(joined=0, on_cycles=0, crossing=crossing)

    source, target = (pages - start for pages in graph.link_block(parts[0]).pairs())
    inside = (target >= 0) & (target < size)
    ends = {_TO_LOWER: source[target < 0], _TO_HIGHER: source[target >= size]}
    source, target = source[inside], target[inside]
    routes = graph.routes(block)["target"]
    homes = np.repeat(np.take(graph.homes, routes.blocks), np.diff(routes.offsets))
    ends[_FROM_LOWER] = routes.positions[homes < block]
    ends[_FROM_HIGHER] = routes.positions[homes > block]

    component, kind = _components(_matrix(source, target, size)), np.zeros(size, np.int8)
    for bit, starts in ends.items():
        way = (source, target) if bit < _TO_LOWER else (target, source)
        kind[_reached(*way, starts, size)] |= bit
    cell = smallest(label, component)
    counts = _Counts(
        joined=int(np.count_nonzero(cell != label)),
        on_cycles=int(np.count_nonzero(component[source] == component[target])),
        crossing=len(inside) - len(source),
    )
    return {"cell": cell, "class": kind}, counts


def _matrix(source: np.ndarray, target: np.ndarray, size: int) -> csr_array:
    """It has no repeated links, on which scipy's search may never end."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(source)), (source, target)), (size, size))


def _components(matrix: csr_array) -> np.ndarray:
    from scipy.sparse import csgraph

    return csgraph.connected_components(matrix, connection="strong")[1]


def _reached(source: np.ndarray, target: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """The pages that a path leads to from any of the `starts`, and those."""
    from scipy.sparse import csgraph

    if not len(starts):
        return starts
    root = np.full(len(starts), size, source.dtype)
    matrix = _matrix(np.r_[source, root], np.r_[target, starts], size + 1)
    return csgraph.breadth_first_order(matrix, size, return_predecessors=False)[1:]


def smallest(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each row, the smallest value in its group."""
    least = np.full(len(groups) + 1, np.iinfo(values.dtype).max, values.dtype)
    np.minimum.at(least, groups, values)
    return least[groups]
