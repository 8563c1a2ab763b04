"""The jobs that filter the graph, and cut what is left into tiles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms import routing
from mrgraph.algorithms.find.colouring import Sizes, TileLayout
from mrgraph.algorithms.find.forms import Relation
from mrgraph.algorithms.wedges import pairs
from mrgraph.arrays import arrow, columns, grouping
from mrgraph.blocks.results import Columns
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import packets

#: For "pages" and for "links", the column of truths that some names' matches must pass.
Filters = Mapping[str, Mapping[str, StoredColumn]]


@dataclass(frozen=True, eq=False)
class Tile:
    """Distinct rows, by source and then target."""

    source: np.ndarray
    target: np.ndarray
    #: Row i stands for the links from `offsets[i]` to `offsets[i + 1]`. None if each has one.
    offsets: np.ndarray | None
    #: In a numbered relation, those links' positions in the link blocks, one block after another.
    links: np.ndarray | None


@dataclass(frozen=True)
class Tiles:
    layout: TileLayout
    job: Finished

    @cached_property
    def filled(self) -> set[int]:
        return set(self.job.notes.get("tiles", []))

    def read(self, tile: int) -> Tile:
        return Tile(**packets.load(block_path(self.job.path("tiles"), tile)))


def measure(session: Session, graph: StoredGraph, filters: Filters) -> Sizes:
    inputs = _inputs(graph, pages=True, links=bool(filters["links"]))
    done = session.run(MRMeasureRelations, inputs, "measure", graph=graph, filters=filters)
    session.release(done)
    counts = [note for side in filters for note in done.notes.get(side, [])]
    passing = {name: sum(c.get(name, 0) for c in counts) for on in filters.values() for name in on}
    most_out, most_in = np.max(done.notes["degrees"], axis=0).tolist()
    return Sizes(graph.pages, graph.links, most_out, most_in, passing)


def cut(session: Session, graph: StoredGraph, filters: Filters, layout: TileLayout) -> Tiles:
    kinds = {tiling.relation.kind for tiling in layout.firsts}
    done = session.run(
        MRCutTiles,
        _inputs(graph, pages="pages" in kinds, links=kinds != {"pages"}),
        "index links",
        reducers=layout.tiles,
        graph=graph,
        filters=filters,
        layout=layout,
    )
    return Tiles(layout, done)


def _inputs(graph: StoredGraph, pages: bool, links: bool) -> list[tuple[int, Record]]:
    inputs = [(block, Record({}, "pages")) for block in graph.page_blocks if pages]
    return inputs + [(block, Record({}, "links")) for block in graph.link_blocks if links]


def _passing(column: StoredColumn, block: int) -> np.ndarray:
    return np.flatnonzero(arrow.to_numpy(column.read(block)))


class MRMeasureRelations(BlockJob):
    """Notes the highest `degrees`, and how many `pages` and `links` pass each filter."""

    NAME = "measure relations"

    graph: StoredGraph
    filters: Filters

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.measure)]

    def measure(self, block: int, record: Record) -> None:
        filters = self.filters[record.kind].items()
        self.note(record.kind, block, {name: len(_passing(c, block)) for name, c in filters})
        if record.kind == "pages":
            degrees = self.graph.degrees(block)
            self.note("degrees", block, [degrees[f"{end}_degree"].max() for end in ("out", "in")])


class MRCutTiles(BlockJob):
    """Saves `tiles`, a `Tile` for each that has rows."""

    NAME = "cut tiles"

    graph: StoredGraph
    filters: Filters
    layout: TileLayout

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.deal, reducer=self.build)]

    def deal(self, block: int, record: Record) -> Pairs:
        for tiling, first in self.layout.firsts.items():
            if (tiling.relation.kind == "pages") != (record.kind == "pages"):
                continue
            rows = self._rows(tiling.relation, block)
            tiles = routing.scatter(rows["source"], tiling.sources) * tiling.targets
            tiles += routing.scatter(rows["target"], tiling.targets)
            split, rows = Partitioner.by(tiles, tiling.sources * tiling.targets, rows)
            yield Partitioner(split.keys + first, split.offsets), Record(rows, f"tiling{first}")

    def build(self, tile: int, records: list[Record]) -> None:
        rows = columns.concat([record.values for record in records])
        rows = pairs.in_order(rows, "source", "target")
        firsts = pairs.firsts(rows["source"], rows["target"])
        offsets = None
        if "times" in rows:
            offsets = grouping.offsets_of(np.add.reduceat(rows["times"], firsts))
        elif len(firsts) < len(rows["source"]):
            offsets = np.append(firsts, len(rows["source"]))
        built = Tile(rows["source"][firsts], rows["target"][firsts], offsets, rows.get("link"))
        self.save("tiles", tile, vars(built))
        self.note("tiles", tile, tile)

    def _rows(self, relation: Relation, block: int) -> Columns:
        graph, side = self.graph, "pages" if relation.kind == "pages" else "links"
        if side == "pages":
            source = target = graph.numbers(block).astype(grouping.index_type(graph.pages))
        else:
            source, target = graph.link_block(block).pairs()
        rows = {"source": source, "target": target}
        if relation.numbered:
            rows["link"] = np.arange(len(source)) + sum(graph.link_counts[:block])
        if relation.filter:
            rows = columns.take(rows, _passing(self.filters[side][relation.filter], block))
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
