"""`--where` on a stored graph, whose links are not read again but filtered."""

from __future__ import annotations

from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.sql.tree import Condition
from mrgraph.graph.jobs import sql_filters, transform, weighing
from mrgraph.graph.jobs.maps_and_filters import Filter
from mrgraph.graph.jobs.queries import edge_query
from mrgraph.runtime.session import Session


def keep_links(session: Session, graph: StoredGraph, where: Condition) -> StoredGraph:
    function = sql_filters.SqlFilter(where)
    sql_filters.check(function, edge_query(graph, with_ends=True).types)
    kept = transform.transform(session, graph, [Filter(function, on_edges=True)])
    return weighing.weighed(session, kept)
