"""The method that finds patterns, and the table of their matches."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mrgraph.blocks.results import Rows
from mrgraph.errors import UsageError
from mrgraph.graph import arguments, boundary
from mrgraph.graph.frames import Function
from mrgraph.graph.jobs import functions, matches
from mrgraph.graph.jobs.matches import Mark, MatchRows, column_types, columns_read_by
from mrgraph.graph.jobs.queries import Query
from mrgraph.graph.jobs.sql_filters import SqlFilter
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods
from mrgraph.graph.table import Table

if TYPE_CHECKING:
    from mrgraph.algorithms.find.pattern import Pattern


class Patterns(AlgorithmMethods):
    def find(
        self,
        pattern: str,
        *,
        where: str | Mapping[str, Any] | None = None,
        distinct: bool = False,
        limit: int | None = None,
    ) -> Table:
        """A row for each match of a pattern in GraphFrames' syntax, in no promised order.

        A named vertex `a` gives the columns `a.id`, `a.age` and so on, and a named edge `e` gives
        `e.src`, `e.dst` and its attributes. `where` is a condition in SQL on those columns, or a
        dict with, for some names, a filter as for `vertices` or `edges`. Those run before the
        search, and so does any filter, or part of an AND, that reads just one name. `distinct`
        keeps two names from matching the same vertex, and `limit` stops after so many matches. The
        table's `count` stores none.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("x", "y", 9), ("y", "x", 8), ("y", "z", 1), ("z", "y", 7)])
        >>> mutual = graph.find("(a)-[e]->(b); (b)-[f]->(a)").filter(lambda m: m.e.weight > 5)
        >>> mutual.filter(lambda m: m.e.weight > m.f.weight).select("a.id", "b.id").to_list()
        [{'a.id': 'x', 'b.id': 'y'}, {'a.id': 'z', 'b.id': 'y'}]
        >>> graph.find("(a)-[e]->(b); (b)-[f]->(a)", where="e.weight > f.weight + 1").count()
        1
        """
        from mrgraph.algorithms.find import check_options

        self._workspace.check_open()
        parsed, where = (
            check_options(pattern, limit, needs_vertex=False),
            arguments.dict_or_same(where),
        )
        if isinstance(where, str):
            search = _PatternSearch(self, pattern, parsed, distinct, None, marked=self)
            search = search.with_sql(functions.condition(where))
            if search.late and limit:  # which counts the matches that pass
                return Matches(search).head(limit)
            return Matches(replace(search, limit=limit))
        where = where or {}
        if not isinstance(where, Mapping):
            raise UsageError(
                'where is SQL, or a dict of filters by name, as in {"a": lambda v: v.age > 30}'
            )
        names = [*parsed.vertices, *sorted(parsed.edge_names)]
        if unknown := [name for name in where if name not in names]:
            raise UsageError(
                f"the pattern has no name {unknown[0]!r}; there are: {', '.join(names)}"
            )
        search = _PatternSearch(self, pattern, parsed, distinct, limit, marked=self)
        for name, given in where.items():
            search = search.narrowed(name, functions.condition(given), "")
        return Matches(search)


@dataclass(frozen=True)
class _PatternSearch:
    graph: Patterns
    text: str
    pattern: Pattern
    distinct: bool
    limit: int | None
    #: The graph with the `marks`, which are the filters that run before the search.
    marked: Patterns
    marks: tuple[Mark, ...] = ()
    late: tuple[Function, ...] = ()

    @property
    def types(self) -> dict[str, pa.DataType]:
        return column_types(self.graph._stored(), self.pattern.columns, self.pattern.vertices)

    def narrowed(self, name: str, function: Function, prefix: str) -> _PatternSearch:
        mark = Mark(name, function, prefix, on_edges=name not in self.pattern.vertices)
        return replace(self, marked=self.marked._then(mark), marks=(*self.marks, mark))

    def with_sql(self, function: Any) -> _PatternSearch:
        marks, late = matches.divided(function.condition, self.types, self.pattern)
        marked = self.marked._then(*marks)
        return replace(self, marked=marked, marks=self.marks + marks, late=self.late + late)

    def filtered(self, function: Function) -> _PatternSearch | None:
        """None for a filter of whole matches that may answer differently next time."""
        if isinstance(function, SqlFilter) and not self.limit:
            return self.with_sql(function)
        # A random filter draws for each match, and not once for all those of a vertex or an edge.
        is_late = self.limit or functions.verdict_on(function).is_random
        name = None if is_late else self._sole_name(function)
        if name in (*self.pattern.vertices, *self.pattern.edge_names) and name:
            return self.narrowed(name, function, f"{name}.")
        if not functions.verdict_on(function).is_repeatable:
            return None
        return replace(self, late=(*self.late, function))

    def _sole_name(self, function: Function) -> str | None:
        """The one name whose columns a filter reads when it is tried on no rows."""
        names = {it.partition(".")[0] for it in columns_read_by(function, self.types) or ()}
        return names.pop() if len(names) == 1 else None

    def run(self, count: bool) -> Rows:
        graph, marked = self.graph._stored(), self.marked._stored()
        session = self.graph._workspace.session
        session.check_room_to_compile("find")
        asked = self.text, self.distinct, count, self.limit
        return matches.search(session, graph, marked, self.marks, *asked)

    def query(self) -> Query:
        rows = MatchRows.of(self.run(count=False), self.pattern.vertices)
        return Query(rows, self.types, self.late)


@boundary.public
class Matches(Table):
    """The search waits until its rows are needed, so that filters can still narrow it."""

    def __init__(self, search: _PatternSearch) -> None:
        super().__init__(search.graph._workspace, search.query)
        self._search = search

    @property
    def _is_waiting(self) -> bool:
        return not isinstance(self._planned, Query)

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self._search.types)

    def filter(self, function: Any) -> Table:
        """As for any table. A filter that reads one vertex or edge runs before the search."""
        function = functions.condition(function)
        if self._is_waiting and (search := self._search.filtered(function)):
            return Matches(search)
        return self._filtered(function)

    def count(self) -> int:
        """The number of matches. Unless a filter reads several names, none is stored."""
        if self._count is None and self._is_waiting and not self._search.late:
            (counted,) = self._search.run(count=True).read(0)
            self._count = int(counted["count"][0])
        return super().count()

    def __repr__(self) -> str:
        return f"<Table of the matches of {self._search.text}>"
