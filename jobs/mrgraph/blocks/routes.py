"""Routes: which of a page block's pages each link block has, as one end of its links."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.runtime.keys import Partitioner

#: Values are taken for about this many positions at a time.
_BATCH_ROWS = 1 << 20


@dataclass(frozen=True, eq=False)
class Routes(Mapping[int, np.ndarray]):
    """Link block `blocks[i]` has the pages `positions[offsets[i]:offsets[i + 1]]`. Both ascend."""

    blocks: np.ndarray
    offsets: np.ndarray
    positions: np.ndarray

    @classmethod
    def from_packet(cls, stored: dict[str, Any]) -> Routes:
        if "positions" in stored:
            return cls(**stored)
        blocks = sorted(map(int, stored))  # version 1 has an array for each link block
        parts = [stored[str(block)] for block in blocks]
        offsets = grouping.offsets_of(list(map(len, parts)))
        return cls(
            np.array(blocks, np.int64), offsets, np.concatenate([*parts, np.empty(0, np.int32)])
        )

    def __getitem__(self, block: int) -> np.ndarray:
        index = int(self.blocks.searchsorted(block))
        if index == len(self.blocks) or self.blocks[index] != block:
            raise KeyError(block)
        return self.positions[self.offsets[index] : self.offsets[index + 1]]

    def __iter__(self) -> Iterator[int]:
        return iter(self.blocks.tolist())

    def __len__(self) -> int:
        return len(self.blocks)

    def of(self, blocks: np.ndarray) -> np.ndarray:
        """The positions of several link blocks, one after another."""
        indices = self.blocks.searchsorted(blocks)
        if (np.diff(indices) == 1).all():
            return self.positions[self.offsets[indices[0]] : self.offsets[indices[-1] + 1]]
        return self.positions.take(grouping.expand(self.offsets, indices)[0])

    def batches(self, homes: Sequence[int] = ()) -> Iterator[tuple[Partitioner, np.ndarray, int]]:
        """Bounded batches of positions, each with the partitioner that sends them to link blocks.

        Given `homes`, they go to each link block's page block instead. The last item then says
        which of that page block's link blocks they are for, counting from 0.
        """
        keys, pieces = self.blocks, np.zeros(len(self.blocks), np.int64)
        if len(homes):
            all_homes = np.asarray(homes)
            keys = all_homes[self.blocks]
            pieces = self.blocks - all_homes.searchsorted(keys)
        for piece in np.unique(pieces).tolist():
            chosen = np.flatnonzero(pieces == piece)
            offsets = grouping.offsets_of(np.diff(self.offsets)[chosen])
            for run in grouping.batches(offsets, _BATCH_ROWS):
                partitioner = Partitioner(
                    keys[chosen[run]], offsets[run.start : run.stop + 1] - offsets[run.start]
                )
                yield partitioner, self.of(self.blocks[chosen[run]]), piece
