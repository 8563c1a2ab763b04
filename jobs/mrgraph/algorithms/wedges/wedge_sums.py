"""The job that adds up, for each page, what the oriented blocks found out about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.wedges.closing import Wedges, wedges
from mrgraph.algorithms.wedges.core import Core
from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.algorithms.wedges.orienting import Oriented, orient
from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session


class WedgeSumJob(BlockJob):
    """Subclasses define `count` and `finish`. Saves `values` for each page block."""

    #: The names of the whole numbers that `count` returns.
    SUMS: tuple[str, ...]

    graph: StoredGraph
    oriented: Oriented

    @classmethod
    def over(cls, session: Session, graph: StoredGraph, label: str) -> Finished:
        oriented = orient(session, graph)
        # Every page block gets a record, so that one without links has values too.
        inputs: list[Any] = oriented.searches or [("none", {})][: graph.pages]
        reducers = len(graph.page_blocks)
        done = session.run(cls, inputs, label, reducers=reducers, graph=graph, oriented=oriented)
        session.release(oriented.job)
        return done

    def count(self, links: OrientedBlock, bases: Iterable[OrientedBlock]) -> Columns:
        """What a search's links, and the wedges that `bases` close, add to each of its `pages`."""
        raise NotImplementedError

    def finish(self, block: int, sums: Columns) -> Columns:
        """A page block's values, from its pages' sums."""
        raise NotImplementedError

    @staticmethod
    def wedges(
        links: OrientedBlock, bases: Iterable[OrientedBlock], core: Core
    ) -> Iterator[tuple[OrientedBlock, Wedges]]:
        """The wedges outside `core`, each batch with the block that may close it. At the end,
        `core` has learnt its links."""
        for others in bases:
            yield from ((others, batch) for batch in wedges(links, others, core))

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send_counts, reducer=self.add_up)]

    def send_counts(self, search: int | str, _: Record) -> Pairs:
        if isinstance(search, str) or search == self.oriented.searches[0]:
            yield Broadcast(self.graph.page_blocks), Record({}, "pages")
        if isinstance(search, int):
            links = self.oriented.apexes(search)
            counts = {"page": links.pages, **self.count(links, self.oriented.bases(search))}
            counts = columns.take(counts, links.by_number)
            counted = np.logical_or.reduce([counts[name] != 0 for name in self.SUMS])
            counts = columns.take(counts, np.flatnonzero(counted))
            yield Partitioner.of_sorted(counts["page"], self.graph.bounds), Record(counts, "counts")

    def add_up(self, block: int, records: list[Record]) -> None:
        sums = {name: np.zeros(self.graph.size(block), np.int64) for name in self.SUMS}
        for record in records:
            if record.kind == "counts":
                for name in self.SUMS:
                    np.add.at(sums[name], record["page"] - self.graph.starts[block], record[name])
        self.save("values", block, self.finish(block, sums))
