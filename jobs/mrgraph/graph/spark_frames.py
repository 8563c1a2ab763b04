"""Spark DataFrames in and out. Executors and tasks pass the rows as Parquet files in scratch space,
so none goes through the driver."""

from __future__ import annotations

import atexit
import posixpath
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mrgraph.errors import UsageError
from mrgraph.formats import parquet
from mrgraph.graph.jobs.queries import ParquetRows, Query
from mrgraph.graph.jobs.tabulating import TableOutput, tabulate
from mrgraph.graph.workspace import Workspace
from mrgraph.runtime.options import RunOptions
from mrgraph.storage import files, temporary

#: A file is one task's work, so even a frame of one partition, as from JDBC, is shared out.
_FILE_ROWS = 1 << 22
_IDS = ("id", "src", "dst")


def is_frame(data: Any) -> bool:
    return hasattr(type(data), "sparkSession")


def runner_for(frame: Any, runner: RunOptions) -> RunOptions:
    """The options for a graph of this frame: with the Spark runner, jobs run in its session."""
    if runner.runner != "spark":
        return runner
    return replace(runner, spark_context=_context_of(frame.sparkSession))


def _context_of(spark: Any) -> Any:
    if type(spark).__module__.startswith("pyspark.sql.connect"):
        raise UsageError(
            "a Spark Connect session cannot run mrgraph's tasks; write the DataFrame as Parquet or "
            "Delta, and give that to Graph.read"
        )
    return spark.sparkContext


def rows_of(workspace: Workspace, frame: Any) -> Query:
    """A query for the frame's rows. Spark computes them now, once."""
    from pyspark.sql import types

    if len({name.lower() for name in frame.columns}) < len(frame.columns):
        raise UsageError("two columns have the same name")
    workspace.spark = frame.sparkSession
    for field in frame.schema:
        kind = field.dataType
        if kind == types.NullType():  # which Parquet cannot hold
            frame = frame.withColumn(field.name, _column(frame, field.name).cast("string"))
        if workspace.spark_types.setdefault(field.name, kind) != kind:
            workspace.spark_types[field.name] = None  # two frames disagree
    folder = workspace.new_path()
    if not _reaches(frame.sparkSession, folder):
        raise UsageError("Spark's executors cannot write to this machine; use the runner 'spark'")
    frame.write.option("maxRecordsPerFile", _FILE_ROWS).parquet(_uri(folder))
    paths = [entry.path for entry in files.visible(folder)]
    with parquet.opened(paths[0]) as file:
        columns = _arrow_type(frame.schema, pa.struct(file.schema))
    return ParquetRows(paths, pa.schema(columns)).query()


def _arrow_type(given: Any, stored: pa.DataType) -> pa.DataType:
    """A Spark type in Arrow. It is the one in Spark's Parquet, but for what that leaves unsaid."""
    match given.typeName():
        case "timestamp":
            return pa.timestamp("us", "UTC")
        case "daytimeinterval":
            return pa.duration("us")
        case "yearmonthinterval":
            raise UsageError(f"Arrow has no {given.simpleString()}; cast it, or leave it out")
        case "array":
            return pa.list_(_arrow_type(given.elementType, stored.value_type))
        case "map":
            keys = _arrow_type(given.keyType, stored.key_type)
            return pa.map_(keys, _arrow_type(given.valueType, stored.item_type))
        case "struct":
            fields = zip(given, stored, strict=True)
            return pa.struct({it.name: _arrow_type(it.dataType, own.type) for it, own in fields})
    return stored


def frame_of(workspace: Workspace, query: Query, spark: Any) -> Any:
    """The rows as a DataFrame. Spark reads it lazily, so its files stay until Python exits."""
    from pyspark.sql import SparkSession, types

    spark = spark or workspace.spark or SparkSession.getActiveSession()
    if spark is None:
        raise UsageError("there is no SparkSession; start one first")
    session = workspace.session
    output = TableOutput(_lasting_folder(posixpath.dirname(session.scratch)), "spark")
    if not tabulate(session, query, output, "write"):
        output.store(query.empty(), 0)
    folder = str(output.folder)
    with parquet.opened(files.visible(folder)[0].path) as file:
        intervals = [it.name for it in file.schema if pa.types.is_duration(it.type)]
    if not _reaches(spark, folder):
        from mrgraph.storage import hdfs

        local, folder = folder, _lasting_folder(hdfs.on_default("tmp/mrjob"))
        files.copy(local, folder)
    frame = spark.read.parquet(_uri(folder))
    if intervals:  # Parquet has them as integers
        interval = types.DayTimeIntervalType()
        fields = (
            types.StructField(it.name, interval) if it.name in intervals else it
            for it in frame.schema
        )
        frame = spark.read.schema(types.StructType(list(fields))).parquet(_uri(folder))
    return _narrowed(frame, workspace.spark_types)


def _narrowed(frame: Any, given: dict[str, Any]) -> Any:
    """The frame with the types that its columns had in Spark, where they were since widened to 64
    bits, unless a value has outgrown that type."""
    from pyspark.sql import functions, types

    casts = {}
    for field in frame.schema:
        kind = _type_given(field.name, given)
        is_whole = isinstance(kind, types.IntegralType | types.DecimalType)
        if is_whole and field.dataType == types.LongType() and kind != types.LongType():
            cast = f"try_cast({_quoted(field.name)} AS {kind.simpleString()})"
            casts[field.name] = functions.expr(cast)
    if not casts:
        return frame
    lost = frame.agg(
        *(functions.count(_column(frame, n)) - functions.count(c) for n, c in casts.items())
    )
    fitting = zip(casts.items(), lost.first(), strict=True)
    casts = {name: cast for (name, cast), count in fitting if not count}
    return frame.select(*(casts.get(n, _column(frame, n)).alias(n) for n in frame.columns))


def _type_given(name: str, given: dict[str, Any]) -> Any:
    """The Spark type that a column came with, or None. `a.age` has that of `age`, and any column of
    ids may have that of another."""
    own = name.rpartition(".")[2]
    candidates = (name, own, *_IDS) if own in _IDS else (name, own)
    return next(filter(None, map(given.get, candidates)), None)


def _column(frame: Any, name: str) -> Any:
    return frame[_quoted(name)]


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def _lasting_folder(parent: str) -> str:
    folder = temporary.Folder(parent)
    atexit.register(folder.remove)
    return folder.path


def _reaches(spark: Any, folder: str) -> bool:
    """Whether the executors can read and write the folder."""
    return files.is_remote(folder) or _context_of(spark).master.startswith("local")


def _uri(folder: str) -> str:
    return folder if files.is_remote(folder) else f"file://{folder}"
