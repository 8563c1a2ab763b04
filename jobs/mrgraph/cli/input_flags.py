"""The flags that say how the input is read."""

from __future__ import annotations

import argparse
import dataclasses
import datetime
import functools
from typing import Any

from mrgraph.formats import registry
from mrgraph.formats.model import COLUMN_TYPES, ID_TYPES, ColumnType, ReadOptions
from mrgraph.formats.sql.tree import Condition

_FORMATS = f"{', '.join(registry.NAMES)}; auto says what it chose"
_COLUMN_TYPES = f"{', '.join(COLUMN_TYPES)}; a time may add a format: day=date:%%d/%%m/%%Y"


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(pinned={"now": None, "tables": {}})  # until a run begins
    add = parser.add_argument_group("input").add_argument
    add("--format", choices=registry.NAMES, default="auto", metavar="NAME", help=_FORMATS)
    add("--where", metavar="SQL", help='only the links that pass, as in "amount > 9000"')
    add("--as-of", type=int, metavar="VERSION", help="a Delta version or Iceberg snapshot")
    add("--vertices", metavar="FILE", help="`id[TAB name]` rows, or a table: adds pages and names")
    add("--undirected", action="store_true", help="each link both ways")
    add("--reverse", action="store_true", help="each link flipped")
    add("--simple", action="store_true", help="without repeated links and self-loops")
    add("--encoding", metavar="NAME", help="such as utf-16, gbk or cp1252")
    add("--delimiter", metavar="MARK", help="such as :: or tab, space, comma, semicolon or pipe")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a table has a header")
    for role in ("source", "target", "weight"):
        add(f"--{role}-column", metavar="COLUMN", help="its name, or its position from 1")
    add("--id-type", choices=ID_TYPES, help="the type of ids, whatever they look like")
    add("--column-type", action="append", metavar="NAME=TYPE", help=_COLUMN_TYPES)
    add("--bipartite", action="store_true", help="sources and targets are different pages")
    add("--null", action="append", metavar="TEXT", help="this text is no id, as NA; repeatable")
    add("--member", metavar="NAME", help="the file in an archive, or the sheet of a workbook")
    add("--skip-bad-lines", action="store_true", help="count and save bad lines, and go on")


def options(args: argparse.Namespace, needed: dict[str, Any]) -> ReadOptions:
    """The `ReadOptions` that the flags ask for. `needed` has the fields that the command sets."""
    given = vars(args)
    named = {f.name: given[f.name] for f in dataclasses.fields(ReadOptions) if f.name in given}
    named["null"] = tuple(args.null or ())
    named["column_types"] = tuple(map(ColumnType.parse, args.column_type or ()))
    named |= {"where": where(args), "pins": pins(args)}
    return ReadOptions(**{**named, "values": "ignore", **needed})


def where(args: argparse.Namespace) -> Condition | None:
    if getattr(args, "where", None) is None:
        return None
    return _parsed(args.where, args.pinned["now"])


@functools.lru_cache(1)
def _parsed(where: str, now: str | None) -> Condition:
    from mrgraph.formats.sql import parsing

    return parsing.parse(where, "--where", datetime.datetime.fromisoformat(now) if now else None)


def pins(args: argparse.Namespace) -> tuple[tuple[str, str], ...]:
    return tuple(args.pinned["tables"].items())
