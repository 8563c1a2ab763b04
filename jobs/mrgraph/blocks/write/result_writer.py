"""The write job: values and ids back to page lines or a table, as `part-*` files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns
from mrgraph.blocks import attributes
from mrgraph.blocks.results import Columns, PageValues, Rows
from mrgraph.blocks.write import id_decoding, id_lookup
from mrgraph.formats import writing
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

FORMATS = ("lines", "tsv", "csv", "jsonl", "parquet")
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
    parts = result.parts if isinstance(result, Rows) else result.graph.page_blocks
    named, naming_jobs = id_lookup.named(session, result)
    keys = max(len(result.graph.link_counts), len(parts)) if output.format == "lines" else 1
    session.release(
        session.run(MRWrite, parts, "write", reducers=keys, result=named, output=output)
    )
    session.release(*naming_jobs)
    if not files.visible(output.folder):
        data = [] if output.format == "lines" else _encode(_empty_table(result), output.format)
        files.write(_part_path(output, 0), data)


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


class MRWrite(BlockJob):
    """A table takes only mappers. Page lines also need each link's target as an id: page blocks
    send ids along their routes, and link blocks turn them into text for their sources."""

    NAME = "write"

    result: PageValues | Rows
    output: Output

    def steps(self) -> list[MRStep]:
        top = {"reducer": self.merge_top} if self.output.top is not None else {}
        if self.output.format != "lines":
            return [MRStep(mapper=self.tabulate, **top)]
        if self.result.graph.strategy == "1d":
            steps = [MRStep(mapper=self.send_ids, reducer=self.spell_and_join)]
        else:
            steps = [MRStep(mapper=self.send_ids, reducer=self.spell), MRStep(reducer=self.join)]
        return [*steps, MRStep(**top)] if top else steps

    def tabulate(self, part: int, _: Record) -> Pairs:
        if isinstance(self.result, Rows):
            return self._emit(part, self._row_tables(part))
        return self._emit(part, [self._page_table(part)])

    def send_ids(self, block: int, _: Record) -> Pairs:
        yield block, Record({}, "pages")
        yield from id_decoding.send_ids(
            self.result.graph, block, ["target"], self.result.graph.homes
        )

    def spell(self, key: int, records: list[Record]) -> Pairs:
        yield from ((key, record) for record in records if record.kind == "pages")
        if any(record.kind == "target" for record in records):
            spelled = self._spelled(key, id_decoding.received(records, "target"))
            yield (
                Partitioner.of_sorted(spelled["page"], self.result.graph.bounds),
                Record(spelled, "text"),
            )

    def join(self, block: int, records: list[Record]) -> Pairs:
        return self._lines(block, [record.values for record in records if record.kind == "text"])

    def spell_and_join(self, block: int, records: list[Record]) -> Pairs:
        graph = self.result.graph
        first = graph.first_link_block(block)
        spelled = [
            self._spelled(links, id_decoding.received(records, "target", links - first))
            for links in graph.own_links(block)
        ]
        return self._lines(block, spelled)

    def merge_top(self, _: str, records: list[Record]) -> None:
        best = sorted(records, key=lambda record: record["part"])
        self._store(self._best([record["table"] for record in best]), 0)

    def _spelled(self, block: int, target_ids: pa.Array) -> Columns:
        """A link block's sources, and the text of each one's links."""
        links = self.result.graph.link_block(block)
        targets, offsets = arrow.take(target_ids, links.target_rows), links.offsets.astype(np.int64)
        return {
            "page": links.sources,
            "text": writing.link_lists(targets, self._weights(block), offsets),
        }

    def _lines(self, block: int, spelled: list[Columns]) -> Pairs:
        graph = self.result.graph
        merged = columns.concat(
            spelled or [{"page": np.empty(0, np.int64), "text": arrow.texts([])}]
        )
        lists = columns.Lists.group(
            merged["page"] - graph.starts[block], merged["text"], graph.size(block)
        )
        lists = pa.LargeListArray.from_arrays(arrow.from_numpy(lists.offsets), lists.items)
        text = pc.binary_join(lists, arrow.text(","))
        return self._emit(block, [self._page_table(block).append_column(_LINKS, text)])

    def _weights(self, block: int) -> pa.Array | None:
        stored = self.result.graph.link_columns.get("weight")
        if stored and attributes.is_number(weights := stored.read(block)):
            return weights.cast(pa.float64(), safe=False)
        return None

    def _page_table(self, block: int) -> pa.Table:
        assert isinstance(self.result, PageValues)
        graph, values = self.result.graph, self.result.read(block)
        table = self._table(values, next(iter(self.result.names), None))
        table = (
            table.add_column(0, "page", graph.ids(block))
            if values
            else arrow.table({"page": graph.ids(block)})
        )
        if "name" in graph.page_columns and "name" not in self.result.names:
            table = table.append_column("name", graph.page_columns["name"].read(block))
        return table

    def _row_tables(self, part: int) -> Iterator[pa.Table]:
        assert isinstance(self.result, Rows)
        ranked_by = None if self.result.in_order else self.result.ranked_by or self.result.names[-1]
        return (self._table(values, ranked_by) for values in self.result.read(part))

    def _table(self, values: Columns, ranked_by: str | None) -> pa.Table:
        table = {name: self.result.to_arrow(name, values[name]) for name in self.result.names}
        if self.output.top is not None and ranked_by:
            # Page numbers are in the order of ids, which ids as text may not be.
            table[_RANK] = self.result.to_arrow(
                _RANK, values.get(id_lookup.NUMBERS, values)[ranked_by]
            )
        return arrow.table(table)

    def _emit(self, part: int, tables: Iterable[pa.Table]) -> Pairs:
        best: list[pa.Table] = []
        for piece, table in enumerate(tables):
            if self.output.top is not None:
                best = [self._best([*best, table])]
            elif len(table) or self.output.format == "packet":
                self._store(table, part, piece if isinstance(self.result, Rows) else None)
        for table in best:
            yield "top", {"part": part, "table": table}

    def _best(self, tables: list[pa.Table]) -> pa.Table:
        """The sort is stable, and rows come in the order of their ids: that settles ties."""
        assert self.output.top is not None
        table = pa.concat_tables(tables, promote_options="permissive")
        if _RANK not in table.column_names or pa.types.is_nested(table[_RANK].type):
            return table[: self.output.top]
        order = "ascending" if self.output.lowest else "descending"
        return table.take(pc.sort_indices(table, [(_RANK, order)])[: self.output.top])

    def _store(self, table: pa.Table, part: int, piece: int | None = None) -> None:
        if self.output.format == "lines":
            ids, text = arrow.whole(table["page"]), arrow.whole(table[_LINKS])
            values = _line_values([arrow.whole(table[name]) for name in self.result.names])
            data = [writing.page_lines(ids, values, text)]
        else:
            data = _encode(
                table.drop_columns([_RANK] if _RANK in table.column_names else []),
                self.output.format,
            )
        files.write(path := _part_path(self.output, part, piece), data)
        if self.output.kept:
            files.begin_sync(path)


def _line_values(values: list[pa.Array]) -> pa.Array | None:
    """A page line has one value, so several are joined with commas."""
    if len(values) == 1 and not pa.types.is_nested(values[0].type):
        return values[0]
    texts = [_as_text(column) for column in values]
    joined = (*texts, arrow.text(","))
    return pc.binary_join_element_wise(*joined, null_handling="replace") if texts else None


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_nested(column.type):
        return pc.binary_join(column.cast(pa.large_list(pa.large_string())), arrow.text(","))
    return column.cast(pa.large_string())


def _encode(table: pa.Table, format: str) -> list[files.Bytes]:
    return packets.encode(table) if format == "packet" else [writing.encode(table, format)]


def _part_path(output: Output, part: int, piece: int | None = None) -> str:
    name = f"part-{part:05d}" + ("" if piece is None else f"-{piece:05d}")
    return files.join(output.folder, name + (".parquet" if output.format == "parquet" else ""))
