"""What a columnar format must offer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import pyarrow as pa

from mrgraph.formats.sql.pruning import Bounds


class RowGroup(NamedTuple):
    """Rows that can be read without the others: a row group, a stripe, or some blocks."""

    #: Exact in Parquet, and an estimate of at least 1 elsewhere.
    rows: int
    size: int


class ColumnarFile(Protocol):
    schema: pa.Schema
    groups: list[RowGroup]

    def read(self, groups: list[int], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """At least these columns of these groups, in batches of at most so many rows."""

    def bounds(self, name: str) -> Bounds | None:
        """A column's least and greatest value in each group, if the file records them."""


def even_groups(count: int, rows: int, size: int) -> list[RowGroup]:
    """The groups of a file that records only its totals."""
    return [RowGroup(max(rows // count, 1), size // count) for _ in range(count)]


def sliced(batch: pa.RecordBatch, rows: int) -> Iterator[pa.RecordBatch]:
    return (batch.slice(start, rows) for start in range(0, len(batch), rows))
