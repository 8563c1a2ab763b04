"""Sums go up from pages to their cells, and numbers come back down.

A page block speaks once for all its members of a cell, so a giant cell burdens no task.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session


@dataclass(frozen=True)
class Members:
    """Each page has a `cell`, which is a page's number, and loads. One of those is `pages`."""

    cells: PageValues
    own_loads: Callable[[int], Columns]
    #: For a page block, the `cell`s that go by its pages, and the sums of their members' loads.
    sums: Saved
    #: For a page block, who has members of its cells: rows `cell, block, pages`.
    shares: Saved

    @classmethod
    def of(cls, session: Session, cells: PageValues, loads: Callable[[int], Columns]) -> Members:
        blocks = cells.graph.page_blocks
        done = session.run(MRSumCells, blocks, "weigh cells", cells=cells, loads=loads)
        return cls(cells, loads, Saved(done.path("sums")), Saved(done.path("shares")))

    def loads(self, block: int) -> Columns:
        """The sums with a row for each page, as loads for the next level."""
        graph, sums = self.cells.graph, self.sums(block)
        rows = sums.pop("cell") - graph.starts[block]
        return {name: np.bincount(rows, sums[name], graph.size(block)) for name in sums}

    def numbered(self, session: Session, firsts: PageValues) -> PageValues:
        """Members take consecutive numbers, as many as their `pages`, from their cell's first."""
        graph = self.cells.graph
        done = session.run(
            MRNumberMembers, graph.page_blocks, "number members", members=self, firsts=firsts
        )
        return replace(firsts, graph=graph, read=Saved(done.path("numbers")))


class MRSumCells(BlockJob):
    """Saves the `sums` and `shares` of `Members`."""

    NAME = "sum cells"

    cells: PageValues
    loads: Callable[[int], Columns]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.report, reducer=self.add_up)]

    def report(self, block: int, _: Record) -> Pairs:
        sums = _summed(self.cells.read(block)["cell"], self.loads(block))
        sums["block"] = np.full(len(sums["cell"]), block, np.int32)
        yield (
            Partitioner.of_sorted(sums["cell"], self.cells.graph.bounds),
            Record(sums, "sums", [block]),
        )
        yield block, Record(columns.take(sums, slice(0)), "none")  # a block may have no cell

    def add_up(self, block: int, records: list[Record]) -> None:
        sent = dict(columns.concat([record.values for record in records]))
        self.save("shares", block, {name: sent[name] for name in ("cell", "block", "pages")})
        del sent["block"]
        self.save("sums", block, _summed(sent.pop("cell"), sent))


class MRNumberMembers(BlockJob):
    """Saves each block's `numbers`, under the name that `firsts` has."""

    NAME = "number members"

    members: Members
    firsts: PageValues

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.share_out, reducer=self.number)]

    def share_out(self, block: int, _: Record) -> Pairs:
        graph, shares = self.members.cells.graph, self.members.shares(block)
        if len(shares["cell"]):
            first = self.firsts.read(block)[self.firsts.names[0]]
            first = first[shares["cell"] - graph.starts[block]]
            rows = {"first": first + _before(shares["cell"], shares["pages"])}
            split, rows = Partitioner.by(shares["block"], len(graph.page_blocks), rows)
            yield split, Record(rows, "firsts", [block])

    def number(self, block: int, records: list[Record]) -> None:
        first = np.concatenate([record["first"] for record in records])  # in the order of cells
        _, (rows,) = grouping.distinct(self.members.cells.read(block)["cell"])
        number = first[rows] + _before(rows, self.members.own_loads(block)["pages"])
        kind = grouping.index_type(self.members.cells.graph.pages + 1)
        self.save("numbers", block, {self.firsts.names[0]: number.astype(kind)})


def _summed(cell: np.ndarray, loads: Columns) -> Columns:
    cells, (rows,) = grouping.distinct(cell)
    sums = {name: np.bincount(rows, load).astype(np.int64) for name, load in loads.items()}
    return {"cell": cells, **sums}


def _before(groups: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each row, the sum of the sizes in the earlier rows of its group."""
    order = grouping.stable_order(groups)
    reached = grouping.offsets_of(sizes[order].astype(np.int64))[:-1]
    before = np.empty_like(reached)
    before[order] = reached - np.maximum.accumulate(reached * grouping.run_starts(groups[order]))
    return before
