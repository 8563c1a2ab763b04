"""The levels: first the graph itself, then graphs in which each community has become one page,
with the number of its label."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.communities import modularity, votes
from mrgraph.arrays import columns, grouping
from mrgraph.blocks import attributes
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import InputError
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session

#: Rounding that changes a weight by more than this share is worth a warning.
_COARSE = 0.01


@dataclass(frozen=True)
class Level:
    """An undirected graph that holds each link one way, and is not yet placed."""

    #: Its page blocks. Their `out_links` count both ends of links, or somewhat more.
    pages: StoredGraph
    #: `{"source", "target", "weight"}` for each of `parts`, sorted. Repeats are in one part.
    read: Callable[[int], Columns]
    parts: Sequence[int]
    links: int
    #: The weight of all links, counted both ways: 2m. NaN while the weights are as given.
    volume: float

    def both_ways(self, part: int) -> placing.Links:
        from mrgraph.arrays import arrow

        source, target, weight = map(self.read(part).get, ("source", "target", "weight"))
        ends = {"source": np.r_[source, target], "target": np.r_[target, source]}
        return {**ends, "columns": {"weight": arrow.from_numpy(np.r_[weight, weight])}}

    def place(self, session: Session) -> StoredGraph:
        import pyarrow as pa

        types = {"weight": attributes.type_to_text(pa.float64())}
        return placing.place(session, self.pages, self.both_ways, self.parts, types, Shape())


@dataclass(frozen=True)
class GivenLinks:
    """The `read` of the first level, without the links that weigh nothing. With a `shift`, weights
    are multiplied by 2 ** `shift` and rounded, but not to 0."""

    graph: StoredGraph
    shift: int | None = None

    def __call__(self, block: int) -> Columns:
        source, target = self.graph.link_block(block).pairs()
        links = {"source": source, "target": target, "weight": self.graph.weights(block)}
        if not links["weight"].all():
            links = columns.take(links, np.flatnonzero(links["weight"]))
        if self.shift is not None:
            links["weight"] = np.maximum(np.round(np.ldexp(links["weight"], self.shift)), 1)
        return links


def first_level(graph: StoredGraph) -> Level:
    volume = math.nan if graph.links and "weight" in graph.link_columns else 2.0 * graph.links
    return Level(graph, GivenLinks(graph), graph.link_blocks, graph.links, volume)


def with_whole_weights(session: Session, graph: StoredGraph, pages: StoredGraph) -> Level:
    """The first level for jobs. Weights become whole numbers, as large as they can be while float64
    adds them exactly."""
    level = replace(first_level(graph), pages=pages)
    if not math.isnan(level.volume):
        return level
    weighed = session.run(MRWeigh, graph.link_blocks, "weigh links", graph=graph)
    session.release(weighed)
    (found,) = weighed.notes["found"]
    if found["error"] > _COARSE:
        unit = math.ldexp(1, -found["shift"])
        session.monitor.warn(
            f"the weights differ too much to be added exactly across blocks, so the communities "
            f"are those for weights rounded to 1, 2, 3... times {unit:.3g}; a graph that fits "
            "--memory keeps its weights"
        )
    return replace(level, read=GivenLinks(graph, found["shift"]), volume=found["volume"])


def power_above(heaviest: float) -> int:
    """The exponent of the next power of two."""
    if math.isinf(heaviest):
        raise InputError("a link's weight is infinite, so there is no modularity")
    return math.frexp(heaviest)[1]


class MRWeigh(BlockJob):
    """Notes the `shift` for `GivenLinks`, the `volume` that it gives, and the largest `error` that
    its rounding makes, as a share."""

    NAME = "weigh level"

    graph: StoredGraph

    def steps(self) -> list[MRStep]:
        return [
            MRStep(mapper=self.heaviest, reducer=self.choose_shift),
            MRStep(mapper=self.weigh, reducer=self.add_up),
        ]

    def heaviest(self, block: int, _: Record) -> Pairs:
        yield "all", {"weight": self.graph.weights(block).max()}

    def choose_shift(self, _: str, records: list[Record]) -> Pairs:
        power = power_above(max(record["weight"] for record in records))
        shift = 53 - (2 * self.graph.links).bit_length() - power
        yield Broadcast(self.graph.link_blocks), {"shift": shift}

    def weigh(self, block: int, record: Record) -> Pairs:
        shift = record["shift"]
        given, whole = (GivenLinks(self.graph, by)(block)["weight"] for by in (None, shift))
        error = np.abs(1 - np.ldexp(given, shift) / whole).max(initial=0)
        yield "all", {"shift": shift, "volume": 2 * whole.sum(), "error": error}

    def add_up(self, _: str, records: list[Record]) -> None:
        volume = sum(record["volume"] for record in records)
        error = max(record["error"] for record in records)
        self.note("found", 0, {"shift": records[0]["shift"], "volume": volume, "error": error})


def coarsen(
    session: Session, level: Level, moved: PageValues, so_far: PageValues
) -> tuple[Finished, Level, PageValues]:
    """The job, the next level, and each original page's page in that."""
    graph = moved.graph
    done = session.run(
        MRCoarsen,
        graph.page_blocks,
        ["relabel links", "merge links"],
        reducers=max(len(graph.page_blocks), len(graph.link_counts)),
        moved=moved,
        so_far=so_far,
    )
    parts, ends = done.notes["parts"], done.notes["ends"]
    coarser = Level(
        replace(level.pages, out_links=ends, in_links=ends),
        Saved(done.path("links")),
        [part["part"] for part in parts],
        sum(part["links"] for part in parts),
        level.volume,
    )
    return done, coarser, replace(so_far, read=Saved(done.path("communities")))


