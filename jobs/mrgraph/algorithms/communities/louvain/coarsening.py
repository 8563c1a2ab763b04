"""The levels of Louvain and Leiden: first the graph itself, then coarser graphs in which each
community has become one page, whose number is the community's label."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.algorithms.communities import votes
from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Routed, Saved, collect, lookup, run
from mrgraph.errors import InputError
from mrgraph.moved import keep_names
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session
from mrgraph.terms import A_LINK, flag

#: Rounding that changes a weight by more than this share is worth a warning.
_COARSE = 0.01


@dataclass(frozen=True)
class Level:
    """An undirected graph that holds each link one way, and is not yet placed in link blocks."""

    #: Its page blocks. Their `out_links` count both ends of links, or somewhat more.
    pages: StoredGraph
    #: Reads a part's sorted links as `{"source", "target", "weight"}`. Repeats are in one part.
    read: Callable[[int], Columns]
    parts: Sequence[int]
    links: int
    #: The weight of all links, counted both ways: 2m. NaN until weights are rounded to integers.
    volume: float

    def both_ways(self, part: int) -> placing.Links:
        from mrgraph.arrays import arrow

        source, target, weight = map(self.read(part).get, ("source", "target", "weight"))
        return {
            "source": np.r_[source, target],
            "target": np.r_[target, source],
            "columns": {"weight": arrow.from_numpy(np.r_[weight, weight])},
        }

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
    """The first level, for a graph that needs jobs. Weights are scaled and rounded to integers, as
    large as they can be while float64 still adds them exactly."""
    level = replace(first_level(graph), pages=pages)
    if not math.isnan(level.volume):
        return level
    heaviest = Dataset.of(graph.link_blocks, lambda block: graph.weights(block).max())
    power = power_above(max(collect(session, "weigh links", heaviest)))
    shift = 53 - (2 * graph.links).bit_length() - power

    def weigh(block: int) -> tuple[float, float]:
        """The rounded weights' volume, and the largest share by which rounding changes one."""
        given, whole = (GivenLinks(graph, by)(block)["weight"] for by in (None, shift))
        return 2 * whole.sum(), np.abs(1 - np.ldexp(given, shift) / whole).max(initial=0)

    weighed = collect(session, "weigh links", Dataset.of(graph.link_blocks, weigh))
    if max(error for _, error in weighed) > _COARSE:
        session.monitor.warn(
            f"the weights differ too much to be added exactly across blocks, so the communities "
            f"are those for weights rounded to 1, 2, 3... times {math.ldexp(1, -shift):.3g}; a "
            f"graph that fits {flag('--memory')} keeps its weights"
        )
    return replace(level, read=GivenLinks(graph, shift), volume=sum(it for it, _ in weighed))


def power_above(heaviest: float) -> int:
    """The exponent of the next power of two."""
    if math.isinf(heaviest):
        raise InputError(f"{A_LINK}'s weight is infinite, so there is no modularity")
    return math.frexp(heaviest)[1]


def coarsen(
    session: Session, level: Level, moved: PageValues, so_far: PageValues
) -> tuple[Saved[Columns], Level, PageValues]:
    """Contract each community of `moved` to one page.

    `so_far` maps the original pages to this level's. Returns the saved files, the coarser level,
    and the map from the original pages to that level's. Releasing the files deletes the other two.
    """
    graph, parts = moved.graph, len(moved.graph.link_counts)

    def between_communities(block: int, labels: TripletBlock[np.ndarray]) -> Columns | None:
        """The block's links, relabelled by community and summed. Each is stored both ways, so one
        direction is kept; inside a community both are, at half their weight."""
        source, target = labels.links.at_ends(labels.source, labels.target)
        if not len(rows := np.flatnonzero(source <= target)):
            return None
        links = summed(source[rows], target[rows], graph.weights(block)[rows])
        links["weight"] = links["weight"] / np.where(links["source"] == links["target"], 2, 1)
        return links

    def to_parts(_: int, links: Columns) -> Iterator[Routed[Columns]]:
        chosen = (hashing.uniform(links["source"], links["target"]) * parts).astype(np.int32)
        yield Partitioner.by(chosen, parts, links)

    def count_ends(_: int, links: Columns) -> Iterator[Routed[np.ndarray]]:
        ends = graph.block_of(np.r_[links["source"], links["target"]])
        blocks, (rows,) = grouping.distinct(ends.astype(np.int64))
        yield Partitioner(blocks, np.arange(len(blocks) + 1)), np.bincount(rows)

    def follow(_: int, own: tuple[np.ndarray, list[np.ndarray]], new: np.ndarray | None) -> Columns:
        assert new is not None
        return {"community": new[own[1][0]]}

    labels = moved.dataset().map(lambda _, values: values["community"])
    links = triplets(graph, labels).map(between_communities)
    merged = links.shuffle(to_parts, parts).map(lambda _, rows: summed(**rows))
    pages = so_far.dataset().map(lambda _, values: grouping.distinct(values["community"]))
    relabelled = lookup(
        pages.map(lambda _, own: own[0]),
        len(graph.page_blocks),
        graph.bounds,
        lambda block, rows: moved.read(block)["community"][rows],
    )
    saved, sizes, communities, counted = run(
        session,
        ["relabel links", "merge links"],
        merged.save(),
        merged.summarize(lambda _, rows: len(rows["weight"])),
        pages.zip(relabelled, follow).save(),
        links.shuffle(count_ends, len(graph.page_blocks)).summarize(lambda _, it: it.sum()),
    )
    ends = [counted.get(block, 0) for block in graph.page_blocks]
    blocks = replace(level.pages, out_links=ends, in_links=ends)
    coarser = Level(blocks, saved, saved.partitions, sum(sizes.values()), level.volume)
    return saved, coarser, replace(so_far, read=communities)


def summed(source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> Columns:
    """Sorted links, with repeats as one link that has the weight of them all."""
    source, target, weight = votes.tally(source, target, weight)
    return {"source": source.astype(target.dtype), "target": target, "weight": weight}


keep_names(__name__)
