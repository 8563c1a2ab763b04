"""Users' in-memory data as Arrow tables, and those as rows that tasks can read."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError, UsageError
from mrgraph.graph import arguments, frames, spark_frames
from mrgraph.graph.collecting import Collectable
from mrgraph.graph.jobs import arrow_columns
from mrgraph.graph.jobs.queries import PacketRows, Query
from mrgraph.graph.methods import from_streams
from mrgraph.graph.workspace import Workspace
from mrgraph.storage import packets

ID = ("id", "page", "vertex", "node")
SOURCE = ("src", "source", "from", "src.id")
TARGET = ("dst", "target", "to", "dst.id")
_SAMPLED_ROWS = 1000


def rows_of(
    workspace: Workspace, data: Any, fields: Sequence[str], label: str, key: str | None = None
) -> Query:
    """A query for the rows of in-memory data, a stream, a Spark DataFrame or a `Table`. `fields`
    are the column names for plain tuples, and `key` is a column that the user named. The rows are
    saved in scratch space, since the plan that is sent to tasks must be small."""
    if isinstance(data, Collectable):
        return data._within(workspace)
    paths: list[str] = []
    try:
        if spark_frames.is_frame(data):
            return spark_frames.rows_of(workspace, data)
        pandas = sys.modules.get("pandas")
        is_pandas = pandas and isinstance(data, pandas.DataFrame | pandas.Series)
        for given in (not is_pandas and from_streams.tables_of(data)) or [data]:
            table = _table(given, fields, key)
            for start in range(0, max(len(table), 1), from_streams.PART_ROWS):
                part = table[start : start + from_streams.PART_ROWS]
                paths.append(packets.save(workspace.new_path(), part))
    except (UsageError, pa.ArrowException, OverflowError) as error:
        raise InputError(str(error), label) from None
    return PacketRows.of(paths, table.schema).query()


def key_column(names: Iterable[str], chosen: str | None, usual: Sequence[str]) -> str:
    """The chosen column, or one with a usual name, or else the first."""
    names = list(names)
    if chosen is not None:
        frames.check_names([chosen], names)
        return chosen
    if not names:
        raise UsageError(f"the table has no column for {usual[0]!r}")
    return next((name for word in usual for name in names if name.lower() == word), names[0])


def has_usual(names: Iterable[str], usual: Sequence[str]) -> bool:
    return any(str(name).lower() in usual for name in names)


def of_matrix(matrix: Any, ids: Any, weight: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """A square matrix's edges and vertices, as dicts of columns."""
    import scipy.sparse

    try:
        entries = scipy.sparse.coo_array(matrix, copy=True)
    except (TypeError, ValueError) as error:
        raise UsageError(f"from_scipy takes a sparse or dense matrix: {error}") from None
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise UsageError(f"an adjacency matrix is square, and this one's shape is {entries.shape}")
    ids = arguments.as_list(ids) if hasattr(ids, "columns") else ids
    ids = _column("ids", np.arange(entries.shape[0]) if ids is None else ids)
    if not len(ids) == len(ids.unique()) == entries.shape[0]:
        raise UsageError(f"ids needs {entries.shape[0]:,} different ids, one for each row")
    entries.sum_duplicates()
    edges = {"src": arrow.take(ids, entries.row), "dst": arrow.take(ids, entries.col)}
    values = entries.data.astype(np.int64) if entries.dtype == bool else entries.data
    return edges | ({weight: values} if weight else {}), {"id": ids}


def of_networkx(graph: Any) -> tuple[list[Any], list[Any]]:
    """A NetworkX graph's edges and vertices, as tuples that end in a dict of attributes."""
    edges = list(graph.edges(data=True))
    if not graph.is_directed():
        edges += [(target, source, data) for source, target, data in edges if source != target]
    return edges, list(graph.nodes(data=True))


