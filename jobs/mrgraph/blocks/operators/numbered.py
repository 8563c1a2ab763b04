"""Looking up attributes, such as ids, by the numbers of their pages or links.

A task that looks them up itself reads a little of every block, which in all costs the square of
the blocks. So with many blocks, a job first fetches what each task will need.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.stored import StoredColumn, StoredGraph, gather
from mrgraph.dataflow import Dataset, Saved, lookup, run
from mrgraph.runtime.session import Session

#: Gives the values at some positions of a block.
Take = Callable[[int, np.ndarray], pa.Array]


@dataclass(frozen=True, eq=False)
class NumberedColumns:
    """Columns whose rows are numbered through all blocks, which start at `bounds`."""

    bounds: np.ndarray
    columns: Mapping[str, tuple[Take, pa.DataType]]
    #: For each part that `fetching` was told of: the ascending "numbers", and their "values".
    fetched: Saved[Columns] | None = None

    @classmethod
    def of(cls, bounds: np.ndarray, stored: Mapping[str, StoredColumn]) -> NumberedColumns:
        return cls(bounds, {name: (partial(_take, c), c.type) for name, c in stored.items()})

    @classmethod
    def of_pages(cls, graph: StoredGraph) -> NumberedColumns:
        return cls.of(graph.bounds, {**graph.page_columns, "id": graph.id_column})

    def fetching(
        self,
        session: Session,
        names: Sequence[str],
        parts: Sequence[int],
        wanted: Callable[[int], Iterable[np.ndarray]],
    ) -> NumberedColumns:
        """The same columns, ready for each part to `get` these of them for its `wanted` numbers.
        With few blocks that takes no job."""
        if not names or len(self.bounds) - 1 <= session.planner.broadcast_blocks:
            return self

        def distinct(part: int) -> np.ndarray:
            each = (grouping.distinct(numbers)[0] for numbers in wanted(part))
            numbers = grouping.distinct(np.empty(0, np.int64), *each)[0]
            return numbers[numbers >= 0]

        def read(block: int, positions: np.ndarray) -> Columns:
            values = {name: self.columns[name][0](block, positions) for name in names}
            return {"numbers": positions + self.bounds[block], "values": values}

        found = lookup(Dataset.of(parts, distinct), max(parts, default=0) + 1, self.bounds, read)
        return replace(self, fetched=run(session, ["look up", "collect values"], found.save()))

    def get(self, part: int, name: str, numbers: np.ndarray) -> pa.Array:
        """In a task, a column's values for some numbers; null for -1. If some were not fetched,
        it reads them all from their blocks."""
        if self.fetched and part in self.fetched.partitions:
            found, (wanted, (rows,)) = self.fetched(part), grouping.distinct(numbers)
            places = found["numbers"].searchsorted(wanted).clip(max=len(found["numbers"]) - 1)
            is_null = wanted < 0
            if name in found["values"] and (is_null | (found["numbers"][places] == wanted)).all():
                return arrow.take(found["values"][name], np.where(is_null, -1, places)[rows])
        return gather(numbers, self.bounds, *self.columns[name])

    def release(self, session: Session) -> None:
        if self.fetched:
            self.fetched.release(session)


def _take(column: StoredColumn, block: int, positions: np.ndarray) -> pa.Array:
    return arrow.take(column.read(block), positions)
