"""Scores for any pairs of pages, linked or not, from each page's list of friends.

Tasks import this module, and may have no NetworkX.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph import dataflow
from mrgraph.algorithms.similarity.neighbourhoods import neighbour_lists
from mrgraph.algorithms.wedges import friends
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists
from mrgraph.blocks.results import Rows
from mrgraph.dataflow import Saved
from mrgraph.networkx.runs import Run
from mrgraph.runtime.job import block_path
from mrgraph.storage import packets

#: A task looks up about so many friends at a time.
_LOOKUPS = 1 << 21


@dataclass(frozen=True)
class PairScores:
    """The `read` function of the result. For one block of friend lists, it gives a row for each
    pair whose first page is in that block."""

    lists: AdjacencyLists
    pairs: Saved

    def __call__(self, block: int) -> Iterator[Columns]:
        pairs = self.pairs(block)
        for run in grouping.batches(grouping.offsets_of(pairs["fewer"]), _LOOKUPS):
            some = columns.take(pairs, run)
            shared = friends.shared(self.lists, some["a"], some["b"])
            with np.errstate(divide="ignore"):  # a page shares with itself a friend of degree 1
                weights = 1 / np.log(friends.degrees(self.lists, shared.items))
            sums = np.bincount(shared.rows, weights, len(shared)).astype(float)
            yield {"pair": some["pair"], "count": shared.lengths, "adamic-adar": sums}


def shared_friends(run: Run, a: np.ndarray, b: np.ndarray, degree: np.ndarray) -> Columns:
    """For each pair, the `count` of its common friends, and their `adamic-adar` sum."""
    found = {"count": np.zeros(len(a), np.int64), "adamic-adar": np.zeros(len(a))}
    fewer = np.minimum(degree[a], degree[b])
    if not len(rows := np.flatnonzero(fewer)):
        return found
    gathered = AdjacencyLists.save(*neighbour_lists(run.session, run.graph, "both"))
    lists, folder, parts = dataflow.run(run.session, "gather friends", gathered), run.new_path(), []
    pairs = {"pair": rows, "a": a[rows], "b": b[rows], "fewer": fewer[rows]}
    homes = grouping.range_of(pairs["a"], lists.bounds)
    for block, chosen in grouping.split_by(homes, len(lists.blocks)):
        packets.save(block_path(folder, block), columns.take(pairs, chosen))
        parts.append(block)
    read = PairScores(lists, Saved(folder))
    rows, *sums = run.collect(Rows(graph=run.graph, names=("pair", *found), parts=parts, read=read))
    for column, some in zip(found.values(), sums, strict=True):
        column[rows] = some
    return found
