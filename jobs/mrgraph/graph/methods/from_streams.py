"""Sources that give their rows a batch at a time, and so need never be in memory whole."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

#: The most rows, and about the most bytes, that the driver holds at once.
PART_ROWS, _PART_BYTES = 1 << 20, 32 << 20
_BATCH_ROWS = 1 << 16


def tables_of(data: Any) -> Iterator[pa.Table] | None:
    """The rows as at least one table of a bounded size, or None if the data is no such source."""
    dataset, polars = sys.modules.get("pyarrow.dataset"), sys.modules.get("polars")
    if polars and isinstance(data, polars.LazyFrame):
        frames = data.collect_batches(chunk_size=_BATCH_ROWS)
        batches = (batch for frame in frames for batch in frame.to_arrow().to_batches())
        return _gathered(batches, data.clear().collect().to_arrow().schema)
    if dataset and isinstance(data, dataset.Dataset):
        data = data.scanner(batch_size=_BATCH_ROWS, batch_readahead=1, fragment_readahead=1)
    if dataset and isinstance(data, dataset.Scanner):
        data = data.to_reader()
    elif not hasattr(data, "__arrow_c_stream__"):  # a cursor of DuckDB, or of ADBC
        fetch = getattr(data, "to_arrow_reader", None) or getattr(data, "fetch_record_batch", None)
        data = fetch() if fetch else data
    if not hasattr(data, "__arrow_c_stream__") or isinstance(data, pa.Table):
        return None
    if not isinstance(data, pa.RecordBatchReader):
        try:
            data = pa.RecordBatchReader.from_stream(data)
        except pa.ArrowInvalid:  # a Series' stream is of values, and not of rows
            return None
    return _gathered(data, data.schema)


def _gathered(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[pa.Table]:
    held: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in batches:
        if rows >= PART_ROWS or size >= _PART_BYTES:
            yield pa.Table.from_batches(held)
            held, rows, size = [], 0, 0
        held.append(batch)
        rows, size = rows + len(batch), size + batch.nbytes
    yield pa.Table.from_batches(held, None if held else schema)
