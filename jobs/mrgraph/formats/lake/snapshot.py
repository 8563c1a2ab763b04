"""One version of a lake table, as the driver knows it, and what tasks are told of each file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    import pyarrow as pa

#: Keys in the metadata of a table's fields: the id under which files store the field, and a JSON
#: list of its names in files that have no ids.
FIELD_ID, STORED_NAMES = b"PARQUET:field_id", b"stored names"


class Deletes(NamedTuple):
    """Where the positions of a data file's deleted rows are."""

    #: "vector" is a deletion vector at `offset`, and "inline" one whose bytes are `data`. "puffin"
    #: is a file of such vectors. Any other is the format of a file of position deletes.
    kind: Literal["vector", "inline", "puffin", "parquet", "orc", "avro"]
    path: str = ""
    offset: int = 0
    data: bytes = b""


@dataclass(frozen=True, eq=False)
class DataFile:
    """A file of a table, and how it is read as the table's rows."""

    path: str
    size: int
    format: str
    #: The table's.
    schema: pa.Schema
    #: Arrays of one element: the values of partition columns, and those of columns that were added
    #: after the file was written, if they have a default.
    constants: Mapping[str, pa.Array] = field(default_factory=dict)
    defaults: Mapping[str, pa.Array] = field(default_factory=dict)
    deletes: tuple[Deletes, ...] = ()
    #: What files of deletes call it, which is not its path if the table has been moved.
    listed_as: str = ""
    rows: int | None = None


@dataclass(frozen=True, eq=False)
class Snapshot:
    #: "Delta" or "Iceberg".
    title: str
    #: What `--as-of` takes. It is None for an Iceberg table that has never had a row.
    version: int | None
    schema: pa.Schema
    files: list[DataFile]
    #: For a column, a value at most and a value at least any in each file, if there are statistics.
    bounds: Callable[[str], tuple[pa.Array, pa.Array] | None]
    warnings: list[str] = field(default_factory=list)