def _table(data: Any, fields: Sequence[str], key: str | None) -> pa.Table:
    if hasattr(data, "tocoo"):
        raise UsageError("this is a matrix, which Graph.from_scipy takes")
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.Series):
        data = data.to_frame(fields[-1] if data.name is None else data.name)
        data = data.rename_axis(fields[0]).reset_index()
    if pandas and isinstance(data, pandas.DataFrame):
        has_key = key in data.columns or has_usual(data.columns, (*ID, *SOURCE))
        is_named = any(name is not None for name in data.index.names)
        if is_named and not set(data.index.names) & set(data.columns):
            data = data.reset_index()
        elif not has_key and fields[0] == "id" and not isinstance(data.index, pandas.RangeIndex):
            data = data.rename_axis("id").reset_index()
        data = pa.Table.from_pandas(data, preserve_index=False)
    elif not isinstance(data, pa.Table) and hasattr(data, "__arrow_c_stream__"):
        data = pa.chunked_array(data).to_pylist()  # a Series
    if isinstance(data, pa.Table):
        if len(set(data.column_names)) < data.num_columns:
            raise UsageError("two columns have the same name")
        held = dict(zip(data.column_names, data.columns, strict=True))
    elif isinstance(data, Mapping) and _holds_columns(data, key or fields[0], fields[0] == "src"):
        held = dict(data)
    elif isinstance(data, Mapping):
        held = _transposed(data.items(), fields) if data else {name: [] for name in fields}
    elif isinstance(data, Iterable) and not isinstance(data, str | bytes):
        held = _transposed(data.tolist() if isinstance(data, np.ndarray) else data, fields)
    else:
        raise UsageError(f"expected a table, a dict or some tuples, not {data!r}")
    return arrow.table({str(name): _column(name, column) for name, column in held.items()})


def _holds_columns(data: Mapping[Any, Any], key: str, of_edges: bool) -> bool:
    """Whether a dict is `{name: column}`, and not `{id: value}` or `{id: neighbours}`."""
    are_columns = all(
        hasattr(column, "__len__") and not isinstance(column, str | Mapping)
        for column in data.values()
    )
    if not are_columns or key in data or has_usual(data, (*ID, *SOURCE)):
        return are_columns
    if not of_edges or not data:
        return False
    held = {str(cell) for column in data.values() for cell in islice(column, _SAMPLED_ROWS)}
    are_names = all(isinstance(name, str) and name not in held for name in data)
    if not are_names or len({len(column) for column in data.values()}) > 1:
        raise UsageError(
            "this dict seems to hold each vertex's neighbours, and not columns of one length; give "
            "[(a, b) for a in neighbours for b in neighbours[a]]"
        )
    return True


def _transposed(rows: Iterable[Any], fields: Sequence[str]) -> dict[str, list[Any]]:
    keys = fields[: 2 if fields[0] == "src" else 1]
    records: list[Mapping[str, Any]] = []
    for index, row in enumerate(rows, 1):
        row = row._asdict() if hasattr(row, "_asdict") else row
        if not isinstance(row, Mapping):
            given = list(row) if isinstance(row, tuple | list) else [row]
            more = given.pop() if given and isinstance(given[-1], Mapping) else {}
            if not len(keys) <= len(given) <= len(fields):
                raise UsageError(
                    f"row {index} is {row!r}, but the columns are {', '.join(fields)}; name the "
                    "attributes, or end each tuple with a dict of them"
                )
            row = dict(zip(fields, given, strict=False))
            if taken := set(row) & set(more):
                raise UsageError(f"row {index} has an attribute called {taken.pop()!r}; rename it")
            row |= more
        records.append(row)
    names = dict.fromkeys(name for record in records for name in record) or keys
    return {name: [record.get(name) for record in records] for name in names}


def _column(name: str, column: Any) -> pa.Array:
    try:
        return arrow_columns.given(column)
    except UsageError as error:
        raise UsageError(f"in {name!r}, {error}") from None
