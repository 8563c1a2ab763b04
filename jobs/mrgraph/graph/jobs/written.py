"""Reading back a table that `Graph.write` wrote. Its manifest has the names and the types, so
nothing is guessed, as it must be of other files."""

from __future__ import annotations

import io
import json
import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, kinds
from mrgraph.blocks import attributes
from mrgraph.blocks.stored import StoredColumn, StoredGraph
from mrgraph.blocks.write import graph_writer
from mrgraph.formats import outputs
from mrgraph.formats.layout import VERTICES
from mrgraph.formats.model import Batch
from mrgraph.formats.text import quoting
from mrgraph.storage import files

#: The formats from which a graph is restored with its types.
RESTORED = ("tsv", "csv", "jsonl", "parquet")
_BATCH_ROWS, _BATCH_BYTES = 1 << 19, 16 << 20


class Described(TypedDict):
    """A column's type, as `attributes.type_to_text` gives it, and its categories if it has any."""

    type: str
    categories: NotRequired[list[str]]


#: The type of the ids, the columns by name, and the order of the edges' fields in a row.
Schema = TypedDict(
    "Schema",
    {
        "id": str,
        "vertices": dict[str, Described],
        "edges": dict[str, Described],
        "edge order": list[str | None],
        "undirected": bool,
    },
)


def describe(graph: StoredGraph, format: str) -> Schema:
    """The graph's schema, for the manifest."""
    order: list[str | None] = [*graph_writer.link_names(graph)]
    if format == "tsv" and order and "weight" not in order:
        order.insert(0, None)
    return {
        "id": graph.id_column.type_text,
        "vertices": _described(graph.page_columns, graph.page_blocks),
        "edges": _described(graph.link_columns, graph.link_blocks),
        "edge order": order,
        "undirected": graph.undirected,
    }


def _described(stored: dict[str, StoredColumn], blocks: Sequence[int]) -> dict[str, Described]:
    found = {name: Described(type=column.type_text) for name, column in stored.items()}
    for name, column in stored.items():
        if pa.types.is_dictionary(column.type):
            seen = (column.read(block).dictionary.to_pylist() for block in blocks)
            found[name]["categories"] = next(filter(None, seen), [])
    return found


def survives(kind: pa.DataType, format: str) -> bool:
    """Whether an attribute of this type is the same once written and read."""
    is_basic = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    if format in outputs.BINARY or is_basic or kind in (kinds.TEXT, pa.bool_(), pa.null()):
        return True
    others = (pa.types.is_timestamp, pa.types.is_date, pa.types.is_duration, kinds.is_number)
    return format in RESTORED and any(is_(kind) for is_ in (*others, kinds.is_text))


@dataclass(frozen=True)
class WrittenPart:
    """A source for the load job. Tasks read the file at `within_reach`."""

    path: str
    within_reach: str
    format: str
    about: Schema
    continues = False

    def batches(self) -> Iterator[Batch]:
        about, none = self.about, pa.nulls(0, attributes.type_from_text(self.about["id"]))
        of_pages = posixpath.basename(posixpath.dirname(self.path)) == VERTICES
        # A graph with no rows has its columns too.
        pages, links = (
            {name: _typed(pa.nulls(0), column, self.format) for name, column in side.items()}
            for side in (about["vertices"], about["edges"])
        )
        yield Batch(none, none, links, none, pages)
        for found in self._columns("csv" if of_pages and self.format == "tsv" else self.format):
            size, ends = len(found[0]), 1 if of_pages else 2
            ids = [kinds.plain(column).cast(none.type) for column in found[:ends]]
            wanted = about["vertices" if of_pages else "edges"]
            order = wanted if of_pages else about["edge order"]
            fields = dict(zip(order, found[ends:], strict=True))
            held = {name: _typed(fields[name], wanted[name], self.format) for name in wanted}
            if of_pages:
                yield Batch(none, none, {}, ids[0], held, size)
            else:
                yield Batch(ids[0], ids[1], held, lines=size)

    def _columns(self, format: str) -> Iterator[list[pa.Array]]:
        if format == "parquet":
            import pyarrow.parquet as pq

            with files.open_file(self.within_reach) as file:
                for rows in pq.ParquetFile(file).iter_batches(_BATCH_ROWS, use_threads=False):
                    yield rows.columns
            return
        for index, data in enumerate(_whole_rows(self.within_reach, format)):
            found = _from_json(data) if format == "jsonl" else _from_delimited(data, format)
            if format == "csv" and index == 0:
                found = [column[1:] for column in found]  # without the header
            if len(found[0]):
                yield found


