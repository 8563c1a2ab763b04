"""What a vertex program gives on a graph without vertices: no rows, but the usual columns."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import pyarrow as pa

from mrgraph.blocks.load import loading
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import MrgraphError
from mrgraph.graph.jobs import examples, table_sources
from mrgraph.graph.jobs.queries import page_values
from mrgraph.graph.methods import from_memory
from mrgraph.graph.workspace import Workspace
from mrgraph.pregel import Limits, VertexProgram, iterate


def run(
    workspace: Workspace, graph: StoredGraph, program: VertexProgram
) -> tuple[PageValues, examples.Types]:
    """The program's empty result, and its columns' types. Those are found by running one iteration
    on a made-up vertex with a self-loop."""
    result = iterate(workspace.session, graph, program)
    with contextlib.suppress(MrgraphError):  # a program need not work on made-up values
        sample = _sample(workspace, graph)
        tried = iterate(workspace.session, sample, program, Limits(max_iterations=1))
        held = page_values(tried, tried.names, 0)[0].read()
        return replace(result, names=tried.names), {name: held[name].type for name in held}
    return result, dict.fromkeys(result.names, pa.null())


def _sample(workspace: Workspace, graph: StoredGraph) -> StoredGraph:
    sources = []
    for label, keys, stored in (
        ("edges", ("src", "dst"), graph.link_columns),
        ("vertices", ("id",), graph.page_columns),
    ):
        types = dict.fromkeys(keys, graph.id_column.type) | examples.stored_types(stored)
        table = pa.table({name: examples.column(kind) for name, kind in types.items()})
        rows = from_memory.rows_of(workspace, table, keys, label)
        sources += table_sources.of_table(label, rows, keys)
    return loading.load_sources(workspace.session, sources, Shape()).graph
