"""Turning a graph's pending operations into a stored graph.

Maps write only the columns that they change. After a filter, links are placed again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from mrjob.step import MRStep

from mrgraph.arrays import columns, grouping
from mrgraph.blocks import attributes, symmetry
from mrgraph.blocks.load import placing
from mrgraph.blocks.stored import StoredColumn, StoredGraph, stored_columns
from mrgraph.blocks.strategies import Shape
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns, examples
from mrgraph.graph.jobs.maps_and_filters import Operation, Stage
from mrgraph.graph.jobs.pipeline import Pipeline
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import files, packets

Notes = list[dict[str, Any]]


def transform(session: Session, graph: StoredGraph, operations: Sequence[Operation]) -> StoredGraph:
    pipeline = Pipeline(graph, tuple(operations))
    if pipeline.touches_links:
        pipeline = pipeline.tried()[0]
    done = pipeline.run(
        lambda pipeline: session.run(
            MRTransform,
            graph.page_blocks,
            "map and filter",
            reducers=len(graph.link_blocks),
            pipeline=pipeline,
        )
    )
    of_pages, of_links = done.notes.get("pages", []), done.notes.get("links", [])
    expected = cache(lambda: examples.after(graph, operations))
    sizes = {note["block"]: note["rows"] for note in of_pages}
    pages = _cut_anew(graph, done, of_pages) if pipeline.drops_pages else graph
    if any(not operation.on_edges for operation in operations):
        blocks = {block: pages.size(block) for block in pages.page_blocks}
        old = {} if pipeline.drops_pages else graph.page_columns
        types = _types(of_pages, lambda: expected()[0])
        made = _columns(session, done.path("page-columns"), of_pages, blocks, old, types)
        pages = replace(pages, page_columns=made)
    if not pipeline.touches_links:
        return pages
    types = _types(of_links, lambda: expected()[1])
    if pipeline.drops_links:
        parts = [note["block"] for note in of_links]
        starts = grouping.offsets_of([sizes.get(block, 0) for block in graph.page_blocks])
        read = _KeptLinks(graph, done.folder, types, starts)
        if not symmetry.cancel(done.notes.get("balances", [])):  # an edge has lost its twin
            pages = replace(pages, undirected=False)
        placed = placing.place(session, pages, read, parts, types, Shape())
        for name in ("kept", "link-columns"):
            files.remove(done.path(name))
        return placed
    blocks = {block: graph.link_counts[block] for block in graph.link_blocks}
    old = graph.link_columns
    made = _columns(session, done.path("link-columns"), of_links, blocks, old, types)
    return with_link_columns(pages, made)


def with_link_columns(graph: StoredGraph, stored: dict[str, StoredColumn]) -> StoredGraph:
    """If the weights differ, the count of bad ones goes, which tells `weighed` to run."""
    counts = dict(graph.counts)
    if stored.get("weight") != graph.link_columns.get("weight"):
        counts.pop("bad_weights", None)
    return replace(graph, link_columns=stored, counts=counts)


def compacted(session: Session, graph: StoredGraph) -> StoredGraph:
    """The graph with its attributes in files of their own, without any that it has dropped."""
    pages = {block: graph.size(block) for block in graph.page_blocks}
    links = {block: graph.link_counts[block] for block in graph.link_blocks}
    return replace(
        graph,
        page_columns=_alone(session, graph.page_columns, pages),
        link_columns=_alone(session, graph.link_columns, links),
    )


def _alone(
    session: Session, stored: dict[str, StoredColumn], blocks: dict[int, int]
) -> dict[str, StoredColumn]:
    """The blocks of a folder all have the same fields, so the smallest stands for them."""
    if not blocks:
        return stored
    block = min(blocks, key=blocks.__getitem__)
    folders = {column.folder for column in stored.values()}
    if sum(len(packets.load(block_path(folder, block))) for folder in folders) == len(stored):
        return stored
    return _rewrite(session, None, stored, {n: c.type_text for n, c in stored.items()}, blocks)


class MRTransform(BlockJob):
    """Saves `page-columns` and `link-columns`; after filters also `ids`, and the links `kept`."""

    NAME = "transform"

    pipeline: Pipeline

    def steps(self) -> list[MRStep]:
        links = {"reducer": self.change_links} if self.pipeline.touches_links else {}
        return [MRStep(mapper=self.change_pages, **links)]

    def change_pages(self, block: int, _: Record) -> Pairs:
        pipeline = self.pipeline
        stage = (stages := pipeline.pages(block))[-1]
        if stage.size:
            note = self._store("page-columns", stage, pipeline.drops_pages)
            if pipeline.drops_pages:
                ids = stage.sheet()["id"]
                self.save("ids", block, {"id": ids})
                degrees = columns.take(pipeline.graph.degrees(block), stage.rows)
                note |= {name: degrees[name].sum() for name in ("out_degree", "in_degree")}
                note["first"] = str(ids[0].as_py())
            self.note("pages", block, note)
        return pipeline.copies(block, stages) if pipeline.touches_links else ()

    def change_links(self, block: int, records: list[Record]) -> None:
        stage, fates = self.pipeline.links(block, records)
        if stage.size:
            self.note("links", block, self._store("link-columns", stage, self.pipeline.drops_links))
            if self.pipeline.drops_links:
                self.save("kept", block, {"rows": stage.rows, "fates": fates})
            if self.pipeline.filters_links and stage.graph.undirected:
                pairs = stage.graph.link_block(block).pairs()
                source, target = (columns.take(numbers, stage.rows) for numbers in pairs)
                self.note("balances", block, symmetry.balance(source, target))

    def _store(self, name: str, stage: Stage, whole: bool) -> dict[str, Any]:
        assert stage.block is not None
        names = stage.attributes.names
        made = stage.attributes.select(n for n in names if whole or n in stage.changed).read()
        self.save(name, stage.block, made)
        return {
            "block": stage.block,
            "rows": stage.size,
            "names": names,
            **arrow_columns.describe(made),
        }


@dataclass(frozen=True, eq=False)
class _KeptLinks:
    """The links that passed the filters, between pages' new numbers."""

    graph: StoredGraph
    folder: str
    types: dict[str, str]
    #: The new number of the first page left in each old page block.
    starts: np.ndarray

    def __call__(self, block: int) -> placing.Links:
        kept, stored = (
            packets.load(block_path(files.join(self.folder, name), block))
            for name in ("kept", "link-columns")
        )
        links = self.graph.link_block(block)
        if fates := kept["fates"]:
            sources, targets = (
                (self.starts[self.graph.block_of(old)] + fates[end]).astype(old.dtype)
                for end, old in (("src", links.sources), ("dst", links.targets))
            )
            links = replace(links, sources=sources, targets=targets)
        source, target = (columns.take(numbers, kept["rows"]) for numbers in links.pairs())
        made = arrow_columns.conform(stored, self.types, len(source))
        return {"source": source, "target": target, "columns": made}


