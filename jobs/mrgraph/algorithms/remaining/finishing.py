"""The job in which one task computes what is left, and the page blocks store its answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session


class Finishing(BlockJob):
    """Saves each block's `values`: those `known`, but for the pages that `solve` gives others."""

    known: PageValues

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.deal, reducer=self.store)]

    def solve(self) -> tuple[np.ndarray, Columns, dict[str, Any]]:
        """Ascending pages, their new values, and facts for the result."""
        raise NotImplementedError

    def deal(self, _: int, __: Record) -> Pairs:
        graph = self.known.graph
        pages, values, facts = self.solve()
        self.note("facts", 0, facts)
        yield Broadcast(graph.page_blocks), Record({}, "block")
        if len(pages):
            yield (
                Partitioner.of_sorted(pages, graph.bounds),
                Record({"page": pages, **values}, "rows"),
            )

    def store(self, block: int, records: list[Record]) -> None:
        values = self.known.read(block)
        for found in (record.values for record in records if record.kind == "rows"):
            values = columns.put(values, found["page"] - self.known.graph.starts[block], found)
        self.save("values", block, values)

    @classmethod
    def finish(cls, session: Session, known: PageValues, label: str, **more: Any) -> PageValues:
        blocks = len(known.graph.page_blocks)
        done = session.run(cls, [0], label, reducers=blocks, known=known, **more)
        return replace(known, read=Saved(done.path("values")), facts=done.notes["facts"][0])


def filled(graph: StoredGraph, **values: Any) -> PageValues:
    """The same values for every page."""
    return PageValues(graph=graph, names=tuple(values), read=_Filled(graph, values))


@dataclass(frozen=True)
class _Filled:
    graph: StoredGraph
    values: Mapping[str, Any]

    def __call__(self, block: int) -> Columns:
        return {name: np.full(self.graph.size(block), value) for name, value in self.values.items()}
