"""A table's rows in groups."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, TypeVar

from mrgraph.errors import UsageError
from mrgraph.graph import arguments, boundary, frames
from mrgraph.graph.jobs import aggregates
from mrgraph.graph.jobs.table_sorting import Grouping

T = TypeVar("T")
ByColumn = Mapping[str, str | Sequence[str]]


@boundary.public
class Grouped(Generic[T]):
    """What `Table.group_by` returns. Each method runs the jobs, and gives a table in the order of
    the keys. Missing keys are a group, which comes last."""

    def __init__(
        self,
        by: tuple[str, ...],
        columns: list[str],
        run: Callable[[Grouping], T],
        best: Callable[[tuple[str, ...], int, tuple[str, ...], bool | Sequence[bool]], T],
    ) -> None:
        self._by, self._columns, self._run, self._best = by, columns, run, best

    def agg(self, by_column: ByColumn | None = None, /, **named: str | tuple[str, str]) -> T:
        """Each keyword is a column of the result: `oldest=("age", "max")`, or `n="count"` for the
        rows. A dict `{"age": "max"}` keeps the names, and `{"age": ["min", "max"]}` gives
        `age_min` and `age_max`.

        The words are count, sum, min, max, mean, median, std, var, nunique, any, all, first, last
        and list. All but list skip missing values.
        """
        by_column = arguments.dict_or_same(by_column)
        if not isinstance(by_column, Mapping | None):
            raise UsageError(f'agg takes a dict or name=("column", "word"), not {by_column!r}')
        wanted: list[tuple[str, str, str | None]] = []
        for column, words in (by_column or {}).items():
            if isinstance(words, str):
                wanted.append((column, words, column))
            else:
                wanted += [(f"{column}_{word}", word, column) for word in arguments.as_list(words)]
        for name, given in named.items():
            if given != "count" and not (isinstance(given, tuple | list) and len(given) == 2):
                raise UsageError(f'{name} is ("column", "word") or "count", not {given!r}')
            wanted.append((name, "count", None) if given == "count" else (name, given[1], given[0]))
        names = [*self._by, *(name for name, _, _ in wanted)]
        if not wanted or len(set(names)) < len(names):
            raise UsageError("agg needs results, each with a name that no other result or key has")
        frames.check_names([c for _, _, c in wanted if c is not None], self._columns)
        if wrong := [word for _, word, _ in wanted if word not in aggregates.WORDS]:
            raise UsageError(f"an aggregate is {', '.join(aggregates.WORDS)}, not {wrong[0]!r}")
        return self._run(Grouping(self._by, tuple(wanted)))

    def count(self, into: str = "count") -> T:
        """The number of rows in each group."""
        return self.agg(**{into: "count"})

    def sum(self, *columns: str) -> T:
        """The sum of each of these columns; by default, of all but the keys and the ids."""
        return self._of("sum", columns)

    def min(self, *columns: str) -> T:
        """The least value of each column, with the columns chosen as for `sum`."""
        return self._of("min", columns)

    def max(self, *columns: str) -> T:
        """The greatest value of each column, with the columns chosen as for `sum`."""
        return self._of("max", columns)

    def mean(self, *columns: str) -> T:
        """The mean of each column, with the columns chosen as for `sum`."""
        return self._of("mean", columns)

    def top(
        self,
        n: int = 10,
        by: str | Sequence[str] | None = None,
        *,
        ascending: bool | Sequence[bool] = False,
    ) -> T:
        """The `n` rows of each group with the highest values of some columns, best first. By
        default that is the last column that is no key. Ties and missing values are as for
        `Table.top`.

        >>> from mrgraph import Graph
        >>> edges = Graph.from_tables([("a", "b", 1), ("a", "c", 4), ("c", "a", 3)]).edges
        >>> edges.group_by("src").top(1, "weight")
        src  dst  weight
        a    c         4
        c    a         3
        """
        others = [name for name in self._columns if name not in self._by]
        return self._best(
            self._by, n, frames.names_in(others[-1:] if by is None else by), ascending
        )

    def _of(self, word: str, columns: Sequence[str]) -> T:
        ids = ("id", "src", "dst", "src.id", "dst.id")
        others = [name for name in self._columns if name not in (*self._by, *ids)]
        return self.agg(dict.fromkeys(frames.flat_names(columns) or others, word))

    def __repr__(self) -> str:
        return f"<Table grouped by {', '.join(self._by)}: agg, count, sum, min, max, mean or top>"
