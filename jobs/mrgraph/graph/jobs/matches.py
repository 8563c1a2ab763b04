"""What tasks do for `Graph.find`: mark what passes its filters, and give its rows attributes."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.numbered import NumberedColumns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.sql.tree import Condition
from mrgraph.graph import frames
from mrgraph.graph.frames import ENDS, Frame, Function, Sheet
from mrgraph.graph.jobs import functions, sql_filters
from mrgraph.graph.jobs.maps_and_filters import BlockVersion
from mrgraph.graph.jobs.sql_filters import SqlFilter
from mrgraph.runtime.session import Session

if TYPE_CHECKING:
    from mrgraph.algorithms.find.pattern import Pattern


@dataclass(frozen=True)
class Mark:
    """An operation that stores, as `column`, which vertices or edges a name may match. It narrows
    what an earlier one stored."""

    name: str
    function: Function
    #: What the function's columns' names begin with: "a." for a filter of matches, else nothing.
    prefix: str
    on_edges: bool
    drops_rows = False

    @property
    def column(self) -> str:
        return frames.HIDDEN + self.name

    def __call__(self, current: BlockVersion) -> BlockVersion:
        sheet, rows = current.edges() if self.on_edges else current.sheet(), np.arange(current.size)
        if self.column in sheet.names:
            rows = np.flatnonzero(arrow.to_numpy(sheet[self.column]))
        if len(rows) or not current.size:
            shown = sheet.select(frames.visible(sheet.names)).take(rows).prefixed(self.prefix)
            rows = rows[functions.chosen_by(self.function, shown)]
        passed = np.zeros(current.size, bool)
        passed[rows] = True
        return current.put({self.column: arrow.from_numpy(passed)})


def divided(
    where: Condition | None, types: dict[str, pa.DataType], pattern: Pattern
) -> tuple[tuple[Mark, ...], tuple[Function, ...]]:
    """A condition on matches as marks, for its parts that read one name of the pattern, and as
    filters of whole matches for the rest. The search cannot mark one hop of a walk alone."""
    marks, late = [], []
    for function in map(SqlFilter, where.conjuncts() if where else ()):
        sql_filters.check(function, types)
        name, *others = {it.partition(".")[0] for it in function.bound(types).names} or {""}
        if name in (*pattern.vertices, *pattern.edge_names) and not others:
            marks.append(Mark(name, function, f"{name}.", on_edges=name in pattern.edge_names))
        else:
            late.append(function)
    return tuple(marks), tuple(late)


def search(
    session: Session,
    graph: StoredGraph,
    marked: StoredGraph,
    marks: Iterable[Mark],
    pattern: str,
    distinct: bool,
    count: bool,
    limit: int | None,
) -> Rows:
    """The matches that the marks allow, with their edges. `marked` has the marks' columns."""
    from mrgraph.algorithms.find import find

    where = {
        mark.name: (marked.link_columns if mark.on_edges else marked.page_columns)[mark.column]
        for mark in marks
    }
    return find(session, graph, pattern, distinct, count, limit, where, edges=True)


def column_types(
    graph: StoredGraph, names: Sequence[str], vertices: Sequence[str]
) -> dict[str, pa.DataType]:
    """The types of `a.id`, `a.age` and so on for a vertex name, and `e.src` for an edge name."""
    of_vertex = {"id": graph.id_column, **graph.page_columns}
    of_edge = dict.fromkeys(ENDS, graph.id_column) | graph.link_columns
    return {
        f"{name}.{field}": column.type
        for name in names
        for field, column in (of_vertex if name in vertices else of_edge).items()
    }


@dataclass(frozen=True)
class MatchRows:
    """The matches of a motif, as numbers of pages and links. Attributes are read only when used."""

    result: Rows
    vertices: Sequence[str]
    pages: NumberedColumns
    #: The columns "src" and "dst" are page numbers.
    links: NumberedColumns

    @classmethod
    def of(cls, result: Rows, vertices: Sequence[str]) -> MatchRows:
        graph = result.graph
        links = NumberedColumns.of(grouping.offsets_of(graph.link_counts), graph.link_columns)
        ends = {end: (partial(_ends, graph, end), pa.int64()) for end in ENDS}
        links = replace(links, columns={**links.columns, **ends})
        return cls(result, vertices, NumberedColumns.of_pages(graph), links)

    @property
    def parts(self) -> Sequence[int]:
        return self.result.parts

    @property
    def types(self) -> dict[str, pa.DataType]:
        return column_types(self.result.graph, self.result.names, self.vertices)

    def sheets(self, part: int) -> Iterator[Sheet]:
        types = self.types
        for rows in self.result.read(part):
            yield Sheet(types, partial(self._read, part, rows), columns.length(rows))

    @contextlib.contextmanager
    def fetching(self, session: Session, names: Iterable[str]) -> Iterator[MatchRows]:
        """These rows, ready for tasks to read the named columns."""
        fields = sorted(column.split(".", 1) for column in names)
        of_links = [(name, field) for name, field in fields if name not in self.vertices]
        of_pages = [(n, field) for n, field in fields if n in self.vertices or field in ENDS]

        def link_numbers(part: int) -> Iterator[np.ndarray]:
            return (rows[name] for rows in self.result.read(part) for name in dict(of_links))

        link_fields = sorted({field for _, field in of_links})
        ready = replace(
            self, links=self.links.fetching(session, link_fields, self.parts, link_numbers)
        )

        def page_numbers(part: int) -> Iterator[np.ndarray]:
            for rows in self.result.read(part):
                yield from (ready._page_numbers(part, rows, *column) for column in of_pages)

        page_fields = sorted({field if name in self.vertices else "id" for name, field in of_pages})
        pages = self.pages.fetching(session, page_fields, self.parts, page_numbers)
        yield replace(ready, pages=pages)
        pages.release(session)
        ready.links.release(session)

    def _read(self, part: int, rows: Columns, column: str) -> pa.Array:
        name, field = column.split(".", 1)
        if name not in self.vertices and field not in ENDS:
            return self.links.get(part, field, rows[name])
        numbers = self._page_numbers(part, rows, name, field)
        return self.pages.get(part, field if name in self.vertices else "id", numbers)

    def _page_numbers(self, part: int, rows: Columns, name: str, field: str) -> np.ndarray:
        """The page numbers of a named vertex, or of one end of a named edge."""
        if name in self.vertices:
            return rows[name]
        return arrow.to_numpy(self.links.get(part, field, rows[name]).fill_null(-1))


def columns_read_by(function: Function, types: dict[str, pa.DataType]) -> set[str] | None:
    """The columns that a function reads when it is tried on no rows. None if it then fails."""
    names = set()

    def read(column: str) -> pa.Array:
        names.add(column)
        return pa.nulls(0, types[column])

    try:
        function(Frame(Sheet(types, read, 0)))
    except Exception:  # a function need not work on no rows
        return None
    return names


def _ends(graph: StoredGraph, end: str, block: int, positions: np.ndarray) -> pa.Array:
    links = graph.link_block(block)
    if end == "src":
        pages = links.sources[links.offsets.searchsorted(positions, "right") - 1]
    else:
        pages = links.targets[links.target_rows[positions]]
    return arrow.from_numpy(pages.astype(np.int64))
