"""Writing a result: its values and ids, as page lines or a table, in `part-*` files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.write import id_lookup
from mrgraph.blocks.write.link_lists import link_lists
from mrgraph.blocks.write.part_writer import PartWriter
from mrgraph.dataflow import Dataset, run, top
from mrgraph.formats import outputs, writing
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

FORMATS = ("lines", *outputs.TABLES)
#: Columns that ride along with a table until it is encoded.
_RANK, _LINKS = "\0rank", "\0links"


@dataclass(frozen=True)
class Output:
    folder: str
    #: One of `FORMATS`, or "packet" for Arrow tables that the driver reads with `read_packets`.
    format: str
    top: int | None = None
    #: Whether `top` keeps the lowest values.
    lowest: bool = False
    #: Whether the parts will be synced. Each then sets off for the disk as soon as it is written.
    kept: bool = False


def write(session: Session, result: PageValues | Rows, output: Output) -> None:
    """Write a result to a folder that tasks can reach. There is always at least one part."""
    named, ids = id_lookup.named(session, result)
    writer = PartWriter(output.folder, output.format, output.kept)

    def lines(table: pa.Table) -> memoryview:
        pages, links = arrow.whole(table["page"]), arrow.whole(table[_LINKS])
        values = _line_values([arrow.whole(table[name]) for name in named.names])
        return writing.page_lines(pages, values, links)

    def store(table: pa.Table, part: int, piece: int | None = None) -> None:
        if output.format == "lines":
            writer.write_bytes(map(lines, writing.slices(table)), part, piece)
        else:
            writer.write(
                table.drop_columns([_RANK] if _RANK in table.column_names else []), part, piece
            )

    def store_all(part: int, tables: Iterable[pa.Table]) -> None:
        for piece, table in enumerate(tables):
            if len(table) or output.format == "packet":
                store(table, part, piece if isinstance(named, Rows) or named.batches else None)

    tables = _tables(named, output)
    if output.top is None:
        run(session, "write", tables.summarize(store_all))
    else:
        best = top(tables, lambda some: _best(some, output))
        run(session, "write", best.summarize(lambda part, table: store(table, part)))
    ids.release(session)
    if not files.visible(output.folder):
        if output.format == "lines":
            writer.write_bytes([], 0)
        else:
            writer.write(_empty_table(result), 0)


def _empty_table(result: PageValues | Rows) -> pa.Table:
    """A table without rows, with the columns and types that the result's rows would have."""
    graph, types = result.graph, {name: result.type_of(name) for name in result.names}
    if isinstance(result, PageValues):
        types = {"page": graph.id_column.type, **types}
        if "name" in graph.page_columns:
            types.setdefault("name", graph.page_columns["name"].type)
    return arrow.table({name: pa.nulls(0, kind) for name, kind in types.items()})


def read_packets(folder: str) -> Iterator[pa.Table]:
    return (packets.load(entry.path) for entry in files.visible(folder))


def collect(
    session: Session, result: PageValues | Rows, top: int | None = None, lowest: bool = False
) -> pa.Table:
    """The result, or its top rows, in the driver's memory."""
    folder = files.join(session.scratch, f"collected-{files.unique_name()}")
    with session.journal.suspended():
        write(session, result, Output(folder, "packet", top, lowest))
    table = pa.concat_tables(read_packets(folder), promote_options="permissive")
    files.remove(folder)
    return table


def _tables(result: PageValues | Rows, output: Output) -> Dataset[Iterable[pa.Table]]:
    """The result's rows, with the columns `_RANK` and `_LINKS` where the output needs them."""
    graph = result.graph

    def as_table(values: Columns, ranked_by: str | None) -> pa.Table:
        table = {name: result.to_arrow(name, values[name]) for name in result.names}
        if output.top is not None and ranked_by:
            # Page numbers are in the order of ids, which ids as text may not be.
            table[_RANK] = result.to_arrow(_RANK, values.get(id_lookup.NUMBERS, values)[ranked_by])
        return arrow.table(table)

    if isinstance(result, Rows):
        read, ranked_by = result.read, result.ranked_by or result.names[-1]
        by = None if result.in_order else ranked_by
        return Dataset.of(result.parts, lambda part: (as_table(rows, by) for rows in read(part)))

    def of_pages(block: int, batches: Iterable[Columns]) -> Iterator[pa.Table]:
        ids, first = graph.ids(block), 0
        for values in batches:
            table = as_table(values, next(iter(result.names), None))
            rows = slice(first, first + len(table) if values else None)
            table = table.add_column(0, "page", ids[rows]) if values else arrow.table({"page": ids})
            if "name" in graph.page_columns and "name" not in result.names:
                table = table.append_column("name", graph.page_columns["name"].read(block)[rows])
            yield table
            first += len(table)

    if result.batches and output.format != "lines":
        return Dataset.of(graph.page_blocks, result.batches).map(of_pages)
    pages = result.dataset().map(lambda block, values: next(of_pages(block, [values])))
    if output.format == "lines":
        pages = link_lists(graph).zip(pages, _with_links)
    return pages.map(lambda _, table: [table])


def _with_links(_: int, links: pa.Array, pages: pa.Table) -> pa.Table:
    return pages.append_column(_LINKS, links)


def _best(tables: list[pa.Table], output: Output) -> pa.Table:
    """The sort is stable, and rows come in the order of their ids: that settles ties."""
    table = pa.concat_tables(tables, promote_options="permissive")
    if _RANK not in table.column_names or pa.types.is_nested(table[_RANK].type):
        return table[: output.top]
    order = "ascending" if output.lowest else "descending"
    return table.take(pc.sort_indices(table, [(_RANK, order)])[: output.top])


def _line_values(values: list[pa.Array]) -> pa.Array | None:
    """A page line has one value, so several are joined with commas."""
    if len(values) == 1 and not pa.types.is_nested(values[0].type):
        return values[0]
    texts = [_as_text(column) for column in values]
    joined = (*texts, arrow.text(","))
    return pc.binary_join_element_wise(*joined, null_handling="replace") if texts else None


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type):
        lists = column.cast(pa.large_list(pa.large_string()))
        if lists.values.null_count:  # a missing item would make its whole list missing
            lists = pa.LargeListArray.from_arrays(lists.offsets, lists.values.fill_null(""))
        return pc.binary_join(lists, arrow.text(","))
    return column.cast(pa.large_string())
