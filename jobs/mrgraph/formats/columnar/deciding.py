"""How the driver decides to read a columnar file: its columns' roles, and its splits."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from mrgraph.arrays.kinds import is_whole_number
from mrgraph.errors import InputError
from mrgraph.formats import inputs, link_filter, partitioned, registry
from mrgraph.formats.columnar import cells, scanning
from mrgraph.formats.columnar.interface import ColumnarFile
from mrgraph.formats.layout import ColumnPositions, Decision, Layout, Split, Sure
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import ColumnKind
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINK, LINKS, PAGES, flag


def claim(sample: Sample, *signatures: bytes) -> Sure | None:
    """The claim of a format whose files start with one of these signatures."""
    is_own = sample.is_binary and sample.head.startswith(signatures) and not sample.compression
    return Sure.SIGNATURE if is_own else None


def decide(sample: Sample, format: str, title: str) -> Decision:
    """The decision for one file. `title` is what messages call its format."""
    if not registry.module(format).claim(sample):
        article = "an" if title[0] in "AEIOU" else "a"
        raise InputError(f"this is not {article} {title} file", sample.path)
    with scanning.opened(sample.split(Layout(format))) as file:
        folders = [
            name for name in partitioned.columns(sample.path) if name not in file.schema.names
        ]
        decision = for_schema(sample, file.schema, Layout(format, folders=tuple(folders)), title)
        in_table = isinstance(sample.entry, inputs.InTable)
        whole = replace(sample.split(decision.layout), name=sample.name, in_table=in_table)
        decision.splits = cut(filtered(whole, file.schema), file, sample.split_bytes)
    return decision


def for_schema(sample: Sample, schema: pa.Schema, layout: Layout, title: str) -> Decision:
    """A decision without splits. The columns of the layout's `folders` follow the schema's."""
    names = ["" if name.startswith("__index_level_") else name for name in schema.names]
    names += layout.folders
    chosen, doubts = _columns(names, schema, sample)
    ends = [schema.types[i] for i in chosen[:2] if i is not None and i < len(schema)]
    layout = replace(layout, columns=chosen, names=tuple(names), sides=roles.sides(names, chosen))
    holds = "records" if sample.options.records else PAGES if sample.vertices else "edges"
    if sample.options.records and ends and is_whole_number(ends[0]):
        layout = replace(layout, id_type=ends[0])
    return Decision(
        replace(layout, text_ids=any(map(cells.is_text, ends))),
        f"{title} {holds}",
        doubts,
        roles.described(names, chosen),
        choices=("ends", "weight"),
        flags=(flag("--source-column"), flag("--target-column")),
    )


def filtered(whole: Split, schema: pa.Schema) -> Split:
    """The split with its `filter`, if there is to be one."""
    if not whole.options.where:
        return whole
    return link_filter.of_columns(whole, [cells.plain(pa.nulls(0, it)) for it in schema.types])


def cut(whole: Split, file: ColumnarFile, split_bytes: int) -> list[Split]:
    """Runs of row groups. Their `start` and `length` count rows, and the latter only those that a
    filter leaves to be read. There is always one split, as it has the columns."""
    whole = replace(whole, length=0, row_groups=())
    found = [whole]
    row = held = 0
    may_pass = scanning.wanted_groups(whole, file)
    for index, (rows, size) in enumerate(file.groups):
        if may_pass[index] and held >= split_bytes:
            found.append(replace(whole, start=row))
            held = 0
        last, read = found[-1], rows if may_pass[index] else 0
        groups = (*(last.row_groups or ()), index)
        found[-1] = replace(last, length=last.length + read, row_groups=groups)
        row, held = row + rows, held + (size if read else 0)
    return found


def _columns(
    names: list[str], schema: pa.Schema, sample: Sample
) -> tuple[ColumnPositions, list[str]]:
    """The columns' roles, and warnings. `names` is the schema's, then the `key=value` folders'."""
    options, path = sample.options, sample.path
    if len(set(schema.names)) < len(schema):
        raise InputError("two columns have the same name", path)
    kinds = {index: _kind(kind) for index, kind in enumerate(schema.types)}
    if options.records:
        chosen, doubts = roles.of_records(names, options.records, path), list[str]()
    elif sample.vertices:
        chosen, doubts = roles.of_vertices(names, options), []
    else:
        chosen, doubts = roles.of_edges(names, options, path, kinds)
    for index in [chosen.source] if sample.vertices else [chosen.source, chosen.target]:
        if index is None or index >= len(names):
            raise InputError(f"a table of {LINKS} needs a source column and a target column", path)
        if index < len(schema) and pa.types.is_nested(schema.types[index]):
            raise InputError(
                f"the column {names[index]!r} holds lists or records, not ids; give each {LINK} a "
                "row of its own, with Spark's explode or DuckDB's unnest",
                path,
            )
    are_integers = kinds.get(chosen.source) == kinds.get(chosen.target or 0) == "integer"
    if are_integers and not sample.vertices:
        doubts += roles.doubts_of_sides(names, chosen, options)
    if not isinstance(sample.entry, inputs.InTable) and not options.records:
        kept = tuple(column for column in chosen.attributes if column[0] < len(schema))
        chosen = chosen._replace(attributes=kept)
    return chosen, doubts


def _kind(kind: pa.DataType) -> ColumnKind:
    """What a column holds. Floats and decimals count as integers, since they often hold ids."""
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "integer"
    return "time" if pa.types.is_temporal(kind) else "text"
