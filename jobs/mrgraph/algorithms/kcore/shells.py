"""Ranges of core numbers that can be peeled apart from each other.

If no estimate fell from k or more to under k in an iteration, the pages at k or more all support
each other, so they are the k-core. Between two such bounds lies a shell. Its pages' core numbers
stay within it, and depend only on the links inside it and on the number of links to higher shells.
In a social graph, a few iterations leave many shells, which hold a small share of the links.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrgraph.runtime.planner import Capacity

#: The bounds that are watched: every small number, and then each about 4% more than the one before.
BOUNDS = np.unique(np.r_[0, np.geomspace(1, 2**20, 350).astype(np.int64)])


def counts(estimate: np.ndarray, before: np.ndarray, degree: np.ndarray) -> dict[str, np.ndarray]:
    """A block's share of the totals for `Shells.of`, with a row for each of the `BOUNDS`: the
    pages from it to the next, their links, and the pages that fell below it."""
    size, fell = len(BOUNDS), estimate < before
    rows = _row(estimate)
    entered = np.bincount(rows[fell] + 1, minlength=size + 1)
    crossed = np.cumsum(entered - np.bincount(_row(before[fell]) + 1, minlength=size + 1))
    return {
        "pages": np.bincount(rows, minlength=size),
        "links": np.bincount(rows, degree, size).astype(np.int64),
        "crossed": crossed[:size],
    }


def _row(estimate: np.ndarray) -> np.ndarray:
    return BOUNDS.searchsorted(estimate, "right") - 1


@dataclass(frozen=True, eq=False)
class Shells:
    #: The bounds that no estimate crossed. Each starts a shell.
    floors: np.ndarray
    #: For each shell, the task that peels it.
    tasks: np.ndarray

    @classmethod
    def of(cls, totals: Mapping[str, Any], capacity: Capacity) -> Shells | None:
        """The shells after an iteration; or None if one is too large for a task."""
        firsts = np.flatnonzero(totals["crossed"] == 0)
        # Where the bounds are consecutive numbers, the pages at a shell's floor are final.
        is_open = (totals["crossed"] > 0) | (np.diff(BOUNDS, append=2**62) > 1)
        links, pages = (np.add.reduceat(totals[it] * is_open, firsts) for it in ("links", "pages"))
        tasks, task, held = [], 0, np.zeros(2, np.int64)
        for size in np.column_stack([links, pages]):
            if not capacity.holds(*size):
                return None
            held = held + size
            if not capacity.holds(*held):
                task, held = task + 1, size
            tasks.append(task)
        return cls(BOUNDS[firsts], np.array(tasks))

    def grades(self, estimate: np.ndarray) -> np.ndarray:
        """Twice the number of each page's shell, plus 1 if its estimate can still fall."""
        shell = self.floors.searchsorted(estimate, "right") - 1
        return (2 * shell + (estimate > self.floors[shell])).astype(np.int16)