def _ends(data: bytes, marks: bytes, format: str) -> np.ndarray:
    """The delimiters that end a field or a row. Only csv has quoted ones, which are skipped."""
    codes = np.frombuffer(data, np.uint8)
    found = np.flatnonzero(np.logical_or.reduce([codes == mark for mark in marks]))
    if format != "csv":
        return found
    return found[np.searchsorted(np.flatnonzero(codes == ord('"')), found) % 2 == 0]


def _whole_rows(path: str, format: str) -> Iterator[bytes]:
    rest = b""
    with files.open_file(path) as file:
        while more := file.read(_BATCH_BYTES):
            data = rest + more
            end = int(_ends(data, b"\n", format).max(initial=-1)) + 1
            rest = data[end:]
            if end:
                yield data[:end]


def _from_delimited(data: bytes, format: str) -> list[pa.Array]:
    ends = _ends(data, b",\n" if format == "csv" else b"\t\n", format)
    width = int(np.argmax(np.frombuffer(data, np.uint8)[ends] == ord("\n"))) + 1
    # The array alternates between a field and the delimiter after it.
    bounds = np.r_[0, np.c_[ends, ends + 1].ravel()].astype(np.int64)
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(data)]
    pieces = pa.Array.from_buffers(kinds.TEXT, len(bounds) - 1, buffers)
    found = []
    for index in range(width):
        rows = np.arange(2 * index, len(pieces), 2 * width)
        texts = quoting.unquote(arrow.take(pieces, rows), guarded=format == "csv")
        is_empty = bounds[rows] == bounds[rows + 1]
        found.append(arrow.take(texts, np.where(is_empty, -1, np.arange(len(rows)))))
    return found


def _from_json(data: bytes) -> list[pa.Array]:
    import pyarrow.json

    try:
        # Left to itself, Arrow reads text that looks like a time as one, and rounds large numbers.
        first = json.loads(data[: data.index(b"\n")])
        types = {str: kinds.TEXT, int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
        schema = pa.schema({name: types[type(value)] for name, value in first.items()})
        options = pyarrow.json.ParseOptions(explicit_schema=schema)
        table = pyarrow.json.read_json(io.BytesIO(data), parse_options=options)
        return list(map(arrow.whole, table.columns))
    except (KeyError, pa.ArrowInvalid):
        rows = (json.loads(line).values() for line in data.split(b"\n")[:-1])
        return [
            pa.array([c if c is None or isinstance(c, str) else json.dumps(c) for c in cells])
            for cells in zip(*rows, strict=True)
        ]


def _typed(column: pa.Array, described: Described, format: str) -> pa.Array:
    kind = attributes.type_from_text(described["type"])
    kind, column = kind if survives(kind, format) else kinds.TEXT, kinds.plain(column)
    if "categories" in described:
        texts, known = kinds.decoded(column).cast(kinds.TEXT), arrow.texts(described["categories"])
        known = pa.concat_arrays([known, texts.drop_null()]).unique()
        return pa.DictionaryArray.from_arrays(
            pc.index_in(texts, known), known, ordered=kind.ordered
        )
    if column.null_count == len(column):
        return pa.nulls(len(column), kind)
    if column.type == kinds.TEXT and pa.types.is_duration(kind):
        column = column.cast(pa.int64())
    elif column.type == kinds.TEXT and pa.types.is_date(kind):
        column = column.cast(pa.date32())
    return column.cast(kind, safe=not pa.types.is_floating(kind))
