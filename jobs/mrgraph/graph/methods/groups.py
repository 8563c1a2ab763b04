"""The methods that take a label for each vertex."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from mrgraph.arrays.columns import Columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.learning import SPREAD_LABELS
from mrgraph.errors import UsageError
from mrgraph.formats.model import ReadOptions
from mrgraph.graph import boundary, frames
from mrgraph.graph.frames import Sheet
from mrgraph.graph.jobs import table_sources
from mrgraph.graph.methods import from_files, from_memory
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods
from mrgraph.graph.methods.declared_calls import AlgorithmCall
from mrgraph.graph.table import Table
from mrgraph.pregel.driver import MAX_ITERATIONS

if TYPE_CHECKING:
    from mrgraph.algorithms.groups.labels import Labels


class GroupMethods(AlgorithmMethods):
    def groups(
        self, by: Any, *, label_column: str | None = None, weight: str | None = None
    ) -> Table:
        """A row for each group of vertices, largest first: `group`, `pages`, `inner_links`,
        `outer_links`, NetworkX's `density` and `conductance`, and the `top` members by degree.

        `by` is the name of an attribute; "host" or "domain", for ids that are URLs; or labels by
        id, as a `Table`, a dict, a frame or a `Path`, in which `label_column` chooses among several
        columns. A vertex without a label is in no group. With `weight`, edges count as that.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([(1, 2), (2, 1), (2, 3)])
        >>> graph.groups({1: "a", 2: "a", 3: "b"}).select("group", "pages", "top").to_list()
        [{'group': 'a', 'pages': 2, 'top': [2, 1]}, {'group': 'b', 'pages': 1, 'top': [3]}]
        """
        from mrgraph.algorithms.groups import groups

        labels, session = self._labels(by, label_column, weight), self._workspace.session
        return self._rows(groups(session, labels, weight is not None, self._has_twin_loops))

    def contract(
        self, by: Any, *, label_column: str | None = None, weight: str | None = None
    ) -> Self:
        """The graph of the `groups`, each a vertex with its label as its id, and its `size`. An
        edge's `weight` is the number of edges that it stands for, or the sum of this attribute.
        The edges inside a group are its self-loop.

        >>> from mrgraph import Graph
        >>> crawl = Graph.from_tables([("//a.org/1", "//b.org/"), ("//a.org/2", "//b.org/")])
        >>> crawl.contract("host").edges.to_list()
        [{'src': 'a.org', 'dst': 'b.org', 'weight': 2}]
        """
        from mrgraph.algorithms.groups import contract

        labels, session = self._labels(by, label_column, weight), self._workspace.session
        stored = contract(session, labels, weight is not None, self._has_twin_loops)
        return type(self)(self._workspace, stored)

    def spread_labels(
        self,
        labels: Any,
        *,
        label_column: str | None = None,
        tol: float = SPREAD_LABELS.option("tol").default,
        weight: str | None = None,
        into: str | Sequence[str] = ("label", "confidence"),
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Each vertex's likeliest label, and the chance that a random walk from it meets that one
        first. Edges count both ways. The known `labels` stay, and are given as `by` is for
        `groups`.

        >>> from mrgraph import Graph
        >>> path = Graph.from_tables([(1, 2), (2, 3), (3, 4), (5, 6)])
        >>> path.spread_labels({1: "red", 4: "blue"}).vertices.to_dict("label")
        {1: 'red', 2: 'red', 3: 'blue', 4: 'blue', 5: None, 6: None}
        """
        call = AlgorithmCall(self, SPREAD_LABELS, locals())
        from mrgraph.algorithms.learning.spreading import spread_labels

        known = self._labels(labels, label_column, None, "labels")
        given = call.session, call.graph(), call.limits()
        return call.as_graph(
            spread_labels(*given, labels=known, tol=tol, weighted=weight is not None)
        )

    def _labels(self, by: Any, column: str | None, weight: str | None, name: str = "by") -> Labels:
        from mrgraph.algorithms.groups import label_files, labels

        workspace, graph = self._workspace, self._plain(weight)
        if weight is not None and self._differs_by_direction({weight} & {*self.edge_attributes}):
            boundary.warn(
                f"the two directions of some edges differ in {weight!r}; that from the smaller id "
                "counts"
            )
        if isinstance(by, os.PathLike):
            with from_files.on_disk(workspace, [os.fspath(by)]) as (path,):
                return label_files.from_file(workspace.session, graph, path, ReadOptions(), column)
        if not isinstance(by, str):
            return self._labels_in(graph, by, column)
        boundary.no_effect(f"unless {name} is a table", label_column=column)
        graph = replace(graph, page_columns=self._stored().page_columns)
        if not (found := labels.by_name(workspace.session, graph, by)):
            raise UsageError(
                f'{name}={by!r} is not "host" or "domain", and no attribute of the vertices, which '
                f"have: {', '.join(graph.page_columns) or 'none'}. Give a file as a pathlib.Path"
            )
        return found

    def _labels_in(self, graph: StoredGraph, table: Any, column: str | None) -> Labels:
        from mrgraph.algorithms.groups import labels

        session = self._workspace.session
        rows = table.vertices if isinstance(table, AlgorithmMethods) else table
        query = from_memory.rows_of(self._workspace, rows, ("id", "label"), "the labels")
        key = from_memory.key_column(
            [name for name in query.types if name != column], None, from_memory.ID
        )
        if not from_memory.has_usual([key], from_memory.ID):
            boundary.warn(f"no column is called 'id', so {key!r} is taken for the ids")
        others = [name for name in query.types if name != key]
        frames.check_names([name := column or labels.label_column(session, others)], others)

        def batches(_: int, sheets: Iterable[Sheet]) -> list[Columns]:
            passing = (query.passing(sheet)[0] for sheet in sheets)
            return [
                {"id": table_sources.as_ids(sheet[key]), "label": sheet[name]}
                for sheet in passing
                if sheet.size
            ]

        with query.sheets(session) as sheets:
            return labels.from_rows(session, graph, sheets.map(batches), query.types[name])
