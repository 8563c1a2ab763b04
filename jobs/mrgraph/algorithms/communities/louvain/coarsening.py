"""The levels of Louvain and Leiden: first the graph itself, then coarser graphs in which each
community has become one page, whose number is the community's label."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrgraph.algorithms.communities import votes
from mrgraph.algorithms.communities.louvain import sweeps
from mrgraph.arrays import columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.load import placing
from mrgraph.blocks.operators import adjacency
from mrgraph.blocks.operators.one_task import filled
from mrgraph.blocks.operators.triplets import TripletBlock, triplets_of
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed, Saved, Sink, lookup, reduce_by_vertex, run
from mrgraph.errors import InputError
from mrgraph.moved import keep_names
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session
from mrgraph.terms import A_LINK

#: Weights are scaled to add up to under 2 ** this, which keeps light ones farthest from underflow.
_VOLUME_POWER = 1000
#: Degrees are told apart in so many classes for each doubling.
_CLASSES_PER_DOUBLING = 8


@dataclass(frozen=True)
class Level:
    """An undirected graph that holds each link one way, and is not yet placed in link blocks."""

    #: Its page blocks. Those of a level that no task holds are from `adjacency.cut`.
    pages: StoredGraph
    #: Reads a part's sorted links as `{"source", "target", "weight"}`. Repeats are in one part.
    read: Callable[[int], Columns]
    parts: Sequence[int]
    links: int
    #: The weight of all links, counted both ways: 2m. NaN until weights are scaled.
    volume: float
    weighted: bool = True
    #: How many pages are in each of the `degree_classes`, if they have been counted.
    pages_by_class: Sequence[int] = ()

    @property
    def linked_pages(self) -> int:
        """At most so many pages have links."""
        if self.pages_by_class:
            return sum(self.pages_by_class[1:])
        return min(self.pages.pages, 2 * self.links)

    def place(self, session: Session, resolution: float) -> sweeps.PlacedLevel:
        import pyarrow as pa

        from mrgraph.arrays import arrow

        def read(part: int) -> placing.Links:
            links = self.read(part)
            stored = {"weight": arrow.from_numpy(links["weight"])} if self.weighted else {}
            return {"source": links["source"], "target": links["target"], "columns": stored}

        types = {"weight": attributes.type_to_text(pa.float64())} if self.weighted else {}
        graph = adjacency.place(session, self.pages, read, self.parts, types)
        return sweeps.PlacedLevel(graph, self.volume, resolution)


@dataclass(frozen=True)
class GivenLinks:
    """The `read` of the first level, without the links that weigh nothing. Weights are multiplied
    by 2 ** `shift`."""

    graph: StoredGraph
    shift: int = 0

    def __call__(self, block: int) -> Columns:
        source, target = self.graph.link_block(block).pairs()
        links = {"source": source, "target": target, "weight": self.graph.weights(block)}
        if not links["weight"].all():
            links = columns.take(links, np.flatnonzero(links["weight"]))
        if self.shift:
            links["weight"] = scaled(links["weight"], self.shift)
        return links


def first_level(graph: StoredGraph) -> Level:
    weighted = bool(graph.links) and "weight" in graph.link_columns
    volume = math.nan if weighted else 2.0 * graph.links
    return Level(graph, GivenLinks(graph), graph.link_blocks, graph.links, volume, weighted)


def for_many_tasks(session: Session, level: Level) -> Level:
    """The first level, with its pages cut for `place` and its weights scaled. It takes one step."""
    graph = level.pages

    def weigh(block: int) -> tuple[float, int]:
        """The sum of the block's weights, as a float and a power of two to multiply it by."""
        weights = graph.weights(block)
        power = power_above(weights.max())
        return np.ldexp(weights, -power).sum(), power

    ends = adjacency.link_ends(graph)
    weights = Dataset.of(graph.link_blocks if level.weighted else [], weigh)
    pages, by_class, sums = run(
        session,
        "cut pages",
        adjacency.cut(graph, ends, session.planner.sweep_block(2 * level.links)),
        _pages_by_class(ends),
        weights.summarize(lambda _, it: it),
    )
    level = replace(level, pages=pages, pages_by_class=by_class)
    if not level.weighted:
        return level
    shift = shift_for(level.links, max((power for it, power in sums.values() if it), default=0))
    volume = 2 * sum(math.ldexp(it, power + shift) for it, power in sums.values())
    return replace(level, read=GivenLinks(graph, shift), volume=volume)


def degree_classes(ends: np.ndarray) -> np.ndarray:
    """The class of each page that has so many ends of links. Only one without links is in 0."""
    return (np.log2(ends + 1.0) * _CLASSES_PER_DOUBLING).astype(np.int64)