def _cut_anew(graph: StoredGraph, done: Finished, notes: Notes) -> StoredGraph:
    """The pages that are left. No block may be empty, so later ones move up."""
    for block, note in enumerate(notes):
        for name in ("ids", "page-columns") if block != note["block"] else ():
            folder = done.path(name)
            files.rename(block_path(folder, note["block"]), block_path(folder, block))
    return replace(
        graph,
        starts=grouping.offsets_of([note["rows"] for note in notes]).tolist(),
        first_ids=[note["first"] for note in notes],
        ids_folder=done.path("ids"),
        out_links=[note["out_degree"] for note in notes],
        in_links=[note["in_degree"] for note in notes],
    )


def _types(notes: Notes, expected: Callable[[], examples.Types]) -> dict[str, str]:
    """The types of the columns that tasks saved. Those that no value has told are as `expected`."""
    types, unknown = arrow_columns.common_types(notes), attributes.type_to_text(pa.null())
    if notes and unknown not in types.values():
        return types
    guessed = {name: attributes.type_to_text(kind) for name, kind in expected().items()}
    if not notes:
        return guessed
    return {name: guessed.get(name, t) if t == unknown else t for name, t in types.items()}


def _columns(
    session: Session,
    folder: str,
    notes: Notes,
    blocks: dict[int, int],
    old: dict[str, StoredColumn],
    types: dict[str, str],
) -> dict[str, StoredColumn]:
    """All attributes: those that tasks saved in `folder`, and the `old` ones that they left."""
    if not notes:
        return stored_columns(folder, types)
    if all(note["types"] == types for note in notes):
        made = stored_columns(folder, types)
    else:
        spared = [name for name in old if any(name not in note["types"] for note in notes)]
        types = attributes.unify([types, {n: old[n].type_text for n in spared if n in types}])
        made = _rewrite(session, folder, {n: old[n] for n in types if n in old}, types, blocks)
        files.remove(folder)
    return {name: (old | made)[name] for note in notes for name in note["names"]}


def _rewrite(
    session: Session,
    folder: str | None,
    old: dict[str, StoredColumn],
    types: dict[str, str],
    blocks: dict[int, int],
) -> dict[str, StoredColumn]:
    done = session.run(
        MRRewriteColumns, blocks, "copy columns", new=folder, old=old, types=types, sizes=blocks
    )
    return stored_columns(done.path("columns"), types)


class MRRewriteColumns(BlockJob):
    """Gives every block's `columns` the same types. They come from `new`, or else from `old`."""

    NAME = "rewrite columns"

    new: str | None
    old: dict[str, StoredColumn]
    types: dict[str, str]
    sizes: dict[int, int]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.copy)]

    def copy(self, block: int, _: Record) -> None:
        size = self.sizes[block]
        new = packets.load(block_path(self.new, block)) if self.new else {}
        given = Sheet.stored(self.old, block, size) | Sheet.of(new, size)
        self.save("columns", block, arrow_columns.conform(given.read(), self.types, size))
