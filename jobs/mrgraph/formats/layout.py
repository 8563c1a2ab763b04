"""What the driver decides about a file, and the part of it that one task reads."""

from __future__ import annotations

import enum
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mrgraph.formats.model import ReadOptions
from mrgraph.storage.model import Entry
from mrgraph.terms import flag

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
    """How surely a format claims a file."""

    #: Too weak to win, but worth a warning.
    GUESS = 1
    #: Any text is a table of some kind.
    ANY = 2
    SHAPE = 3
    HEADER = 4
    #: The rows follow a grammar, or add up, as other files' do not by chance.
    SYNTAX = 5
    SIGNATURE = 6


class ColumnPositions(NamedTuple):
    """Where a table keeps what, counted from 0. In a vertex table, `source` is the id."""

    source: int = 0
    target: int | None = 1
    weight: int | None = None
    #: Marks the links that go both ways, as Gephi's Type does.
    direction: int | None = None
    #: (position, name) of the other columns that are kept.
    attributes: tuple[tuple[int, str], ...] = ()


class DeclaredCount(NamedTuple):
    """How many entries the top of a file promises, which `Batch.entries` must add up to."""

    path: str
    entries: int
    what: str = "entries"
    #: What to do if there are more.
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
    #: Lines of title and header at the top of the file.
    skip: int = 0
    #: The header line. It is dropped wherever it recurs, as in parts joined by `cat`.
    header: str | None = None
    #: The most fields that a row may have, or None for any number.
    width: int | None = None
    #: The fewest, where that is more than the ids need.
    least_width: int = 0
    decimal_comma: bool = False
    #: Whether a quoted field may hold line ends.
    multiline: bool = False
    #: Whether a row's place says which page it is.
    sequential: bool = False
    #: Attributes that are known to be text, however a batch of them may look.
    text_attributes: tuple[str, ...] = ()
    #: Adjacency: the second field is the page's value; commas also separate the links.
    valued: bool = False
    listed: bool = False
    #: Marks that separate fields or links besides the usual one: `A TAB 0.25|B,C` or `A: B C`.
    also: str = ""
    #: Adjacency: the mark between the links in the target's cell; that before a link's weight.
    list_mark: str = ""
    weight_mark: str = ""
    #: "undirected": each link stands for both ways. "symmetric": the batches have both already.
    direction: Literal["", "undirected", "symmetric"] = ""
    #: The ids that the file declares: of all pages, or of the sources and then the targets.
    pages: tuple[range, ...] = ()
    declared: DeclaredCount | None = None
    #: Whether the file says that sources and targets are different pages; what to call them.
    bipartite: bool = False
    sides: tuple[str, str] = ("source", "target")
    #: Whether the format lets a link leave out its weight, and so weigh 1.
    default_weight: bool = False
    #: Whether the file's own schema says that the ids are text.
    text_ids: bool = False
    #: The folders' columns that the reader reads itself. In `columns` they follow the file's.
    folders: tuple[str, ...] = ()
    #: What else the format's `decide` tells its `read`.
    details: tuple = ()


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
    #: The input's name in messages. `path` may be that of a file which the driver made of it.
    name: str = ""
    #: Whether a folder or a glob led to the file, so that `key=value` folders above are columns.
    in_table: bool = False
    #: Which way links go in the batches: as the file says; all one way, because the load will
    #: double them; or all both ways.
    ways: Literal["file", "one", "both"] = "file"


@dataclass
class Decision:
    """A layout, its name for people, and what else the file might mean."""

    layout: Layout
    description: str
    doubts: list[str] = field(default_factory=list)
    #: Which columns are used, as in `from 'a' to 'b'`.
    columns: str = ""
    #: The ends and weights that `--source-column` and the like can choose.
    choices: tuple[str, ...] = ()
    #: The flags that overrule it, as `terms.flag` spells them.
    flags: tuple[str, ...] = field(default_factory=lambda: (flag("--format"),))
    #: False if the other parts in its folder may be read the same way.
    alone: bool = False
    #: The splits, unless they are ranges of the file's bytes.
    splits: list[Split] | None = None


class Unpacked(NamedTuple):
    """The files that an archive or a workbook has been turned into, and how to read them."""

    entries: list[Entry]
    options: ReadOptions
    doubts: list[str]
