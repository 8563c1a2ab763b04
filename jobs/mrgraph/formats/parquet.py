"""Parquet tables of links or of pages. A row counts as a line."""

from __future__ import annotations

import base64
import contextlib
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.errors import InputError
from mrgraph.formats import inputs, limits, partitioned
from mrgraph.formats.layout import ColumnPositions, Decision, Layout, Split, Sure
from mrgraph.formats.model import BadLine, Batch, Places
from mrgraph.formats.tabular import roles
from mrgraph.formats.tabular.cells import ColumnKind
from mrgraph.formats.text import batches, streams, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINK, LINKS, PAGES, flag

_BATCH_ROWS = 1 << 18
#: The memory that is allowed for parsing a row, which is enough for two long URLs.
_ROW_BYTES = 1000
_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)
_NANOSECONDS_WRITTEN = (
    "some timestamps need nanoseconds, and Spark cannot read such Parquet; to cut them to "
    "microseconds, read the input with the column type `timestamp`"
)


def claim(sample: Sample) -> Sure | None:
    is_own = sample.is_binary and sample.head.startswith(b"PAR1") and not sample.compression
    return Sure.SIGNATURE if is_own else None


def encode(table: pa.Table) -> memoryview:
    import pyarrow.parquet as pq

    def written(**options: str) -> memoryview:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, use_dictionary=coded, **options)
        return memoryview(sink.getvalue()).cast("B")

    # Ids and ranks seldom repeat, and finding that out would double the time.
    wide = (pa.int64(), pa.float64())
    coded = [field.name for field in table.schema if field.type not in wide]
    if "ns" in _time_units(table.schema):  # which Spark refuses
        try:
            return written(coerce_timestamps="us")
        except pa.ArrowInvalid:
            warnings.warn(_NANOSECONDS_WRITTEN, stacklevel=1)
    return written()


def _time_units(schema: pa.Schema) -> set[str]:
    """The units of a schema's timestamps, including those inside lists and records."""
    return set(re.findall(r"timestamp\[(\w+)", str(schema.types)))


@contextlib.contextmanager
def _opened(path: str, int96_unit: str | None = None) -> Iterator[Any]:
    """The file as a `ParquetFile`. Spark's and Hive's INT96 timestamps are read in microseconds, as
    nanoseconds reach only from 1677 to 2262, unless its Arrow schema says they were nanoseconds."""
    import pyarrow.parquet as pq

    with streams.watched(path) as file, file.decoding("the Parquet data cannot be read"):
        metadata = pq.read_metadata(file)
        if not int96_unit:
            stored = base64.b64decode((metadata.metadata or {}).get(b"ARROW:schema", b""))
            units = _time_units(pa.ipc.read_schema(pa.py_buffer(stored))) if stored else set()
            int96_unit = "ns" if units == {"ns"} else "us"
        yield pq.ParquetFile(
            file, metadata=metadata, pre_buffer=False, coerce_int96_timestamp_unit=int96_unit
        )


def decide(sample: Sample) -> Decision:
    """A decision whose splits are runs of row groups. Their `start` and `length` count rows."""
    if not claim(sample):
        raise InputError("this is not a Parquet file", sample.path)
    with _opened(sample.path) as file:
        schema = file.schema_arrow
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        sizes = [(group.num_rows, group.total_byte_size) for group in groups]
        names = ["" if name.startswith("__index_level_") else name for name in schema.names]
    folders = tuple(name for name in partitioned.columns(sample.path) if name not in names)
    names += folders
    chosen, doubts = _columns(names, schema, sample)
    layout = Layout("parquet", columns=chosen, sides=roles.sides(names, chosen))
    ends = [schema.types[i] for i in chosen[:2] if i is not None and i < len(schema)]
    layout = replace(layout, folders=folders, text_ids=any(map(_is_text, ends)))
    whole = replace(sample.split(layout), length=0)
    found = [whole]  # even with no row groups, as it has the columns
    row = held = 0
    for index, (rows, size) in enumerate(sizes):
        if held >= sample.split_bytes:
            found.append(replace(whole, start=row))
            held = 0
        last = found[-1]
        found[-1] = replace(last, length=last.length + rows, row_groups=(*last.row_groups, index))
        row, held = row + rows, held + size
    return Decision(
        layout,
        f"Parquet {PAGES}" if sample.vertices else "Parquet edges",
        doubts,
        roles.described(names, chosen),
        choices=("ends", "weight"),
        flags=(flag("--source-column"), flag("--target-column")),
        splits=found,
    )


