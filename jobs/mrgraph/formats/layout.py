"""What the driver decides about a file, and the part of it that one task reads."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from mrgraph.formats.model import ReadOptions

FORMATS = ("auto", "lines", "edges", "adjacency", "mtx", "parquet", "csv", "tsv", "jsonl", "mrjob")
#: The folder in a result that holds its vertex table.
VERTICES = "_vertices"
MAX_LINE_BYTES = 256 << 20
MAX_ID_BYTES = 64 << 10
LONG_ID = f"an id is longer than the limit of {MAX_ID_BYTES >> 10} KiB"

# These patterns mean the same to Python's re and to RE2, which Arrow uses.
NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf|Infinity|nan|NaN)"
COMMA_NUMBER = r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?"
#: Starts an id such as `%C3%85land`, whereas `%Edges` and `%date` start comments.
PERCENT_ESCAPE = r"%(?:[0-9][0-9a-fA-F]|[A-F][0-9A-F]|[a-f][0-9a-f]%)"
COMMENT = rf"[ \t]*(?:#|(?!{PERCENT_ESCAPE})%)"

is_number = re.compile(NUMBER).fullmatch
is_comment = re.compile(COMMENT).match


@dataclass(frozen=True)
class Columns:
    """Where a table keeps what, counted from 0. In a vertex table, `source` is the id."""

    source: int = 0
    target: int | None = 1
    weight: int | None = None
    #: Gephi's Type: Directed or Undirected.
    direction: int | None = None
    #: (position, name) of the other columns that are kept.
    attributes: tuple[tuple[int, str], ...] = ()


@dataclass(frozen=True)
class Layout:
    """How a file's lines are to be understood."""

    #: lines, edges, adjacency, vertices, mtx, parquet, jsonl or mrjob.
    format: str
    #: A space stands for any run of spaces and tabs. Empty: a line is one field.
    delimiter: str = "\t"
    columns: Columns = Columns()
    #: Lines of title and header at the top of the file.
    skip: int = 0
    #: The header line. It is dropped wherever it recurs, as in parts joined by `cat`.
    header: str | None = None
    #: The most fields that a row may have, or None for any number.
    width: int | None = None
    #: The fewest, where that is more than the ids need.
    least_width: int = 0
    decimal_comma: bool = False
    #: Whether a quoted field may hold line ends, so that the file cannot be cut.
    multiline: bool = False
    #: Attributes that are known to be text, however a batch of them may look.
    text_attributes: tuple[str, ...] = ()
    #: Adjacency: the second field is the page's value; commas also separate the links.
    valued: bool = False
    listed: bool = False
    #: Marks that separate fields or links besides the usual one: `A TAB 0.25|B,C` or `A: B C`.
    also: str = ""
    #: Edges: rows end in NetworkX's `{'weight': 2}`.
    braced: bool = False
    #: Matrix Market: the declared size, and the factor on a mirrored entry's weight (0: none).
    pages: int = 0
    mirror: int = 0
    #: Matrix Market: the file with the line of sizes, and the number of entries on it.
    declared: tuple[str, int] | None = None


@dataclass
class Decision:
    """A layout, its name for people, and what else the file might mean."""

    layout: Layout
    description: str
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Split:
    """The lines that start in `length` bytes from `start`, or some Parquet row groups."""

    path: str
    start: int
    length: int
    layout: Layout
    options: ReadOptions
    vertices: bool = False
    encoding: str = "utf-8"
    compression: str | None = None
    row_groups: tuple[int, ...] = ()
