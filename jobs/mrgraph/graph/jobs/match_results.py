"""A pattern's matches with a filter and attributes, as the result of the command `find`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mrgraph.algorithms.find.pattern import parse
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import run
from mrgraph.dataflow.row_pieces import Pieces
from mrgraph.formats.sql.tree import Condition
from mrgraph.graph import frames
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import matches, transform
from mrgraph.graph.jobs.matches import MatchRows
from mrgraph.graph.jobs.queries import Query
from mrgraph.graph.jobs.tabulating import TableOutput, tabulate
from mrgraph.runtime.session import Session


class MatchQuery:
    def __init__(
        self,
        session: Session,
        graph: StoredGraph,
        text: str,
        distinct: bool,
        limit: int | None,
        where: Condition | None,
    ) -> None:
        self._session, self._graph, self._text = session, graph, text
        self._distinct, self._limit, self._pattern = distinct, limit, parse(text)
        self._types = matches.column_types(graph, self._pattern.columns, self._pattern.vertices)
        self._marks, self._late = matches.divided(where, self._types, self._pattern)

    def count(self) -> Rows:
        if not self._late:
            return self._search(count=True)
        total = tabulate(self._session, self._query([]), TableOutput(), "count matches")
        return Rows.of(self._graph, {"count": np.array([min(total, self._limit or total)])})

    def rows(self, names: Sequence[str] | None) -> Rows:
        """The matches with these columns. A vertex's name alone is its id, and `*` is all."""
        if names is None:
            names = self._pattern.vertices
        names = [it for name in names for it in (self._types if name == "*" else [name])]
        own = {name: f"{name}.id" if name in self._pattern.vertices else name for name in names}
        frames.check_names(own.values(), self._types)
        query = self._query(own.values())

        def passing(_: int, sheets: Iterable[Sheet]) -> Iterator[Columns]:
            for sheet, _kept in map(query.passing, sheets):
                yield {name: sheet[column] for name, column in own.items()}

        with query.sheets(self._session) as sheets:
            read = run(self._session, "read matches", Pieces.save(sheets.map(passing), self._limit))
        return Rows(
            graph=self._graph,
            names=tuple(own),
            types={name: self._types[column] for name, column in own.items()},
            parts=read.parts,
            read=read,
            facts={"matches": read.rows},
        )

    def _query(self, names: Iterable[str]) -> Query:
        rows = MatchRows.of(self._search(count=False), self._pattern.vertices)
        return Query(rows, {name: self._types[name] for name in names}, self._late)

    def _search(self, count: bool) -> Rows:
        session, graph, marks = self._session, self._graph, self._marks
        marked = transform.transform(session, graph, marks) if marks else graph
        limit = None if self._late else self._limit  # which counts the matches that pass
        return matches.search(
            session, graph, marked, marks, self._text, self._distinct, count, limit
        )
