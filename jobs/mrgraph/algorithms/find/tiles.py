"""The jobs that filter the graph, and cut what is left into tiles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mrgraph.algorithms.find.colouring import Sizes, TileLayout
from mrgraph.algorithms.find.forms import Relation
from mrgraph.arrays import arrow, columns, grouping, hashing
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.dataflow import Dataset, Routed, Saved, run, sorting
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session

#: For "pages" and for "links": by name in the pattern, a boolean column of what it may match.
Filters = Mapping[str, Mapping[str, StoredColumn]]


@dataclass(frozen=True, eq=False)
class Tile:
    """The distinct rows of a relation between two colours, sorted by source and then target."""

    source: np.ndarray
    target: np.ndarray
    #: Row i stands for the links from `offsets[i]` to `offsets[i + 1]`. None if each has one.
    offsets: np.ndarray | None
    #: In a numbered relation, those links' positions in the link blocks, one block after another.
    links: np.ndarray | None


@dataclass(frozen=True)
class Tiles:
    layout: TileLayout
    read: Saved[Tile]

    @cached_property
    def filled(self) -> set[int]:
        return set(self.read.partitions)


def measure(session: Session, graph: StoredGraph, filters: Filters) -> Sizes:
    """The highest degrees, and how many pages or links pass each filter."""

    def passing(side: str, block: int) -> dict[str, int]:
        return {name: len(_passing(column, block)) for name, column in filters[side].items()}

    pages = Dataset.of(graph.page_blocks, graph.degrees)
    links = Dataset.of(graph.link_blocks if filters["links"] else [], partial(passing, "links"))
    degrees, of_pages, of_links = run(
        session,
        "measure",
        pages.summarize(lambda _, it: [it["out_degree"].max(), it["in_degree"].max()]),
        pages.summarize(lambda block, _: passing("pages", block)),
        links.summarize(lambda _, counts: counts),
    )
    counts = [*of_pages.values(), *of_links.values()]
    passed = {name: sum(c.get(name, 0) for c in counts) for on in filters.values() for name in on}
    most_out, most_in = np.max(list(degrees.values()), axis=0).tolist()
    return Sizes(graph.pages, graph.links, most_out, most_in, passed)


def cut(session: Session, graph: StoredGraph, filters: Filters, layout: TileLayout) -> Tiles:
    def blocks_of(relation: Relation) -> Sequence[int]:
        return graph.page_blocks if relation.kind == "pages" else graph.link_blocks

    def to_tiles(block: int, _: int) -> Iterator[Routed[Columns]]:
        for tiling, first in layout.firsts.items():
            if block in blocks_of(tiling.relation):
                rows = _rows(graph, filters, tiling.relation, block)
                tiles = hashing.bucket(rows["source"], tiling.sources) * tiling.targets
                tiles += hashing.bucket(rows["target"], tiling.targets)
                partitioner, rows = Partitioner.by(tiles, tiling.sources * tiling.targets, rows)
                yield Partitioner(partitioner.keys + first, partitioner.offsets), rows

    blocks = {block for tiling in layout.firsts for block in blocks_of(tiling.relation)}
    tiles = Dataset.of(blocks, lambda block: block).exchange(to_tiles, layout.tiles).map(_tile)
    return Tiles(layout, run(session, "index links", tiles.save(Tile)))


def _tile(_: int, parts: list[Columns]) -> Tile:
    rows = sorting.in_order(columns.concat(parts), "source", "target")
    firsts = sorting.firsts(rows["source"], rows["target"])
    offsets = None
    if "times" in rows:
        offsets = grouping.offsets_of(np.add.reduceat(rows["times"], firsts))
    elif len(firsts) < len(rows["source"]):
        offsets = np.append(firsts, len(rows["source"]))
    return Tile(rows["source"][firsts], rows["target"][firsts], offsets, rows.get("link"))


def _passing(column: StoredColumn, block: int) -> np.ndarray:
    return np.flatnonzero(arrow.to_numpy(column.read(block)))


def _rows(graph: StoredGraph, filters: Filters, relation: Relation, block: int) -> Columns:
    side = "pages" if relation.kind == "pages" else "links"
    if side == "pages":
        source = target = graph.numbers(block).astype(grouping.index_type(graph.pages))
    else:
        source, target = graph.link_block(block).pairs()
    rows = {"source": source, "target": target}
    if relation.numbered:
        rows["link"] = np.arange(len(source)) + sum(graph.link_counts[:block])
    if relation.filter:
        rows = columns.take(rows, _passing(filters[side][relation.filter], block))
    if relation.either_way:
        flipped = {**rows, "source": rows["target"], "target": rows["source"]}
        rows = columns.concat([rows, flipped])
    if relation.kind == "loops":
        rows = columns.take(rows, np.flatnonzero(rows["source"] == rows["target"]))
    if relation.kind in ("links", "pages"):
        return rows
    page = rows["target" if relation.kind == "targets" else "source"]
    if relation.numbered:
        return {"source": page, "target": page, "link": rows["link"]}
    page, times = np.unique(page, return_counts=True)  # else a hub's would all go to one task
    return {"source": page, "target": page, "times": times}
