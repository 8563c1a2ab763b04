"""A graph as blocks on disk, and the small description of it that the driver holds.

Pages are numbered in the order of their ids, and a page block is a range of numbers. A link
block holds some of the links. Each folder below has one packet per block.
"""

from __future__ import annotations

import bisect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mrgraph.arrays import grouping, tiling
from mrgraph.blocks import attributes
from mrgraph.blocks.routes import Routes
from mrgraph.errors import InputError
from mrgraph.runtime.job import block_path
from mrgraph.storage import packets

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class StoredColumn:
    """An attribute: the Arrow array `field` in each packet of `folder`, a row per page or link."""

    folder: str
    field: str
    type_text: str

    @property
    def type(self) -> pa.DataType:
        return attributes.type_from_text(self.type_text)

    def read(self, block: int) -> pa.Array:
        return packets.load(block_path(self.folder, block))[self.field]


def stored_columns(folder: str, types: dict[str, str]) -> dict[str, StoredColumn]:
    return {name: StoredColumn(folder, name, text) for name, text in types.items()}


@dataclass(frozen=True, eq=False)
class LinkBlock:
    """Links sorted by source, then target, as a sparse matrix over the pages they touch.

    `sources[i]` links to `targets[j]` for each j in `target_rows[offsets[i]:offsets[i + 1]]`.
    `sources` and `targets` are distinct page numbers, ascending.
    """

    sources: np.ndarray
    offsets: np.ndarray
    targets: np.ndarray
    target_rows: np.ndarray

    def __len__(self) -> int:
        return int(self.offsets[-1])

    @property
    def source_rows(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sources), dtype=np.int32), np.diff(self.offsets))

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each link's source and target page."""
        return self.at_ends(self.sources, self.targets)

    def at_ends(self, source: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values of the `sources` and of the `targets`, repeated so that each link has a row."""
        return np.repeat(source, np.diff(self.offsets)), target[self.target_rows]

    def is_first(self) -> np.ndarray:
        """Whether each link is not a repeat of the one before it. Repeats always share a block."""
        firsts = grouping.run_starts(self.target_rows)
        firsts[self.offsets[:-1]] = True
        return firsts

    def only(self, kept: np.ndarray) -> LinkBlock:
        """The links for which `kept` is True."""
        if kept.all():
            return self
        lengths = np.add.reduceat(kept, self.offsets[:-1], dtype=self.offsets.dtype)
        rows = np.flatnonzero(lengths)
        used, (target_rows,) = grouping.distinct(self.target_rows[kept])
        offsets = grouping.offsets_of(lengths[rows]).astype(lengths.dtype)
        return LinkBlock(self.sources[rows], offsets, self.targets[used], target_rows)


class TiledBlock(LinkBlock):
    """A link block stored only as `tiles`, for SpMV. Any other use sorts the links first."""

    tiles: tiling.TiledLinks

    def __init__(
        self,
        sources: np.ndarray,
        offsets: np.ndarray,
        targets: np.ndarray,
        tiles: tiling.TiledLinks,
    ) -> None:
        vars(self).update(sources=sources, offsets=offsets, targets=targets, tiles=tiles)

    @cached_property
    def target_rows(self) -> np.ndarray:
        return tiling.target_rows(self.tiles)


@dataclass(frozen=True)
class StoredGraph:
    """Where a graph's blocks are. Its size depends on the number of blocks alone."""

    #: The first page number of each page block, then the number of pages.
    starts: list[int]
    #: The first id of each page block, as text, and how ids are ordered (see `ids.ORDERS`).
    first_ids: list[str]
    order: str
    #: `{"id": array}` for each page block.
    ids_folder: str
    page_columns: dict[str, StoredColumn]
    #: About how many links leave, and enter, each page block; exact once links are placed.
    out_links: list[int]
    in_links: list[int]
    partitions: int
    strategy: str = "1d"
    #: The fields of `LinkBlock`, or of `TiledBlock`, for each link block that is not empty.
    links_folder: str = ""
    link_counts: list[int] = field(default_factory=list)
    link_columns: dict[str, StoredColumn] = field(default_factory=dict)
    #: Under "1d", the page block of each link block's sources. A hub's links fill several.
    homes: list[int] = field(default_factory=list)
    #: For each page block, the fields of `Routes` for "source" and for "target".
    routes_folder: str = ""
    #: `{"out_degree", "in_degree"}` for each page block, and `"out_weight"` if links have weights.
    degrees_folder: str = ""
    #: "dead_ends", "self_loops", "bad_weights" (negative or NaN), and perhaps "missing_weights".
    counts: dict[str, int] = field(default_factory=dict)
    #: Whether each link was made to go both ways, by `--undirected` or by the graph's file.
    undirected: bool = False
    #: The link blocks' `sources` and `targets`, unless they are in `links_folder` too.
    ends_folder: str = ""

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> StoredGraph:
        columns = {
            side: {name: StoredColumn(**column) for name, column in fields[side].items()}
            for side in ("page_columns", "link_columns")
        }
        return cls(**{**fields, **columns})

    @property
    def pages(self) -> int:
        return self.starts[-1]

    @property
    def links(self) -> int:
        return sum(self.link_counts)

    @property
    def largest_block(self) -> int:
        """The number of links in the largest link block."""
        return max(self.link_counts, default=0)

    @property
    def page_blocks(self) -> range:
        return range(len(self.starts) - 1)

    @property
    def link_blocks(self) -> list[int]:
        """The link blocks that are not empty."""
        return [block for block, count in enumerate(self.link_counts) if count]

    @cached_property
    def bounds(self) -> np.ndarray:
        return np.array(self.starts, np.int64)

    def size(self, block: int) -> int:
        return self.starts[block + 1] - self.starts[block]

    def numbers(self, block: int) -> np.ndarray:
        return np.arange(self.starts[block], self.starts[block + 1])

    def block_of(self, numbers: np.ndarray) -> np.ndarray:
        return grouping.range_of(numbers, self.bounds)

    def own_links(self, block: int) -> list[int]:
        """Under "1d", the link blocks that hold a page block's out-links. Otherwise none."""
        first, end = self.first_link_block(block), self.first_link_block(block + 1)
        return [links for links in range(first, end) if self.link_counts[links]]

    def first_link_block(self, block: int) -> int:
        """Under "1d", where a page block's link blocks start. `Routes.batches` counts from it."""
        return bisect.bisect_left(self.homes, block)

    def link_block(self, block: int) -> LinkBlock:
        ends = packets.load(block_path(self.ends_folder, block)) if self.ends_folder else {}
        stored = packets.load(block_path(self.links_folder, block)) | ends
        return TiledBlock(**stored) if "tiles" in stored else LinkBlock(**stored)

    def weights(self, block: int) -> np.ndarray:
        """The weight of each link in a link block."""
        if "weight" not in self.link_columns:
            return np.ones(self.link_counts[block])
        return attributes.weights(self.link_columns["weight"].read(block))

    def check_weights(self) -> None:
        """Raise if a graph was stored with bad weights. In a file, its reader names the line."""
        if bad := self.counts.get("bad_weights"):
            raise InputError(f"{bad:,} of the graph's weights are negative or NaN")

    def routes(self, block: int) -> dict[str, Routes]:
        stored = packets.load(block_path(self.routes_folder, block))
        return {end: Routes.from_packet(stored[end]) for end in stored}

    def degrees(self, block: int) -> dict[str, np.ndarray]:
        stored = packets.load(block_path(self.degrees_folder, block))
        return {"out_weight": stored["out_degree"], **stored}

    def ids(self, block: int) -> pa.Array:
        return packets.load(block_path(self.ids_folder, block))["id"]

    @property
    def id_column(self) -> StoredColumn:
        from mrgraph.blocks import ids

        return StoredColumn(
            self.ids_folder, "id", attributes.type_to_text(ids.type_for(self.order))
        )

    def gather(self, column: StoredColumn, numbers: np.ndarray) -> pa.Array:
        """A page column's values for any pages, null for -1. It may read every page block, so
        where each of many tasks would call it, see `operators/numbered.py`."""
        from mrgraph.arrays import arrow

        def take(block: int, positions: np.ndarray) -> pa.Array:
            return arrow.take(column.read(block), positions)

        return gather(numbers, self.bounds, take, column.type)


def gather(
    numbers: np.ndarray,
    bounds: np.ndarray,
    take: Callable[[int, np.ndarray], pa.Array],
    kind: pa.DataType,
) -> pa.Array:
    """The values with these numbers, null for -1. `take(block, positions)` reads one block's."""
    import pyarrow as pa

    from mrgraph.arrays import arrow, kinds

    wanted, (rows,) = grouping.distinct(numbers)
    parts = [pa.nulls(int((wanted < 0).sum()), kind)]
    for block, run in grouping.split_sorted(wanted, bounds):
        parts.append(take(block, wanted[run] - bounds[block]))
    return arrow.take(kinds.concat(parts), rows)
