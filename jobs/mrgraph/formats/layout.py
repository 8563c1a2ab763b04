"""What the driver decides about a file, and the part of it that one task reads."""

from __future__ import annotations

import enum
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from mrgraph.errors import UsageError
from mrgraph.formats.lake.snapshot import DataFile
from mrgraph.formats.model import Batch, ReadOptions
from mrgraph.formats.sql.tree import Condition
from mrgraph.storage.file_system import Entry
from mrgraph.terms import flag

if TYPE_CHECKING:
    import pyarrow as pa

#: The folder in a result that holds its vertex table.
VERTICES = "_vertices"

# These patterns mean the same to Python's re and to RE2, which Arrow uses.
NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf|Infinity|nan|NaN)"
COMMA_NUMBER = r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?"
#: Starts an id such as `%C3%85land`, whereas `%Edges` and `%date` start comments.
PERCENT_ESCAPE = r"%(?:[0-9][0-9a-fA-F]|[A-F][0-9A-F]|[a-f][0-9a-f]%)"
COMMENT = rf"[ \t]*(?:#|(?!{PERCENT_ESCAPE})%)"

is_number = re.compile(NUMBER).fullmatch
is_comment = re.compile(COMMENT).match


class Sure(enum.IntEnum):
    """How sure a format is that a file is its own. The highest value wins."""

    #: Too weak to win, but worth a warning that the file may be in this format.
    GUESS = 1
    #: The fallback, since any text can be read as a table of some kind.
    ANY = 2
    SHAPE = 3
    HEADER = 4
    #: The rows follow a grammar, or match their own counts, in a way that is unlikely by chance.
    SYNTAX = 5
    SIGNATURE = 6


class ColumnPositions(NamedTuple):
    """The positions of a table's columns, from 0. In a vertex table, `source` is the id."""

    source: int = 0
    target: int | None = 1
    weight: int | None = None
    #: The column that says which links are undirected, such as Gephi's Type.
    direction: int | None = None
    #: (position, name) of the other columns that are kept.
    attributes: tuple[tuple[int, str], ...] = ()


class DeclaredCount(NamedTuple):
    """How many entries the top of a file promises, which `Batch.entries` must add up to."""

    path: str
    entries: int
    what: str = "entries"
    #: The advice that the error gives if the file has more entries.
    advice: str = "correct its line of sizes"
    #: Whether a wrong count stops the run. Some formats' own collections get it wrong.
    strict: bool = True


@dataclass(frozen=True)
class Layout:
    """How a file's lines are to be understood."""

    #: The reader, for `registry.module`.
    format: str
    #: A space stands for any run of spaces and tabs. Empty: a line is one field.
    delimiter: str = "\t"
    columns: ColumnPositions = field(default_factory=ColumnPositions)
    #: The names of a table's columns, by those positions.
    names: tuple[str, ...] = ()
    #: Lines of title and header at the top of the file.
    skip: int = 0
    #: The header line. It is dropped wherever it recurs, as in parts joined by `cat`.
    header: str | None = None
    #: The most fields that a row may have, or None for any number.
    width: int | None = None
    #: The fewest fields that a row may have, if that is more than its ids need.
    least_width: int = 0
    decimal_comma: bool = False
    #: Whether a quoted field may hold line ends.
    multiline: bool = False
    #: Whether a row's position says which page it is, so that the file cannot be split.
    sequential: bool = False
    #: Attributes that are known to be text, however a batch of them may look.
    text_attributes: tuple[str, ...] = ()
    #: For adjacency lists: whether the second field is the page's value, and whether commas also
    #: separate the links.
    valued: bool = False
    listed: bool = False
    #: Further separators besides the delimiter, such as the `|` in `A TAB 0.25|B,C`.
    also: str = ""
    #: For adjacency lists: the separator of links within a cell, and that before a link's weight.
    list_mark: str = ""
    weight_mark: str = ""
    #: "undirected": each link stands for both ways. "symmetric": the batches have both already.
    direction: Literal["", "undirected", "symmetric"] = ""
    #: The ids that the file declares: of all pages, or of the sources and then the targets.
    pages: tuple[range, ...] = ()
    declared: DeclaredCount | None = None
    #: Whether the file says that it is bipartite, and the prefixes of its two sides' ids.
    bipartite: bool = False
    sides: tuple[str, str] = ("source", "target")
    #: Whether the format lets a link leave out its weight, and so weigh 1.
    default_weight: bool = False
    #: Whether the file's own schema says that the ids are text.
    text_ids: bool = False
    #: For records: the type of their ids in that schema, if they are whole numbers.
    id_type: pa.DataType | None = None
    #: Columns of `key=value` folders that the reader adds itself. In `columns` they come last.
    folders: tuple[str, ...] = ()
    #: What else the format's `decide` tells its `read`.
    details: tuple = ()

    @property
    def is_columnar(self) -> bool:
        return self.format in ("parquet", "orc", "avro", "arrow")

    @property
    def is_text(self) -> bool:
        """Whether tasks read lines of text."""
        return not self.is_columnar and self.format != "document"


