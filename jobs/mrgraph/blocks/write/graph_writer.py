"""The export job: a whole graph, with its attributes, as page lines, a table of links or XML."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns
from mrgraph.blocks import symmetry
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.blocks.write import id_decoding, result_writer
from mrgraph.formats import writing
from mrgraph.formats.layout import VERTICES
from mrgraph.formats.text import arrays
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files

_ENDS = ("source", "target")
XML_FORMATS = ("graphml", "gexf")
#: Links that are turned into text at once.
_PIECE_LINKS = 1 << 19


@dataclass(frozen=True)
class Exported:
    """What the parts could not hold."""

    #: Pages without links, and page columns, that are only in the folder `VERTICES`.
    isolated: int = 0
    page_columns: tuple[str, ...] = ()
    #: Link columns that are nowhere.
    lost: tuple[str, ...] = ()


def export(
    session: Session, graph: StoredGraph, folder: str, format: str, twin_loops: bool = True
) -> Exported:
    """Write a graph to a folder that tasks can reach. There is always at least one part.

    XML has each undirected edge once; `twin_loops` is that of `symmetry.one_way`.
    """
    is_undirected = format in XML_FORMATS and graph.undirected
    if is_undirected and not symmetry.is_symmetric(session, graph, list(graph.link_columns)):
        session.monitor.warn(
            "the two directions of some links have different attributes, so the graph is written "
            "as a directed one"
        )
        graph = replace(graph, undirected=False)
    job = {"graph": graph, "destination": folder, "format": format}
    keys = max(len(graph.link_counts), 1)
    if format in XML_FORMATS:
        inputs: list[Any] = [*graph.page_blocks, ("file", {})]
        labels = ["write links", "write the file"]
        done = session.run(MRExportXml, inputs, labels, reducers=keys, twin_loops=twin_loops, **job)
        session.release(done)
        return Exported()
    if format == "lines":
        names = ("value",) if "value" in graph.page_columns else ()
        values = PageValues(graph=graph, names=names, read=_Values(graph, names))
        result_writer.write(session, values, result_writer.Output(folder, format))
        if others := tuple(name for name in graph.page_columns if name != "value"):
            session.release(session.run(MRExportPages, graph.page_blocks, "write pages", **job))
        return Exported(0, others, tuple(name for name in graph.link_columns if name != "weight"))
    done = session.run(MRExportTable, graph.page_blocks, "write", reducers=keys, **job)
    session.release(done)
    if not graph.links:
        ends = dict.fromkeys(_ENDS, pa.nulls(0, graph.id_column.type))
        kept = {name: pa.nulls(0, graph.link_columns[name].type) for name in link_names(graph)}
        files.write(_part_path(folder, format, 0), [writing.encode(_table(ends, kept), format)])
    return Exported(sum(done.notes.get("isolated", [])), tuple(graph.page_columns))


def link_names(graph: StoredGraph) -> list[str]:
    """The link columns in the order in which they follow the source and the target."""
    return sorted(graph.link_columns, key=lambda name: name != "weight")


@dataclass(frozen=True)
class _Values:
    graph: StoredGraph
    names: tuple[str, ...]

    def __call__(self, block: int) -> Columns:
        return {name: self.graph.page_columns[name].read(block) for name in self.names}


class MRExportPages(BlockJob):
    """Writes the vertex table: every page if pages have columns, else those without links."""

    NAME = "export pages"

    graph: StoredGraph
    destination: str
    format: str

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.write_pages)]

    def write_pages(self, block: int, _: Record) -> None:
        degrees = self.graph.degrees(block)
        isolated = np.flatnonzero(degrees["out_degree"] + degrees["in_degree"] == 0)
        self.note("isolated", block, len(isolated))
        kept = {name: column.read(block) for name, column in self.graph.page_columns.items()}
        if self.format == "lines":
            kept.pop("value", None)
        ids = self.graph.ids(block)
        table = _table({"id": ids if kept else arrow.take(ids, isolated)}, kept)
        if len(table):
            format = "csv" if self.format in ("lines", "tsv") else self.format  # it needs a header
            path = _part_path(files.join(self.destination, VERTICES), format, block)
            files.write(path, [writing.encode(table, format)])


class MRExportTable(MRExportPages):
    """Page blocks send ids along their routes, and each link block writes its own rows."""

    NAME = "export table"

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.write_pages_and_send_ids, reducer=self.write_links)]

    def write_pages_and_send_ids(self, block: int, record: Record) -> Pairs:
        self.write_pages(block, record)
        return id_decoding.send_ids(self.graph, block, _ENDS)

    def write_links(self, block: int, records: list[Record]) -> None:
        tables, format = _link_tables(self.graph, block, records), self.format
        if format == "parquet":
            for piece, table in enumerate(tables):
                path = _part_path(self.destination, format, block, piece)
                files.write(path, [writing.encode(table, format)])
            return
        if format == "tsv" and self.graph.link_columns and "weight" not in self.graph.link_columns:
            # With no header, the third column is read as weights.
            tables = (table.add_column(2, "weight", pa.nulls(len(table))) for table in tables)
        pieces = (writing.encode(table, format, header=not i) for i, table in enumerate(tables))
        files.write(_part_path(self.destination, format, block), pieces)


class MRExportXml(BlockJob):
    """Link blocks save their elements. Then one task streams the pages and those into a file."""

    NAME = "export xml"

    graph: StoredGraph
    destination: str
    format: str
    twin_loops: bool

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send_ids, reducer=self.save_links), MRStep(reducer=self.join)]

    @property
    def markup(self) -> ModuleType:
        return importlib.import_module(f"mrgraph.formats.{self.format}")

    def send_ids(self, block: int | str, record: Record) -> Pairs:
        return (
            [(block, record)]
            if isinstance(block, str)
            else id_decoding.send_ids(self.graph, block, _ENDS)
        )

    def save_links(self, block: int | str, records: list[Record]) -> Pairs:
        if isinstance(block, str):
            return [(block, {})]
        graph = self.graph
        chosen = symmetry.one_way(graph, block, self.twin_loops) if graph.undirected else None
        tables = _link_tables(graph, block, records, chosen)
        files.write(self._links_path(block), map(self.markup.edges, tables))
        return []

    def join(self, _: str, records: list[Record]) -> None:
        files.write(_part_path(self.destination, self.format, 0), self._document())

    def _document(self) -> Iterator[bytes]:
        graph, markup = self.graph, self.markup
        types = {name: column.type for name, column in graph.page_columns.items()}
        if types.get("value") == pa.large_string():
            types["value"] = _exact_type(graph.page_columns["value"], graph.page_blocks)
        link_types = {name: graph.link_columns[name].type for name in link_names(graph)}
        schemas = _schema(["page"], types), _schema(["source", "target"], link_types)
        yield markup.opening(*schemas, graph.undirected)
        for block in graph.page_blocks:
            kept = {n: graph.page_columns[n].read(block).cast(kind) for n, kind in types.items()}
            yield markup.nodes(_table({"page": graph.ids(block)}, kept))
        yield markup.between()
        for block in graph.link_blocks:
            yield from files.stream(self._links_path(block))
        yield markup.closing()

    def _links_path(self, block: int) -> str:
        return block_path(files.join(self.folder, "links"), block)


def _link_tables(
    graph: StoredGraph, block: int, records: list[Record], chosen: np.ndarray | None = None
) -> Iterator[pa.Table]:
    """A link block's rows, or the `chosen` ones, a bounded number at a time, given the ids that
    it was sent."""
    ids = {end: id_decoding.received(records, end) for end in _ENDS}
    links = graph.link_block(block)
    rows = {"source": links.source_rows, "target": links.target_rows}
    kept = {name: graph.link_columns[name].read(block) for name in link_names(graph)}
    if chosen is not None:
        rows, kept = columns.take(rows, chosen), columns.take(kept, chosen)
    for start in range(0, len(rows["source"]), _PIECE_LINKS):
        piece = slice(start, start + _PIECE_LINKS)
        ends = {end: arrow.take(ids[end], rows[end][piece]) for end in rows}
        yield _table(ends, columns.take(kept, piece))


def _table(ids: dict[str, pa.Array], others: dict[str, pa.Array]) -> pa.Table:
    """An attribute that has the name of an id column gets an underscore."""
    table = dict(ids)
    for name, column in others.items():
        while name in table:
            name += "_"
        table[name] = column
    return arrow.table(table)


def _schema(ids: list[str], types: dict[str, pa.DataType]) -> pa.Schema:
    empty = {name: pa.nulls(0, kind) for name, kind in types.items()}
    return _table({name: pa.nulls(0) for name in ids}, empty).schema


def _exact_type(values: StoredColumn, blocks: range) -> pa.DataType:
    """The type of values that were read as text: a number's, so that Gephi can size pages by
    them, unless that would lose something, as it would of `007`."""

    def fits(texts: pa.Array, kind: pa.DataType) -> bool:
        try:
            return bool(arrays.as_text(texts.cast(kind)).equals(texts))
        except pa.ArrowInvalid:
            return False

    for kind in (pa.int64(), pa.float64()):
        if all(fits(values.read(block), kind) for block in blocks):
            return kind
    return pa.large_string()


def _part_path(folder: str, format: str, block: int, piece: int = 0) -> str:
    suffix = f".{format}" if format in ("parquet", *XML_FORMATS) else ""
    number = f"{block:05d}" + (f"-{piece:05d}" if format == "parquet" else "")
    return files.join(folder, f"part-{number}{suffix}")
