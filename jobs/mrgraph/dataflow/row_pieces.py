"""Rows that a task finds without knowing how many there will be, saved in bounded pieces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow.dataset import Dataset, Sink
from mrgraph.runtime.job import block_path
from mrgraph.storage import files, packets


@dataclass(frozen=True)
class Pieces:
    """A `read` for `Rows`, in which each piece is a part."""

    folder: str
    #: For each piece: the partition that made it, its number there, and the rows to take from it.
    pieces: list[tuple[int, int, int]]

    @classmethod
    def save(cls, batches: Dataset[Iterable[Columns]], limit: int | None = None) -> Sink[Pieces]:
        """Each batch as a piece. With a `limit`, only so many rows are read back."""

        def write(folder: str, partition: int, own: Iterable[Columns]) -> list[int]:
            sizes: list[int] = []
            for rows in filter(columns.length, own):
                packets.save(_path(folder, partition, len(sizes)), rows)
                sizes.append(columns.length(rows))
            return sizes

        def result(folder: str, sizes: dict[int, list[int]]) -> Pieces:
            pieces, total = [], 0
            for partition in sizes:
                for piece, size in enumerate(sizes[partition]):
                    if size := min(size, limit - total) if limit else size:
                        pieces.append((partition, piece, size))
                        total += size
            return cls(folder, pieces)

        return Sink(batches, write, result)

    @property
    def parts(self) -> range:
        return range(len(self.pieces))

    @property
    def rows(self) -> int:
        return sum(size for _, _, size in self.pieces)

    def __call__(self, part: int) -> Iterator[Columns]:
        partition, piece, size = self.pieces[part]
        yield columns.take(packets.load(_path(self.folder, partition, piece)), slice(size))


def _path(folder: str, partition: int, piece: int) -> str:
    return block_path(files.join(folder, str(partition)), piece)