@dataclass(frozen=True, eq=False)
class LinkFilter:
    """`--where`, bound to one file's columns."""

    condition: Condition
    #: Where a task finds each column that is no folder's: its position in a columnar file, and
    #: elsewhere "source", "target", or its name among a batch's `link_columns`.
    places: dict[str, int | str]
    #: The names that the file seems to lack, and the error for each if all files do.
    absent: dict[str, UsageError]


@dataclass(frozen=True)
class Split:
    """An input split: the lines starting in `length` bytes from `start`, or some row groups."""

    path: str
    start: int
    length: int
    layout: Layout
    options: ReadOptions
    vertices: bool = False
    encoding: str = "utf-8"
    compression: str | None = None
    #: Of a columnar file. None means all of them.
    row_groups: tuple[int, ...] | None = None
    #: The input's name in messages. `path` may be that of a file which the driver made of it.
    name: str = ""
    #: Whether a folder or a glob led to the file, so that `key=value` folders above are columns.
    in_table: bool = False
    #: The direction of links in the batches. "file": as the file says. "one": each link once, as
    #: the load job adds the reverses. "both": each link and its reverse.
    ways: Literal["file", "one", "both"] = "file"
    #: The bytes that reading it may take.
    memory: int = 1 << 30
    filter: LinkFilter | None = None
    #: What its lake table says of the file.
    table: DataFile | None = None

    def top(self, size: int) -> Split:
        """The split without what follows its first bytes, if it can be cut there."""
        can_be_cut = self.layout.is_text and not self.layout.multiline
        return replace(self, length=min(self.length, size)) if can_be_cut else self


def first_batches(
    splits: Iterable[Split], read: Callable[[Split], Iterator[Batch]], size: int = 256 << 10
) -> Iterator[Batch]:
    """A few batches from the first `size` bytes of the splits, for the driver to look at."""
    return itertools.islice((batch for split in splits for batch in read(split.top(size))), 4)


@dataclass
class Decision:
    """How a file is to be read: a layout, its description for users, and `doubts`, which are
    warnings that the file may mean something else."""

    layout: Layout
    description: str
    doubts: list[str] = field(default_factory=list)
    #: Which columns are used, as in `from 'a' to 'b'`.
    columns: str = ""
    #: Which flags apply: "ends" (`--source-column` and `--target-column`), "weight" and "member".
    choices: tuple[str, ...] = ()
    #: The flags that overrule it, as `terms.flag` spells them.
    flags: tuple[str, ...] = field(default_factory=lambda: (flag("--format"),))
    #: Whether the layout is for this file only, and not for the other parts in its folder.
    alone: bool = False
    #: The splits, unless they are ranges of the file's bytes.
    splits: list[Split] | None = None


class Unpacked(NamedTuple):
    """The files that an archive or a workbook has been turned into, and how to read them."""

    entries: list[Entry]
    options: ReadOptions
    doubts: list[str]
