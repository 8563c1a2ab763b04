"""Changing a stored graph's links or placement, without parsing or numbering it again."""

from __future__ import annotations

from functools import partial

import numpy as np
from mrjob.step import MRStep

from mrgraph.blocks import cuts, placing
from mrgraph.blocks.stored import StoredGraph, stored_columns
from mrgraph.blocks.strategies import Shape
from mrgraph.runtime import columns
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session


def reshape(session: Session, graph: StoredGraph, shape: Shape) -> StoredGraph:
    """The graph in another shape. Pages keep their numbers, and their blocks unless the number
    of partitions changes. No job runs if nothing changes."""
    recut = shape.partitions not in (None, graph.partitions)
    moved = shape.strategy not in (None, graph.strategy)
    if not graph.pages or not (recut or moved or shape.undirected or shape.reverse or shape.simple):
        return graph
    pages = _recut(session, graph, shape) if recut else graph
    types = {name: column.type_text for name, column in graph.link_columns.items()}
    return placing.place(
        session, pages, partial(read_links, graph), graph.link_blocks, types, shape
    )


def read_links(graph: StoredGraph, block: int) -> placing.Links:
    source, target = graph.link_block(block).pairs()
    stored = {name: column.read(block) for name, column in graph.link_columns.items()}
    return {"source": source, "target": target, "columns": stored}


def _recut(session: Session, graph: StoredGraph, shape: Shape) -> StoredGraph:
    assert shape.partitions is not None
    labels = ["sample pages", "cut pages"]
    done = session.run(
        MRRecutPages, graph.page_blocks, labels, reducers=shape.partitions, graph=graph, shape=shape
    )
    blocks = done.notes["blocks"]
    types = {name: column.type_text for name, column in graph.page_columns.items()}
    return StoredGraph(
        starts=[block["start"] for block in blocks] + [graph.pages],
        first_ids=[block["first"] for block in blocks],
        order=graph.order,
        ids_folder=done.path("ids"),
        page_columns=stored_columns(done.path("columns"), types),
        out_links=[block["out_links"] for block in blocks],
        in_links=[block["in_links"] for block in blocks],
        partitions=shape.partitions,
        strategy=graph.strategy,
    )


class MRRecutPages(BlockJob):
    """Chooses new ranges of page numbers, and copies ids and columns into them."""

    graph: StoredGraph
    shape: Shape

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.sample, reducer=self.choose_cuts), MRStep(reducer=self.copy)]

    def sample(self, block: int, _: Record) -> Pairs:
        degrees = self.graph.degrees(block)
        rows, weights = cuts.sample(
            self.shape.leaving(degrees["out_degree"], degrees["in_degree"]), 4096
        )
        yield "all", {"number": rows + self.graph.starts[block], "weight": weights}

    def choose_cuts(self, _: str, records: list[Record]) -> Pairs:
        sample = columns.concat([record.values for record in records])
        rows = cuts.choose(sample["weight"], self.shape.partitions or 1)
        starts = [0, *sample["number"][rows].tolist(), self.graph.pages]
        for block in range(len(starts) - 1):
            yield block, {"start": starts[block], "end": starts[block + 1]}

    def copy(self, block: int, records: list[Record]) -> None:
        graph, start, end = self.graph, records[0]["start"], records[0]["end"]
        first, last = graph.block_of(np.array([start, end - 1])).tolist()
        parts = []
        for old in range(first, last + 1):
            stored = {
                "id": graph.ids(old),
                "degrees": graph.degrees(old),
                "columns": {name: column.read(old) for name, column in graph.page_columns.items()},
            }
            rows = slice(max(start - graph.starts[old], 0), end - graph.starts[old])
            parts.append(columns.take(stored, rows))
        pages = columns.concat(parts)
        self.save("ids", block, {"id": pages["id"]})
        self.save("columns", block, pages["columns"])
        summary = {
            "start": start,
            "first": str(pages["id"][0].as_py()),
            "out_links": pages["degrees"]["out_degree"].sum(),
            "in_links": pages["degrees"]["in_degree"].sum(),
        }
        self.note("blocks", block, summary)
