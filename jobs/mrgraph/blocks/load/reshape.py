"""Changing a stored graph's links or placement, without parsing or numbering it again."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from mrgraph.arrays.columns import Columns
from mrgraph.blocks import cuts, ranges
from mrgraph.blocks.load import placing
from mrgraph.blocks.stored import StoredGraph, stored_columns
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, run
from mrgraph.runtime.session import Session

#: Cuts come from a sample, so blocks that were made for this much memory may be a little larger.
_LEEWAY = 1.5


def reshape(session: Session, graph: StoredGraph, shape: Shape) -> StoredGraph:
    """The graph in another shape. Pages keep their numbers, and their blocks too unless the number
    of partitions changes or blocks outgrow `--memory`. If nothing changes, no job runs."""
    most = session.budget.block_links
    largest = max(*graph.link_counts, *np.diff(graph.starts), 0, 0)
    if shape.partitions is None and session.options.memory and largest > _LEEWAY * most:
        links = 2 * graph.links if shape.undirected else graph.links
        size = links + graph.pages * cuts.PAGE_WEIGHT
        shape = replace(shape, partitions=cuts.partition_count(size, session.slots, most))
    recut = shape.partitions not in (None, graph.partitions)
    moved = shape.strategy not in (None, graph.strategy)
    if not graph.pages or not (recut or moved or shape.undirected or shape.reverse or shape.simple):
        return graph
    pages = _recut(session, graph, shape) if recut else graph
    shape = replace(shape, symmetric=graph.undirected)
    types = {name: column.type_text for name, column in graph.link_columns.items()}
    pieces = [
        (block, start, start + most)
        for block in graph.link_blocks
        for start in range(0, graph.link_counts[block], most)
    ]
    read = partial(_read_piece, graph, pieces)
    return placing.place(session, pages, read, range(len(pieces)), types, shape)


def _read_piece(
    graph: StoredGraph, pieces: list[tuple[int, int, int]], piece: int
) -> placing.Links:
    block, start, end = pieces[piece]
    links = graph.link_block(block)
    return {
        "source": np.repeat(
            links.sources, np.diff(links.offsets.clip(start, min(end, len(links))))
        ),
        "target": links.targets[links.target_rows[start:end]],
        "columns": {
            name: column.read(block)[start:end] for name, column in graph.link_columns.items()
        },
    }


def read_links(graph: StoredGraph, block: int) -> placing.Links:
    source, target = graph.link_block(block).pairs()
    stored = {name: column.read(block) for name, column in graph.link_columns.items()}
    return {"source": source, "target": target, "columns": stored}


def _recut(session: Session, graph: StoredGraph, shape: Shape) -> StoredGraph:
    assert shape.partitions is not None
    starts = ranges.even(session, graph, shape.partitions, shape)

    def read(old: int) -> Columns:
        return {
            "id": graph.ids(old),
            "degrees": graph.degrees(old),
            "columns": {name: column.read(old) for name, column in graph.page_columns.items()},
        }

    def describe(_: int, pages: Columns) -> tuple[str, int, int]:
        degrees = pages["degrees"]
        return str(pages["id"][0].as_py()), degrees["out_degree"].sum(), degrees["in_degree"].sum()

    pages = Dataset.of(range(len(starts) - 1), partial(ranges.read_range, graph, read, starts))
    ids, attributes, described = run(
        session,
        "cut pages",
        pages.map(lambda _, own: {"id": own["id"]}).save(),
        pages.map(lambda _, own: own["columns"]).save(),
        pages.summarize(describe),
    )
    first_ids, out_links, in_links = map(list, zip(*described.values(), strict=True))
    types = {name: column.type_text for name, column in graph.page_columns.items()}
    return StoredGraph(
        starts=starts,
        first_ids=first_ids,
        order=graph.order,
        ids_folder=ids.folder,
        page_columns=stored_columns(attributes.folder, types),
        out_links=out_links,
        in_links=in_links,
        partitions=shape.partitions,
        strategy=graph.strategy,
        undirected=graph.undirected,
    )
