"""The rows of a join, made a batch at a time from its two sides, which are stored in key order.

A side's rows are numbered across all its files. With the number of rows that each key has on each
side, the number of a result's row says which two rows it pairs. So a task can make any part of the
result, even of one key's, and reads only the files that hold its rows.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, grouping, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import Saved
from mrgraph.graph import frames
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import arrow_columns

LEFT, RIGHT = SIDES = 0, 1
#: The column of a stored side that has each row's bytes.
WIDTH = frames.HIDDEN + "width"
#: What making a row of the result takes, beside its columns.
ROW_BYTES = 64
#: A batch mostly reads its own range, and for a frequent key one or two more on each side.
_OPEN_RANGES = 4


@dataclass(frozen=True)
class JoinKind:
    """Which rows a join gives."""

    #: Whether a left row gives a row for each of its matches, and not at most one.
    pairs: bool = True
    keeps_matched: bool = True
    #: For each side, whether its rows without a match are kept.
    keeps_unmatched: tuple[bool, bool] = (False, False)

    def sizes(self, counts: np.ndarray) -> np.ndarray:
        """The result's rows for each key, where `counts[side]` has the rows of that side."""
        lefts, rights = counts
        matched = lefts * rights if self.pairs else lefts * self.keeps_matched
        unmatched = lefts * self.keeps_unmatched[LEFT] + rights * self.keeps_unmatched[RIGHT]
        return np.where((lefts > 0) & (rights > 0), matched, unmatched)


KINDS = {
    "inner": JoinKind(),
    "left": JoinKind(keeps_unmatched=(True, False)),
    "right": JoinKind(keeps_unmatched=(False, True)),
    "outer": JoinKind(keeps_unmatched=(True, True)),
    "semi": JoinKind(pairs=False),
    "anti": JoinKind(pairs=False, keeps_matched=False, keeps_unmatched=(True, False)),
}


class Origin(NamedTuple):
    """A result's column on each side. A key that has both is the right's where no left row is."""

    left: str | None
    right: str | None


@dataclass(frozen=True)
class Span:
    """The keys that begin in one stored range. The last may go on in later ranges."""

    range: int
    #: Whether the range's first key began in an earlier one, and so is left out.
    skips_first: bool
    #: For each side: the number of the span's first row, and all rows of its last key.
    starts: np.ndarray
    last: np.ndarray


@dataclass(frozen=True, eq=False)
class JoinRows:
    kind: JoinKind
    #: Each range has "sides", their columns; and "counts", as `JoinKind.sizes` takes them.
    ranges: Saved[Columns]
    #: For each side, the number of the first row of each of `ranges.partitions`.
    bounds: np.ndarray
    #: For each part, a span and some of the rows that it gives.
    shares: list[tuple[Span, range]]
    origins: dict[str, Origin]
    types: dict[str, pa.DataType]
    #: A batch has at most so many bytes, or one row.
    batch_bytes: int

    @property
    def parts(self) -> Sequence[int]:
        return range(len(self.shares))

    def sheets(self, part: int) -> Iterator[Sheet]:
        load = functools.lru_cache(_OPEN_RANGES)(self.ranges)
        for pairs in self._pairs(load, *self.shares[part]):
            widths = np.full(pairs.shape[1], ROW_BYTES)
            for side in SIDES:
                found = self._take(load, side, WIDTH, pairs[side], pa.int64())
                widths += np.nan_to_num(arrow.to_numpy(found)).astype(np.int64)
            for rows in grouping.batches(grouping.offsets_of(widths), self.batch_bytes):
                read = functools.partial(self._column, load, pairs[:, rows])
                yield Sheet(self.types, read, rows.stop - rows.start)

    def _pairs(
        self, load: Callable[[int], Columns], span: Span, share: range
    ) -> Iterator[np.ndarray]:
        """For runs of the share's rows, the numbers of their rows on each side; -1 for none."""
        counts = np.column_stack([load(span.range)["counts"][:, span.skips_first : -1], span.last])
        starts = counts.cumsum(axis=1) - counts + span.starts[:, None]
        offsets = grouping.offsets_of(self.kind.sizes(counts))
        step = max(self.batch_bytes // ROW_BYTES, 1)
        for first in share[::step]:
            rows = np.arange(first, min(first + step, share.stop))
            keys = offsets.searchsorted(rows, "right") - 1
            has = counts[:, keys] > 0
            has[RIGHT] &= self.kind.pairs
            places = np.divmod(rows - offsets[keys], np.where(has[RIGHT], counts[RIGHT, keys], 1))
            yield np.where(has, starts[:, keys] + places, -1)

    def _column(self, load: Callable[[int], Columns], pairs: np.ndarray, name: str) -> pa.Array:
        (left, right), kind = self.origins[name], self.types[name]
        if left is None:
            assert right is not None
            return self._take(load, RIGHT, right, pairs[RIGHT], kind)
        column = self._take(load, LEFT, left, pairs[LEFT], kind)
        if right is None:
            return column
        alone = np.flatnonzero(pairs[LEFT] < 0)
        others = self._take(load, RIGHT, right, pairs[RIGHT, alone], kind)
        return arrow_columns.put(column, alone, others)

    def _take(
        self,
        load: Callable[[int], Columns],
        side: int,
        name: str,
        numbers: np.ndarray,
        kind: pa.DataType,
    ) -> pa.Array:
        """A column's values in the rows with these numbers; null for -1."""
        bounds, present = self.bounds[side], np.flatnonzero(numbers >= 0)
        homes = bounds.searchsorted(numbers[present], "right") - 1
        found, places, taken = [], np.full(len(numbers), -1), 0
        for home, own in grouping.split_by(homes, len(bounds)):
            rows, stored = present[own], load(self.ranges.partitions[home])["sides"][side][name]
            found.append(kinds.cast(arrow.take(stored, numbers[rows] - bounds[home]), kind))
            places[rows] = np.arange(taken, taken + len(rows))
            taken += len(rows)
        if len(found) == 1 and taken == len(numbers):
            return found[0]
        return arrow.take(pa.concat_arrays(found or [pa.nulls(0, kind)]), places)