class MRCoarsen(BlockJob):
    """Saves the `links` between communities, and the `communities` of the original pages. Notes
    the size of the links' `parts`, and about how many `ends` each page block has.

    A key is the number of a page block, a link block and a part, told apart by the records' kinds.
    """

    NAME = "coarsen"

    #: The community of each page of this level; and each original page's page in this level.
    moved: PageValues
    so_far: PageValues

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.ask, reducer=self.relabel), MRStep(reducer=self.merge)]

    def ask(self, block: int, _: Record) -> Pairs:
        graph = self.moved.graph
        yield from modularity.to_link_blocks(graph, block, self.moved.read(block)["community"])
        wanted, _rows = grouping.distinct(self.so_far.read(block)["community"])
        question = {"page": wanted.astype(np.int64)}
        yield Partitioner.of_sorted(wanted, graph.bounds), Record(question, "question", [block])

    def relabel(self, block: int, records: list[Record]) -> Pairs:
        graph = self.moved.graph
        if questions := [record for record in records if record.kind == "question"]:
            rows = np.concatenate([record["page"] for record in questions]) - graph.starts[block]
            askers = np.concatenate([record.senders for record in questions])
            offsets = grouping.offsets_of(np.concatenate([record.sizes for record in questions]))
            answer = {"label": self.moved.read(block)["community"][rows]}
            yield Partitioner(askers, offsets), Record(answer, "answer", [block])
        if ends := modularity.at_link_block(graph, block, records):
            yield from self._between_communities(block, *ends)

    def _between_communities(self, block: int, source: np.ndarray, target: np.ndarray) -> Pairs:
        """Each link is stored both ways. Inside a community both count, at half their weight."""
        graph, rows = self.moved.graph, np.flatnonzero(source <= target)
        if not len(rows):
            return
        links = summed(source[rows], target[rows], graph.weights(block)[rows])
        links["weight"] = links["weight"] / np.where(links["source"] == links["target"], 2, 1)
        ends = graph.block_of(np.r_[links["source"], links["target"]])
        homes, (rows,) = grouping.distinct(ends.astype(np.int64))
        counts = Record({"count": np.bincount(rows)}, "ends", [block])
        yield Partitioner(homes, np.arange(len(homes) + 1)), counts
        count = len(graph.link_counts)
        parts = (votes.lots(links["source"], links["target"]) * count).astype(np.int32)
        split, links = Partitioner.by(parts, count, links)
        yield split, Record(links, "links", [block])

    def merge(self, block: int, records: list[Record]) -> None:
        answers, ends, parts = (
            [record.values for record in records if record.kind == kind]
            for kind in ("answer", "ends", "links")
        )
        if answers:
            _, (rows,) = grouping.distinct(self.so_far.read(block)["community"])
            self.save("communities", block, {"community": columns.concat(answers)["label"][rows]})
            self.note("ends", block, sum(int(some["count"].sum()) for some in ends))
        if parts:
            links = summed(**columns.concat(parts))
            self.save("links", block, links)
            self.note("parts", block, {"part": block, "links": len(links["weight"])})


def summed(source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> Columns:
    """Sorted links, with repeats as one link that has the weight of them all."""
    source, target, weight = votes.tally(source, target, weight)
    return {"source": source.astype(target.dtype), "target": target, "weight": weight}
