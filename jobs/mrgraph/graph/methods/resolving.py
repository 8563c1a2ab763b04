"""`Graph.resolve`: from a table of records to their clusters."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mrgraph.algorithms.resolve import Resolved, resolve
from mrgraph.arrays import kinds
from mrgraph.blocks.load import record_tables
from mrgraph.blocks.load.record_tables import HIGHEST, InputTable
from mrgraph.blocks.results import Rows
from mrgraph.blocks.strategies import Shape
from mrgraph.catalog import resolve as rules
from mrgraph.errors import UsageError
from mrgraph.formats.model import ReadOptions, RecordColumns
from mrgraph.graph import boundary, frames
from mrgraph.graph.jobs import table_sources
from mrgraph.graph.jobs.queries import Query, ResultRows
from mrgraph.graph.methods import constructors, from_files, from_memory, from_tables
from mrgraph.graph.methods.constructors import ColumnTypes, RunnerName
from mrgraph.graph.table import Table
from mrgraph.graph.workspace import Workspace
from mrgraph.storage import files, manifests


class Clusters(Table):
    """The rows `id, cluster, size` of `Graph.resolve`. `write` stores them as the command does, so
    that either can take them as the previous result."""

    def __init__(self, workspace: Workspace, resolved: Resolved) -> None:
        def table(rows: Rows | None) -> Table | None:
            return Table(workspace, _query_of(rows)) if rows else None

        super().__init__(workspace, _query_of(resolved.rows), resolved.rows.facts)
        #: Rows `key, value, records`, or None without `max_key_size`.
        self.common_keys = table(resolved.common_keys)
        #: Rows `change, previous, cluster, records`, or None without `previous`.
        self.changes = table(resolved.changes)

    def _for_manifest(self) -> dict[str, Any]:
        return {"facts": self.facts}

    def _write_parts(self, folder: str, format: str) -> None:
        super()._write_parts(folder, format)
        beside = {manifests.COMMON_KEYS: self.common_keys, manifests.CHANGES: self.changes}
        for name, table in beside.items():
            if table is not None:
                table._write_parts(files.join(folder, name), format)


class Resolving:
    @classmethod
    def resolve(
        cls,
        records: Any,
        id_column: str = "id",
        key: str | Sequence[str] = (),
        *,
        max_key_size: int | None = None,
        matches: Any = None,
        score_column: str | None = None,
        min_score: float | None = None,
        previous: Any = None,
        source_column: str | None = None,
        target_column: str | None = None,
        where: str | None = None,
        as_of: int | None = None,
        format: str = "auto",
        encoding: str | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
        member: str | None = None,
        null: str | Sequence[str] = (),
        id_type: str | None = None,
        column_type: ColumnTypes = (),
        skip_bad_lines: bool = False,
        partitions: int | None = None,
        runner: RunnerName | None = None,
        runner_args: Sequence[str] = (),
    ) -> Clusters:
        """Rows `id, cluster, size`. Records that share a value in a `key` column, or that a pair of
        `matches` names, are in one cluster. Clusters keep their numbers from a `previous` result.

        Each of the three tables is a path, or anything with named columns that `from_tables` takes,
        such as a graph's `vertices`. The other keywords are the command's options. The result also
        has the tables `common_keys` and `changes`.

        >>> from mrgraph import Graph
        >>> people = {"id": [1, 2, 3], "mail": ["a@x", "b@x", "a@x"], "phone": ["5", None, None]}
        >>> Graph.resolve(people, key=["mail", "phone"]).head()
        id  cluster  size
         1        1     2
         2        2     1
         3        1     2
        """
        keys = tuple(dict.fromkeys(frames.names_in(key)))
        rules.check(id_column, keys, matches, score_column, min_score)
        if max_key_size is not None and (type(max_key_size) is not int or max_key_size < 1):
            raise UsageError(f"max_key_size is a whole number of at least 1, not {max_key_size!r}")
        of_files = {"as_of": as_of, "format": format, "encoding": encoding, "member": member}
        of_files |= {"delimiter": delimiter, "header": header}
        options = constructors.read_options(
            (None, None, None),
            null,
            column_type,
            where,
            records=RecordColumns(id_column, keys),
            id_type=id_type,
            skip_bad_lines=skip_bad_lines,
            **of_files,
        )
        of_pairs = record_tables.for_matches(options, score_column, min_score)
        of_pairs = replace(of_pairs, source_column=source_column, target_column=target_column)
        if not _is_path(records):
            boundary.no_effect("on a table in memory", **of_files)
        if matches is None:
            ends = {"source_column": source_column, "target_column": target_column}
            boundary.no_effect("without matches", **ends)

        chosen = constructors.runner_for([records, matches, previous], runner, runner_args)
        with constructors.opened(*chosen) as workspace, contextlib.ExitStack() as stack:
            workspace.reading, tables = options, _Tables(workspace, stack)
            resolved = resolve(
                workspace.session,
                tables.of_records(records, options, where),
                max_key_size,
                None if matches is None else tables.of_matches(matches, of_pairs, id_column),
                None if previous is None else tables.of_previous(previous),
                Shape(partitions=partitions),
            )
            from_files.warn_of_skipped(workspace.session, resolved.skipped)
            return Clusters(workspace, resolved)


class _Tables:
    """Makes input tables of paths or data. Copies of pipes and URLs last until `stack` closes."""

    def __init__(self, workspace: Workspace, stack: contextlib.ExitStack) -> None:
        self._workspace, self._session, self._stack = workspace, workspace.session, stack

    def of_records(self, data: Any, options: ReadOptions, where: str | None = None) -> InputTable:
        if _is_path(data):
            return record_tables.of_records(self._session, self._paths(data), options)
        return self._in_memory("records", data, options, where)

    def of_previous(self, data: Any) -> InputTable:
        if _is_path(data):
            return record_tables.of_previous(self._session, self._paths(data), ())
        table = self._in_memory("previous", data, record_tables.PREVIOUS)
        return replace(table, highest=data.facts.get(HIGHEST) if isinstance(data, Table) else None)

    def of_matches(self, data: Any, options: ReadOptions, id_column: str) -> InputTable:
        if _is_path(data):
            return record_tables.of_matches(self._session, self._paths(data), options, id_column)
        query = from_memory.rows_of(self._workspace, data, ("src", "dst", "score"), "matches")
        pairs = record_tables.pair_names(id_column)
        usual = next((pair for pair in pairs if {*pair} <= {*query.types}), (None, None))
        named = options.source_column, options.target_column
        ends = from_tables.ColumnRoles(*(named if any(named) else usual))
        scores = options.where.names if options.where else ()
        frames.check_names(scores, query.types)
        source, target = from_tables.ends_of(self._session, query.types, ends)
        if not any(named) and not isinstance(data, list | tuple):
            names, found = [*query.types], (source, target)
            record_tables.check_pair_columns(
                self._session, "matches", names, found, options, id_column
            )
        query = Table(self._workspace, query).select(source, target, *scores)._query
        sources = table_sources.of_table("matches", query, (source, target), options=options)
        return InputTable("matches", sources, options)

    def _in_memory(
        self, name: str, data: Any, options: ReadOptions, where: str | None = None
    ) -> InputTable:
        assert options.records
        id, others = options.records.id, options.records.others
        rows = from_memory.rows_of(self._workspace, data, (id, *others), name, id)
        table = Table(self._workspace, rows)
        query = (table.filter(where) if where else table).select(id, *others)._query
        sources = table_sources.of_table(name, query, (id,), options=options)
        is_kept = kinds.is_whole_number(query.types[id]) and not options.id_type
        return InputTable(name, sources, options, query.types[id] if is_kept else None)

    def _paths(self, data: Any) -> list[str]:
        paths = from_files.flat_paths([data])
        return self._stack.enter_context(from_files.on_disk(self._workspace, paths))


def _is_path(data: Any) -> bool:
    paths = data if isinstance(data, list | tuple) and data else [data]
    return all(isinstance(path, str | os.PathLike) for path in paths)


def _query_of(rows: Rows) -> Query:
    return Query(ResultRows(rows, rows.names), {name: rows.type_of(name) for name in rows.names})
