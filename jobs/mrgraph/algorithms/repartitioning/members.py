"""Summing pages' sizes by their cells, and then giving each cell's members consecutive numbers.

A page block sends one row for all its members of a cell, so a giant cell burdens no task.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues
from mrgraph.dataflow import Routed, Saved, by_range, run
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session


@dataclass(frozen=True)
class Members:
    """The members of cells. Each page has a `cell`, which is a page's number, and loads: integers
    that are summed by cell. The load "pages" is how many original pages it stands for."""

    cells: PageValues
    own_loads: Callable[[int], Columns]
    #: For a page block, the `cell`s whose numbers are in it, and the sums of their loads.
    sums: Saved[Columns]
    #: For a page block, where the members of those cells are: rows `cell, block, pages`.
    shares: Saved[Columns]

    @classmethod
    def of(cls, session: Session, cells: PageValues, loads: Callable[[int], Columns]) -> Members:
        def sum_in_block(block: int, values: Columns) -> Columns:
            sums = _summed({"cell": values["cell"], **loads(block)})
            return sums | {"block": np.full(len(sums["cell"]), block, np.int32)}

        def totals(_: int, rows: Columns) -> Columns:
            return _summed({name: column for name, column in rows.items() if name != "block"})

        sent = by_range(cells.dataset().map(sum_in_block), "cell", cells.graph.bounds)
        shares = sent.map(lambda _, rows: {name: rows[name] for name in ("cell", "block", "pages")})
        saved = run(session, "weigh cells", sent.map(totals).save(), shares.save())
        return cls(cells, loads, *saved)

    def loads(self, block: int) -> Columns:
        """The sums with a row for each page, as loads for the next level."""
        graph = self.cells.graph
        if block not in self.sums.partitions:
            return {name: np.zeros(graph.size(block)) for name in self.own_loads(block)}
        sums = self.sums(block)
        rows = sums.pop("cell") - graph.starts[block]
        return {name: np.bincount(rows, sums[name], graph.size(block)) for name in sums}

    def numbered(self, session: Session, firsts: PageValues) -> PageValues:
        """Each member's number. A cell's members are numbered on from the cell's number in
        `firsts`, and each uses up as many numbers as its load "pages"."""
        graph, name = self.cells.graph, firsts.names[0]
        count = len(graph.page_blocks)

        def share_out(block: int, shares: Columns) -> Iterator[Routed[np.ndarray]]:
            first = firsts.read(block)[name][shares["cell"] - graph.starts[block]]
            first = first + _before(shares["cell"], shares["pages"])
            yield Partitioner.by(shares["block"], count, first)

        def number(block: int, first: np.ndarray) -> Columns:
            """`first` is in the order of the block's cells."""
            _, (rows,) = grouping.distinct(self.cells.read(block)["cell"])
            numbers = first[rows] + _before(rows, self.own_loads(block)["pages"])
            return {name: numbers.astype(grouping.index_type(graph.pages + 1))}

        numbers = self.shares.dataset().shuffle(share_out, count).map(number)
        return replace(firsts, graph=graph, read=run(session, "number members", numbers.save()))


def _summed(rows: Columns) -> Columns:
    sums = columns.sum_by(rows, "cell")
    return {name: it if name == "cell" else it.astype(np.int64) for name, it in sums.items()}


def _before(groups: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each row, the sum of the sizes in the earlier rows of its group."""
    order = grouping.stable_order(groups)
    reached = grouping.offsets_of(sizes[order].astype(np.int64))[:-1]
    before = np.empty_like(reached)
    before[order] = reached - np.maximum.accumulate(reached * grouping.run_starts(groups[order]))
    return before
