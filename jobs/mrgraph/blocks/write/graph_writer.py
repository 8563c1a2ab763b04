"""Exporting a whole graph, with its attributes, as page lines, a table of links or XML."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import symmetry
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.blocks.write import result_writer
from mrgraph.blocks.write.part_writer import PartWriter
from mrgraph.dataflow import Dataset, Sink, run
from mrgraph.formats.layout import VERTICES
from mrgraph.formats.text import text_arrays
from mrgraph.runtime.job import block_path
from mrgraph.runtime.session import Session
from mrgraph.storage import files
from mrgraph.terms import LINKS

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
            f"the two directions of some {LINKS} have different attributes, so the graph is "
            "written as a directed one"
        )
        graph = replace(graph, undirected=False)
    writer = PartWriter(folder, format)
    if format in XML_FORMATS:
        _export_xml(session, graph, writer, twin_loops)
        return Exported()
    return (_export_lines if format == "lines" else _export_table)(session, graph, writer)


def link_names(graph: StoredGraph) -> list[str]:
    """The link columns in the order in which they follow the source and the target."""
    return sorted(graph.link_columns, key=lambda name: name != "weight")


def _export_lines(session: Session, graph: StoredGraph, writer: PartWriter) -> Exported:
    names = ("value",) if "value" in graph.page_columns else ()

    def read(block: int) -> Columns:
        return {name: graph.page_columns[name].read(block) for name in names}

    values = PageValues(graph=graph, names=names, read=read)
    result_writer.write(session, values, result_writer.Output(writer.folder, "lines"))
    if others := tuple(name for name in graph.page_columns if name != "value"):
        run(session, "write pages", _vertex_table(graph, writer, others))
    return Exported(0, others, tuple(name for name in graph.link_columns if name != "weight"))


def _export_table(session: Session, graph: StoredGraph, writer: PartWriter) -> Exported:
    def write_links(block: int, ids: TripletBlock[pa.Array]) -> None:
        tables = _link_tables(graph, block, ids)
        if writer.format == "tsv" and graph.link_columns and "weight" not in graph.link_columns:
            # With no header, the third column is read as weights.
            tables = (table.add_column(2, "weight", pa.nulls(len(table))) for table in tables)
        writer.stream(tables, block)

    pages = _vertex_table(graph, writer, tuple(graph.page_columns))
    isolated, _ = run(session, "write", pages, _ids_at_links(graph).summarize(write_links))
    if not graph.links:
        ends = dict.fromkeys(_ENDS, pa.nulls(0, graph.id_column.type))
        kept = {name: pa.nulls(0, graph.link_columns[name].type) for name in link_names(graph)}
        writer.stream([_table(ends, kept)], 0)
    return Exported(sum(isolated.values()), tuple(graph.page_columns))


def _vertex_table(
    graph: StoredGraph, links: PartWriter, names: tuple[str, ...]
) -> Sink[dict[int, int]]:
    """Writes every page with these columns; or, without any, the pages that have no links. Gives
    the number of those in each block."""
    format = "csv" if links.format in ("lines", "tsv") else links.format  # it needs a header
    writer = PartWriter(files.join(links.folder, VERTICES), format)

    def write(block: int, ids: pa.Array) -> int:
        degrees = graph.degrees(block)
        isolated = np.flatnonzero(degrees["out_degree"] + degrees["in_degree"] == 0)
        kept = {name: graph.page_columns[name].read(block) for name in names}
        if len(table := _table({"id": ids if kept else arrow.take(ids, isolated)}, kept)):
            writer.stream([table], block)
        return len(isolated)

    return Dataset.of(graph.page_blocks, graph.ids).summarize(write)


def _export_xml(session: Session, graph: StoredGraph, writer: PartWriter, twin_loops: bool) -> None:
    """Link blocks save their elements. Then one task streams the pages and those into a file."""
    markup = importlib.import_module(f"mrgraph.formats.{writer.format}")
    elements = files.join(session.scratch, f"elements-{files.unique_name()}")

    def save_links(block: int, ids: TripletBlock[pa.Array]) -> str:
        chosen = symmetry.one_way(graph, block, twin_loops) if graph.undirected else None
        tables = _link_tables(graph, block, ids, chosen)
        files.write(path := block_path(elements, block), map(markup.edges, tables))
        return path

    def document(_: int, link_types: dict[str, pa.DataType], paths: list[str] | None) -> Iterator:
        types = {name: column.type for name, column in graph.page_columns.items()}
        if types.get("value") == pa.large_string():
            types["value"] = _exact_type(graph.page_columns["value"], graph.page_blocks)
        yield markup.opening(_schema(["page"], types), _schema(_ENDS, link_types), graph.undirected)
        for block in graph.page_blocks:
            kept = {n: graph.page_columns[n].read(block).cast(kind) for n, kind in types.items()}
            yield markup.nodes(_table({"page": graph.ids(block)}, kept))
        yield markup.between()
        for path in paths or []:
            yield from files.stream(path)
        yield markup.closing()

    link_types = {name: graph.link_columns[name].type for name in link_names(graph)}
    saved = _ids_at_links(graph).map(save_links).gather()
    text = Dataset.of([0], lambda _: link_types).zip(saved, document)
    labels = ["write links", "write the file"]
    run(session, labels, text.summarize(lambda part, pieces: writer.write_bytes(pieces, part)))
    session.discard(elements)


def _ids_at_links(graph: StoredGraph) -> Dataset[TripletBlock[pa.Array]]:
    return triplets(graph, Dataset.of(graph.page_blocks, graph.ids))


def _link_tables(
    graph: StoredGraph, block: int, ids: TripletBlock[pa.Array], chosen: np.ndarray | None = None
) -> Iterator[pa.Table]:
    """A link block's rows, or the `chosen` ones, a bounded number at a time."""
    rows = {"source": ids.links.source_rows, "target": ids.links.target_rows}
    kept = {name: graph.link_columns[name].read(block) for name in link_names(graph)}
    rows, kept = columns.take(rows, chosen), columns.take(kept, chosen)
    for start in range(0, len(rows["source"]), _PIECE_LINKS):
        piece = slice(start, start + _PIECE_LINKS)
        ends = {end: arrow.take(getattr(ids, end), rows[end][piece]) for end in _ENDS}
        yield _table(ends, columns.take(kept, piece))


def _table(ids: dict[str, pa.Array], others: dict[str, pa.Array]) -> pa.Table:
    """An attribute that has the name of an id column gets an underscore."""
    table = dict(ids)
    for name, column in others.items():
        while name in table:
            name += "_"
        table[name] = column
    return arrow.table(table)


def _schema(ids: Sequence[str], types: dict[str, pa.DataType]) -> pa.Schema:
    empty = {name: pa.nulls(0, kind) for name, kind in types.items()}
    return _table({name: pa.nulls(0) for name in ids}, empty).schema


def _exact_type(values: StoredColumn, blocks: range) -> pa.DataType:
    """The type of values that were read as text: a number's, so that Gephi can size pages by
    them, unless that would lose something, as it would of `007`."""

    def fits(texts: pa.Array, kind: pa.DataType) -> bool:
        try:
            return bool(text_arrays.as_text(texts.cast(kind)).equals(texts))
        except pa.ArrowInvalid:
            return False

    for kind in (pa.int64(), pa.float64()):
        if all(fits(values.read(block), kind) for block in blocks):
            return kind
    return pa.large_string()
