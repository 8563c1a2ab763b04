"""How many tasks a phase gets on a cluster, and which of its calls each mapper makes.

A task costs seconds before it does any work. So a phase has one wave of tasks, as many as the
cluster runs at once, and fewer if it has little to do.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence

#: A task with more keys would lose much if it failed, so they take further waves.
_MOST_KEYS = 64
#: The least that a cluster of unknown size is taken to run at once.
_USUAL_WAVE = 64


def count(keys: int, wave: int | None, worth: float | None) -> int:
    """The tasks for so many keys, if `wave` run at once and the work is `worth` so many tasks.

    >>> count(10, 7, None), count(10, 7, 2.5), count(1000, 7, None), count(10_000, None, None)
    (5, 2, 21, 400)
    """
    wave = wave or max(_USUAL_WAVE, 4 * math.isqrt(keys))
    most = wave * math.ceil(keys / (wave * _MOST_KEYS))
    if worth is not None:
        most = min(most, max(int(worth), 1))
    return math.ceil(keys / math.ceil(keys / most))  # any more would not end the phase sooner


def packed(costs: Sequence[float], tasks: int) -> list[range]:
    """Calls with these costs in at most so many runs, the costliest as cheap as it can be.

    >>> packed([1, 1, 1, 1, 8, 4], 3), packed([1] * 5, 2)
    ([range(0, 4), range(4, 5), range(5, 6)], [range(0, 3), range(3, 5)])
    """
    reach = [0, *itertools.accumulate(costs)]

    def runs(limit: float) -> list[range]:
        starts = [0]
        while starts[-1] < len(costs):
            end = bisect.bisect_right(reach, reach[starts[-1]] + limit) - 1
            starts.append(max(end, starts[-1] + 1))
        return list(itertools.starmap(range, itertools.pairwise(starts)))

    too_low, enough = 0.0, reach[-1]
    for _ in range(30):
        middle = (too_low + enough) / 2
        too_low, enough = (too_low, middle) if len(runs(middle)) <= tasks else (middle, enough)
    return runs(enough)
