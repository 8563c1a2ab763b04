"""Tables: a graph's vertices, edges and triplets, and the rows that operators return."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mrgraph.errors import UsageError
from mrgraph.graph import arguments, boundary, frames, showing
from mrgraph.graph.collecting import Collectable
from mrgraph.graph.grouped import ByColumn, Grouped
from mrgraph.graph.jobs import aggregates, functions, sql_filters, table_sorting
from mrgraph.graph.jobs.queries import EdgeRows, PacketRows, Query
from mrgraph.graph.jobs.table_sorting import Grouping, Sorting
from mrgraph.graph.jobs.tabulating import TableOutput, Top, spill, tabulate
from mrgraph.report.elements import serialize
from mrgraph.storage import files, packets

#: A result of at most this many bytes is kept on the driver too, and so prints its rows.
_HELD_BYTES = 1 << 16


@boundary.public
class Table(Collectable):
    """Rows that stay on the runner's side until they are collected.

    `filter` and `select` are lazy, and the other methods run jobs. polars, DuckDB and pyarrow
    read a table directly, a batch at a time.

    >>> from mrgraph import Graph
    >>> graph = Graph.from_tables([("a", "b", 1), ("b", "c", 5), ("c", "a", 3)])
    >>> heavy = graph.edges.filter(lambda e: e.weight > 2)
    >>> heavy.count()
    2
    >>> heavy.top(1, "weight")
    src  dst  weight
    b    c         5
    """

    def filter(self, function: Any) -> Table:
        """The rows that pass a condition in SQL, a function of a `Frame`, or an expression of
        `pyarrow.compute`. Only in a function is a missing value equal to anything: to None.

        >>> from mrgraph import Graph
        >>> edges = Graph.from_tables([("a", "b", 1), ("b", "c", 5)]).edges
        >>> edges.filter("weight > 2 AND src IN ('a', 'b')").to_list()
        [{'src': 'b', 'dst': 'c', 'weight': 5}]
        """
        function = functions.condition(function)
        if isinstance(self._planned, Query):
            sql_filters.check(function, self._planned.types)
        return self._filtered(function)

    def select(self, *names: str) -> Table:
        """Only these columns, in this order. The others are never read."""
        if not (names := frames.flat_names(names)):
            raise UsageError("select needs the name of at least one column")

        def narrow(query: Query) -> Query:
            frames.check_names(names, query.types)
            return replace(query, types={name: query.types[name] for name in names})

        return self._derive(narrow)

    def count(self) -> int:
        """The number of rows, as `len` gives it."""
        if self._count is None:
            self._count = tabulate(self._workspace.session, self._query, TableOutput(), "count")
        return self._count

    def __len__(self) -> int:
        return self.count()

    def head(self, n: int = 5) -> Table:
        """The first rows, which are held on the driver as those of `top` are. Edges are in the
        order of their source, then their target."""
        query, keys = self._query.with_order()
        return self._best(query, Top(_checked_count(n), keys, in_order=True), "head")

    def top(
        self,
        n: int = 10,
        by: str | None = None,
        *,
        ascending: bool = False,
        count: int | None = None,
    ) -> Table:
        """The `n` (or `count`) rows with the highest values of a column, by default the last one.

        Ties go to the smallest id, and missing values come last. The result is on the driver:
        it prints its rows, and can be collected even after its graph is closed.
        """
        if count is not None and count != n:
            boundary.no_effect("beside count, which is another name for it", n=n)
        n, by = _checked_count(n if count is None else count), by or self.columns[-1]
        query, ties = self._query.with_order()
        best = self._best(query, Top(n, [*self._keys([by], ascending), *ties]), "top")
        _check_sortable(by, best._query.types)
        return best

    def sort(self, *by: str, ascending: bool | Sequence[bool] = True) -> Table:
        """The rows in the order of these columns. Ties keep their order, and missing values come
        last.

        >>> from mrgraph import Graph
        >>> edges = Graph.from_tables([("a", "b", 1), ("b", "c", 5), ("c", "a", 1)]).edges
        >>> edges.sort("weight", "src", ascending=[True, False]).to_dict()
        {'c': 1, 'a': 1, 'b': 5}
        """
        if not (by := frames.flat_names(by)):
            raise UsageError("sort needs the name of at least one column")
        for name in by:
            _check_sortable(name, self._query.types)
        return self._sorted(self._keys(by, ascending))

    def distinct(self, *names: str) -> Table:
        """Each different row once, in order; given names, of those columns alone."""
        return self._grouped(Grouping(frames.flat_names(names) or tuple(self.columns), ()))

    def group_by(self, *keys: str) -> Grouped[Table]:
        """The rows in groups with equal values in these columns.

        >>> from mrgraph import Graph
        >>> edges = Graph.from_tables([("a", "b", 1), ("a", "c", 4), ("c", "a", 3)]).edges
        >>> edges.group_by("src").agg(n="count", mean=("weight", "mean"))
        src  n  mean
        a    2   2.5
        c    1     3
        """
        frames.check_names(keys := tuple(dict.fromkeys(frames.flat_names(keys))), self.columns)
        return Grouped(keys, self.columns, self._grouped)

    def agg(self, by_column: ByColumn | None = None, /, **named: str | tuple[str, str]) -> Table:
        """One row of aggregates over all rows. The arguments are those of `Grouped.agg`."""
        return self.group_by().agg(by_column, **named)

    def __repr__(self) -> str:
        if self._held is not None:
            return showing.as_text(self._held)
        if self._workspace.closed:
            return "<Table, closed>"
        if not isinstance(self._planned, Query):
            return "<Table of a graph with operations pending>"
        return f"<Table: {', '.join(self.columns)}>"

    def _repr_html_(self) -> str | None:
        if self._held is None and self._workspace.closed:
            return None
        first = self.head(showing.SHOWN_ROWS // 2) if self._held is None else self
        return serialize(showing.as_html(first.to_arrow()[: showing.SHOWN_ROWS], self.count()))

    def _derive(self, change: Callable[[Query], Query]) -> Table:
        self._workspace.check_open()
        if isinstance(query := self._planned, Query):
            return Table(self._workspace, change(query), self.facts)
        return Table(self._workspace, lambda: change(self._query), self.facts)

    def _filtered(self, function: frames.Function) -> Table:
        """The filtered table. If the function may answer differently next time, the rows are stored
        when they are first needed, so that every later use sees the same ones."""
        self._random_filters.add(function)
        table = self._derive(lambda query: replace(query, filters=(*query.filters, function)))
        if functions.verdict_on(function).is_repeatable:
            return table

        def stored() -> Query:
            rows = self._query.rows
            has_twins = isinstance(rows, EdgeRows) and rows.graph.undirected
            if has_twins and not self._query.filters and functions.verdict_on(function).is_random:
                boundary.warn(
                    "a random filter draws separately for the two rows of an undirected edge; to "
                    "draw once, first keep one with `filter(lambda e: e.src <= e.dst)`"
                )
            return table._stored()

        return Table(self._workspace, stored, self.facts)

    def _stored(self) -> Query:
        if isinstance(self._query.rows, EdgeRows):  # `head` takes those by source and target
            return self._sorted([])._query
        output = TableOutput(self._workspace.new_path())
        return spill(self._workspace.session, self._query, output, "filter").rows.query()

    def _keys(self, by: Sequence[str], ascending: bool | Sequence[bool]) -> list[tuple[str, bool]]:
        frames.check_names(by, self.columns)
        ways = (
            arguments.as_list(ascending) if hasattr(ascending, "__len__") else [ascending] * len(by)
        )
        if len(ways) != len(by) or any(way not in (True, False) for way in ways):
            raise UsageError(f"ascending is True, False or one for each column, not {ascending!r}")
        return list(zip(by, map(bool, ways), strict=True))

    def _best(self, query: Query, top: Top, label: str) -> Table:
        if self._held is not None:
            best = top.of([self._held])
        else:
            folder = self._workspace.new_path()
            try:
                self._count = tabulate(
                    self._workspace.session, query, TableOutput(folder, top=top), label
                )
                best = top.of(packets.load(entry.path) for entry in files.visible(folder))
            finally:
                files.remove(folder)
        best = (query.empty() if best is None else best).select(self.columns)
        paths = [] if self._workspace.closed else [packets.save(self._workspace.new_path(), best)]
        return Table(self._workspace, PacketRows.of(paths, best.schema).query(), self.facts, best)

    def _sorted(self, keys: list[tuple[str, bool]]) -> Table:
        query, ties = self._query.with_order()
        return self._arranged(query, Sorting([*keys, *ties], self.columns), "sort")

    def _grouped(self, grouping: Grouping) -> Table:
        read = [*grouping.by, *(column for _, _, column in grouping.wanted if column)]
        table = self.select(*read or self.columns[:1])
        in_order = any(word in aggregates.IN_ORDER for _, word, _ in grouping.wanted)
        if in_order and isinstance(table._query.rows, EdgeRows):
            table = table._sorted([])
        return self._arranged(table._query, grouping, "group", grouping.begin)

    def _arranged(
        self, query: Query, finish: Sorting | Grouping, label: str, prepare: Any = None
    ) -> Table:
        with self._spilled(query, f"{label}: read", prepare) as given:
            made = table_sorting.arrange(self._workspace.session, given, finish, label)
        held = made.rows.whole() if made.size <= _HELD_BYTES else None
        table = Table(self._workspace, made.rows.query(), self.facts, held)
        table._count = made.count
        return table


def _checked_count(n: Any) -> int:
    if not isinstance(n, numbers.Integral) or n < 0:
        raise UsageError(f"the number of rows is a whole number and cannot be negative: {n!r}")
    return int(n)


def _check_sortable(name: str, types: dict[str, pa.DataType]) -> None:
    if name in types and pa.types.is_nested(types[name]):
        raise UsageError(f"the column {name!r} holds lists, which have no order")
