"""Adding up, for each page, what the searches of the oriented blocks count for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.algorithms.wedges.orienting import orient
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.one_task import filled
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Saved, reduce_by_vertex, run
from mrgraph.runtime.session import Session

#: Takes a search's links, and the blocks that may close their wedges. Returns whole numbers to
#: add, with a row for each of the links' `pages`.
WedgeCount = Callable[[OrientedBlock, Iterable[OrientedBlock]], Columns]


def sum_over_wedges(
    session: Session,
    graph: StoredGraph,
    label: str,
    count: WedgeCount,
    names: Sequence[str],
    finish: Callable[[Columns], Columns] = dict,
) -> tuple[Saved[Columns], float]:
    """Each page's value, and the total of those. `count` gives the columns `names`, which are
    summed by page, and `finish` turns those sums into the one column of values."""
    oriented, _ = orient(session, graph)

    def search(number: int) -> Columns:
        links = oriented.apexes(number)
        counts = {"page": links.pages, **count(links, oriented.bases(number))}
        counts = columns.take(counts, links.by_number)
        is_counted = np.logical_or.reduce([counts[name] != 0 for name in names])
        return columns.take(counts, np.flatnonzero(is_counted))

    def total(_: int, values: Columns) -> float:
        (column,) = values.values()
        return column.sum()

    zeros = filled(graph, **dict.fromkeys(names, np.int64(0))).dataset()
    sums = reduce_by_vertex(zeros, Dataset.of(oriented.searches, search), graph.bounds)
    values = sums.map(lambda _, own: finish(own))
    saved, totals = run(session, label, values.save(), values.summarize(total))
    oriented.saved.release(session)
    return saved, sum(totals.values())