def _columns(
    names: list[str], schema: pa.Schema, sample: Sample
) -> tuple[ColumnPositions, list[str]]:
    """The columns' roles, and warnings. `names` is the schema's, then the `key=value` folders'."""
    options, path = sample.options, sample.path
    if len(set(schema.names)) < len(schema):
        raise InputError("two columns have the same name", path)
    kinds = {index: _kind(kind) for index, kind in enumerate(schema.types)}
    if sample.vertices:
        chosen, doubts = roles.of_vertices(names, options), list[str]()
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
    if not isinstance(sample.entry, inputs.InTable):
        kept = tuple(column for column in chosen.attributes if column[0] < len(schema))
        chosen = chosen._replace(attributes=kept)
    return chosen, doubts


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.string_view(), text_arrays.TEXT)


def _kind(kind: pa.DataType) -> ColumnKind:
    """What a column holds. Floats and decimals count as integers, since they often hold ids."""
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "integer"
    return "time" if pa.types.is_temporal(kind) else "text"


def read(split: Split) -> Iterator[Batch]:
    chosen = split.layout.columns
    used = {*chosen[:4], *(index for index, _ in chosen.attributes)}
    with _opened(split.path) as file:
        stored = file.schema_arrow.names
        names = {index: name for index, name in enumerate(stored) if index in used}
        folders = [it for it in enumerate(split.layout.folders, len(stored)) if it[0] in used]
        _warn_of_lost_nanoseconds(file, split, list(names.values()))
        for rows in _rows(file, split, list(names.values())):
            cells = {index: _plain(rows[name]) for index, name in names.items()}
            cells |= {index: partitioned.column(split, name, len(rows)) for index, name in folders}
            yield _batch(cells, split)


