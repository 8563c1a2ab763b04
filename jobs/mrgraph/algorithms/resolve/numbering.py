"""Numbering records in the order of their ids. They then are the pages of a graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.algorithms.resolve.chunks import Chunks
from mrgraph.algorithms.resolve.records import About
from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import cuts, ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, Routed, Saved, by_range, run
from mrgraph.errors import InputError
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session


class _Block(TypedDict):
    size: int
    first: str
    #: An id that repeats, and two rows that have it.
    repeated: tuple[Any, int, int] | None


@dataclass(frozen=True)
class Numbered:
    #: It has the ids, and no links yet.
    graph: StoredGraph
    #: For each chunk: its "row"s, each one's page "block", and its "position" there.
    places: Saved[Columns]
    row_bounds: np.ndarray

    def of_chunks(self) -> Dataset[np.ndarray]:
        """The number of each row's record."""
        starts = self.graph.bounds.astype(grouping.index_type(self.graph.pages))
        row_bounds = self.row_bounds

        def numbers(chunk: int, places: Columns) -> np.ndarray:
            found = np.empty(len(places["row"]), starts.dtype)
            found[places["row"] - row_bounds[chunk]] = starts[places["block"]] + places["position"]
            return found

        return self.places.dataset().map(numbers)


def number(session: Session, chunks: Chunks[About], order: str, blocks: int) -> Numbered:
    """The records in at most so many page blocks. An id that repeats is an error."""
    firsts, row_bounds = _firsts(chunks, order, blocks), chunks.bounds
    row_type = grouping.index_type(chunks.rows)

    def to_blocks(chunk: int, parsed: Columns) -> Iterator[Routed[Columns]]:
        own = parsed["id"].cast(ids.type_for(order))
        rows = {"id": own, "row": np.arange(*row_bounds[chunk : chunk + 2], dtype=row_type)}
        block = ids.block_of(own, ids.parse(firsts, order), order)
        yield Partitioner.by(block, len(firsts) + 1, rows)

    def by_id(_: int, rows: Columns) -> Columns:
        if order == "integer":
            return columns.take(rows, grouping.stable_order(arrow.to_numpy(rows["id"])))
        ranked = pc.sort_indices(ids.sort_keys(rows["id"], order))
        return columns.take(rows, arrow.to_numpy(ranked).view(np.int64))

    def places(block: int, rows: Columns) -> Columns:
        positions = np.arange(len(rows["row"]), dtype=np.int32)
        return {"row": rows["row"], "block": np.full_like(positions, block), "position": positions}

    ordered = chunks.dataset().shuffle(to_blocks, len(firsts) + 1).map(by_id)
    stored, described, placed = run(
        session,
        ["number records", "collect numbers"],
        ordered.map(lambda _, rows: {"id": rows["id"]}).save(),
        ordered.summarize(_describe),
        by_range(ordered.map(places), "row", row_bounds).save(),
    )
    for block in described.values():
        if block["repeated"]:
            id, *rows = block["repeated"]
            (first_path, first_line), (path, line) = map(chunks.place_of, rows)
            where = f"line {first_line}" + ("" if first_path == path else f" of {first_path}")
            cause = f"the id {id!r} is also on {where}; each record needs an id of its own"
            raise InputError(cause, path, line)
    sizes = [block["size"] for block in described.values()]
    graph = StoredGraph(
        starts=grouping.offsets_of(sizes).tolist(),
        first_ids=[block["first"] for block in described.values()],
        order=order,
        ids_folder=stored.folder,
        page_columns={},
        out_links=[0] * len(sizes),
        in_links=[0] * len(sizes),
        partitions=max(len(sizes), 1),
    )
    return Numbered(graph, placed, row_bounds)


def _firsts(chunks: Chunks[About], order: str, blocks: int) -> list[str]:
    """The first id of each block but block 0."""
    if not chunks.rows:
        return []
    drawn, codes = ids.encode_sorted([ids.parse(it["drawn"], order) for it in chunks.about], order)
    counts = [len(own) for own in codes]
    weights = np.bincount(np.concatenate(codes), np.repeat(np.diff(chunks.bounds) / counts, counts))
    return arrow.take(drawn, cuts.choose(weights, blocks)).cast(pa.large_string()).to_pylist()


def _describe(_: int, rows: Columns) -> _Block:
    block = _Block(size=len(rows["id"]), first=str(rows["id"][0].as_py()), repeated=None)
    if not (starts := ids.run_starts(rows["id"])).all():
        at = int(starts.argmin())
        block["repeated"] = rows["id"][at].as_py(), int(rows["row"][at - 1]), int(rows["row"][at])
    return block
