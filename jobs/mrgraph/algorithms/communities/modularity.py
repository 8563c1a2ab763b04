"""Modularity in one step: Q = Σ over communities of (inside / m − resolution · (degree / 2m)²).

Every link is one undirected edge, and m is their number or their weight. Link blocks add up the
links inside communities. A community's degree is added up in the block of its label's page.

A sum of weights may be too large for a float, so it goes with a `power` of two to multiply it by.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns, grouping
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session

#: The power for a sum of nothing: below that of any float.
_NO_POWER = -1100


class MRModularity(BlockJob):
    """Notes `links` for each link block, and `communities` for each page block with a label."""

    NAME = "modularity"

    result: PageValues
    #: False counts links. A page's weight is known only for its out-links, so with weights the
    #: degrees come from link blocks, in a second step.
    weighted: bool

    def steps(self) -> list[MRStep]:
        first = MRStep(mapper=self.send_labels, reducer=self.add_up)
        return [first, MRStep(reducer=self.add_degrees)] if self.weighted else [first]

    def send_labels(self, block: int, _: Record) -> Pairs:
        graph, labels = self.result.graph, self.result.read(block)["community"]
        yield from to_link_blocks(graph, block, labels)
        degrees = graph.degrees(block)
        degree = degrees["out_degree"] + degrees["in_degree"]
        shares = {"degree": degree * (not self.weighted), "linked": degree > 0}
        yield from self._to_labels(block, labels, shares, _NO_POWER if self.weighted else 0)

    def add_up(self, block: int, records: list[Record]) -> Pairs:
        if self.weighted:
            yield from ((block, record) for record in records if record.kind == "pages")
        else:
            self.add_degrees(block, [record for record in records if record.kind == "pages"])
        if not (ends := at_link_block(self.result.graph, block, records)):
            return
        source, target = ends
        inside, total, power = np.count_nonzero(source == target), len(source), 0
        if self.weighted:
            weights = self.result.graph.weights(block)
            power = math.frexp(heaviest)[1] if (heaviest := weights.max()) else _NO_POWER
            weights = np.ldexp(weights, -power)
            inside, total = weights.sum(where=source == target), weights.sum()
            for labels in ends:
                shares = {"degree": weights, "linked": np.zeros(len(labels), bool)}
                yield from self._to_labels(block, labels, shares, power)
        self.note("links", block, {"inside": inside, "total": total, "power": power})

    def add_degrees(self, block: int, records: list[Record]) -> None:
        if not records:
            return
        sent = columns.concat([record.values for record in records])
        labels, (rows,) = grouping.distinct(sent["label"])
        power, linked = sent["power"].max(), np.bincount(rows, sent["linked"])
        degree = np.bincount(rows, np.ldexp(sent["degree"], sent["power"] - power))
        sizes = {"count": len(labels), "linked": linked.sum(), "largest": linked.max()}
        self.note("communities", block, {"norm": np.hypot.reduce(degree), "power": power, **sizes})

    def _to_labels(self, block: int, labels: np.ndarray, shares: Columns, power: int) -> Pairs:
        labels, (rows,) = grouping.distinct(labels)
        if len(labels):
            sums = {name: np.bincount(rows, share) for name, share in shares.items()}
            sums |= {"label": labels.astype(int), "power": np.full(len(labels), power, np.int16)}
            yield (
                Partitioner.of_sorted(labels, self.result.graph.bounds),
                Record(sums, "pages", [block]),
            )


def to_link_blocks(graph: StoredGraph, block: int, labels: np.ndarray) -> Pairs:
    """A page block's labels, for each link block that has some of its pages."""
    for end, routes in graph.routes(block).items():
        for split, positions, _ in routes.parcels():
            yield split, Record({"label": labels[positions]}, end, [block])


def at_link_block(
    graph: StoredGraph, block: int, records: list[Record]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The labels of the links' sources and targets, if some records are of `to_link_blocks`."""
    sources, targets = (
        [record["label"] for record in records if record.kind == end]
        for end in ("source", "target")
    )
    if not sources:
        return None
    links = graph.link_block(block)
    source = np.repeat(np.concatenate(sources), np.diff(links.offsets))
    return source, np.concatenate(targets)[links.target_rows]


@dataclass(frozen=True)
class Measured:
    #: "modularity" (0 without links), "communities", and "resolution" unless that is 1.
    facts: dict[str, Any]
    #: How many pages have links, and the most of those in one community.
    linked: int
    largest: int


def measure(session: Session, result: PageValues, weighted: bool, resolution: float) -> Measured:
    graph = result.graph
    done = session.run(
        MRModularity,
        graph.page_blocks,
        "modularity",
        reducers=max(len(graph.page_blocks), len(graph.link_counts)),
        result=result,
        weighted=weighted and "weight" in graph.link_columns,
    )
    session.release(done)
    links, found = done.notes.get("links", []), done.notes.get("communities", [])
    power = max((note["power"] for note in links), default=0)

    def scaled(notes: list[Any], name: str) -> list[float]:
        return [math.ldexp(note[name], note["power"] - power) for note in notes]

    modularity = 0.0
    if m := math.fsum(scaled(links, "total")):
        squares = math.fsum((norm / (2 * m)) ** 2 for norm in scaled(found, "norm"))
        modularity = math.fsum(scaled(links, "inside")) / m - resolution * squares
    facts = {"modularity": modularity, "communities": sum(note["count"] for note in found)}
    return Measured(
        facts if resolution == 1 else {**facts, "resolution": resolution},
        int(sum(note["linked"] for note in found)),
        int(max((note["largest"] for note in found), default=0)),
    )


def with_modularity(
    session: Session, result: PageValues, weighted: bool = False, resolution: float = 1.0
) -> PageValues:
    """Any pages' `community` labels, with the facts of `Measured`."""
    return result.with_facts(**measure(session, result, weighted, resolution).facts)
