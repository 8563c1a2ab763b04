"""What readers are asked for, and what they hand to the load job."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from mrgraph.errors import UsageError
from mrgraph.formats.sql.tree import Condition
from mrgraph.terms import flag

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

ID_TYPES = ("text", "integer")
COLUMN_TYPES = (*ID_TYPES, "float", "boolean", "date", "timestamp")


class ColumnType(NamedTuple):
    """The type that the user gives an attribute."""

    name: str
    type: str
    #: For a date or a timestamp, in the codes of strptime.
    format: str | None = None

    @classmethod
    def parse(cls, text: str) -> ColumnType:
        """The type that `NAME=TYPE` or `NAME=TYPE:FORMAT` gives."""
        found = re.fullmatch(
            r"(.+?)=(?:(text|integer|float|boolean)|(date|timestamp)(?::(.*%.+))?)", text
        )
        if not found:
            raise UsageError(
                f"{flag('--column-type')} {text!r} is not NAME=TYPE, where TYPE is one of "
                f"{', '.join(COLUMN_TYPES)}; the last two may add a format, as in day=date:%d/%m/%Y"
            )
        return cls(found[1], found[2] or found[3], found[4])


class RecordColumns(NamedTuple):
    """The columns to read from a table of records, each by its name or its position from 1."""

    id: str
    others: tuple[str, ...]
    #: The names of all columns, for a file that has no header.
    unnamed: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadOptions:
    """How to read a graph's files. None means: decide from the file."""

    format: str = "auto"
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    #: A column's name, or its position counted from 1.
    source_column: str | None = None
    target_column: str | None = None
    weight_column: str | None = None
    #: "nonnegative" makes a negative or NaN weight a bad line.
    #: "ratings" keeps them, and finds them in a column called rating too.
    weights: Literal["ignore", "keep", "nonnegative", "ratings"] = "keep"
    #: The values of page lines: dropped, kept as text, or float64 ranks (finite, not negative).
    values: Literal["ignore", "keep", "rank"] = "keep"
    #: Whether a table's other columns are kept, as typed attributes.
    attributes: bool = False
    skip_bad_lines: bool = False
    #: Whether sources and targets are different pages, `SIDE/id`, even where their ids are equal.
    bipartite: bool = False
    #: Texts that mark a missing id or value.
    null: tuple[str, ...] = ()
    #: A glob for the files of an archive, or the sheets of a workbook, that hold the graph.
    member: str | None = None
    #: One of `ID_TYPES`. None: integers if all ids look like them.
    id_type: str | None = None
    column_types: tuple[ColumnType, ...] = ()
    #: The column of a vertex table that holds starting ranks. A row with no rank there is bad.
    start_column: str | None = None
    #: The attribute that holds the links' times. A link without one is bad.
    time_column: str | None = None
    #: Whether CSV may have an apostrophe before a formula, which is then taken off.
    guarded: bool = True
    #: The links to keep.
    where: Condition | None = None
    #: The version of a Delta table of links, or the snapshot of an Iceberg one.
    as_of: int | None = None
    #: For the path of each lake table, the state in which the run first found it.
    pins: tuple[tuple[str, str], ...] = ()
    #: For a table of records. It is read as a vertex table, but the other options all apply to it,
    #: and the cells of a text file stay text.
    records: RecordColumns | None = None

    def __post_init__(self) -> None:
        if self.id_type not in (None, *ID_TYPES):
            raise UsageError(
                f"{flag('--id-type')} is {' or '.join(ID_TYPES)}, not {self.id_type!r}"
            )
        if self.as_of is not None and (type(self.as_of) is not int or self.as_of < 0):
            raise UsageError(
                f"{flag('--as-of')} is the number of a version or a snapshot, not {self.as_of!r}"
            )
        for asked in self.column_types:
            if len({other for other in self.column_types if other.name == asked.name}) > 1:
                raise UsageError(f"{flag('--column-type')} gives {asked.name!r} more than one type")

    @property
    def uses_weights(self) -> bool:
        return self.weights in ("nonnegative", "ratings")

    @property
    def typed_columns(self) -> list[str]:
        """The attributes that readers leave as text, since their types are given."""
        return [asked.name for asked in self.column_types if self.attributes]


@dataclass(frozen=True)
class BadLine:
    """A line that cannot be read. `line` counts from 0 at the first line of its batch."""

    line: int
    cause: str
    text: str


class Places(NamedTuple):
    """The line numbers of a batch's rows, so that a later check can name a bad line."""

    #: The line of each link, and of each page, counted as a `BadLine`'s is.
    links: np.ndarray
    pages: np.ndarray
    #: A function from such a line number to the line's text.
    text: Callable[[int], str]


@dataclass
class Batch:
    """A bounded run of one file's lines, parsed.

    An id array has no nulls or chunks. From a reader, it is int64 only if each id is exactly the
    decimal text of its number (so not `007`, `+7` or `-0`), and large_string otherwise.
    `source` and `target` have one type.
    """

    source: pa.Array
    target: pa.Array
    #: Per link: "weight" (float64, null where there is none) and attributes. A column that a
    #: batch has no use for may be missing. An attribute's type may differ between batches; the
    #: file's is then float64 for a mix of int64 and float64, and large_string for any other mix.
    link_columns: dict[str, pa.Array] = field(default_factory=dict)
    #: Pages with a line or row of their own. They may repeat, and need not have links.
    page: pa.Array | None = None
    #: Per `page`: "value", "name" and attributes, null where there is none.
    page_columns: dict[str, pa.Array] = field(default_factory=dict)
    #: How many of the file's lines this covers, with comments, blank and bad lines.
    lines: int = 0
    bad: list[BadLine] = field(default_factory=list)
    #: The number of entries, good or bad, to check against `Layout.declared`. In a table with a
    #: column for each link's direction, it is the number of directed links.
    entries: int = 0
    #: The last three fields are only for `reading.read`. Per link: whether it is undirected.
    undirected: np.ndarray | None = None
    #: In a bipartite graph, whether `page` has sources (0) or targets (1).
    page_side: int = 0
    #: None if the reader does not know its rows' line numbers.
    places: Places | None = None
