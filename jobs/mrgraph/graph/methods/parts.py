"""The methods that take a part of a graph, or put two graphs together."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral, Real
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import kinds
from mrgraph.blocks import named_pages, symmetry
from mrgraph.blocks.load import loading
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import UsageError
from mrgraph.graph.jobs import examples, joining, neighbours, table_sources
from mrgraph.graph.jobs.maps_and_filters import (
    AddMissing,
    KeepDrawn,
    KeepFound,
    Linked,
    Lookup,
    Numbered,
)
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods, Ids
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.graph.showing import type_name
from mrgraph.graph.table import Table
from mrgraph.pregel import Limits
from mrgraph.pregel.driver import MAX_ITERATIONS


class Parts(AlgorithmMethods):
    def ego(self, sources: Ids, hops: int = 1, *, direction: str = "out") -> Self:
        """These vertices, those within so many hops "out", "in" or "both" ways, and all edges
        among them.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2), (2, 3), (3, 4)]).ego(2, direction="both").edges.to_list()
        [{'src': 1, 'dst': 2}, {'src': 2, 'dst': 3}]
        """
        graph, chosen = self._plain(), self._ids(sources)
        if not chosen:
            raise UsageError("sources must name at least one vertex")
        neighbours.senders(direction)  # refuses a wrong one, even for 0 hops
        found: list[Lookup] = [Numbered(graph, named_pages.numbers(graph, chosen, "sources"))]
        if hops != 0:
            from mrgraph.algorithms.neighbors import neighbors

            session = self._workspace.session
            near = self._rows(neighbors(session, graph, hops, sources=chosen, direction=direction))
            found.append(self._found(near, "neighbor"))
        return self._then(KeepFound(tuple(found)))

    def drop_isolated(self) -> Self:
        """The graph without the vertices that have no edge.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2)], [1, 2, 3]).drop_isolated().num_vertices
        2
        """
        return self._then(KeepFound((Linked(self._placed()),)))

    def largest_component(
        self, *, strong: bool = False, max_iterations: int = MAX_ITERATIONS
    ) -> Self:
        """The weak, or `strong`, component with the most vertices; of equals, the one with the
        smallest id.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2), (3, 4), (4, 5)]).largest_component().vertices.to_list()
        [{'id': 3}, {'id': 4}, {'id': 5}]
        """
        if not (graph := self._plain()).pages:
            return self
        from mrgraph.algorithms.components import components
        from mrgraph.algorithms.scc import scc

        label = scc if strong else components
        result = label(self._workspace.session, graph, Limits(None, max_iterations))
        labels = self._rows(replace(result, page_valued=()), "label", {"label": pa.int64()})
        (largest,) = labels.group_by("label").count().top(1).to_dict()
        members = labels.filter(pc.field("label") == largest)
        return self._then(KeepFound((self._found(members, "id"),)))

    def split_edges(self, fraction: float, seed: int = 0) -> tuple[Self, Self]:
        """Two graphs with all the vertices: one with about this fraction of the edges, at random,
        and one with the rest. All edges between two vertices stay together, whichever way they go,
        so neither part tells of the other's.

        >>> from mrgraph import Graph
        >>> train, test = Graph.from_tables([(0, n) for n in range(1000)]).split_edges(0.8)
        >>> round(train.num_edges, -2), train.num_edges + test.num_edges
        (800, 1000)
        """
        if not (isinstance(fraction, Real) and 0 <= float(fraction) <= 1):
            raise UsageError(f"fraction must be from 0 to 1, not {fraction!r}")
        if not isinstance(seed, Integral):
            raise UsageError(f"seed must be a whole number, not {seed!r}")
        self.compute()  # the draws are by the vertices' numbers, and both parts must see the same
        drawn = KeepDrawn(float(fraction), int(seed))
        return self._then(drawn), self._then(replace(drawn, inverted=True))

    def union(self, other: LazyGraph) -> Self:
        """The vertices of both graphs, once for each id, and all edges of both. Where both give a
        vertex an attribute, `other`'s counts. `group_edges` merges the edges that they share.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2)]).union(Graph.from_tables([(1, 2), (2, 3)]))
        <Graph of 3 vertices and 3 edges, inline>
        """
        if not isinstance(other, LazyGraph):
            raise UsageError(f"union takes a Graph, not a {type(other).__name__}")
        both, workspace, sources = (self, other), self._workspace, []
        for a, b in ((g.vertex_attributes for g in both), (g.edge_attributes for g in both)):
            for name in a.keys() & b.keys():
                mixes = kinds.common(a[name], b[name]) == kinds.TEXT
                if mixes and not all(
                    kinds.is_text(k) or k == pa.null() for k in (a[name], b[name])
                ):
                    here, there = map(type_name, (a[name], b[name]))
                    raise UsageError(f"{name!r} is {here} in this graph, and {there} in the other")
        for graph in both:
            vertices, edges = graph.vertices._within(workspace), graph.edges._within(workspace)
            sources += table_sources.of_table("edges", edges, ("src", "dst"))
            sources += table_sources.of_table("vertices", vertices, ("id",))
        shape = Shape(strategy=self._stored().strategy)
        stored = loading.load_sources(workspace.session, sources, shape).graph
        parts = [graph._stored() for graph in both]
        undirected = all(part.undirected for part in parts) or (
            any(part.undirected and part.links for part in parts)
            and symmetry.is_symmetric(workspace.session, stored)
        )
        order = stored.order if stored.pages else parts[0].order
        stored = replace(stored, undirected=undirected, order=order)
        graph = type(self)(workspace, stored, _lost_attributes(stored, *parts))
        with_loops = [g for g in both if g._stored().counts.get("self_loops")]
        graph._has_twin_loops = all(g._has_twin_loops for g in with_loops)
        return graph

    def _found(self, table: Table, key: str) -> Lookup:
        query = table.select(key)._query
        return joining.align(self._workspace.session, self._stored(), query, key)


def _lost_attributes(union: StoredGraph, a: StoredGraph, b: StoredGraph) -> tuple[AddMissing, ...]:
    """The operations that give a union those attributes of `a` and `b` that loading left out,
    because no row had them."""
    sides = (
        (union.page_columns, a.page_columns | b.page_columns, False),
        (union.link_columns, a.link_columns | b.link_columns, True),
    )
    return tuple(
        AddMissing(examples.stored_types(wanted), on_edges)
        for loaded, wanted, on_edges in sides
        if wanted.keys() - loaded.keys()
    )
