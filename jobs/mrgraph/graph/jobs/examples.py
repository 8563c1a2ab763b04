"""The types of columns that came out without a single value.

Only running a function tells what it returns. So the driver runs it on one made-up row, which
gives a result of no rows the schema that it would have with rows.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.graph.frames import ENDS, Sheet
from mrgraph.graph.jobs.maps_and_filters import BlockVersion, GroupEdges, Join, Operation

Types = dict[str, pa.DataType]


def column(kind: pa.DataType, size: int = 1) -> pa.Array:
    """Made-up values of a type, or missing ones if the type is an unusual one."""
    if kinds.is_text(kind):
        return pa.array(["a"] * size, kinds.TEXT).cast(kind)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return pa.array([column(kind.value_type).to_pylist()] * size, kind)
    with contextlib.suppress(pa.ArrowException, TypeError):
        return pa.array([True if kind == pa.bool_() else 1] * size, kind)
    return pa.nulls(size, kind)


def types_from(make: Callable[[Sheet], Mapping[str, pa.Array]], given: Types) -> Types | None:
    """The types that `make` returns for a made-up row, or else for no rows. None if both fail."""
    for size in (1, 0):
        sheet = Sheet.of({name: column(kind, size) for name, kind in given.items()}, size)
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            return {name: made.type for name, made in make(sheet).items()}
    return None


def stored_types(stored: Mapping[str, StoredColumn]) -> Types:
    return {name: found.type for name, found in stored.items()}


def of_ends(graph: StoredGraph, vertex: Types) -> Types:
    """A triplet's columns beside the edge's attributes, where vertices have these."""
    own = {"id": graph.id_column.type, **vertex}
    return {f"{end}.{name}": kind for end in ENDS for name, kind in own.items()}


def after(graph: StoredGraph, operations: Sequence[Operation]) -> tuple[Types, Types]:
    """The attributes of the vertices, and of the edges, after some operations."""
    vertex, edge = stored_types(graph.page_columns), stored_types(graph.link_columns)
    for operation in operations:
        if operation.drops_rows and not isinstance(operation, GroupEdges):
            continue
        own = edge if operation.on_edges else vertex
        given = (
            of_ends(graph, vertex) if operation.on_edges else {"id": graph.id_column.type}
        ) | own
        made = types_from(partial(_applied, graph, operation, list(own)), given)
        made = own if made is None else made
        vertex, edge = (vertex, made) if operation.on_edges else (made, edge)
    return vertex, edge


def _applied(
    graph: StoredGraph, operation: Operation, names: list[str], sheet: Sheet
) -> dict[str, pa.Array]:
    if isinstance(operation, GroupEdges):  # a merge takes two rows
        sheet = sheet.take(np.zeros(2 * sheet.size, np.int64))
    structure = sheet.select(name for name in sheet.names if name not in names)
    current = BlockVersion(graph, None, sheet.select(names), structure.take)
    if not isinstance(operation, Join):
        return operation(current).attributes.read()
    types = operation.types
    if graph.pages:  # what an algorithm or a program returns is known only from its values
        found = operation.lookup(0)[0]
        types = {name: found[name].type for name in types}
    rows = Sheet.of({name: column(kind, sheet.size) for name, kind in types.items()}, sheet.size)
    return operation.joined(current, rows, current.positions).attributes.read()
