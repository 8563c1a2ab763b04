"""Chunks: the parsed input, in bounded pieces that wait for pages to get their numbers.

A **plain** chunk has its ids as they are, which are integers below `PLAIN_IDS`. Any other has
codes in their place, and a list of its distinct ids.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Lists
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


class _Ends(NamedTuple):
    """A batch's ids. With `lengths`, `source` has a row for each run of links from one page."""

    source: pa.Array
    target: pa.Array
    lengths: np.ndarray | None


class Collector:
    """Makes chunks of batches. Consecutive ones that hold only links are joined, up to about `most`
    bytes of ids: the larger a chunk, the more of its ids repeat, and only distinct ones are
    shuffled to be numbered."""

    def __init__(self, most: int, may_be_plain: bool) -> None:
        self._most, self._may_be_plain = most, may_be_plain
        self._held: list[_Ends] = []
        self._bytes = 0

    def add(self, batch: Batch) -> Iterator[Chunk]:
        """The chunks that are complete with this batch."""
        ends = _ends_of(batch)
        is_alone = batch.page is not None or bool(batch.link_columns)
        if self._held and (is_alone or _kind(ends) != _kind(self._held[0])):
            yield from self.flush()
        if is_alone and (len(batch.source) or (batch.page is not None and len(batch.page))):
            yield self._chunk([ends], batch)
        elif len(batch.source):
            self._held.append(ends)
            # Later steps may give each link its source again.
            self._bytes += ends.target.nbytes + max(ends.source.nbytes, 8 * len(ends.target))
            if self._bytes >= self._most:
                yield from self.flush()

    def flush(self) -> Iterator[Chunk]:
        if self._held:
            chunk = self._chunk(self._held, Batch(*self._held[0][:2]))
            self._held, self._bytes = [], 0
            yield chunk

    def _chunk(self, held: list[_Ends], others: Batch) -> Chunk:
        """The chunk of these links, with the pages and attributes of `others`."""
        listed = others.source[:0] if others.page is None else others.page
        given = [[ends.source for ends in held], [ends.target for ends in held], [listed]]
        plain = self._may_be_plain and all(_is_plain(part) for parts in given for part in parts)
        if plain:
            (source, target, pages), values = map(_as_int32, given), others.page_columns
        else:
            pages, (source, target), values = _coded(given, others.page_columns)
        rest: building.Targets = {"target": target, "columns": others.link_columns}
        links: building.Links | building.Runs = {"source": source, **rest}
        if lengths := [ends.lengths for ends in held if ends.lengths is not None]:
            offsets = grouping.offsets_of(np.concatenate(lengths))
            links = {"source": source, "runs": Lists(offsets, rest)}
        return {"plain": plain, "id": pages, "columns": values, "links": links}


def _ends_of(batch: Batch) -> _Ends:
    starts = ids.run_starts(batch.source)
    if not building.are_worth_runs(starts):
        return _Ends(batch.source, batch.target, None)
    firsts = np.flatnonzero(starts)
    lengths = np.diff(firsts, append=len(starts))
    return _Ends(arrow.take(batch.source, firsts), batch.target, lengths)


def _kind(ends: _Ends) -> tuple[pa.DataType, bool]:
    return ends.source.type, ends.lengths is None


def _is_plain(given: pa.Array) -> bool:
    if not pa.types.is_integer(given.type):
        return not len(given)
    return bool(_integers(given).view(np.uint64).max(initial=0) < PLAIN_IDS)


def _integers(given: pa.Array) -> np.ndarray:
    return arrow.to_numpy(given.cast(pa.int64()))


def _as_int32(parts: list[pa.Array]) -> np.ndarray:
    return np.concatenate(list(map(_integers, parts)), dtype=np.int32)


def coded(chunk: Chunk) -> Chunk:
    """The chunk with codes, whichever kind it is."""
    if not chunk["plain"]:
        return chunk
    links = chunk["links"]
    given = links["source"], building.targets_of(links)["target"], chunk["id"]
    pages, ends, values = _coded([[arrow.from_numpy(it)] for it in given], chunk["columns"])
    links = building.renumbered(links, *ends)
    return {"plain": False, "id": pages, "columns": values, "links": links}


def _coded(
    given: list[list[pa.Array]], of_pages: dict[str, pa.Array]
) -> tuple[pa.Array, tuple[np.ndarray, np.ndarray], dict[str, pa.Array]]:
    """From the parts of the sources, the targets and the listed pages: the distinct ids, the codes
    of the sources and targets, and the attributes with a row for each distinct id."""
    pages, codes = ids.encode([part for parts in given for part in parts])
    each = iter(codes)
    source, target, rows = (columns.concat([next(each) for _ in parts]) for parts in given)
    values = {name: attributes.latest(rows, it, len(pages)) for name, it in of_pages.items()}
    return pages, (source, target), values


def save(folder: str, source: int, index: int, chunk: Chunk) -> None:
    packets.save(path_of(folder, source, index), chunk)


@dataclass(frozen=True)
class Chunks:
    """What the scan stored: `names[chunk]` is a source and an index within it."""

    folder: str
    names: list[tuple[int, int]]
    #: The types that all chunks' columns get.
    page_types: dict[str, str]
    link_types: dict[str, str]

    def path(self, number: int) -> str:
        return path_of(self.folder, *self.names[number])

    def read(self, number: int) -> Chunk:
        chunk: Chunk = packets.load(self.path(number))
        chunk["columns"] = attributes.conform(chunk["columns"], self.page_types, len(chunk["id"]))
        links = building.targets_of(chunk["links"])
        links["columns"] = attributes.conform(
            links["columns"], self.link_types, len(links["target"])
        )
        return chunk


def path_of(folder: str, source: int, index: int) -> str:
    return block_path(files.join(folder, "chunks"), source) + f"-{index}"