def _rows(file: Any, split: Split, names: list[str]) -> Iterator[pa.RecordBatch]:
    """The split's record batches. There is at least one, so an empty file still has its columns."""
    if split.length:
        rows = min(_BATCH_ROWS, split.memory // _ROW_BYTES)
        return file.iter_batches(rows, list(split.row_groups), names, use_threads=False)
    return iter([pa.record_batch({n: pa.nulls(0, file.schema_arrow.field(n).type) for n in names})])


def _warn_of_lost_nanoseconds(file: Any, split: Split, names: list[str]) -> None:
    """Warn if INT96 timestamps lose nanoseconds, which Hive and Impala write but Spark does not."""
    int96 = {column.path for column in file.schema if column.physical_type == "INT96"}
    cut = [n for n in names if n in int96 and file.schema_arrow.field(n).type.unit == "us"]
    if not cut:
        return
    with _opened(split.path, "ns") as exact:
        for micro, nano in zip(_rows(file, split, cut), _rows(exact, split, cut), strict=True):
            for name in cut:
                # Outside the range of nanoseconds, both sides wrap around alike.
                if (_ticks(micro[name]) * 1000 != _ticks(nano[name])).any():
                    message = f"the timestamps in {name!r} are cut from nanoseconds to microseconds"
                    warnings.warn(message, stacklevel=1)
                    return


def _ticks(times: pa.Array) -> np.ndarray:
    return arrow.to_numpy(times.drop_null().view(pa.int64()))


def _batch(cells: dict[int, pa.Array], split: Split) -> Batch:
    chosen = split.layout.columns
    count = len(cells[chosen.source])
    good, bad = np.ones(count, bool), []
    most_bad = None if split.options.skip_bad_lines else 1

    def shown(row: int) -> str:
        return "\t".join(str(column[row].as_py()) for column in cells.values())

    def reject(wrong: np.ndarray, cause: str, quoting: pa.Array) -> None:
        for row in np.flatnonzero(wrong & good)[:most_bad].tolist():
            bad.append(BadLine(row, cause.replace("{}", repr(quoting[row].as_py())), shown(row)))
        good[wrong] = False

    def ids(index: int, role: str) -> pa.Array:
        column = cells[index]
        if column.null_count and "" not in split.options.null:
            reject(~text_arrays.present(column), batches.no_id(role), column)
        present = text_arrays.present(column)
        if pa.types.is_floating(column.type):  # what pandas makes of integers with gaps
            numbers = text_arrays.floats(column)
            whole = (numbers == np.floor(numbers)) & (abs(numbers) <= 2**53)
            reject(~whole, f"the {role} {{}} is a float that is no exact integer", column)
            column = arrow.from_numpy(np.where(whole, numbers, 0).astype(np.int64))
            column = text_arrays.null_unless(column, present)
        if text_arrays.is_bytes(column.type) and column.type != pa.binary(16):
            wrong = ~text_arrays.is_utf8(column)
            reject(
                wrong, f"the {role} {{}} is bytes that are no text; write such ids in hex", column
            )
            column = text_arrays.null_unless(column.cast(pa.large_binary()), ~wrong)
        if column.type != pa.int64() or column.null_count:
            column = text_arrays.or_else(_as_text(column), "")
            reject(text_arrays.sizes(column) > limits.ID_BYTES, limits.LONG_ID, column)
        return column

    source = ids(chosen.source, "id" if split.vertices else "source")
    kept = {name: cells[index] for index, name in chosen.attributes}
    if chosen.target is None:
        batch = batches.empty(count)
        if "name" in kept:
            kept["name"] = text_arrays.as_text(kept["name"])
        batch.page = text_arrays.as_ids(
            text_arrays.cast(text_arrays.keep(source, good), text_arrays.TEXT)
        )
        batch.page_columns, batch.bad = batches.kept(kept, good), bad
        batch.places = Places(np.arange(0), np.flatnonzero(good), shown)
        return batch

    target = ids(chosen.target, "target")
    if chosen.weight is not None and split.options.weights != "ignore":
        given = weights = cells[chosen.weight]
        if given.type != pa.float64():
            weights, wrong = text_arrays.as_floats(
                batches.without_nulls(text_arrays.as_text(given), split.options)
            )
            reject(wrong, batches.NO_WEIGHT, given)
        if split.options.weights == "nonnegative":
            reject(batches.out_of_range(weights), batches.BAD_WEIGHT, given)
        kept = {"weight": weights, **kept}
    source, target = text_arrays.as_id_pair(
        text_arrays.keep(source, good), text_arrays.keep(target, good)
    )
    if not count and split.layout.text_ids:  # no id looks like an integer
        source = target = arrow.texts([])
    batch = Batch(source, target, batches.kept(kept, good), lines=count, bad=bad)
    batch.places = Places(np.flatnonzero(good), np.arange(0), shown)
    if chosen.direction is not None and cells[chosen.direction].type == text_arrays.TEXT:
        batch.undirected = text_arrays.matches(cells[chosen.direction], roles.UNDIRECTED)[good]
    return batch


def _as_text(ids: pa.Array) -> pa.Array:
    """Ids as text. A decimal loses its trailing zeros, and 16 bytes that are no text are a UUID."""
    if pa.types.is_decimal(ids.type):
        shown = text_arrays.substitute(
            text_arrays.cast(ids, text_arrays.TEXT), r"^-?0(?:\.0*)?E.*$", "0"
        )
        return text_arrays.substitute(shown, r"\.0*$|(\.[0-9]*[1-9])0+$", r"\1")
    if ids.type == pa.binary(16):
        codes = _bytes_of(ids)
        is_text = (codes.min(axis=1) >= 32) & (codes.max(axis=1) < 127)
        text = text_arrays.cast(text_arrays.null_unless(ids, is_text), pa.large_binary()).view(
            text_arrays.TEXT
        )
        return text_arrays.call("if_else", is_text, text, _uuids(ids))
    return text_arrays.cast(ids, text_arrays.TEXT)


def _bytes_of(ids: pa.Array) -> np.ndarray:
    return np.frombuffer(ids.buffers()[1], np.uint8, 16 * len(ids), 16 * ids.offset).reshape(-1, 16)


def _uuids(ids: pa.Array) -> pa.Array:
    codes = _bytes_of(ids)
    digits = _HEX[np.stack([codes >> 4, codes & 15], axis=2).reshape(-1, 32)]
    spelled = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).ravel()
    buffers = [None, pa.py_buffer(np.arange(len(ids) + 1) * 36), pa.py_buffer(spelled)]
    strings = pa.Array.from_buffers(text_arrays.TEXT, len(ids), buffers)
    return text_arrays.null_unless(strings, text_arrays.present(ids))


def _plain(column: pa.Array) -> pa.Array:
    """The column in the widest type of its kind."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if getattr(kind, "extension_name", "") == "arrow.uuid":
        return _uuids(column.storage)
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return text_arrays.cast(column, pa.int64())
    if pa.types.is_floating(kind):
        return text_arrays.cast(column, pa.float64())
    if _is_text(kind):
        column = text_arrays.cast(column, text_arrays.TEXT)
        column.validate(full=True)
    return column
