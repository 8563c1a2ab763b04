"""Arrow's own files, also called Feather, and saved Arrow streams."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from mrgraph.formats.columnar import deciding
from mrgraph.formats.columnar.interface import even_groups, sliced
from mrgraph.formats.columnar.scanning import read
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text import streams
from mrgraph.formats.text.sampling import Sample

__all__ = ["read"]

_FILE, _STREAM = b"ARROW1", b"\xff\xff\xff\xff"
#: For estimating the number of rows, which only reading a batch would tell.
_ROW_BYTES = 16


def claim(sample: Sample) -> Sure | None:
    return deciding.claim(sample, _FILE, _STREAM)


def decide(sample: Sample) -> Decision:
    return deciding.decide(sample, "arrow", "Arrow")


@contextlib.contextmanager
def opened(path: str) -> Iterator[ArrowRows]:
    with streams.watched(path) as file, file.decoding("the Arrow data cannot be read"):
        yield ArrowRows(file)


class ArrowRows:
    """A `ColumnarFile` whose groups are a file's record batches. A stream is one group."""

    def __init__(self, file: streams.Watched) -> None:
        self._file, self._is_stream = file, file.read(len(_FILE)) != _FILE
        size, reader = file.seek(0, os.SEEK_END), self._reader(None)
        count = 1 if self._is_stream else reader.num_record_batches
        self.schema, self.groups = reader.schema, even_groups(count, size // _ROW_BYTES, size)

    def _reader(self, columns: list[int] | None) -> Any:
        self._file.seek(0)
        options = pa.ipc.IpcReadOptions(included_fields=columns, use_threads=False)
        opening = pa.ipc.open_stream if self._is_stream else pa.ipc.open_file
        return opening(self._file, options=options)

    def read(self, groups: list[int], names: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        reader = self._reader(sorted(map(self.schema.get_field_index, names)))
        for batch in reader if self._is_stream else map(reader.get_batch, groups):
            batch.validate(full=True)  # the format has no checksums, and its offsets are trusted
            yield from sliced(batch, rows)

    def bounds(self, name: str) -> None:
        return None
