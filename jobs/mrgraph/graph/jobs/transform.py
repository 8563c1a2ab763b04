"""Turning a graph's pending operations into a stored graph.

Maps write only the columns that they change. After a filter, links are placed again.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes, symmetry
from mrgraph.blocks.load import placing
from mrgraph.blocks.stored import StoredColumn, StoredGraph, stored_columns
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, run
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns, examples
from mrgraph.graph.jobs.maps_and_filters import BlockVersion, Operation
from mrgraph.graph.jobs.pipeline import Pipeline
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets


class _Changed(arrow_columns.TypesSeen):
    """A task's summary of a changed block. The types are those of the columns that it saved."""

    rows: int
    #: All its attributes, also those that it left as they were.
    names: list[str]


class _ChangedPages(_Changed, total=False):
    """A page block's summary. After a filter, it has the first id and estimated link counts too."""

    first: str
    out_links: int
    in_links: int


Changes = Mapping[int, _Changed]


def transform(session: Session, graph: StoredGraph, operations: Sequence[Operation]) -> StoredGraph:
    pipeline = Pipeline(graph, tuple(operations))
    if pipeline.touches_links:
        pipeline = pipeline.tried()[0]
    (page_folder, of_pages), (link_folder, of_links), balances = pipeline.run(
        lambda pipeline: _run(session, pipeline)
    )
    expected = cache(lambda: examples.after(graph, operations))
    pages = _cut_anew(graph, page_folder, of_pages) if pipeline.drops_pages else graph
    if any(not operation.on_edges for operation in operations):
        blocks = {block: pages.size(block) for block in pages.page_blocks}
        old = {} if pipeline.drops_pages else graph.page_columns
        types = _types(of_pages, lambda: expected()[0])
        made = _columns(session, files.join(page_folder, "columns"), of_pages, blocks, old, types)
        pages = replace(pages, page_columns=made)
    if not pipeline.touches_links:
        return pages
    types = _types(of_links, lambda: expected()[1])
    if pipeline.drops_links:
        sizes = [of_pages[block]["rows"] if block in of_pages else 0 for block in graph.page_blocks]
        read = _KeptLinks(graph, link_folder, types, grouping.offsets_of(sizes))
        if not symmetry.cancel(balances.values()):  # an edge has lost its twin
            pages = replace(pages, undirected=False)
        placed = placing.place(session, pages, read, of_links, types, Shape())
        session.discard(link_folder)
        return placed
    blocks = {block: graph.link_counts[block] for block in graph.link_blocks}
    folder = files.join(link_folder, "columns")
    return with_link_columns(
        pages, _columns(session, folder, of_links, blocks, graph.link_columns, types)
    )


def _run(
    session: Session, pipeline: Pipeline
) -> tuple[tuple[str, dict[int, _ChangedPages]], tuple[str, Changes], dict[int, int]]:
    """For pages and for links, a folder and what is in it; and the link blocks' balances.

    Each folder has `columns`. After filters, that of pages has `ids`, and that of links `kept`.
    """
    graph = pipeline.graph

    def save_pages(folder: str, block: int, versions: list[BlockVersion]) -> _ChangedPages | None:
        if not (current := versions[-1]).size:
            return None
        changed: _ChangedPages = {**_save_columns(folder, current, pipeline.drops_pages)}
        if pipeline.drops_pages:
            ids, degrees = current.sheet()["id"], columns.take(graph.degrees(block), current.rows)
            packets.save(block_path(files.join(folder, "ids"), block), {"id": ids})
            changed["first"] = str(ids[0].as_py())
            changed["out_links"] = degrees["out_degree"].sum()
            changed["in_links"] = degrees["in_degree"].sum()
        return changed

    def save_links(folder: str, block: int, links: tuple[BlockVersion, Columns]) -> _Changed | None:
        current, fates = links
        if not current.size:
            return None
        if pipeline.drops_links:
            kept = {"rows": current.rows, "fates": fates}
            packets.save(block_path(files.join(folder, "kept"), block), kept)
        return _save_columns(folder, current, pipeline.drops_links)

    def balance(block: int, links: tuple[BlockVersion, Columns]) -> int | None:
        if not (pipeline.filters_links and graph.undirected):
            return None
        pairs = graph.link_block(block).pairs()
        return symmetry.balance(*(columns.take(numbers, links[0].rows) for numbers in pairs))

    pages = Dataset.of(graph.page_blocks, pipeline.pages)
    if not pipeline.touches_links:
        return run(session, "map and filter", pages.write(save_pages)), ("", {}), {}
    links = pipeline.links(pages)
    sinks = pages.write(save_pages), links.write(save_links), links.summarize(balance)
    return run(session, "map and filter", *sinks)


