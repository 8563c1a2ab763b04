"""Adding up, for each page, what the passes over different sources find."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mrgraph.arrays.columns import Columns
from mrgraph.dataflow import Dataset, Saved, Sink
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import packets


@dataclass(frozen=True)
class Sums:
    """Each page's sums so far. In a task, calling it with a page block gives that block's."""

    saved: Saved[Columns] | None = None
    #: For each page block and column, the sum of its values and that of their squares.
    totals: list[dict[str, tuple[float, float]]] = field(default_factory=list)

    def __call__(self, block: int) -> Columns:
        return self.saved(block) if self.saved else {}

    def total(self, name: str, squared: bool = False) -> float:
        """A column's sum over all pages, or that of its squares."""
        return sum(block[name][1 if squared else 0] for block in self.totals)

    def plus(self, found: Dataset[Columns]) -> Sink[Sums]:
        """These sums with one more pass's columns, which have a row for each page."""

        def write(folder: str, block: int, new: Columns) -> dict[str, tuple[float, float]]:
            earlier = self(block)
            sums = {name: column + earlier.get(name, 0.0) for name, column in new.items()}
            packets.save(block_path(folder, block), sums)
            return {name: (column.sum(), np.square(column).sum()) for name, column in sums.items()}

        return Sink(found, write, lambda folder, totals: Sums(Saved(folder), [*totals.values()]))

    def release(self, session: Session) -> None:
        if self.saved:
            self.saved.release(session)
