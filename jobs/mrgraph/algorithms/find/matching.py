"""The work of `find`'s tasks: estimating, counting or listing the matches in cells."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mrgraph.algorithms.find.cell import Cell
from mrgraph.algorithms.find.tiles import Tiles
from mrgraph.arrays import columns
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import sorting
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.algorithms.find.search import MatchSearch

#: Larger batches fall out of the CPU's cache.
_MOST_BATCH = 1 << 18
#: The memory that writing a result needs for each page number in it.
_WRITTEN_BYTES = 400
_SORTED_ROWS = 1 << 16


@dataclass(frozen=True)
class Matcher:
    """The search, split among `parts` tasks. Each takes some cells, and stops at `limit`."""

    tiles: Tiles
    #: The named vertices.
    names: tuple[str, ...]
    distinct: bool
    limit: int | None
    parts: int
    #: How many searches share each cell.
    shares: int
    #: The bytes that a call may use.
    memory: int

    def search(self, cell: int) -> MatchSearch | None:
        """The search of one cell; None if a tile that it needs is empty."""
        from mrgraph.algorithms.find.search import MatchSearch

        (form, numbers), filled = self.tiles.layout.cell(cell), self.tiles.filled
        if any(
            n not in filled and not c.absent for c, n in zip(form.conditions, numbers, strict=True)
        ):
            return None
        read = {number: self.tiles.read(number) for number in set(numbers) & filled}
        # A quarter of the memory is for batches: one at each depth, with a column for each.
        depth = form.variables + len(form.conditions)
        batch = min(self.memory // 4 // (depth * (8 * depth + 64)), _MOST_BATCH)
        tiles = [read.get(number) for number in numbers]
        return MatchSearch(Cell(form, tiles), self.names, self.distinct, batch)

    def estimate(self, cell: int) -> float:
        """About how many matches a cell has."""
        search = self.search(cell)
        return sum(search.counts(slice(None), sampled=True)) if search else 0

    def count(self, part: int) -> int:
        total = 0
        for count in (c for search, share in self._searches(part) for c in search.counts(share)):
            total += int(min(count, 2**53))
            if self.limit is not None and total >= self.limit:
                break
            if count >= 2**53:
                raise UsageError(f"there are too many matches to count: over {count:.2g}")
        return total

    def matches(self, wanted: tuple[str, ...], part: int) -> Iterator[Columns]:
        """These columns of a part's matches, in pieces that a task can write."""
        most = min(sorting.PART_ROWS, self.memory // _WRITTEN_BYTES) // len(wanted)
        return map(_tidy, sorting.in_parts(self._batches(wanted, part, most // 2), most // 2))

    def _searches(self, part: int) -> Iterator[tuple[MatchSearch, slice]]:
        for number in range(part, self.tiles.layout.cells * self.shares, self.parts):
            cell, share = divmod(number, self.shares)
            if search := self.search(cell):
                yield search, slice(share, None, self.shares)

    def _batches(self, wanted: tuple[str, ...], part: int, most: int) -> Iterator[Columns]:
        """A part's matches, up to the limit. A shorter walk has -1 for the hops that it lacks."""
        left = self.limit
        for search, share in self._searches(part):
            search.batch = min(search.batch, max(most, 1))
            for rows in search.matches(share):
                size = columns.length(rows)
                rows = {n: rows[n] if n in rows else np.full(size, -1) for n in wanted}
                yield columns.take(rows, slice(left))
                if left is not None and (left := left - size) <= 0:
                    return


def _tidy(rows: Columns) -> Columns:
    """The rows, sorted if they are few enough for someone to read."""
    small = columns.length(rows) <= _SORTED_ROWS
    return columns.take(rows, np.lexsort(list(rows.values())[::-1])) if small else rows
