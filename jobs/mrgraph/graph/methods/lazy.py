"""What a graph is: a stored graph, or another graph and some operations that have yet to run."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any, Self

import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.blocks import symmetry
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.errors import UsageError
from mrgraph.graph import frames, showing
from mrgraph.graph.jobs import functions, randomness, transform, weighing
from mrgraph.graph.jobs.examples import stored_types
from mrgraph.graph.jobs.maps_and_filters import BlockVersion, Operation
from mrgraph.graph.jobs.pipeline import Pipeline
from mrgraph.graph.jobs.queries import edge_query, vertex_query
from mrgraph.graph.table import Table
from mrgraph.graph.workspace import Workspace
from mrgraph.terms import counted


class LazyGraph:
    """The base of `Graph`: its pending operations, and its tables and counts."""

    #: Whether an undirected graph stores each self-loop twice, as it does every other edge. One
    #: from `from_networkx` stores it once.
    _has_twin_loops = True

    def __init__(
        self,
        workspace: Workspace,
        base: StoredGraph | LazyGraph,
        pending: tuple[Operation, ...] = (),
        facts: dict[str, Any] | None = None,
    ) -> None:
        if not isinstance(workspace, Workspace):
            raise UsageError("make a graph with Graph.read, Graph.from_tables or the like")
        self._workspace, self._facts = workspace, facts or {}
        #: A stored or parent graph, and the operations pending on it. The pair is replaced as a
        #: whole, by the thread that has the lock.
        self._state = base, pending
        self._lock = threading.RLock()
        self._random_filters = {rows: functions.RandomFilters() for rows in ("vertices", "edges")}

    def _then(self, *operations: Operation, facts: dict[str, Any] | None = None) -> Self:
        """A new graph: this one with some further operations pending."""
        self._workspace.check_open()
        graph = type(self)(self._workspace, self, operations, self._facts | (facts or {}))
        graph._has_twin_loops = self._has_twin_loops
        return graph

    def _as(self, stored: StoredGraph) -> Self:
        """A new graph with this one's workspace and facts, whose data is `stored`."""
        graph = self._then()
        graph._state = stored, ()
        return graph

    def _plan(self) -> tuple[StoredGraph, list[Operation]]:
        """The nearest graph that is stored, and the operations that lead from it to this one."""
        graph: StoredGraph | LazyGraph = self
        operations: list[Operation] = []
        while isinstance(graph, LazyGraph):
            graph, earlier = graph._state
            operations[:0] = earlier
        return graph, operations

    def _stored(self) -> StoredGraph:
        """The graph in stored form. The first call runs the pending operations."""
        with self._lock:
            for ancestor in self._unrepeatable_ancestors():
                ancestor._stored()
            parent, own = self._state
            is_drawn = any(op.on_edges and _verdict_on(op).is_random for op in own)
            if is_drawn and isinstance(parent, LazyGraph) and parent._plan()[0].undirected:
                # Stored first, to tell whether the random function makes the directions differ.
                parent._stored()
            session, (before, operations) = self._workspace.session, self._plan()
            stored = transform.transform(session, before, operations) if operations else before
            self._state = stored, ()
            if is_drawn and before.undirected:
                self._check_draw(before)
            return stored

    def _unrepeatable_ancestors(self) -> list[LazyGraph]:
        """The pending graphs before this one whose functions may give another result next time,
        oldest first. Each is stored, so that all that is derived from it sees the same values."""
        found, graph = [], self._state[0]
        while isinstance(graph, LazyGraph):
            parent, operations = graph._state
            if not all(_verdict_on(operation).is_repeatable for operation in operations):
                found.append(graph)
            graph = parent
        return found[::-1]

    def _check_draw(self, before: StoredGraph) -> None:
        """Warn if a random function has treated an undirected edge's two directions differently."""
        after = self._stored()
        new = [name for name, c in after.link_columns.items() if c != before.link_columns.get(name)]
        if not after.undirected or (
            after.links == before.links and self._differs_by_direction(new)
        ):
            self._workspace.session.monitor.warn(
                "a random function draws separately for the two directions of an undirected edge, "
                "so a split puts some edges in both parts; to draw once, first keep one direction "
                "with `subgraph(edges=lambda t: t.src <= t.dst)`, and call undirected() afterwards"
            )

    def _differs_by_direction(self, names: Iterable[str]) -> bool:
        """Whether the graph is undirected, but the two directions of some edge differ in one of
        these attributes."""
        graph, session = self._stored(), self._workspace.session
        if not graph.undirected or not (names := list(names)):
            return False
        return not symmetry.is_symmetric(session, graph, names)

    def _weighed(self) -> StoredGraph:
        """The graph in stored form, with each vertex's out-weight up to date."""
        with self._lock:
            stored = weighing.weighed(self._workspace.session, self._stored())
            self._state = stored, ()
            return stored

    def _weights(self, weight: str | None) -> StoredColumn | None:
        """The edges' attribute that holds their weights, or None for no weights. The default name,
        "weight", need not exist. Missing values are warned of, and so is a missing "weight" if
        another attribute could have been meant."""
        stored, warn = self._stored().link_columns, self._workspace.session.monitor.warn
        if weight == "weight" and weight not in stored:
            if numbers := [name for name in stored if kinds.is_number(stored[name].type)]:
                warn(
                    "the edges have no attribute 'weight', so each weighs 1; "
                    f"weight={numbers[0]!r} uses that one"
                )
            return None
        if weight is None:
            return None
        frames.check_names([weight], stored)
        if not kinds.is_number((column := stored[weight]).type):
            raise UsageError(f"weights are numbers, but {weight!r} holds {column.type}")
        gaps = self._workspace.gaps
        if column not in gaps:
            session, graph = self._workspace.session, self._stored()
            gaps[column] = graph.links - weighing.count_filled(session, graph.link_blocks, [column])
        if gaps[column]:
            edges = counted(gaps[column], "edge")
            warn(
                f"{weight!r} is missing or NaN for {edges}, and counts as 1 there; "
                "map_edges can fill it in, and subgraph can drop those edges"
            )
        return column

    def _numbered(self) -> StoredGraph:
        """A stored graph with the same vertices, though perhaps other attributes. The pending
        operations run only if they may drop vertices."""
        stored, operations = self._plan()
        return self._stored() if Pipeline(stored, tuple(operations)).drops_pages else stored

    def _placed(self) -> StoredGraph:
        """A stored graph with the same vertices and edges, though perhaps other attributes. The
        pending operations run only if they may drop some."""
        stored, operations = self._plan()
        return self._stored() if any(op.drops_rows for op in operations) else stored

    @property
    def facts(self) -> dict[str, Any]:
        """Figures of the whole graph from the algorithms that led here, such as "modularity"."""
        return dict(self._facts)

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return self._numbered().pages

    @property
    def num_edges(self) -> int:
        """The number of edges, with repeats and self-loops."""
        return self._placed().links

    @property
    def vertex_attributes(self) -> dict[str, pa.DataType]:
        """The name and Arrow type of each attribute of the vertices."""
        return stored_types(self._stored().page_columns)

    @property
    def edge_attributes(self) -> dict[str, pa.DataType]:
        """The name and Arrow type of each attribute of the edges."""
        return stored_types(self._stored().link_columns)

    @property
    def vertices(self) -> Table:
        """A row for each vertex: `id`, and its attributes."""
        return self._table("vertices", lambda: vertex_query(self._stored()))

    @property
    def edges(self) -> Table:
        """A row for each edge: the ids `src` and `dst`, and its attributes."""
        return self._table("edges", lambda: edge_query(self._stored(), with_ends=False))

    @property
    def triplets(self) -> Table:
        """A row for each edge, with its ends: `src.id`, `src.age`, `dst.id`, `weight` and so on."""
        return self._table("edges", lambda: edge_query(self._stored(), with_ends=True))

    def _table(self, rows: str, query: Any) -> Table:
        self._workspace.check_open()
        table = Table(self._workspace, query if self._plan()[1] else query(), self.facts)
        table._random_filters = self._random_filters[rows]
        return table

    def compute(self) -> Self:
        """Run the pending maps, filters and joins now, so that graphs derived from this one
        share their result."""
        self._stored()
        return self

    def close(self) -> None:
        """Delete the scratch files. All graphs and tables that derive from one input share those,
        and are closed together. It waits for the calls that other threads have begun."""
        self._workspace.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._workspace.closed:
            return "<Graph, closed>"
        graph, operations = self._plan()
        pipeline = Pipeline(graph, tuple(operations))
        _, pages, links = pipeline.tried()
        vertices, edges = counted(graph.pages, "vertex", "vertices"), counted(graph.links, "edge")
        if pipeline.drops_pages:
            vertices = f"at most {vertices}"
        if pipeline.drops_links:
            edges = f"at most {edges}"
        runner = self._workspace.session.options.runner
        if operations:
            runner += f"; {counted(len(operations), 'operation')} pending"
        return f"<Graph of {vertices}{_listed(pages)} and {edges}{_listed(links)}, {runner}>"


def _verdict_on(operation: Operation) -> randomness.Verdict:
    return functions.verdict_on(getattr(operation, "function", None))


def _listed(stage: BlockVersion) -> str:
    """The attributes and their types, for `repr`. One that a pending operation sets is listed
    without a type, since only the tasks will know it."""
    held = stage.attributes
    listed = [
        name if name in stage.changed else f"{name}: {showing.type_name(held[name].type)}"
        for name in held.names
    ]
    return f" ({', '.join(listed)})" if listed else ""
