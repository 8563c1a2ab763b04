"""The ways to make a graph: from files, from tables in memory, or from a seed."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from mrgraph.blocks.load import checks, loading
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import UsageError
from mrgraph.formats.model import ColumnType, ReadOptions
from mrgraph.formats.sql.tree import Condition
from mrgraph.graph import arguments, boundary, frames, spark_frames
from mrgraph.graph.jobs.maps_and_filters import Defaults
from mrgraph.graph.methods import from_memory, from_tables
from mrgraph.graph.methods.from_files import flat_paths, on_disk, read_files, warn_of_skipped
from mrgraph.graph.methods.from_tables import ColumnRoles
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.graph.table import Table
from mrgraph.graph.workspace import Path, Workspace, options_of
from mrgraph.runtime.options import RunOptions

if TYPE_CHECKING:
    import networkx as nx

RunnerName = str | RunOptions
ColumnTypes = Mapping[str, str] | str | Sequence[str]

_HAS_ROW = "\0has a row"


class Constructors(LazyGraph):
    """The class methods that make a graph. Each takes `runner` ("inline", "local", "hadoop",
    "spark", or `RunOptions`) and `runner_args` (mrjob's flags), which hold for all that is derived
    from the graph."""

    @classmethod
    def read(
        cls,
        *paths: Path | Sequence[Path],
        vertices: Path | None = None,
        default: Mapping[str, Any] | None = None,
        where: str | None = None,
        as_of: int | None = None,
        format: str = "auto",
        encoding: str | None = None,
        delimiter: str | None = None,
        header: bool | None = None,
        source_column: str | int | None = None,
        target_column: str | int | None = None,
        weight_column: str | int | None = None,
        bipartite: bool = False,
        null: str | Sequence[str] = (),
        member: str | None = None,
        id_type: str | None = None,
        column_type: ColumnTypes = (),
        skip_bad_lines: bool = False,
        undirected: bool = False,
        reverse: bool = False,
        simple: bool = False,
        partitions: int | None = None,
        strategy: str | None = None,
        runner: RunnerName = "inline",
        runner_args: Sequence[str] = (),
    ) -> Self:
        """Read what the command line reads: files, globs, folders, lake tables or a saved graph.

        The keywords are its options. A table's other columns become attributes, and `default`
        holds the attributes of the vertices that the files give none. `column_type` is a dict such
        as `{"day": "date:%d/%m/%Y"}`.
        """
        if not (named := flat_paths(paths)):
            raise UsageError("Graph.read needs a file, a glob or a folder")
        options = read_options(
            (source_column, target_column, weight_column),
            null,
            column_type,
            where,
            as_of=as_of,
            format=format,
            encoding=encoding,
            delimiter=delimiter,
            header=header,
            bipartite=bipartite,
            member=member,
            id_type=id_type,
            skip_bad_lines=skip_bad_lines,
        )
        shape = Shape(undirected, reverse, simple, partitions, strategy)
        with opened(runner, runner_args) as workspace:
            workspace.reading = options
            stored = read_files(workspace, named, options, shape, vertices)
            return cls(workspace, stored, _defaults(default))

    @classmethod
    def from_tables(
        cls,
        edges: Any,
        vertices: Any = None,
        *,
        default: Mapping[str, Any] | None = None,
        src: str | None = None,
        dst: str | None = None,
        id: str | None = None,
        edge_attributes: Sequence[str] = ("weight",),
        vertex_attributes: Sequence[str] = ("value",),
        where: str | None = None,
        source_column: str | int | None = None,
        target_column: str | int | None = None,
        weight_column: str | int | None = None,
        bipartite: bool = False,
        null: str | Sequence[str] = (),
        id_type: str | None = None,
        column_type: ColumnTypes = (),
        skip_bad_lines: bool = False,
        undirected: bool = False,
        reverse: bool = False,
        simple: bool = False,
        partitions: int | None = None,
        strategy: str | None = None,
        runner: RunnerName | None = None,
        runner_args: Sequence[str] = (),
    ) -> Self:
        """Make a graph of Arrow tables, pandas frames, dicts of columns, tuples or `Table`s. An
        Arrow stream or dataset, a DuckDB relation, a polars LazyFrame or an ADBC cursor is taken a
        batch at a time.

        `src`, `dst` and `id` name the columns of ids, unless those have usual names or come
        first. `edge_attributes` and `vertex_attributes` name what follows the ids in plain tuples.
        A vertex that only edges mention gets `default`, or else missing values. The runner is
        that of the `Table`s given, or else "inline". The other keywords are those of `read`, and a
        row counts as a line.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables(
        ...     [(1, 2, 0.5), (2, 3, 4.0)],
        ...     [(1, "Ann"), (2, "Bo")],
        ...     vertex_attributes=["name"],
        ...     default={"name": "nobody"},
        ... )
        >>> graph.vertices.to_dict()
        {1: 'Ann', 2: 'Bo', 3: 'nobody'}
        >>> graph
        <Graph of 3 vertices (name: string) and 2 edges (weight: double), inline>
        """
        options = read_options(
            (source_column, target_column, weight_column),
            null,
            column_type,
            where,
            bipartite=bipartite,
            id_type=id_type,
            skip_bad_lines=skip_bad_lines,
        )
        shape = Shape(undirected, reverse, simple, partitions, strategy)
        runner, runner_args = runner_for([edges, vertices], runner, runner_args)
        if vertices is None:
            boundary.no_effect("without vertices", id=id)
        if hasattr(type(edges), "columns"):
            boundary.no_effect(frames.HAS_NAMES, edge_attributes=frames.names_in(edge_attributes))
        if hasattr(type(vertices), "columns"):
            names = frames.names_in(vertex_attributes)
            boundary.no_effect(frames.HAS_NAMES, vertex_attributes=names)
        columns = ColumnRoles(src, dst, id, edge_attributes, vertex_attributes)
        return cls._of_tables(
            edges, vertices, shape, runner, runner_args, columns, options, _defaults(default)
        )

    @classmethod
    def from_spark(cls, edges: Any, vertices: Any = None, **keywords: Any) -> Self:
        """Make a graph of Spark DataFrames, such as GraphFrames takes: edges with `src` and `dst`,
        and vertices with `id`. The keywords are those of `from_tables`.

        The graph's jobs run in the frames' own SparkSession, which is left running, and no row
        passes through the driver. `Table.to_spark` leads back.
        """
        for name, data in (("edges", edges), ("vertices", edges if vertices is None else vertices)):
            if not spark_frames.is_frame(data):
                kind = type(data).__name__
                raise UsageError(f"{name} is a Spark DataFrame, not a {kind}; see from_tables")
        return cls.from_tables(edges, vertices, **keywords)

    @classmethod
    def _of_tables(
        cls,
        edges: Any,
        vertices: Any,
        shape: Shape,
        runner: RunnerName,
        runner_args: Sequence[str],
        columns: ColumnRoles | None = None,
        options: ReadOptions | None = None,
        defaults: tuple[Defaults, ...] = (),
    ) -> Self:
        """A graph of tables in memory, for `from_tables`, `from_networkx` and `from_scipy`. Without
        `options`, the ids and attributes are not checked for signs of a misreading."""
        columns, options = columns or ColumnRoles(), options or ReadOptions()
        with opened(runner, runner_args) as workspace:
            workspace.reading = options
            session, marker = workspace.session, _HAS_ROW if defaults else None
            parts = from_tables.sources(workspace, edges, vertices, columns, marker, options)
            loaded = loading.load_sources(session, parts, shape, options)
            warn_of_skipped(session, loaded.skipped)
            for warning in checks.of_filter(loaded.graph, options):
                session.monitor.warn(warning)
            is_told = any("missing value" in warning for warning in session.monitor.warnings)
            if options.attributes and not is_told and not isinstance(edges, Table):
                for warning in checks.of_missing_ids(loaded.graph, options.null):
                    session.monitor.warn(warning)
            return cls(workspace, loaded.graph, defaults).compute()

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph,
        *,
        partitions: int | None = None,
        strategy: str | None = None,
        runner: RunnerName = "inline",
        runner_args: Sequence[str] = (),
    ) -> Self:
        """Copy any networkx graph whose nodes are all integers or all text. An undirected edge
        becomes an edge each way, and the graph counts as undirected.

        >>> import networkx as nx
        >>> from mrgraph import Graph
        >>> Graph.from_networkx(nx.path_graph(3))
        <Graph of 3 vertices and 4 edges, inline>
        """
        shape = Shape(partitions=partitions, strategy=strategy)
        made = cls._of_tables(*from_memory.of_networkx(graph), shape, runner, runner_args)
        made._has_twin_loops = False
        return made._as(replace(made._stored(), undirected=not graph.is_directed()))

    @classmethod
    def from_scipy(
        cls,
        matrix: Any,
        ids: Any = None,
        *,
        weight: str | None = "weight",
        partitions: int | None = None,
        strategy: str | None = None,
        runner: RunnerName = "inline",
        runner_args: Sequence[str] = (),
    ) -> Self:
        """An edge from row to column for each stored entry of a square matrix, sparse or dense,
        with the entry as its attribute `weight`. Rows are numbered from 0, or have these `ids`.

        >>> from mrgraph import Graph
        >>> Graph.from_scipy([[0, 2.5], [0, 0]], ["a", "b"]).edges.to_list()
        [{'src': 'a', 'dst': 'b', 'weight': 2.5}]
        """
        shape = Shape(partitions=partitions, strategy=strategy)
        return cls._of_tables(
            *from_memory.of_matrix(matrix, ids, weight), shape, runner, runner_args
        )

    @classmethod
    def read_wiki(
        cls,
        *dumps: Path | Sequence[Path],
        keep_missing: bool = False,
        partitions: int | None = None,
        strategy: str | None = None,
        runner: RunnerName = "inline",
        runner_args: Sequence[str] = (),
    ) -> Self:
        """The articles of MediaWiki XML dumps and their links, as `mrgraph wiki` finds them."""
        from mrgraph.sources.wiki import wiki

        shape = Shape(partitions=partitions, strategy=strategy)
        with (
            opened(runner, runner_args) as workspace,
            on_disk(workspace, flat_paths(dumps)) as paths,
        ):
            return cls(workspace, wiki(workspace.session, paths, shape, keep_missing))

    @classmethod
    def generate(
        cls,
        model: str,
        *,
        partitions: int | None = None,
        strategy: str | None = None,
        runner: RunnerName = "inline",
        runner_args: Sequence[str] = (),
        **parameters: float,
    ) -> Self:
        """A seeded "lognormal", "rmat", "grid" or "star", with the options of `mrgraph generate`.

        >>> from mrgraph import Graph
        >>> Graph.generate("grid", rows=2, columns=3)
        <Graph of 6 vertices and 7 edges, inline>
        """
        from mrgraph.sources.generate import MODELS, generate

        if model not in MODELS:
            raise UsageError(f"the model is one of {', '.join(MODELS)}, not {model!r}")
        try:
            chosen = MODELS[model](**parameters)
        except TypeError as error:
            raise UsageError(f"{model}: {str(error).rpartition('__init__() ')[2]}") from None
        shape = Shape(partitions=partitions, strategy=strategy)
        with opened(runner, runner_args) as workspace:
            return cls(workspace, generate(workspace.session, chosen, shape))


def runner_for(
    tables: Sequence[Any], runner: RunnerName | None, runner_args: Sequence[str]
) -> tuple[RunnerName, Sequence[str]]:
    """The runner for work on these tables. By default it is that of a `Table` among them, or the
    session of a Spark DataFrame."""
    given = [data._workspace for data in tables if isinstance(data, Table)]
    if given and not runner:
        theirs = given[0].session.options
        runner = theirs.runner if len(runner_args) else theirs
    if in_spark := [data for data in tables if spark_frames.is_frame(data)]:
        return spark_frames.runner_for(in_spark[0], options_of(runner or "spark", runner_args)), ()
    return runner or "inline", runner_args


@contextlib.contextmanager
def opened(runner: RunnerName, runner_args: Sequence[str]) -> Iterator[Workspace]:
    """A new workspace, which is closed again if the block raises an error."""
    workspace = Workspace(runner, runner_args)
    try:
        yield workspace
    except BaseException:
        workspace.close()
        raise


def read_options(
    columns: Sequence[str | int | None],
    null: str | Sequence[str],
    column_type: ColumnTypes,
    where: str | None,
    **others: Any,
) -> ReadOptions:
    """The `ReadOptions` for a constructor's arguments. `columns` are the source, target and weight
    columns."""
    source, target, weight = (None if column is None else str(column) for column in columns)
    if (by_name := arguments.as_dict(column_type)) is not None:
        column_type = [f"{name}={kind}" for name, kind in by_name.items()]
    return ReadOptions(
        source_column=source,
        target_column=target,
        weight_column=weight,
        null=tuple(map(str, arguments.as_list(null))),
        column_types=tuple(map(ColumnType.parse, frames.names_in(column_type))),
        attributes=True,
        where=None if where is None else _condition(where),
        **others,
    )


def _condition(where: str) -> Condition:
    from mrgraph.formats.sql import parsing

    if not isinstance(where, str):
        raise UsageError(f"where is a condition in SQL, not {where!r}; subgraph takes functions")
    return parsing.parse(where, "where")


def _defaults(default: Mapping[str, Any] | None) -> tuple[Defaults, ...]:
    if default is None:
        return ()
    default = arguments.dict_or_same(default)
    if not isinstance(default, Mapping) or "id" in default:
        raise UsageError(f"default is a dict of attributes and their values, not {default!r}")
    return (Defaults(frames.named(default, ""), _HAS_ROW),) if default else ()
