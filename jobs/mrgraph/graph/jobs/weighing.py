"""Bringing what a graph knows of its weights up to date, and counting its values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns
from mrgraph.blocks import attributes
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session


def weighed(session: Session, graph: StoredGraph) -> StoredGraph:
    """The graph with each page's out-weight up to date, as algorithms need it."""
    if "bad_weights" in graph.counts:
        return graph
    seeds: list[Any] = [*graph.link_blocks, *((b, Record({}, "pages")) for b in graph.page_blocks)]
    done = session.run(
        MRSumWeights, seeds, "sum weights", reducers=len(graph.page_blocks), graph=graph
    )
    counts = {**graph.counts, "bad_weights": sum(done.notes.get("bad", []))}
    counts["missing_weights"] = sum(done.notes.get("missing", []))
    return replace(graph, degrees_folder=done.path("degrees"), counts=counts)


def count_filled(session: Session, blocks: Sequence[int], stored: list[StoredColumn]) -> int:
    """How many rows of these blocks have a value in any of the columns."""
    done = session.run(MRCountFilled, blocks, "count values", stored=stored)
    session.release(done)
    return sum(done.notes.get("filled", []))


class MRSumWeights(BlockJob):
    """Saves `degrees` for each page block, with the sums of its out-links' present weights."""

    NAME = "weigh edges"

    graph: StoredGraph

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.sum_by_source, reducer=self.add)]

    def sum_by_source(self, block: int, record: Record) -> Pairs:
        graph = self.graph
        if record.kind == "pages":
            yield block, record
            return
        if "weight" not in graph.link_columns:
            return
        column = graph.link_columns["weight"].read(block)
        if not attributes.is_number(column):
            return
        links, weights = graph.link_block(block), attributes.weights(column)
        self.note("bad", block, int(np.count_nonzero(~(weights >= 0))))
        self.note("missing", block, column.null_count)
        sums = np.add.reduceat(weights, links.offsets[:-1])
        rows = {"pages": links.sources, "sums": sums}
        yield Partitioner.of_sorted(links.sources, graph.bounds), Record(rows, "sums")

    def add(self, block: int, records: list[Record]) -> None:
        degrees = self.graph.degrees(block)
        del degrees["out_weight"]
        if shares := [record for record in records if record.kind == "sums"]:
            rows = columns.concat([share.values for share in shares])
            positions = rows["pages"] - self.graph.starts[block]
            degrees["out_weight"] = np.bincount(positions, rows["sums"], self.graph.size(block))
        self.save("degrees", block, degrees)


class MRCountFilled(BlockJob):
    NAME = "count filled"

    stored: list[StoredColumn]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.count)]

    def count(self, block: int, _: Record) -> None:
        self.note("filled", block, attributes.count_filled(c.read(block) for c in self.stored))
