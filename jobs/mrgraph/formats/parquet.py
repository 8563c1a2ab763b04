"""Parquet tables of links or of pages."""

from __future__ import annotations

import base64
import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow
from mrgraph.formats.columnar import deciding
from mrgraph.formats.columnar.interface import RowGroup
from mrgraph.formats.columnar.scanning import read
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.sql.pruning import Bounds
from mrgraph.formats.text import streams
from mrgraph.formats.text.sampling import Sample

__all__ = ["read"]

_NANOSECONDS_WRITTEN = (
    "some timestamps need nanoseconds, and Spark cannot read such Parquet; to cut them to "
    "microseconds, read the input with the column type `timestamp`"
)


def claim(sample: Sample) -> Sure | None:
    return deciding.claim(sample, b"PAR1")


def decide(sample: Sample) -> Decision:
    return deciding.decide(sample, "parquet", "Parquet")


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


@contextlib.contextmanager
def opened(path: str) -> Iterator[ParquetRows]:
    with _opened(path) as file:
        yield ParquetRows(file, path)


class ParquetRows:
    """A `ColumnarFile`."""

    def __init__(self, file: Any, path: str) -> None:
        self._file, self._path, self.schema = file, path, file.schema_arrow
        self._stored = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        self.groups = [RowGroup(group.num_rows, group.total_byte_size) for group in self._stored]

    def read(self, groups: list[int], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        self._warn_of_lost_nanoseconds(groups, names, rows)
        return self._file.iter_batches(rows, groups, names, use_threads=False)

    def bounds(self, name: str) -> Bounds | None:
        paths = [column.path for column in self._file.schema]
        if paths.count(name) != 1:
            return None
        found = [group.column(paths.index(name)).statistics for group in self._stored]
        try:
            lows = [it.min if it and it.has_min_max else None for it in found]
            highs = [it.max if it and it.has_min_max else None for it in found]
        except (ValueError, OverflowError):  # a time that Python cannot hold
            return None
        return Bounds.of(lows, highs, self.schema.field(name).type)

    def _warn_of_lost_nanoseconds(self, groups: list[int], names: list[str], rows: int) -> None:
        """Warn if INT96 timestamps lose nanoseconds, which Hive and Impala write, but not Spark."""
        int96 = {column.path for column in self._file.schema if column.physical_type == "INT96"}
        cut = [n for n in names if n in int96 and self.schema.field(n).type.unit == "us"]
        if not cut:
            return
        with _opened(self._path, "ns") as exact:
            both = (
                file.iter_batches(rows, groups, cut, use_threads=False)
                for file in (self._file, exact)
            )
            for micro, nano in zip(*both, strict=True):
                for name in cut:
                    # Outside the range of nanoseconds, both sides wrap around alike.
                    if (_ticks(micro[name]) * 1000 != _ticks(nano[name])).any():
                        lost = (
                            f"the timestamps in {name!r} are cut from nanoseconds to microseconds"
                        )
                        warnings.warn(lost, stacklevel=1)
                        return


def _ticks(times: pa.Array) -> np.ndarray:
    return arrow.to_numpy(times.drop_null().view(pa.int64()))
