"""What `mrgraph find` does beyond its declaration: it filters matches, and adds attributes."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from mrgraph.cli import input_flags
from mrgraph.cli.command import Argument
from mrgraph.cli.commands import declared
from mrgraph.errors import UsageError
from mrgraph.formats.sql.tree import Condition, columns_in

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation

SELECT = Argument(
    "--select", metavar="COLUMNS", help="the columns to write, such as a.name,e.amount; * is all"
)


def check(args: argparse.Namespace) -> None:
    from mrgraph.algorithms.find import check_options

    check_options(args.pattern, args.limit, needs_vertex=not args.count and not args.select)
    if args.output_format == "lines":
        raise UsageError("find writes rows, which the line format cannot hold")
    if args.select is not None and args.count:
        raise UsageError("--select does not go with --count, which writes one number")


def _filters(args: argparse.Namespace) -> tuple[Condition | None, Condition | None]:
    """The part of `--where` that is about links as they are read, and the part about matches."""
    from mrgraph.algorithms.find.pattern import parse

    if not (where := input_flags.where(args)):
        return None, None
    pattern, of_links, of_matches = parse(args.pattern), list[Condition](), list[Condition]()
    for part in where.conjuncts():
        columns = list(columns_in(part.tree))
        plain = [it for it in columns if it.name.partition(".")[0] not in pattern.columns]
        if plain and len(plain) < len(columns):
            cause = f"{plain[0].name!r} needs a name of the pattern before it, as the others have"
            raise where.mistake(cause, plain[0])
        (of_matches if columns and not plain else of_links).append(part)
    return where.joined(of_links), where.joined(of_matches)


def reading(args: argparse.Namespace) -> dict[str, Any]:
    of_links, of_matches = _filters(args)
    if of_matches or args.select is not None:
        return {"where": of_links, "weights": "keep", "values": "keep", "attributes": True}
    return {"weights": "ignore"}


def run(invocation: Invocation) -> None:
    args, graph = invocation.args, invocation.load()
    where = _filters(args)[1]
    if not where and args.select is None:
        invocation.write(declared.find(invocation, graph, **vars(args)))
        return
    from mrgraph.graph.jobs.match_results import MatchQuery

    query = MatchQuery(invocation.session, graph, args.pattern, args.distinct, args.limit, where)
    if args.count:
        invocation.write(query.count())
    else:
        names = None if args.select is None else [it.strip() for it in args.select.split(",")]
        invocation.write(query.rows(names))