def _save_columns(folder: str, current: BlockVersion, whole: bool) -> _Changed:
    assert current.block is not None
    names = current.attributes.names
    made = current.attributes.select(n for n in names if whole or n in current.changed).read()
    packets.save(block_path(files.join(folder, "columns"), current.block), made)
    return {"rows": current.size, "names": list(names), **arrow_columns.describe(made)}


def with_link_columns(graph: StoredGraph, stored: dict[str, StoredColumn]) -> StoredGraph:
    """The graph with these link columns. New weights drop "bad_weights", so that `weighed` runs."""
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
    """The columns, copied if their files hold others too. All blocks have the same fields, so only
    the smallest is looked at."""
    if not blocks:
        return stored
    block = min(blocks, key=blocks.__getitem__)
    folders = {column.folder for column in stored.values()}
    if sum(len(packets.load(block_path(folder, block))) for folder in folders) == len(stored):
        return stored
    return _rewrite(session, None, stored, {n: c.type_text for n, c in stored.items()}, blocks)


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
            for name in ("kept", "columns")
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


def _cut_anew(graph: StoredGraph, folder: str, left: dict[int, _ChangedPages]) -> StoredGraph:
    """The graph of the pages that are left. No block may be empty, so later ones are renumbered."""
    for block, old in enumerate(left):
        if block != old:
            for saved in (files.join(folder, "ids"), files.join(folder, "columns")):
                files.rename(block_path(saved, old), block_path(saved, block))
    return replace(
        graph,
        starts=grouping.offsets_of([block["rows"] for block in left.values()]).tolist(),
        first_ids=[block["first"] for block in left.values()],
        ids_folder=files.join(folder, "ids"),
        out_links=[block["out_links"] for block in left.values()],
        in_links=[block["in_links"] for block in left.values()],
    )


def _types(changes: Changes, expected: Callable[[], examples.Types]) -> dict[str, str]:
    """The types of the columns that tasks saved. A column that is all null is as `expected`."""
    summaries = list(changes.values())
    types, unknown = arrow_columns.common_types(summaries), attributes.type_to_text(pa.null())
    if summaries and unknown not in types.values():
        return types
    guessed = {name: attributes.type_to_text(kind) for name, kind in expected().items()}
    if not summaries:
        return guessed
    return {name: guessed.get(name, t) if t == unknown else t for name, t in types.items()}


def _columns(
    session: Session,
    folder: str,
    changes: Changes,
    blocks: dict[int, int],
    old: dict[str, StoredColumn],
    types: dict[str, str],
) -> dict[str, StoredColumn]:
    """All attributes: those that tasks saved in `folder`, and the `old` ones that they left."""
    if not (summaries := list(changes.values())):
        return stored_columns(folder, types)
    if all(summary["types"] == types for summary in summaries):
        made = stored_columns(folder, types)
    else:
        spared = [
            name for name in old if any(name not in summary["types"] for summary in summaries)
        ]
        types = attributes.unify([types, {n: old[n].type_text for n in spared if n in types}])
        made = _rewrite(session, folder, {n: old[n] for n in types if n in old}, types, blocks)
        files.remove(folder)
    return {name: (old | made)[name] for summary in summaries for name in summary["names"]}


def _rewrite(
    session: Session,
    folder: str | None,
    old: dict[str, StoredColumn],
    types: dict[str, str],
    blocks: dict[int, int],
) -> dict[str, StoredColumn]:
    """Each block's columns with these types, from `folder` or else from the `old` ones."""

    def conformed(block: int) -> Columns:
        new, size = packets.load(block_path(folder, block)) if folder else {}, blocks[block]
        given = Sheet.stored(old, block, size) | Sheet.of(new, size)
        return arrow_columns.conform(given.read(), types, size)

    saved = run(session, "copy columns", Dataset.of(blocks, conformed).save())
    return stored_columns(saved.folder, types)
