"""The sparse matrix-vector product (SpMV) that sums offers over a link block, as in PageRank."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import grouping, tiling
from mrgraph.blocks.stored import LinkBlock, StoredGraph, TiledBlock
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

#: Tiled copies pay off from this many iterations on, if tasks share a disk.
_TILED_ITERATIONS = 4
#: Loading the compiled product takes most of a second, and it saves about that over so many links.
_COMPILED_LINKS = 800_000_000
#: The number of iterations that is assumed for a run until convergence.
_USUAL_ITERATIONS = 20
#: From this many links on, tiles are narrow: scratch space matters more than speed.
_NARROW_LINKS = 50_000_000
#: A call with this much memory has room for the compiler.
_ROOMY_BYTES = 400 << 20


@dataclass(frozen=True)
class SpMV:
    #: Where link blocks may keep tiled copies. Tasks then share a disk.
    folder: str | None = None
    compiled: bool = False
    #: Whether the copies take four bytes for a link. With eight, scipy reads them as they are.
    narrow: bool = True

    @classmethod
    def plan(cls, session: Session, graph: StoredGraph, iterations: int, folder: str) -> SpMV:
        """The settings for a run of at most this many iterations."""
        runner = session.runner
        is_long = graph.links * min(iterations, _USUAL_ITERATIONS) >= _COMPILED_LINKS
        return cls(
            folder if iterations >= _TILED_ITERATIONS and runner.shares_disk else None,
            is_long and runner.threaded and session.budget.call >= _ROOMY_BYTES,
            is_long or graph.links >= _NARROW_LINKS,
        )

    def tiles(
        self, links: LinkBlock, block: int, weights: Callable[[], np.ndarray | None]
    ) -> tiling.TiledLinks | None:
        """The block's tiles, which are made now if they are worth it."""
        if isinstance(links, TiledBlock):  # whose links have no weights
            return links.tiles
        if not self.folder or len(links.targets) <= 4 * tiling.TILE_TARGETS:
            return None
        if not self.copy_of(block):
            matrix = links.offsets, links.target_rows, len(links.targets), weights()
            packets.save(self._path(block), tiling.of_rows(*matrix, self.narrow))
        return packets.load(self._path(block))

    def copy_of(self, block: int) -> str | None:
        """The file of a link block's tiled copy, if there is one yet."""
        return self._path(block) if self.folder and files.stat(self._path(block)) else None

    def multiply(
        self, tiles: tiling.TiledLinks, pushes: bool, size: int, x: np.ndarray
    ) -> np.ndarray:
        if self.compiled and pushes and tiles["weight"] is None and x.dtype == np.float64:
            from mrgraph.arrays import compiled_tiling

            return compiled_tiling.push(tiles, size, x)
        return tiling.multiply(tiles, pushes, size, x)

    def for_pages(self, graph: StoredGraph, links: int, block: int, x: np.ndarray) -> np.ndarray:
        """The sums for those of a tiled link block's targets that are in one page block."""
        stored = graph.link_block(links)
        tiles = stored.tiles if isinstance(stored, TiledBlock) else packets.load(self._path(links))
        start, end = grouping.cuts_of(stored.targets, graph.bounds[block : block + 2]).tolist()
        own, first, size = tiling.for_targets(tiles, start, end)
        return self.multiply(own, True, size, x)[start - first : end - first]

    def _path(self, block: int) -> str:
        """A tiled copy's file. Without the suffix, a resumed run could find older-format tiles."""
        assert self.folder
        return block_path(self.folder, block) + "-narrow"
