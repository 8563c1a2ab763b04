"""The command that finds patterns."""

from __future__ import annotations

import argparse

from mrgraph.cli.command import Command, NoEffect, Option, at_least
from mrgraph.errors import UsageError


def _check(args: argparse.Namespace) -> None:
    from mrgraph.algorithms.find import check_options

    check_options(args.pattern, args.limit, needs_vertex=not args.count)
    if args.output_format == "lines":
        raise UsageError("find writes rows, which the line format cannot hold")


COMMANDS = [
    Command(
        "find",
        "find every match of a pattern of links, such as a ring",
        (
            "payments.csv --pattern '(a)-[]->(b); (b)-[]->(c); (c)-[]->(a)' --distinct",
            "links.txt --pattern '(a)-[]->(b); (b)-[]->(c); !(a)-[]->(c)' --count",
            "links.txt --pattern '(a)-[*1..3]->(b)' --limit 100",
        ),
        "find:find",
        (
            Option(
                "--pattern",
                required=True,
                metavar="TEXT",
                help="as in GraphFrames: (a)-[]->(b), joined by ';'. !(a)-[]->(b) is an absent "
                "link, -[]- one in either direction, and -[*1..3]-> a walk",
            ),
            Option("--distinct", action="store_true", help="no two names match the same page"),
            Option("--count", action="store_true", help="only the number of matches"),
            Option("--limit", type=at_least(1), metavar="N", help="stop after any N matches"),
        ),
        reading=lambda args: {"weights": "ignore"},
        check=_check,
        no_effect=(NoEffect("--top", "with --count, which gives one row", lambda k: k.args.count),),
    ),
]
