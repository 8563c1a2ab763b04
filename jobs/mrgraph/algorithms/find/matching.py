"""The job that searches the cells, and the result that it leaves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms.find.cell import Cell
from mrgraph.algorithms.find.tiles import Tiles
from mrgraph.algorithms.row_pieces import Pieces
from mrgraph.algorithms.wedges import pairs
from mrgraph.arrays import columns
from mrgraph.blocks.results import Columns
from mrgraph.errors import UsageError
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record

if TYPE_CHECKING:
    from mrgraph.algorithms.find.search import MatchSearch

#: Larger batches fall out of the CPU's cache.
_MOST_BATCH = 1 << 18
#: What writing a result may take for each page that it names.
_WRITTEN_BYTES = 400
_SORTED_ROWS = 1 << 16


class _CellJob(BlockJob):
    tiles: Tiles
    #: The named vertices.
    names: tuple[str, ...]
    distinct: bool

    def search(self, cell: int) -> MatchSearch | None:
        """None if a tile that it needs is empty."""
        from mrgraph.algorithms.find.search import MatchSearch

        (form, numbers), filled = self.tiles.layout.cell(cell), self.tiles.filled
        if any(
            n not in filled and not c.absent for c, n in zip(form.conditions, numbers, strict=True)
        ):
            return None
        read = {number: self.tiles.read(number) for number in set(numbers) & filled}
        # A quarter of the memory is for batches: one at each depth, with a column for each.
        depth = form.variables + len(form.conditions)
        batch = min(self.budget.with_kernels().call // 4 // (depth * (8 * depth + 64)), _MOST_BATCH)
        tiles = [read.get(number) for number in numbers]
        return MatchSearch(Cell(form, tiles), self.names, self.distinct, batch)


class MREstimateMatches(_CellJob):
    """Notes about how many `matches` each of some cells has."""

    NAME = "estimate matches"

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.estimate)]

    def estimate(self, cell: int, _: Record) -> None:
        search = self.search(cell)
        self.note("matches", cell, sum(search.counts(slice(None), sampled=True)) if search else 0)


class MRFindMatches(_CellJob):
    """Each of `parts` searches some shares of cells. It saves its matches as `Pieces`; or, if there
    are no `columns`, notes their `counts`."""

    NAME = "find matches"

    columns: tuple[str, ...]
    limit: int | None
    parts: int
    #: How many searches share each cell.
    shares: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.collect if self.columns else self.count)]

    def count(self, part: int, _: Record) -> None:
        total = 0
        for count in (c for search, share in self._searches(part) for c in search.counts(share)):
            total += int(min(count, 2**53))
            if self.limit is not None and total >= self.limit:
                break
            if count >= 2**53:
                raise UsageError(f"there are too many matches to count: over {count:.2g}")
        self.note("counts", part, total)

    def collect(self, part: int, _: Record) -> None:
        most = min(pairs.PART_ROWS, self.budget.with_kernels().call // _WRITTEN_BYTES) // len(
            self.columns
        )
        found = pairs.in_parts(self._batches(part, most // 2), most // 2)
        Pieces.save(self, part, map(_tidy, found))

    def _searches(self, part: int) -> Iterator[tuple[MatchSearch, slice]]:
        for number in range(part, self.tiles.layout.cells * self.shares, self.parts):
            cell, share = divmod(number, self.shares)
            if search := self.search(cell):
                yield search, slice(share, None, self.shares)

    def _batches(self, part: int, most: int) -> Iterator[Columns]:
        """Up to the limit, with every column: a shorter walk has -1 for the hops that it lacks."""
        left = self.limit
        for search, share in self._searches(part):
            search.batch = min(search.batch, max(most, 1))
            for rows in search.matches(share):
                size = columns.length(rows)
                rows = {n: rows[n] if n in rows else np.full(size, -1) for n in self.columns}
                yield columns.take(rows, slice(left))
                if left is not None and (left := left - size) <= 0:
                    return


def _tidy(rows: Columns) -> Columns:
    """A piece that is small enough for someone to read is sorted."""
    small = columns.length(rows) <= _SORTED_ROWS
    return columns.take(rows, np.lexsort(list(rows.values())[::-1])) if small else rows


@dataclass(frozen=True)
class Count:
    """The `read` of a count."""

    matches: int

    def __call__(self, _: int) -> Iterator[Columns]:
        yield {"count": np.array([self.matches], np.int64)}
