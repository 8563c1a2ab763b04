"""Loading plain chunks, whose ids are small integers and so need no dictionary.

Ids are in the order of the numbers that pages will get. So link blocks are built on the ids, and
only each block's distinct ends are numbered, in the shuffle that makes the routes anyway.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.blocks import attributes, rates
from mrgraph.blocks.load import building, numbering, placing
from mrgraph.blocks.load.building import Arrived, Links, Runs
from mrgraph.blocks.load.chunks import PLAIN_IDS, Chunks
from mrgraph.blocks.load.summaries import Scan
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Placement, Shape
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import packets

_ENDS = {"source": "sources", "target": "targets"}
#: On a cluster, each reader of a chunk fetches all of it.
_MOST_READERS = 3


def place(session: Session, chunks: Chunks, found: Scan, shape: Shape) -> StoredGraph:
    """The graph without its link blocks' ends, which `with_ends` adds."""
    starts, leaving = [0, *map(int, found["firsts"]), PLAIN_IDS], np.array(found["leaving"])
    # A resumed run must place links as it began to, and an older release's has no "dense".
    most = session.budget.block_links * found.get("dense", 1)
    placement = Placement.plan("1d", found["partitions"], starts, leaving, most)
    done = session.run(
        MRPlaceIntegers,
        range(len(chunks.names)),
        placing.LABELS,
        reducers=placement.count,
        seconds=rates.of_placing(found["leaving"], found["pages"]),
        chunks=chunks,
        shape=shape,
        placement=placement,
    )
    pages = numbering.pages_of(done, found)
    return placing.with_links(pages, done, placement, chunks.link_types, shape)


def with_ends(session: Session, graph: StoredGraph) -> StoredGraph:
    done = session.run(
        MRNumberEnds,
        graph.page_blocks,
        "number pages",
        reducers=len(graph.link_counts),
        seconds=rates.of_a_pass(graph),
        graph=graph,
    )
    return replace(graph, ends_folder=done.path("ends"))


class MRPlaceIntegers(placing.MRPlaceLinks, numbering.StoresPages):
    NAME = "place integers"

    chunks: Chunks

    def will_read(self, key: int, records: list[Record], reduces: bool) -> Iterable[str]:
        stretches = [record["chunk"] for record in records if record.kind == "stretch"]
        return map(self.chunks.path, stretches if reduces else [key])

    def scatter(self, part: int, record: Record) -> Pairs:
        chunk = self.chunks.read(part)
        listed = [{"id": chunk["id"], "columns": chunk["columns"]}]
        if self.shape.simple:  # a page stays when its self-loops go
            links = building.one_by_one(chunk["links"])
            listed.append({"id": links["source"][links["source"] == links["target"]]})
        for pages in (pages for pages in listed if len(pages["id"])):
            starts = self.placement.starts
            partitioner, own = Partitioner.by_range(pages["id"], starts, pages)
            yield partitioner, Record(own, "listed")
        if not (runs := self._stretches(chunk["links"])):
            yield from self.to_link_blocks(chunk["links"])
        for block, rows in runs:
            yield block, Record({"chunk": part, "rows": [rows.start, rows.stop]}, "stretch")

    def _stretches(self, links: Links | Runs) -> list[tuple[int, slice]]:
        """For links that are sorted by source and go to few blocks: each block, and its rows."""
        shape, source = self.shape, links["source"]
        changes = shape.simple or shape.undirected or shape.reverse or self.chunks.link_types
        if changes or not self.placement.by_source or not grouping.is_sorted(source):
            return []
        found = list(grouping.split_sorted(source, self.placement.starts))
        return found if len(found) <= _MOST_READERS else []

    def links_in(self, record: Record) -> Links | Runs:
        if record.kind != "stretch":
            return super().links_in(record)
        return columns.take(self.chunks.read(record["chunk"])["links"], slice(*record["rows"]))

    def build(self, block: int | str, records: list[Record]) -> Pairs:
        assert isinstance(block, int)
        yield from ((block, record) for record in records if record.kind == "listed")
        if links := [self.links_in(record) for record in records if record.kind != "listed"]:
            built = self.built(links)
            self.store_links(block, built, without=list(_ENDS.values()))
            yield from self.to_page_blocks(block, built)

    def route(self, block: int, records: list[Record]) -> None:
        ends = [record for record in records if record.kind != "listed"]
        none = {
            "id": np.empty(0, np.int32),
            "columns": attributes.conform({}, self.chunks.page_types, 0),
        }
        parts = [{"id": record["page"]} for record in ends]
        parts += [none, *(record.values for record in records if record.kind == "listed")]
        as_arrow = [{**part, "id": arrow.from_numpy(part["id"])} for part in parts]
        size, positions = self.store_pages(block, as_arrow, "integer")
        arrived = [
            Arrived(record.kind, record.senders, record.sizes, record.values, own)
            for record, own in zip(ends, positions, strict=False)
        ]
        self.store_routes(block, size, arrived)


class MRNumberEnds(BlockJob):
    """Page blocks send their pages' numbers along the routes. Link blocks save them as `ends`."""

    NAME = "number ends"

    graph: StoredGraph

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send_numbers, reducer=self.keep)]

    def send_numbers(self, block: int, _: Record) -> Pairs:
        first = grouping.index_type(self.graph.pages)(self.graph.starts[block])
        for end, routes in self.graph.routes(block).items():
            for partitioner, positions, _piece in routes.batches():
                yield partitioner, Record({"number": positions + first}, end)

    def keep(self, block: int, records: list[Record]) -> None:
        ends = {
            name: packets.Joined([record["number"] for record in records if record.kind == end])
            for end, name in _ENDS.items()
        }
        self.save("ends", block, ends)
