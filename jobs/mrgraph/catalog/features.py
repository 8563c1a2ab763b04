"""Which algorithms `features` can run, and what it calls their columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from mrgraph.catalog import ALGORITHMS

#: Those with a value for each page. SVD++ has its users and items instead, and `spread-labels`
#: reads another file.
NAMES = tuple(
    name
    for name, it in ALGORITHMS.items()
    if not it.gives_rows and name not in ("svdpp", "spread-labels")
)


def distinct_names(named: Sequence[tuple[str, Iterable[str]]]) -> list[dict[str, str]]:
    """For each algorithm, new names for its columns or facts. A name that several have gets the
    algorithm's before it, and then a number if that is not enough.

    >>> distinct_names([("kcore", ["core"]), ("bfs", ["distance"]), ("bfs", ["distance"])])
    [{'core': 'core'}, {'distance': 'bfs_distance'}, {'distance': 'bfs_distance_2'}]
    """
    counts = Counter(name for _, names in named for name in names)
    seen: Counter[str] = Counter()

    def new(algorithm: str, name: str) -> str:
        name = name if counts[name] == 1 else f"{algorithm.replace('-', '_')}_{name}"
        seen[name] += 1
        return name if seen[name] == 1 else f"{name}_{seen[name]}"

    return [{name: new(algorithm, name) for name in names} for algorithm, names in named]
