"""Chunks: the parsed input, in bounded pieces that wait for pages to get their numbers.

A **plain** chunk has its ids as they are, which are integers below `PLAIN_IDS`. Any other has
codes in their place, and a list of its distinct ids.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.blocks import attributes, ids
from mrgraph.blocks.load import building
from mrgraph.formats.model import Batch
from mrgraph.runtime.job import block_path
from mrgraph.storage import files, packets

PLAIN_IDS = 2**31


class Chunk(TypedDict):
    plain: bool
    #: The distinct ids. A plain chunk has a numpy array of only the pages that were listed by
    #: themselves, which may repeat.
    id: Any
    #: The pages' attributes, with a row for each id.
    columns: dict[str, pa.Array]
    links: building.Links | building.Runs


def of_batch(batch: Batch, may_be_plain: bool) -> Chunk:
    listed = batch.source[:0] if batch.page is None else batch.page
    given = [batch.source, batch.target, listed]
    if may_be_plain and all(pa.types.is_integer(array.type) or not len(array) for array in given):
        numbers = [arrow.to_numpy(array.cast(pa.int64())) for array in given]
        if all(array.view(np.uint64).max(initial=0) < PLAIN_IDS for array in numbers):
            source, target, pages = (array.astype(np.int32) for array in numbers)
            links = building.Links(source=source, target=target, columns=batch.link_columns)
            return {"plain": True, "id": pages, "columns": batch.page_columns, "links": links}
    return _coded(given, batch.page_columns, batch.link_columns)


def coded(chunk: Chunk) -> Chunk:
    """The chunk with codes, whichever kind it is."""
    if not chunk["plain"]:
        return chunk
    links = building.one_by_one(chunk["links"])
    given = [arrow.from_numpy(array) for array in (links["source"], links["target"], chunk["id"])]
    return _coded(given, chunk["columns"], links["columns"])


def _coded(
    given: list[pa.Array], of_pages: dict[str, pa.Array], of_links: dict[str, pa.Array]
) -> Chunk:
    pages, (source, target, rows) = ids.encode(given)
    values = {
        name: attributes.latest(rows, column, len(pages)) for name, column in of_pages.items()
    }
    links = building.Links(source=source, target=target, columns=of_links)
    return {"plain": False, "id": pages, "columns": values, "links": links}


def save(folder: str, source: int, index: int, chunk: Chunk) -> None:
    packets.save(_path(folder, source, index), {**chunk, "links": building.in_runs(chunk["links"])})


@dataclass(frozen=True)
class Chunks:
    """What the scan stored: `names[chunk]` is a source and an index within it."""

    folder: str
    names: list[tuple[int, int]]
    #: The types that all chunks' columns get.
    page_types: dict[str, str]
    link_types: dict[str, str]

    def path(self, number: int) -> str:
        return _path(self.folder, *self.names[number])

    def read(self, number: int) -> Chunk:
        chunk: Chunk = packets.load(self.path(number))
        chunk["columns"] = attributes.conform(chunk["columns"], self.page_types, len(chunk["id"]))
        links = building.targets_of(chunk["links"])
        links["columns"] = attributes.conform(
            links["columns"], self.link_types, len(links["target"])
        )
        return chunk


def _path(folder: str, source: int, index: int) -> str:
    return block_path(files.join(folder, "chunks"), source) + f"-{index}"
