"""The one shuffle of the links to their blocks, which also gives page blocks their routes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from mrjob.step import MRStep

from mrgraph.blocks import rates
from mrgraph.blocks.load import building
from mrgraph.blocks.load.building import Arrived, Built, Links, Runs
from mrgraph.blocks.load.summaries import LinksSummary, PageCounts
from mrgraph.blocks.stored import StoredGraph, stored_columns
from mrgraph.blocks.strategies import Placement, Shape
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session

LABELS = ("place links", "route pages")


def place(
    session: Session,
    pages: StoredGraph,
    read: Callable[[int], Links | Runs],
    parts: Iterable[int],
    link_types: dict[str, str],
    shape: Shape,
    job: type[MRPlaceLinks] | None = None,
) -> StoredGraph:
    """The graph of the pages of `pages`, and the links that tasks get from `read(part)`. `job` is
    a subclass that builds link blocks in its own way."""
    strategy = shape.strategy or pages.strategy
    leaving = shape.leaving(np.array(pages.out_links), np.array(pages.in_links))
    placement = Placement.plan(
        strategy, pages.partitions, pages.starts, leaving, session.budget.block_links
    )
    # Every page block gets a record, so that one without links has routes and degrees too.
    inputs: list[Any] = list(parts)
    if pages.page_blocks:
        inputs.append((0, Record({}, "pages")))
    done = session.run(
        job or MRPlaceLinks,
        inputs,
        LABELS,
        reducers=max(placement.count, len(pages.page_blocks)),
        seconds=rates.of_placing(leaving.tolist(), pages.pages),
        read=read,
        shape=shape,
        placement=placement,
    )
    return with_links(pages, done, placement, link_types, shape)


def with_links(
    pages: StoredGraph,
    done: Finished,
    placement: Placement,
    link_types: dict[str, str],
    shape: Shape,
) -> StoredGraph:
    """The graph of the pages, and of the links that a job has stored."""
    built: list[LinksSummary] = done.summaries.get("links", [])
    routed: list[PageCounts] = done.summaries.get("pages", [])
    sizes = {summary["block"]: summary["links"] for summary in built}
    counts = {
        "self_loops": sum(summary.get("self_loops", 0) for summary in built),
        "bad_weights": sum(summary.get("bad_weights", 0) for summary in built),
        "missing_weights": sum(summary.get("missing_weights", 0) for summary in built),
    }
    return replace(
        pages,
        strategy=placement.strategy,
        undirected=shape.undirected or pages.undirected,
        homes=placement.homes,
        links_folder=done.path("links"),
        ends_folder="",
        link_counts=[sizes.get(block, 0) for block in range(placement.count)],
        link_columns=stored_columns(done.path("columns"), link_types),
        routes_folder=done.path("routes"),
        degrees_folder=done.path("degrees"),
        out_links=[summary["out_links"] for summary in routed],
        in_links=[summary["in_links"] for summary in routed],
        counts={**counts, "dead_ends": sum(summary["dead_ends"] for summary in routed)},
    )


def release(session: Session, placed: StoredGraph) -> None:
    """Delete what `place` stored."""
    session.release(Finished(placed.links_folder.rpartition("/")[0], {}))


class StoresBlocks(BlockJob):
    """A job that saves link blocks and routes, with the task summaries that `with_links` reads."""

    def store_links(self, block: int, built: Built, without: Sequence[str] = ()) -> None:
        self.save("links", block, {k: v for k, v in vars(built.matrix).items() if k not in without})
        if built.columns:
            self.save("columns", block, built.columns)
        self.add_summary("links", block, {"block": block, **built.counts})

    def store_routes(self, block: int, size: int, arrived: Sequence[Arrived]) -> None:
        routes, degrees, counts = building.page_block(size, arrived)
        self.save("routes", block, routes)
        self.save("degrees", block, degrees)
        self.add_summary("pages", block, counts)


class MRPlaceLinks(StoresBlocks):
    NAME = "place links"

    read: Callable[[int], Links | Runs]
    shape: Shape
    placement: Placement

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.scatter, reducer=self.build), MRStep(reducer=self.route)]

    def scatter(self, part: int, record: Record) -> Pairs:
        if record.kind == "pages":
            return [("pages", record)]
        return self.to_link_blocks(self.read(part))

    def build(self, block: int | str, records: list[Record]) -> Pairs:
        if isinstance(block, str):
            return [(Broadcast(range(len(self.placement.starts) - 1)), records[0])]
        built = self.built([self.links_in(record) for record in records])
        self.store_links(block, built)
        return self.to_page_blocks(block, built)

    def route(self, block: int, records: list[Record]) -> None:
        start, end = self.placement.starts[block : block + 2].tolist()
        arrived = [
            Arrived(r.kind, r.senders, r.sizes, r.values, r["page"] - start)
            for r in records
            if r.kind != "pages"
        ]
        self.store_routes(block, end - start, arrived)

    def to_link_blocks(self, links: Links | Runs) -> Pairs:
        placement = self.placement
        for way in building.shaped(links, self.shape):
            if placement.by_source:
                way = building.in_runs(way)
                blocks = placement.assign(way["source"], way["source"])
            else:
                way = building.one_by_one(way)
                blocks = placement.assign(way["source"], way["target"])
            if len(blocks):
                yield Partitioner.by(blocks, placement.count, dict(way))

    def links_in(self, record: Record) -> Links | Runs:
        return cast("Links | Runs", record.values)

    def built(self, parts: list[Links | Runs]) -> Built:
        return building.block_for(parts, int(self.placement.starts[-1]), self.shape)

    def to_page_blocks(self, block: int, built: Built) -> Pairs:
        for end, rows in built.ends.items():
            yield (
                Partitioner.of_sorted(rows["page"], self.placement.starts),
                Record(rows, end, [block]),
            )
