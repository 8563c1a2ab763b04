"""The one writer of rows: tables, as the `part-*` files of a folder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from mrgraph.formats import outputs, writing
from mrgraph.storage import files, packets

_BINARY = {**outputs.BINARY, "spark": ".parquet"}
#: Hadoop's text parts have no suffix.
_SUFFIXES = {**_BINARY, "graphml": ".graphml", "gexf": ".gexf"}


@dataclass(frozen=True)
class PartWriter:
    folder: str
    #: As for `formats.writing`, or "packet" for tables that only mrgraph reads.
    format: str
    #: Whether the parts will be synced. Each then sets off for the disk as soon as it is written.
    kept: bool = False

    @property
    def is_typed(self) -> bool:
        """Whether its files have a schema, which readers expect to be the same in each."""
        return self.format in _BINARY

    def write(self, table: pa.Table, part: int, piece: int | None = None) -> None:
        """A table as one file. A part that comes in several tables numbers them as pieces."""
        if self.format == "packet":
            packets.save(self.path(part, piece), table)
        elif self.is_typed:
            self.write_bytes([writing.encode(table, self.format)], part, piece)
        else:
            self.write_bytes(self._texts([table]), part, piece)

    def stream(self, tables: Iterable[pa.Table], part: int) -> None:
        """Several tables in one text file, under one header; or a typed file for each."""
        if self.is_typed:
            for piece, table in enumerate(tables):
                self.write(table, part, piece)
        else:
            self.write_bytes(self._texts(tables), part)

    def _texts(self, tables: Iterable[pa.Table]) -> Iterator[memoryview]:
        slices = (rows for table in tables for rows in writing.slices(table))
        return (writing.encode(rows, self.format, header=not i) for i, rows in enumerate(slices))

    def write_bytes(self, data: Iterable[files.Bytes], part: int, piece: int | None = None) -> None:
        files.write(path := self.path(part, piece), data)
        if self.kept:
            files.begin_sync(path)

    def path(self, part: int, piece: int | None = None) -> str:
        name = f"part-{part:05d}" if piece is None else f"part-{part:05d}-{piece:05d}"
        return files.join(self.folder, name + _SUFFIXES.get(self.format, ""))
