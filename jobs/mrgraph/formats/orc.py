"""ORC tables of links or of pages, as Hive and Spark write them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from mrgraph.errors import InputError
from mrgraph.formats.columnar import deciding
from mrgraph.formats.columnar.interface import even_groups, sliced
from mrgraph.formats.columnar.scanning import read
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text import streams
from mrgraph.formats.text.sampling import Sample

__all__ = ["read"]

#: The columns of each file of a Hive ACID table, whose rows are changes.
_ACID = {"operation", "originalTransaction", "bucket", "rowId", "currentTransaction", "row"}
#: About how many times its size a file takes unpacked.
_PACKING = 2


def claim(sample: Sample) -> Sure | None:
    return deciding.claim(sample, b"ORC")


def decide(sample: Sample) -> Decision:
    return deciding.decide(sample, "orc", "ORC")


def encode(table: pa.Table) -> memoryview:
    from pyarrow import orc

    orc.write_table(table, sink := pa.BufferOutputStream(), compression="zstd")
    return memoryview(sink.getvalue()).cast("B")


@contextlib.contextmanager
def opened(path: str) -> Iterator[OrcRows]:
    from pyarrow import orc

    with streams.watched(path) as file, file.decoding("the ORC data cannot be read"):
        rows = OrcRows(orc.ORCFile(file))
        if {*rows.schema.names} == _ACID:
            raise InputError(
                "this is a file of a Hive ACID table, which also holds rows that have since been "
                "deleted or changed; export the table as plain ORC",
                path,
            )
        yield rows


class OrcRows:
    """A `ColumnarFile` of stripes. pyarrow does not show their statistics."""

    def __init__(self, file: Any) -> None:
        self._file, self.schema = file, file.schema
        self.groups = even_groups(file.nstripes, file.nrows, file.content_length * _PACKING)

    def read(self, groups: list[int], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        # ORC takes a dot in a name for the path to a field.
        wanted = None if any("." in name or "`" in name for name in names) else names
        for stripe in groups:
            yield from sliced(self._file.read_stripe(stripe, wanted), rows)

    def bounds(self, name: str) -> None:
        return None
