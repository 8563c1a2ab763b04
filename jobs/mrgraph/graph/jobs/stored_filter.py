"""`--where` on a stored graph, whose links are not read again but filtered."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrgraph.blocks.stored import StoredGraph
from mrgraph.formats.sql.tree import Condition
from mrgraph.formats.text import text_arrays
from mrgraph.graph.jobs import sql_filters, transform, weighing
from mrgraph.graph.jobs.maps_and_filters import BlockVersion, Filter
from mrgraph.graph.jobs.queries import edge_query
from mrgraph.runtime.session import Session


@dataclass(frozen=True)
class _DropUnlinked:
    """An operation that drops the pages which were there only for links that are now gone, as
    filtering the files would. One with an attribute, or that never had a link, stays."""

    before: StoredGraph
    on_edges = False
    drops_rows = True

    def __call__(self, current: BlockVersion) -> BlockVersion:
        if current.block is None:
            return current
        was, stays = (_is_linked(it, current.block) for it in (self.before, current.graph))
        for column in current.attributes.read().values():
            stays |= text_arrays.present(column)
        return current.keep(np.flatnonzero(stays | ~was))


def _is_linked(graph: StoredGraph, block: int) -> np.ndarray:
    degrees = graph.degrees(block)
    return degrees["out_degree"] + degrees["in_degree"] > 0


def check(graph: StoredGraph, where: Condition) -> None:
    """Raise any mistake that the filter has for this graph's columns."""
    sql_filters.check(sql_filters.SqlFilter(where), edge_query(graph, with_ends=True).types)


def keep_links(session: Session, graph: StoredGraph, where: Condition) -> StoredGraph:
    """It takes two passes, as only the links that pass tell which pages have lost all theirs."""
    check(graph, where)
    passing = Filter(sql_filters.SqlFilter(where), on_edges=True)
    kept = transform.transform(session, graph, [passing])
    kept = transform.transform(session, kept, [_DropUnlinked(graph)])
    return weighing.weighed(session, kept)