def class_degrees(count: int) -> np.ndarray:
    """The least degree in each of the first so many classes."""
    return np.exp2(np.arange(count) / _CLASSES_PER_DOUBLING) - 1


def _pages_by_class(ends: Dataset[np.ndarray]) -> Sink[Sequence[int]]:
    def count(_: str, block: int, own: np.ndarray) -> np.ndarray:
        return np.bincount(degree_classes(own))

    def add(_: str, counts: dict[int, list[int]]) -> Sequence[int]:
        return [sum(row) for row in itertools.zip_longest(*counts.values(), fillvalue=0)]

    return Sink(ends, count, add, writes_files=False)


def power_above(heaviest: float) -> int:
    """The exponent of the next power of two."""
    if math.isinf(heaviest):
        raise InputError(f"{A_LINK}'s weight is infinite, so there is no modularity")
    return math.frexp(heaviest)[1]


def shift_for(links: int, power: int) -> int:
    """The exponent for `scaled`, for so many weights that are all under 2 ** `power`."""
    return _VOLUME_POWER - (2 * links).bit_length() - power


def scaled(weights: np.ndarray, shift: int) -> np.ndarray:
    """The weights times 2 ** `shift`. None becomes 0."""
    return np.maximum(np.ldexp(weights, shift), np.finfo(float).smallest_subnormal)


def coarsen(
    session: Session, level: Level, moved: PageValues, so_far: PageValues
) -> tuple[Saved[Columns], Level, PageValues]:
    """Contract the pages that have the same `label` in `moved` to one page.

    `so_far` maps the original pages to this level's. Returns the saved files, the coarser level,
    and the map from the original pages to that level's. Releasing the files deletes the other two.
    """
    graph, parts = moved.graph, len(moved.graph.link_counts)

    def between_communities(block: int, ends: TripletBlock[Columns]) -> Columns | None:
        """The block's links, relabelled by community and summed. Each is stored both ways, so one
        direction is kept; inside a community both are, at half their weight."""
        names, numbered = grouping.distinct(ends.source["label"], ends.target["label"])
        source, target = ends.links.at_ends(*numbered)
        if not len(rows := np.flatnonzero(source <= target)):
            return None
        weights = graph.weights(block)[rows] if level.weighted else None
        source, target, sums = votes.tally(source[rows], target[rows], weights)
        weight = sums / np.where(source == target, 2, 1)
        return {"source": names[source], "target": names[target], "weight": weight}

    def to_parts(_: int, links: Columns) -> Iterator[Routed[Columns]]:
        chosen = (hashing.uniform(links["source"], links["target"]) * parts).astype(np.int32)
        yield Partitioner.by(chosen, parts, links)

    def count_ends(_: int, links: Columns) -> Columns:
        pages, (rows,) = grouping.distinct(np.r_[links["source"], links["target"]])
        return {"page": pages, "ends": np.bincount(rows)}

    def follow(_: int, own: tuple[np.ndarray, list[np.ndarray]], new: np.ndarray | None) -> Columns:
        assert new is not None
        return {"community": new[own[1][0]]}

    links = triplets_of(session, moved.select("label"), sweeps.PAGE_BYTES).map(between_communities)
    merged = links.shuffle(to_parts, parts).map(lambda _, rows: summed(**rows))
    zeros = filled(graph, ends=0).dataset()
    counted = reduce_by_vertex(zeros, merged.map(count_ends), graph.bounds)
    ends = counted.map(lambda _, own: own["ends"])
    pages = so_far.dataset().map(lambda _, values: grouping.distinct(values["community"]))
    relabelled = lookup(
        pages.map(lambda _, own: own[0]),
        len(so_far.graph.page_blocks),
        graph.bounds,
        lambda block, rows: moved.read(block)["label"][rows],
    )
    saved, communities, blocks, by_class = run(
        session,
        "merge links",
        merged.save(),
        pages.zip(relabelled, follow).save(),
        adjacency.cut(graph, ends, session.planner.sweep_block(2 * level.links)),
        _pages_by_class(ends),
    )
    count = sum(blocks.out_links) // 2
    coarser = Level(blocks, saved, saved.partitions, count, level.volume, pages_by_class=by_class)
    return saved, coarser, replace(so_far, read=communities)


def summed(source: np.ndarray, target: np.ndarray, weight: np.ndarray) -> Columns:
    """Sorted links, with repeats as one link that has the weight of them all."""
    source, target, weight = votes.tally(source, target, weight)
    return {"source": source.astype(target.dtype), "target": target, "weight": weight}


keep_names(__name__)
