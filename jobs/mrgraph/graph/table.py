"""Tables: a graph's vertices, edges and triplets, and the rows that operators return."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import UsageError
from mrgraph.graph import arguments, boundary, frames, join_arguments, showing
from mrgraph.graph.collecting import Collectable
from mrgraph.graph.grouped import ByColumn, Grouped
from mrgraph.graph.jobs import (
    aggregates,
    arrow_columns,
    functions,
    projections,
    sql_filters,
    table_join,
    table_sorting,
)
from mrgraph.graph.jobs.join_rows import JoinRows
from mrgraph.graph.jobs.queries import EdgeRows, PacketRows, Query
from mrgraph.graph.jobs.table_sorting import Arrangement, BestOfGroups, Grouping, Sorting
from mrgraph.graph.jobs.tabulating import TableOutput, Top, spill, tabulate
from mrgraph.graph.join_arguments import Names
from mrgraph.graph.methods import from_memory
from mrgraph.report.elements import serialize
from mrgraph.storage import files, packets

#: A result of at most this many bytes is kept on the driver too, and so prints its rows.
_HELD_BYTES = 1 << 16


@boundary.public
class Table(Collectable):
    """Rows that stay on the runner's side until they are collected.

    `filter`, `select`, `with_columns` and `rename` are lazy, and the other methods run jobs.
    polars, DuckDB and pyarrow read a table directly, a batch at a time.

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

    def with_columns(self, columns: Mapping[str, Any] | None = None, /, **named: Any) -> Table:
        """The table with these columns added or replaced. Each is SQL, a function of a `Frame`, an
        expression of `pyarrow.compute`, or one value. All see the columns as they were before.

        >>> from mrgraph import Graph
        >>> edges = Graph.from_tables([("a", "b", 1), ("b", "c", 5)]).edges
        >>> edges.with_columns(weight="weight * 2", heavy=lambda e: e.weight > 1, day=7).head()
        src  dst  weight  heavy  day
        a    b         2  False    7
        b    c        10  True     7
        """
        if not isinstance(columns, Mapping | None):
            raise UsageError("with_columns takes each column by its name, as in total='a + b'")
        given = {**(columns or {}), **named}
        new = {_checked_name(name): projections.formula_of(name, it) for name, it in given.items()}
        table = self._derive(lambda query: query.projected({n: n for n in query.types} | new))
        return self._repeatable(table, list(new.values()), "function")

    def rename(self, names: Mapping[str, str] | None = None, /, **named: str) -> Table:
        """The table with new names for some columns, given as `{old: new}` or `old="new"`.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b", 1)]).edges.rename({"src": "payer"}, dst="payee").columns
        ['payer', 'payee', 'weight']
        """
        if (given := {} if names is None else arguments.as_dict(names)) is None:
            raise UsageError(f"rename takes a dict from old names to new ones, not {names!r}")
        new = {old: _checked_name(name) for old, name in (given | named).items()}

        def renamed(query: Query) -> Query:
            frames.check_names(new, query.types)
            made = [new.get(name, name) for name in query.types]
            if repeated := [name for name in made if made.count(name) > 1]:
                raise UsageError(f"two columns would be called {repeated[0]!r}")
            return query.projected(dict(zip(made, query.types, strict=True)))

        return self._derive(renamed)

    def join(
        self,
        other: Any,
        on: Names | None = None,
        how: str = "inner",
        *,
        left_on: Names | None = None,
        right_on: Names | None = None,
        suffix: str = "_right",
    ) -> Table:
        """Each row beside each row of `other` that has equal keys, in the order of the keys.

        `other` is a `Table`, or anything with named columns that `Graph.from_tables` takes. `on`
        names the keys, or else `left_on` and `right_on` do. `how` is "inner"; "left", "right" or
        "outer", which also keep rows without a match; or "semi" or "anti", which give this table's
        rows that have a match, or none. As in SQL, a missing key matches nothing.

        The result has this table's columns, and then those of `other`, with `suffix` where a name
        is taken. Of `other`'s keys, only a right or outer join keeps those with another name.

        >>> from mrgraph import Graph
        >>> edges = Graph.from_tables([("a", "b", 1), ("b", "c", 5)]).edges
        >>> edges.join({"id": ["b", "x"], "age": [65, 28]}, left_on="src", right_on="id")
        src  dst  weight  age
        b    c         5   65
        >>> edges.join({"src": ["b"]}, "src", "anti").to_list()
        [{'src': 'a', 'dst': 'b', 'weight': 1}]
        """
        kind, keys = join_arguments.kind_of(how), join_arguments.keys_of(on, left_on, right_on)
        left, right = self._query.with_order()[0], self._other_side(other, keys[0][1])
        names = frames.visible(right.types)
        asked = join_arguments.join_of(kind, keys, self.columns, names, suffix)
        asked.types(left.types, right.types)  # refuses keys that cannot be compared, before any job
        if not kind.pairs:
            right = replace(right, types={name: right.types[name] for _, name in keys})
        with self._spilled(left, "join: read") as a, self._spilled(right, "join: read") as b:
            rows, count = table_join.join(self._workspace.session, asked, a, b)
        query, held = Query(rows, rows.types), None
        if max(a.size + b.size, count * len(rows.types)) <= _HELD_BYTES:
            held = _whole_if_small(query)
        table = Table(self._workspace, query, self.facts, held)
        table._count = count
        return table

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
        return Grouped(keys, self.columns, self._grouped, self._best_of_groups)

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
        self._random_filters.add(function)
        table = self._derive(lambda query: replace(query, steps=(*query.steps, function)))
        return self._repeatable(table, [function], "filter")

    def _repeatable(self, table: Table, used: list[Any], role: str) -> Table:
        """A table that these functions derive from this one. If any may answer differently next
        time, its rows are stored when they are first needed, so that every use sees the same."""
        verdicts = list(map(functions.verdict_on, used))
        if all(verdict.is_repeatable for verdict in verdicts):
            return table

        def stored() -> Query:
            rows = self._query.rows
            has_twins = isinstance(rows, EdgeRows) and rows.graph.undirected
            if has_twins and not self._query.is_filtered and any(it.is_random for it in verdicts):
                boundary.warn(
                    f"a random {role} draws separately for the two rows of an undirected edge; to "
                    "draw once, first keep one with `filter(lambda e: e.src <= e.dst)`"
                )
            return table._stored()

        return Table(self._workspace, stored, self.facts)

    def _stored(self) -> Query:
        if isinstance(self._query.rows, EdgeRows):  # `head` takes those by source and target
            return self._sorted([])._query
        output = TableOutput(self._workspace.new_path())
        return spill(self._workspace.session, self._query, output, "filter").rows.query()

    def _other_side(self, other: Any, key: str) -> Query:
        """A join's right side within this workspace, with any columns that order its rows."""
        if isinstance(other, Table):
            query = other._query.with_order()[0]
            if other._workspace is self._workspace:
                return query
            other = Collectable(other._workspace, query, held=other._held)
        elif hasattr(other, "triplets"):
            raise UsageError("join takes a table, such as this graph's vertices or edges")
        return from_memory.rows_of(self._workspace, other, (key, "value"), "the table", key)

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

    def _best_of_groups(
        self, keys: tuple[str, ...], n: int, by: tuple[str, ...], ascending: bool | Sequence[bool]
    ) -> Table:
        query, ties = self._query.with_order()
        for name in by:
            _check_sortable(name, query.types)
        order = [*self._keys(by, ascending), *ties]
        best = BestOfGroups(keys, _checked_count(n), order, self.columns)
        return self._arranged(query, best, "top", best.begin)

    def _arranged(
        self, query: Query, finish: Arrangement, label: str, prepare: Any = None
    ) -> Table:
        with self._spilled(query, f"{label}: read", prepare) as given:
            made = table_sorting.arrange(self._workspace.session, given, finish, label)
        held = made.rows.whole() if made.size <= _HELD_BYTES else None
        table = Table(self._workspace, made.rows.query(), self.facts, held)
        table._count = made.count
        return table


def _whole_if_small(query: Query) -> pa.Table | None:
    """The rows of a join, made by the driver, unless they are too many to hold."""
    assert isinstance(query.rows, JoinRows)
    tables = [query.empty()]
    for part in query.rows.parts:
        for sheet in query.rows.sheets(part):
            tables.append(arrow.table(sheet.read()))
            if sum(table.nbytes for table in tables) > _HELD_BYTES:
                return None
    return arrow_columns.stack(tables)


def _checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name or name.startswith(frames.HIDDEN):
        raise UsageError(f"a column's name is some text, not {name!r}")
    return name


def _checked_count(n: Any) -> int:
    if not isinstance(n, numbers.Integral) or n < 0:
        raise UsageError(f"the number of rows is a whole number and cannot be negative: {n!r}")
    return int(n)


def _check_sortable(name: str, types: dict[str, pa.DataType]) -> None:
    if name in types and pa.types.is_nested(types[name]):
        raise UsageError(f"the column {name!r} holds lists, which have no order")
