"""Rows that a task finds without knowing how many there will be, saved in bounded pieces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.session import Finished
from mrgraph.storage import files, packets


@dataclass(frozen=True)
class Pieces:
    """A `read` for `Rows`, in which each piece is a part."""

    folder: str
    #: For each piece: the key of its task, its number there, and the rows to take from it.
    pieces: list[tuple[int, int, int]]

    @staticmethod
    def save(job: BlockJob, key: int, pieces: Iterable[Columns]) -> None:
        sizes: list[int] = []
        for rows in filter(columns.length, pieces):
            job.save(f"rows/{key}", len(sizes), rows)
            sizes.append(columns.length(rows))
        job.note("pieces", key, [key, sizes])

    @classmethod
    def of(cls, job: Finished, limit: int | None = None) -> Pieces:
        """What a job saved, or its first `limit` rows."""
        pieces, total = [], 0
        for key, sizes in job.notes.get("pieces", []):
            for piece, size in enumerate(sizes):
                if size := min(size, limit - total) if limit else size:
                    pieces.append((key, piece, size))
                    total += size
        return cls(job.path("rows"), pieces)

    @property
    def parts(self) -> range:
        return range(len(self.pieces))

    @property
    def rows(self) -> int:
        return sum(size for _, _, size in self.pieces)

    def __call__(self, part: int) -> Iterator[Columns]:
        key, piece, size = self.pieces[part]
        rows = packets.load(block_path(files.join(self.folder, str(key)), piece))
        yield columns.take(rows, slice(size))
