"""Finding the triangles that two oriented blocks make.

       first             An apex's links are in one block. Each pair of them is a wedge, which
  apex ────▶ middle      is closed if the other block has the base. Wedges are taken in the order
      ╲        │ base    of their middles, so the bases of a few middles at a time can be marked
second ╲       ▼         in a table that stays in the CPU's cache: no wedge needs a search.
        ╰────▶ top
"""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrgraph.algorithms.wedges.core import Core
from mrgraph.algorithms.wedges.oriented import OrientedBlock
from mrgraph.arrays import grouping

_TABLE_CELLS = 1 << 20
_BATCH_WEDGES = 1 << 17


@dataclass(frozen=True, eq=False)
class Wedges:
    """A batch of wedges, in a run for each first link. Links are positions in their blocks."""

    #: Distinct links, and where each one's run starts.
    firsts: np.ndarray
    starts: np.ndarray
    #: Distinct links that may close these wedges, and their targets' ranks in the apexes' block.
    bases: np.ndarray
    tops: np.ndarray
    #: For each wedge, its second link, and 1 + the position in `bases` of its base, or 0.
    seconds: np.ndarray
    marks: np.ndarray

    @cached_property
    def closed(self) -> np.ndarray:
        return self.marks != 0

    def per_first(self, amounts: np.ndarray | None = None) -> np.ndarray:
        """For each first link, its triangles, or the sum over them of an amount per wedge."""
        counted = self.closed if amounts is None else amounts * self.closed
        return np.add.reduceat(counted, self.starts, dtype=np.int32).astype(np.int64)

    def per_base(self, amounts: np.ndarray | None = None) -> np.ndarray:
        """For each base, its triangles, or the sum over them of an amount per wedge."""
        sums = np.bincount(self.marks, amounts, len(self.bases) + 1)
        return sums[1:].astype(np.int64, copy=False)

    def triangles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first, second and base links of each closed wedge."""
        closed = np.flatnonzero(self.closed)
        firsts = np.repeat(self.firsts, self.per_first())
        return firsts, self.seconds[closed], self.bases[self.marks[closed] - 1]

    def of_first(self, values: np.ndarray) -> np.ndarray:
        """For each wedge, its first link's entry in `values`."""
        return np.repeat(values[self.firsts], np.diff(self.starts, append=len(self.marks)))

    def of_base(self, values: np.ndarray) -> np.ndarray:
        """For each wedge, its base's entry in `values`, or 0."""
        return np.insert(values[self.bases], 0, 0).take(self.marks)


def wedges(
    apexes: OrientedBlock, others: OrientedBlock, core: Core | None = None
) -> Iterator[Wedges]:
    """The wedges of `apexes` that links of `others` may close, except those that `core` counts."""
    ranks = apexes.ranks_of(others)
    if core:
        core.learn(others, ranks)
    ranks[np.diff(apexes.target_offsets)[ranks] == 0] = -1  # middles and tops are both targets
    is_middle, is_top = ranks >= (core.size if core else 0), ranks >= 0
    bases = np.flatnonzero(is_middle[others.sources] & is_top[others.targets])
    middles, tops = ranks[others.sources[bases]], ranks[others.targets[bases]].astype(np.intp)
    offsets = np.append(np.flatnonzero(grouping.run_starts(middles)), len(bases))
    middles = middles[offsets[:-1]]

    targets = apexes.targets.astype(np.intp)
    table = np.zeros(max(_TABLE_CELLS, np.diff(offsets).max(initial=0) + 1), np.int32)
    column = np.zeros(len(apexes.pages), np.intp)  # 0 for a page that is no top in the table
    for start, end in _tables(offsets.tolist()):
        run = slice(offsets[start], offsets[end])
        marks = np.arange(1, run.stop - run.start + 1)
        row_starts = np.arange(end - start) * (len(marks) + 1)
        column[tops[run]] = marks
        cells = np.repeat(row_starts, np.diff(offsets[start : end + 1])) + column[tops[run]]
        table[cells] = marks

        arriving, counts = grouping.expand(apexes.target_offsets, middles[start:end])
        lengths = apexes.earlier[arriving]
        some = np.flatnonzero(lengths)
        firsts = apexes.by_target[arriving[some]].astype(np.intp)
        stops = firsts if apexes.stops is None else apexes.stops[arriving[some]]
        lengths, rows = lengths[some].astype(np.intp), np.repeat(row_starts, counts)[some]
        for batch in grouping.batches(grouping.offsets_of(lengths), _BATCH_WEDGES):
            ends = np.cumsum(lengths[batch])
            seconds = np.repeat(stops[batch] - ends, lengths[batch])
            seconds += np.arange(len(seconds))
            wanted = column.take(targets.take(seconds))
            wanted += np.repeat(rows[batch], lengths[batch])
            found = table.take(wanted)
            starts = ends - lengths[batch]
            yield Wedges(firsts[batch], starts, bases[run], tops[run], seconds, found)
        table[cells] = column[tops[run]] = 0


def _tables(offsets: list[int]) -> Iterator[tuple[int, int]]:
    """Ranges of middles that fit a table with a row for each, and a column for each base."""
    start = 0

    def cells(end: int) -> int:
        return (end - start) * (offsets[end] - offsets[start] + 1)

    while start < len(offsets) - 1:
        end = bisect.bisect(range(len(offsets)), _TABLE_CELLS, lo=start + 2, key=cells) - 1
        yield start, end
        start = end
