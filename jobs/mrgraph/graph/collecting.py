"""The methods that export a table: to files, to the driver's memory, and to other libraries."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from mrgraph.errors import UsageError
from mrgraph.formats import outputs
from mrgraph.graph import boundary, frames
from mrgraph.graph.jobs.functions import RandomFilters
from mrgraph.graph.jobs.queries import EdgeRows, PacketRows, Query, Spilled
from mrgraph.graph.jobs.tabulating import TableOutput, spill, tabulate
from mrgraph.graph.workspace import Path, Workspace
from mrgraph.storage import files, packets

if TYPE_CHECKING:
    import pandas as pd


class Collectable:
    def __init__(
        self,
        workspace: Workspace,
        query: Query | Callable[[], Query],
        facts: dict[str, Any] | None = None,
        held: pa.Table | None = None,
    ) -> None:
        self._workspace, self._planned, self._held = workspace, query, held
        #: Figures of the whole graph from the algorithm that made these rows.
        self.facts = facts or {}
        self._count = None if held is None else len(held)
        self._copy: PacketRows | None = None
        self._random_filters = RandomFilters()
        self._lock = threading.RLock()

    @property
    def _query(self) -> Query:
        """The query for the rows. The first use runs the graph's pending operations, if any."""
        with self._lock:
            if not isinstance(query := self._planned, Query):
                query = self._planned = query()
            return query

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self._query.types)

    def write(self, path: Path, format: str = "csv", *, overwrite: bool = False) -> None:
        """Write a folder of parts as csv, plain-csv, tsv, jsonl, parquet or orc, or a Delta table
        as delta. It appears whole or not at all."""
        if format not in outputs.TABLES:
            raise UsageError(f"the format is one of {', '.join(outputs.TABLES)}, not {format!r}")
        # The manifest says what the rows are, so that vertices are never read back as edges.
        first, *others = self.columns
        has_values = first == "id" and not {"src", "dst", "neighbor", "landmark"} & {*others}
        holds = "values" if has_values else "rows"
        about = {"format": format, "holds": holds, **self._for_manifest()}
        with self._workspace.publishing(path, overwrite, **about) as folder:
            self._write_parts(folder, format)

    def _for_manifest(self) -> dict[str, Any]:
        return {}

    def _write_parts(self, folder: str, format: str) -> None:
        output = TableOutput(folder, format)
        if not tabulate(self._workspace.session, self._query, output, "write"):
            output.store(self._query.empty(), 0)

    def to_arrow(self) -> pa.Table:
        """All rows, in the driver's memory. Vertices come in the order of their ids."""
        if self._held is not None:
            return self._held
        with self._spilled(self._query, "collect") as spilled:
            return spilled.rows.whole()

    def to_batches(self) -> pa.RecordBatchReader:
        """All rows as a stream, of which the driver holds one part at a time. The graph must stay
        open while it is read."""
        if self._held is not None:
            return self._held.to_reader()
        if self._copy is None:  # DuckDB asks several times
            output = TableOutput(self._workspace.new_path())
            self._copy = spill(self._workspace.session, self._query, output, "collect").rows
        rows = self._copy

        def batches() -> Iterator[pa.RecordBatch]:
            for part in rows.parts:
                with self._workspace.in_use():
                    self._workspace.check_open()
                    table = rows.table(part)
                yield from table.to_batches()

        return pa.RecordBatchReader.from_batches(pa.schema(rows.types), batches())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_batches().__arrow_c_stream__(requested_schema)

    def to_pandas(self) -> pd.DataFrame:
        """As `to_arrow`. Integers with missing values get pandas' nullable type, and stay exact."""
        import pandas as pd

        table = self.to_arrow()
        frame = table.to_pandas()
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_integer(column.type) and column.null_count:
                nullable = pd.api.types.pandas_dtype(str(column.type).title().replace("Ui", "UI"))
                frame[name] = column.to_pandas(types_mapper={column.type: nullable}.get)
        return frame

    def to_spark(self, spark: Any = None) -> Any:
        """All rows as a Spark DataFrame, without passing through the driver. It belongs to `spark`,
        or else to the session that the graph came from, or to the active one. It can still be used
        after the graph is closed."""
        from mrgraph.graph import spark_frames

        return spark_frames.frame_of(self._workspace, self._query, spark)

    def to_list(self) -> list[dict[str, Any]]:
        """As `to_arrow`, with a dict for each row."""
        return self.to_arrow().to_pylist()

    def to_dict(self, column: str | None = None) -> dict[Any, Any]:
        """A dict from the first column's values to those of `column`, by default the last."""
        key, column = self.columns[0], column or self.columns[-1]
        frames.check_names([column], self.columns)
        query = replace(self._query, types={n: self._query.types[n] for n in (key, column)})
        table = Collectable(self._workspace, query, held=self._held).to_arrow()
        made = dict(zip(table[key].to_pylist(), table[column].to_pylist(), strict=True))
        if len(made) < len(table):
            boundary.warn(f"values of {key!r} repeat, and a dict keeps the last; to_list keeps all")
        return made

    @contextlib.contextmanager
    def _spilled(self, query: Query, label: str, prepare: Any = None) -> Iterator[Spilled]:
        folder = self._workspace.new_path()
        try:
            yield spill(self._workspace.session, query, TableOutput(folder, prepare=prepare), label)
        finally:
            files.remove(folder)

    def _within(self, workspace: Workspace) -> Query:
        """A query for these rows that the tasks of `workspace` can read. They are copied there if
        need be."""
        if self._held is not None:
            paths = [packets.save(workspace.new_path(), self._held)]
            return PacketRows.of(paths, self._held.schema).query()
        with self._workspace.in_use():
            query = self._query
            if workspace is self._workspace and not isinstance(query.rows, EdgeRows):
                return query
            session, folder = self._workspace.session, workspace.new_path()
            if session.runner.shares_disk or files.is_remote(folder):
                return spill(session, query, TableOutput(folder), "collect").rows.query()
            with self._spilled(query, "collect") as spilled:
                paths = [files.join(folder, f"{part:06d}") for part in spilled.rows.parts]
                for old, new in zip(spilled.rows.paths, paths, strict=True):
                    files.copy(old, new)
                return replace(spilled.rows, paths=paths).query()
