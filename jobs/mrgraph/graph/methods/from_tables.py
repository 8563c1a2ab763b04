"""The input of `Graph.from_tables`: which columns hold the ids, with warnings where that is in
doubt or the ids look wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import kinds
from mrgraph.blocks.load.checked import Source
from mrgraph.errors import UsageError
from mrgraph.formats import layout, plausibility
from mrgraph.formats.model import ColumnType, ReadOptions
from mrgraph.formats.tabular import cells, roles
from mrgraph.formats.tabular.ends import pairs
from mrgraph.formats.text import oddities, sampling, text_arrays
from mrgraph.graph import frames
from mrgraph.graph.jobs import sql_filters, table_sources
from mrgraph.graph.jobs.queries import PacketRows, Query
from mrgraph.graph.methods.from_memory import ID, SOURCE, TARGET, has_usual, key_column, rows_of
from mrgraph.graph.table import Table
from mrgraph.graph.workspace import Workspace
from mrgraph.runtime.session import Session

TypesByName = Mapping[str, pa.DataType]

_ORDER = "from_tables takes the edges first and then the vertices, unlike GraphX and GraphFrames"


@dataclass(frozen=True)
class ColumnRoles:
    """The arguments of `Graph.from_tables` that say which column is which."""

    src: str | None = None
    dst: str | None = None
    id: str | None = None
    edge_attributes: Sequence[str] = ("weight",)
    vertex_attributes: Sequence[str] = ("value",)


def sources(
    workspace: Workspace,
    edges: Any,
    vertices: Any,
    columns: ColumnRoles,
    marker: str | None,
    options: ReadOptions,
) -> list[Source]:
    """The tables of edges and vertices as input for the loading job. `marker` names an attribute to
    give the vertices that have a row in `vertices`."""
    session = workspace.session
    if (columns.src and options.source_column) or (columns.dst and options.target_column):
        raise UsageError("source_column and target_column mean the same as src and dst; give one")
    named = columns.src or columns.dst or options.source_column or options.target_column
    fields = ("src", "dst", *frames.names_in(columns.edge_attributes))
    links = rows_of(workspace, edges, fields, "edges", named)
    if options.where:
        sql_filters.check(sql_filters.SqlFilter(options.where), links.types)
    names = list(links.types)
    source = _named(names, options.source_column, "source_column")
    target = _named(names, options.target_column, "target_column")
    weight = _named(names, options.weight_column, "weight_column")
    columns = replace(columns, src=columns.src or source, dst=columns.dst or target)
    options = replace(options, weight_column=weight)
    if vertices is None:
        return _of_edges(session, links, ends_of(session, links.types, columns), options)
    fields = ("id", *frames.names_in(columns.vertex_attributes))
    pages = rows_of(workspace, vertices, fields, "vertices", columns.id)
    if _has_ends(pages.types, columns) and not _has_ends(links.types, columns):
        raise UsageError(f"{_ORDER}; swap them")
    ends, key = ends_of(session, links.types, columns), key_column(pages.types, columns.id, ID)
    sorts = [_sort_of(kind) for kind in (*map(links.types.get, ends), pages.types[key])]
    if sorts == ["integers", "text", "integers"] and not named:
        session.monitor.warn(f"the edges go from integers to text, but no vertex is text; {_ORDER}")
    if columns.id is None:
        doubt_ids(session, pages.types, key, links.types[ends[0]], "id")
    if (repeated := _repeated(workspace, vertices, pages, key)) is not None:
        session.monitor.warn(
            f"the vertices have several rows for some ids, such as {repeated!r}; each attribute "
            "is the last one given"
        )
    parts = _of_edges(session, links, ends, options)
    return parts + table_sources.of_table("vertices", pages, (key,), marker, options)


def _named(names: list[str], wanted: str | None, keyword: str) -> str | None:
    """The column that an option gives, by its name or its position."""
    index = roles.flagged(names, wanted, keyword, "edges")
    return None if index is None else names[index]


def _of_edges(
    session: Session, links: Query, ends: tuple[str, str], options: ReadOptions
) -> list[Source]:
    if (weight := options.weight_column) in ends:
        raise UsageError(f"weight_column {weight!r} holds ids")
    if (
        weight
        and not kinds.is_number(links.types[weight])
        and "weight" not in options.typed_columns
    ):
        options = replace(
            options, column_types=(*options.column_types, ColumnType("weight", "float"))
        )
    # A `Table`'s ids were looked at when its graph was made.
    if options.attributes and isinstance(links.rows, PacketRows):
        for doubt in _doubts_of_ids(links.rows, ends, options):
            session.monitor.warn(f"edges: {doubt}")
    return table_sources.of_table("edges", links, ends, options=options)


def _doubts_of_ids(rows: PacketRows, ends: tuple[str, str], options: ReadOptions) -> Iterator[str]:
    """Warnings about the ids in the first rows: the same that a file with those rows would get."""
    sheet = next(rows.sheets(rows.parts[0]))
    top = [sheet[end][: sampling.ROWS].drop_null() for end in ends]
    sources, targets = (text_arrays.as_text(column).to_pylist() for column in top)
    ids = sources + targets
    if all(map(cells.is_integer, ids)) or not {*sources}.isdisjoint(targets):
        yield from roles.doubts_of_sides(ends, layout.ColumnPositions(), options)
    if any(kinds.is_text(column.type) for column in top):
        yield from oddities.of_ids(ids, options.id_type)
        yield from oddities.of_missing(ids, options.null)
        yield from oddities.of_spelling(ids)
        yield from plausibility.of_lookalikes({*ids})


def _sort_of(kind: pa.DataType) -> str:
    """The kind of ids that a column of this type can hold: "text", "integers", or "" for
    neither."""
    if kinds.is_text(kind):
        return "text"
    return "integers" if pa.types.is_integer(kind) else ""


def doubt_ids(
    session: Session, types: TypesByName, key: str, wanted: pa.DataType, keyword: str
) -> None:
    """Warn if `key` was taken for the ids by a guess. `keyword` is the argument that names it."""
    if is_guess(types, key):
        rivals = rivals_of(types, key, wanted)
        instead = f", and not {rivals[0]!r}" if rivals else ""
        session.monitor.warn(
            f"no column is called 'id', so {key!r} is taken for the ids{instead}; "
            f"{keyword}= names the column"
        )


def is_guess(types: TypesByName, key: str) -> bool:
    """Whether it is a guess that `key` holds the ids. It is none if the column is called `id`, is
    the only one, or comes first and alone has a name such as `page` or `node`."""
    first, *others = types
    is_plain = key == first and has_usual([key], ID) and not has_usual(others, ID)
    return bool(others) and key.lower() != "id" and not is_plain


def rivals_of(types: TypesByName, key: str, wanted: pa.DataType) -> list[str]:
    """The other columns whose type fits ids of the `wanted` one."""
    return [name for name in types if name != key and _sort_of(types[name]) == _sort_of(wanted)]


def ends_of(session: Session, types: TypesByName, columns: ColumnRoles) -> tuple[str, str]:
    """The columns of sources and targets, with a warning if the guess is a doubtful one."""
    src, dst = columns.src, columns.dst
    if src is not None and src == dst:
        raise UsageError(f"src and dst name the same column, {src!r}")
    named = dst or next((name for name in types if has_usual([name], TARGET)), None)
    source = key_column([name for name in types if name != named or src], src, SOURCE)
    target = key_column([name for name in types if name != source], dst, TARGET)
    guessed = [
        name
        for name, given, usual in ((source, src, SOURCE), (target, dst, TARGET))
        if given is None and not has_usual([name], usual)
    ]
    differ = _sort_of(types[source]) != _sort_of(types[target])
    is_odd = has_usual(guessed, ID[:1]) or (len(types) > 2 and (differ or len(guessed) == 1))
    names = list(types)
    paired = [(names[pair.source], names[pair.target]) for pair in pairs(names, {}) if pair.has_ids]
    if guessed and paired and (source, target) not in paired:
        session.monitor.warn(
            f"edges are taken to go from the column {source!r} to {target!r}; if they go from "
            f"{paired[0][0]!r} to {paired[0][1]!r}, src= and dst= name the columns"
        )
    elif guessed and is_odd:
        session.monitor.warn(
            f"edges are taken to go from the column {source!r} to {target!r}; src= and dst= name "
            "the columns"
        )
    return source, target


def _has_ends(types: TypesByName, columns: ColumnRoles) -> bool:
    ends = ((columns.src, SOURCE), (columns.dst, TARGET))
    return all(given in types if given else has_usual(types, usual) for given, usual in ends)


def _repeated(workspace: Workspace, given: Any, rows: Query, key: str) -> Any:
    """An id that has several rows, if any has."""
    if isinstance(given, Table) and key == "id" and given._query.has_own_ids:
        return None
    if isinstance(given, Table) or not isinstance(rows.rows, PacketRows) or rows.rows.parts[1:]:
        counts = Table(workspace, rows).group_by(key).count(frames.HIDDEN).top(1).to_dict()
        return next((id for id, count in counts.items() if count > 1), None)
    ids = next(rows.rows.sheets(0))[key]  # which are few enough for the driver
    if pa.types.is_nested(ids.type) or not len(ids):
        return None
    counts = ids.drop_null().value_counts()
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return repeated[0].as_py() if len(repeated) else None
