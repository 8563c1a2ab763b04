"""The operators that change attributes or structure."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.blocks.load.reshape import reshape
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import UsageError
from mrgraph.formats.model import ReadOptions
from mrgraph.graph import arguments, boundary, frames
from mrgraph.graph.frames import Frame, Function
from mrgraph.graph.jobs import functions, joining, maps_and_filters, merges, sql_filters
from mrgraph.graph.jobs.queries import Query, edge_query, vertex_query
from mrgraph.graph.jobs.tabulating import TableOutput, tabulate
from mrgraph.graph.methods import from_files, from_memory, from_tables
from mrgraph.graph.methods.lazy import LazyGraph

Combine = Callable[[Frame, Frame], Any]


class Operators(LazyGraph):
    def map_vertices(self, function: Function, into: str = "value") -> Self:
        """Set attributes of the vertices; the others stay. The function gets a `Frame`, and returns
        a dict of columns, or one column for the attribute `into`.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b")], {"id": ["a", "b"], "age": [28, 65]})
        >>> graph.map_vertices(lambda v: {"age": v.age + 10}).vertices.to_dict()
        {'a': 38, 'b': 75}
        """
        return self._then(maps_and_filters.Map(functions.frozen(function), into))

    def map_edges(self, function: Function, into: str = "weight") -> Self:
        """Set attributes of the edges, from a `Frame` of `edges`.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b", 3)]).map_edges(lambda e: e.weight * 2).edges.to_list()
        [{'src': 'a', 'dst': 'b', 'weight': 6}]
        """
        return self._then(
            maps_and_filters.Map(functions.frozen(function), into, True, sees_ends=False)
        )

    def map_triplets(self, function: Function, into: str = "weight") -> Self:
        """Set attributes of the edges, from a `Frame` of `triplets`.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b")], {"id": ["a", "b"], "age": [28, 65]})
        >>> graph.map_triplets(lambda t: t.dst.age - t.src.age, "gap").edges.to_list()
        [{'src': 'a', 'dst': 'b', 'gap': 37}]
        """
        return self._then(maps_and_filters.Map(functions.frozen(function), into, True))

    def select(
        self, vertices: Sequence[str] | None = None, edges: Sequence[str] | None = None
    ) -> Self:
        """Keep only these attributes of the vertices, or of the edges. None keeps all."""
        chosen = ((vertices, False), (edges, True))
        return self._then(
            *(maps_and_filters.Select(frames.names_in(n), on) for n, on in chosen if n is not None)
        )

    def subgraph(self, vertices: Any = None, edges: Any = None) -> Self:
        """The vertices that pass one filter, and the edges between those that pass the other.
        A filter is SQL, a function of a `Frame`, or an expression of `pyarrow.compute`; that of the
        edges sees `triplets`.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([(1, 2, 9), (2, 3, 1), (3, 4, 9)])
        >>> graph.subgraph(lambda v: v.id > 1, lambda t: t.weight > 5).edges.to_list()
        [{'src': 3, 'dst': 4, 'weight': 9}]
        >>> graph.subgraph(edges="weight > 5 AND src.id < 3").edges.to_list()
        [{'src': 1, 'dst': 2, 'weight': 9}]
        """
        filters, (stored, pending) = [], self._plan()
        for given, rows in ((vertices, "vertices"), (edges, "edges")):
            if given is not None:
                self._random_filters[rows].add(function := functions.condition(given))
                if all(isinstance(it, maps_and_filters.Filter) for it in pending):
                    query = vertex_query(stored) if rows == "vertices" else edge_query(stored, True)
                    sql_filters.check(function, query.types)
                filters.append(maps_and_filters.Filter(function, on_edges=rows == "edges"))
        return self._then(*filters)

    def mask(self, other: LazyGraph) -> Self:
        """The vertices and edges that `other` has too, by their ids, with this graph's attributes.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([(1, 2, 9), (2, 3, 1)])
        >>> graph.mask(Graph.from_tables([(2, 3), (3, 4)])).edges.to_list()
        [{'src': 2, 'dst': 3, 'weight': 1}]
        """
        if not isinstance(other, LazyGraph):
            raise UsageError(f"mask takes a Graph, not a {type(other).__name__}")
        workspace, graph = self._workspace, self._stored()
        vertices = other.vertices.select("id")._within(workspace)
        edges = other.edges.select("src", "dst")._within(workspace)
        found = joining.align(workspace.session, graph, vertices, "id", joins="the other graph")
        marked = joining.mark_edges(workspace.session, graph, edges)
        return self._then(maps_and_filters.KeepFound((found,)), marked)

    def without_edges(self, table: Any, *, src: str | None = None, dst: str | None = None) -> Self:
        """The graph without the edges whose ends are a row of a table. All vertices stay.

        `table` is a `Table`, another graph, or any edges that `from_tables` takes, with ids in the
        columns `src` and `dst`. A row drops all edges from its source to its target, whatever their
        attributes, and in an undirected graph both ways. A row that is no edge is ignored.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([(1, 2, 9), (1, 2, 4), (2, 1, 5)])
        >>> graph.without_edges([(1, 2), (7, 8)]).edges.to_list()
        [{'src': 2, 'dst': 1, 'weight': 5}]
        """
        workspace, graph = self._workspace, self._stored()
        table = table.edges if isinstance(table, LazyGraph) else table
        rows = from_memory.rows_of(workspace, table, ("src", "dst", "weight"), "the table", src)
        source, target = _ends_in(list(rows.types), src, dst)
        pairs = rows.projected({"src": source, "dst": target})
        marked = joining.mark_edges(workspace.session, graph, pairs, both_ways=graph.undirected)
        if marked.blocks:
            return self._then(replace(marked, inverted=True))
        if graph.links and tabulate(workspace.session, rows, TableOutput(), "count"):
            boundary.warn(
                f"nothing matches: no edge goes from a row's {source!r} to its {target!r}"
            )
        return self._then()

    def group_edges(self, merge: merges.Merge = "sum", *, count: str | None = None) -> Self:
        """One edge for each source and target.

        `merge` is "sum", "min", "max", "mean", "list" or another word of `Grouped.agg`, for every
        attribute that has one; a function of two `Frame`s; or a dict with a word, or a function of
        two columns, for some attributes. Any other attribute is that of one of the edges. `count`
        names one for their number.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b", 1), ("a", "b", 2)])
        >>> graph.group_edges("sum", count="repeats").edges.to_list()
        [{'src': 'a', 'dst': 'b', 'weight': 3, 'repeats': 2}]
        """
        if count and frames.is_structure(count, of_edges=True):
            raise UsageError(f"an attribute cannot be called {count!r}")
        return self._then(maps_and_filters.GroupEdges(merges.checked(merge, merges.OF_ROWS), count))

    def reverse(self) -> Self:
        """The graph with every edge flipped."""
        return self._reshaped(Shape(reverse=True))

    def undirected(self) -> Self:
        """The graph with every edge both ways, as `--undirected` loads it."""
        graph = self._reshaped(Shape(undirected=True))
        graph._has_twin_loops |= not self._stored().undirected
        return graph

    def simple(self) -> Self:
        """The graph without self-loops and repeated edges, as `--simple` loads it. Of repeated
        edges, the one with the least weight stays."""
        return self._reshaped(Shape(simple=True))

    def partition_by(self, strategy: str, partitions: int | None = None) -> Self:
        """The same graph with its edges placed by "1d", "2d", "random" or "canonical"."""
        return self._reshaped(Shape(partitions=partitions, strategy=strategy))

    def _reshaped(self, shape: Shape) -> Self:
        return self._as(reshape(self._workspace.session, self._stored(), shape))

    def join_vertices(
        self,
        table: Any,
        function: Combine | None = None,
        *,
        on: str | None = None,
        into: str = "value",
        merge: merges.Merge | None = None,
    ) -> Self:
        """Give the vertices that have a row in a table its columns. The others stay as they are.

        `table` is a `Table`, the path of a vertex file, a dict `{id: value}`, or anything that
        `from_tables` takes, with ids in the column `on`. By default that is `id`, and any other is
        a guess that gets a warning. `function(vertices, rows)` makes the attributes instead. `into`
        names a column that has no name. Of several rows with one id the last counts, with a
        warning, unless there is a `merge` as for `group_edges`.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b")], {"id": ["a", "b"], "age": [28, 65]})
        >>> later = graph.join_vertices({"a": 2}, lambda v, row: {"age": v.age + row.value})
        >>> later.vertices.to_dict()
        {'a': 30, 'b': 65}
        """
        return self._join(table, function, on, into, merge, outer=False)

    def outer_join_vertices(
        self,
        table: Any,
        function: Combine | None = None,
        *,
        default: Any = None,
        on: str | None = None,
        into: str = "value",
        merge: merges.Merge | None = None,
    ) -> Self:
        """As `join_vertices`, for all vertices. One without a row gets `default`: a value, or a
        dict with one for some columns; else missing values. A function can read `rows.matched`.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b")])
        >>> graph.outer_join_vertices({"a": 7}, into="score", default=0).vertices.to_dict()
        {'a': 7, 'b': 0}
        """
        return self._join(table, function, on, into, merge, outer=True, default=default)

    def _join(
        self,
        table: Any,
        function: Combine | None,
        on: str | None,
        into: str,
        merge: merges.Merge | None,
        outer: bool,
        default: Any = None,
    ) -> Self:
        function = None if function is None else functions.frozen(function)
        merge = None if merge is None else merges.checked(merge, merges.OF_ROWS)
        if isinstance(table, str | os.PathLike):
            advice = "a vertex file has one row for each id; pass its rows as a frame instead"
            if merge is not None:
                boundary.warn(f"merge has no effect: {advice}")
            if on not in (None, "id"):
                raise UsageError(f"on cannot choose the ids of a path: {advice}")
        query = self._rows_in(table, (on or "id", into))
        graph, session = self._numbered(), self._workspace.session
        key = from_memory.key_column(query.types, on, from_memory.ID)
        if on is None:
            from_tables.doubt_ids(session, query.types, key, graph.id_column.type, "on")
        names = tuple(name for name in query.types if name != key)
        if "id" in names and function is None:
            raise UsageError("the table's column 'id' cannot become an attribute; leave it out")
        if not names and function is None:
            session.monitor.warn(f"the join adds nothing: its only column, {key!r}, holds the ids")
        if function is None and into not in names:
            boundary.no_effect(frames.HAS_NAMES, into=into)
        if (defaults := arguments.as_dict(default)) is None:
            defaults = {} if default is None else dict.fromkeys(names, default)
        frames.check_names(defaults, names)
        lookup = joining.align(session, graph, query, key, merge, joins=f"the column {key!r}")
        if on is None and lookup.is_empty and from_tables.is_guess(query.types, key):
            self._refuse_wrong_guess(query, key)
        types = {name: lookup.types[name] for name in names}
        return self._then(maps_and_filters.Join(lookup, types, outer, function, into, defaults))

    def _refuse_wrong_guess(self, query: Query, key: str) -> None:
        """Raise an error if another column has vertices' ids, where `key` has none. Among integers
        that proves nothing, as any count may equal an id."""
        graph, session = self._numbered(), self._workspace.session
        wanted = graph.id_column.type
        if not graph.pages or (pa.types.is_integer(wanted) and kinds.is_number(query.types[key])):
            return
        for name in from_tables.rivals_of(query.types, key, wanted):
            if joining.has_ids(session, graph, query, name):
                raise UsageError(
                    f"{key!r} was taken for the ids and holds none of this graph's, but {name!r} "
                    f"does; pass on={name!r}"
                )

    def _rows_in(self, table: Any, fields: Sequence[str]) -> Query:
        if isinstance(table, LazyGraph):
            table = table.vertices
        if not isinstance(table, str | os.PathLike):
            return from_memory.rows_of(self._workspace, table, fields, "the table")
        options = ReadOptions(attributes=True)
        return vertex_query(from_files.read_files(self._workspace, [], options, Shape(), table))


def _ends_in(names: list[str], src: str | None, dst: str | None) -> tuple[str, str]:
    """The columns of sources and targets: as named, or with the usual names. Their position counts
    only in a table of two."""
    frames.check_names([name for name in (src, dst) if name is not None], names)
    src, dst = (
        given or next((it for word in usual for it in names if it.lower() == word), None)
        for given, usual in ((src, from_memory.SOURCE), (dst, from_memory.TARGET))
    )
    if len(names) == 2:
        rest = iter(name for name in names if name not in (src, dst))
        src, dst = src or next(rest), dst or next(rest)
    if src is None or dst is None or src == dst:
        raise UsageError(
            f"src= and dst= name the two columns of ids; there are: {', '.join(names)}"
        )
    return src, dst
