"""The methods that export a graph: to files, to networkx and to scipy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.blocks import attributes, saving, symmetry
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.write import graph_writer, result_writer
from mrgraph.errors import UsageError
from mrgraph.formats import outputs
from mrgraph.graph.jobs import arrow_columns, transform, written
from mrgraph.graph.jobs.maps_and_filters import AsText
from mrgraph.graph.jobs.queries import NUMBERS, EdgeRows, Query
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.graph.table import Table
from mrgraph.graph.workspace import Path

if TYPE_CHECKING:
    import networkx as nx
    import scipy.sparse

_FORMATS = (*result_writer.FORMATS, *graph_writer.XML_FORMATS)


class Exports(LazyGraph):
    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Store the graph in a folder, packed. `Graph.read` and every command open it at once."""
        with self._workspace.publishing(path, overwrite, format="graph") as folder:
            session = self._workspace.session
            saving.save(session, transform.compacted(session, self._weighed()), folder)

    def write(self, path: Path, format: str = "csv", *, overwrite: bool = False) -> None:
        """Write the graph to a folder as `mrgraph convert` does: in a format of `Table.write`, or
        as lines, graphml or gexf. `Graph.read` restores it from parquet exactly, and from csv, tsv
        and jsonl but for lists and the like. It warns of attributes that the format cannot hold."""
        if format not in _FORMATS:
            raise UsageError(f"the format is one of {', '.join(_FORMATS)}, not {format!r}")
        session, graph = self._workspace.session, self._stored()
        is_restored = format in written.RESTORED
        about = {"typed graph": written.describe(graph, format)} if is_restored else {}
        with self._workspace.publishing(path, overwrite, format=format, **about) as folder:
            spelled = graph if format in outputs.BINARY else self._for_text(format)
            done = graph_writer.export(session, spelled, folder, format, self._has_twin_loops)
            if format == "delta" and (done.page_columns or done.isolated):
                session.monitor.warn(
                    "a Delta table has only the edges; write `vertices` to another"
                )
            if lost := done.lost:
                session.monitor.warn(f"left out the edges' {_quoted(lost)}; parquet keeps all")
        stored = [*graph.page_columns.items(), *graph.link_columns.items()]
        if texts := [
            n for n, c in stored if n not in lost and not written.survives(c.type, format)
        ]:
            session.monitor.warn(
                f"{format} holds {_quoted(texts)} as text; parquet keeps all types"
            )

    def to_networkx(self, *, directed: bool = True) -> nx.MultiGraph:
        """The whole graph in the driver's memory, without the attributes that are missing.

        It is a `MultiDiGraph`. With `directed=False`, a graph that has each edge both ways gives a
        `MultiGraph`, with one edge for each such pair.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b", 2.5)]).undirected()
        >>> list(graph.to_networkx().edges(data=True))
        [('a', 'b', {'weight': 2.5}), ('b', 'a', {'weight': 2.5})]
        >>> list(graph.to_networkx(directed=False).edges(data=True))
        [('a', 'b', {'weight': 2.5})]
        """
        return self._networkx(directed, self._has_twin_loops)

    def _networkx(self, directed: bool, joins_twin_loops: bool) -> nx.MultiGraph:
        import networkx as nx

        session, stored = self._workspace.session, self._stored()
        if not directed and not symmetry.is_symmetric(session, stored, list(stored.link_columns)):
            if not symmetry.is_symmetric(session, stored):
                raise UsageError("some edges go only one way; undirected() adds the other")
            session.monitor.warn(
                "the two directions of some edges have different attributes; those from the "
                "smaller id are kept"
            )
        graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
        graph.add_nodes_from((row.pop("id"), _present(row)) for row in self.vertices.to_list())
        edges = self.edges.to_list()
        if not directed:
            place = {id: number for number, id in enumerate(graph)}
            edges = [row for row in edges if place[row["src"]] <= place[row["dst"]]]
            if joins_twin_loops:
                edges = list(_without_twin_loops(edges))
        graph.add_edges_from((row.pop("src"), row.pop("dst"), _present(row)) for row in edges)
        return graph

    def to_scipy(self, weight: str | None = "weight") -> scipy.sparse.csr_array:
        """The adjacency matrix, in the driver's memory. Its rows and columns are in the order of
        `vertices`. Repeated edges add up, each with its `weight`, or else 1.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b", 2), ("a", "b", 3)]).to_scipy().toarray().tolist()
        [[0, 5], [0, 0]]
        """
        import scipy.sparse

        column, graph = self._weights(weight), self._stored()
        graph = replace(graph, link_columns={"weight": column} if column else {})
        types = dict.fromkeys(NUMBERS, pa.int64()) | ({"weight": column.type} if column else {})
        table = Table(self._workspace, Query(EdgeRows(graph, False), types)).to_arrow()
        values = np.ones(len(table), np.int64)
        if column:
            weights = arrow.whole(table["weight"])
            is_whole = pa.types.is_integer(weights.type)
            values = (
                arrow.to_numpy(weights.fill_null(1)) if is_whole else attributes.weights(weights)
            )
        ends = tuple(arrow.to_numpy(table[name]) for name in NUMBERS)
        return scipy.sparse.csr_array((values, ends), (graph.pages, graph.pages))

    def _for_text(self, format: str) -> StoredGraph:
        """The stored graph, with the attributes whose types this format cannot write turned to
        text."""
        graph, operations = self._stored(), []
        for stored, on_edges in ((graph.page_columns, False), (graph.link_columns, True)):
            lists = format not in graph_writer.XML_FORMATS
            if names := tuple(
                n for n, c in stored.items() if not arrow_columns.has_text(c.type, lists)
            ):
                operations.append(AsText(names, on_edges))
        return self._then(*operations)._stored()


def _without_twin_loops(edges: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The edges, with one self-loop for each pair of equal ones. An undirected graph stores a
    self-loop twice, once for each direction."""
    unpaired: set[str] = set()
    for edge in edges:
        if edge["src"] == edge["dst"]:
            key = repr(edge)
            if key in unpaired:
                unpaired.remove(key)
                continue
            unpaired.add(key)
        yield edge


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names))


def _present(row: dict[str, Any]) -> dict[str, Any]:
    return {name: cell for name, cell in row.items() if cell is not None}
