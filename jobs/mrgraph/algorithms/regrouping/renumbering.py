"""Carrying values and links over to other page numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.remaining.links import AtLinks, at_ends
from mrgraph.arrays import columns, grouping
from mrgraph.blocks.load import placing
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session


def renumber(
    session: Session, values: PageValues, numbers: PageValues, starts: list[int]
) -> tuple[PageValues, Saved]:
    """The values by each page's new `number`, on a graph that has no links yet; and the `number`
    that each page had."""
    graph, count = values.graph, len(starts) - 1
    done = _move(session, graph, partial(_outward, values, numbers), starts)
    pages = replace(
        graph,
        starts=starts,
        first_ids=[""] * count,
        ids_folder="",
        page_columns={},
        out_links=done.notes["links"],
        in_links=done.notes["links"],
        partitions=count,
    )
    return replace(values, graph=pages, read=Saved(done.path("values"))), Saved(done.path("from"))


def restore(session: Session, origins: Saved, graph: StoredGraph, values: PageValues) -> PageValues:
    """Undoes `renumber`, for any values."""
    done = _move(session, values.graph, partial(_homeward, values, origins), graph.starts)
    return replace(values, graph=graph, read=Saved(done.path("values")))


def _outward(values: PageValues, numbers: PageValues, block: int) -> Columns:
    graph, to = values.graph, numbers.read(block)["number"]
    origin, links = graph.numbers(block).astype(to.dtype), graph.degrees(block)["out_degree"]
    return {**values.read(block), "_to": to, "_from": origin, "_links": links}


def _homeward(values: PageValues, origins: Saved, block: int) -> Columns:
    return {**values.read(block), "_to": origins(block)["number"]}


def _move(
    session: Session, graph: StoredGraph, read: Callable[[int], Columns], starts: list[int]
) -> Finished:
    return session.run(
        MRMoveValues,
        graph.page_blocks,
        "move values",
        reducers=len(starts) - 1,
        read=read,
        starts=starts,
    )


class MRMoveValues(BlockJob):
    """Saves each row of `read` as the `values` of the page number `_to`."""

    NAME = "move values"

    read: Callable[[int], Columns]
    starts: list[int]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send, reducer=self.store)]

    def send(self, block: int, _: Record) -> Pairs:
        rows = self.read(block)
        blocks = grouping.range_of(rows["_to"], np.array(self.starts))
        split, rows = Partitioner.by(blocks, len(self.starts) - 1, rows)
        yield split, Record(rows, "rows", [block])

    def store(self, block: int, records: list[Record]) -> None:
        rows = dict(columns.concat([record.values for record in records]))
        to = rows.pop("_to") - self.starts[block]
        order = np.empty(len(to), np.intp)
        order[to] = np.arange(len(to))
        if "_from" in rows:
            self.note("links", block, rows.pop("_links").sum())
            self.save("from", block, {"number": rows.pop("_from")[order]})
        self.save("values", block, columns.take(rows, order))


def relabel_links(
    session: Session, numbers: PageValues, pages: StoredGraph, shape: Shape
) -> StoredGraph:
    """The graph of `pages` with the links of `numbers.graph`, whose ends take those numbers.
    Links that come to have a negative end, or the same end twice, are left out."""
    graph = numbers.graph
    done = MRLabelEnds.run_on(session, numbers, "relabel links")
    types = {name: column.type_text for name, column in graph.link_columns.items()}
    read = _Relabelled(graph, Saved(done.path("ends")))
    placed = placing.place(session, pages, read, graph.link_blocks, types, shape)
    session.release(done)
    return placed


class MRLabelEnds(AtLinks):
    """Saves the labels of each link block's `ends`."""

    NAME = "label ends"

    def visit(self, block: int, links: LinkBlock, source: Any, target: Any) -> None:
        name = self.values.names[0]
        self.save("ends", block, {"source": source[name], "target": target[name]})


@dataclass(frozen=True)
class _Relabelled:
    graph: StoredGraph
    ends: Saved

    def __call__(self, block: int) -> placing.Links:
        source, target = at_ends(self.graph.link_block(block), **self.ends(block))
        stored = {name: column.read(block) for name, column in self.graph.link_columns.items()}
        links = {"source": source, "target": target, "columns": stored}
        kept = (source != target) & (source >= 0) & (target >= 0)
        return links if kept.all() else columns.take(links, np.flatnonzero(kept))
