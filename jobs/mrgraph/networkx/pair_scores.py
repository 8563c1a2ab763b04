"""Scores for any pairs of pages, linked or not, from each page's list of friends.

Tasks import this module, and may have no NetworkX.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.algorithms.wedges.friends import Friends, gather
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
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

    friends: Friends
    pairs: Saved

    def __call__(self, block: int) -> Iterator[Columns]:
        own, pairs = self.friends.read(block), self.pairs(block)
        for run in grouping.batches(grouping.offsets_of(pairs["fewer"]), _LOOKUPS):
            some = columns.take(pairs, run)
            shared = self.friends.shared(own, some["a"], some["b"])
            numbers, (rows,) = grouping.distinct(shared.items)
            with np.errstate(divide="ignore"):  # a page shares with itself a friend of degree 1
                weights = 1 / np.log(self.friends.degrees(numbers))
            sums = np.bincount(shared.rows, weights[rows], len(shared)).astype(float)
            yield {"pair": some["pair"], "count": shared.lengths, "adamic-adar": sums}


def shared_friends(run: Run, a: np.ndarray, b: np.ndarray, degree: np.ndarray) -> Columns:
    """For each pair, the `count` of its common friends, and their `adamic-adar` sum."""
    found = {"count": np.zeros(len(a), np.int64), "adamic-adar": np.zeros(len(a))}
    fewer = np.minimum(degree[a], degree[b])
    if not len(rows := np.flatnonzero(fewer)):
        return found
    friends, folder, parts = gather(run.session, run.graph, by_degree=False), run.new_path(), []
    pairs = {"pair": rows, "a": a[rows], "b": b[rows], "fewer": fewer[rows]}
    homes = grouping.range_of(pairs["a"], friends.starts)
    for block, chosen in grouping.split_by(homes, len(friends.starts) - 1):
        packets.save(block_path(folder, block), columns.take(pairs, chosen))
        parts.append(block)
    read = PairScores(friends, Saved(folder))
    rows, *sums = run.collect(Rows(graph=run.graph, names=("pair", *found), parts=parts, read=read))
    for column, some in zip(found.values(), sums, strict=True):
        column[rows] = some
    return found
