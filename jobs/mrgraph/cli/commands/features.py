"""`mrgraph features`: several algorithms on one load, and one table of their values."""

from __future__ import annotations

import argparse
import difflib
import os
import shlex
from typing import TYPE_CHECKING

from mrgraph.catalog import features
from mrgraph.cli.command import ITERATING, Command
from mrgraph.cli.commands import algorithms
from mrgraph.cli.no_effect import UnusedFlags
from mrgraph.cli.recording import ParsedArguments, RecordingParser
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation

_COMMANDS = {it.name: it for it in algorithms.COMMANDS if it.name in features.NAMES}
#: Options that give rows or folders of their own, or name further files.
_LEFT_OUT = ("each", "each_from", "personalize_from", "target", "all_paths", "keep_iterations")


def _check(args: argparse.Namespace) -> None:
    """Move the words that name algorithms from the end of `inputs` to `features`, and set `needs`
    to what they need of the input."""
    args.features = []
    while len(args.inputs) > 1 and args.inputs[-1].partition(" ")[0] in _COMMANDS:
        args.features.insert(0, args.inputs.pop())
    last = args.inputs[-1]
    close = difflib.get_close_matches(last.partition(" ")[0], _COMMANDS, n=1, cutoff=0.75)
    if close and len(args.inputs) > 1 and not os.path.exists(last):
        raise UsageError(f"{last!r} is no file and no algorithm. Did you mean {close[0]}?")
    if not args.features:
        raise UsageError(f"after the input, name some of: {', '.join(_COMMANDS)}")
    if args.output_format == "lines":
        raise UsageError("features writes a table, which the line format cannot hold")
    needs = [command.reading(own) for command, own in (_parsed(it, args) for it in args.features)]
    args.needs = {name: value for need in needs for name, value in need.items() if value}
    uses_weights = any(need["weights"] == "nonnegative" for need in needs)
    args.needs["weights"] = "nonnegative" if uses_weights else "ignore"


def _parsed(text: str, args: argparse.Namespace) -> tuple[Command, argparse.Namespace]:
    """An algorithm's command, and a copy of the run's arguments with its own options added."""
    try:
        name, *words = shlex.split(text)
    except ValueError as error:
        raise UsageError(f"{text!r}: {error}") from None
    command = _COMMANDS[name]
    parser = RecordingParser(prog=f"mrgraph {name}", add_help=False, allow_abbrev=False)
    for option in (*command.options, *(ITERATING if command.iterates else ())):
        parser.add_argument(*option.flags, **option.settings)
    own = parser.parse_args(words, ParsedArguments(**vars(args)))
    if refused := [use.flag for use in parser.given if use.dest in _LEFT_OUT]:
        raise UsageError(f"{refused[0]} cannot be used in features; run {name} by itself")
    own.unused_flags = UnusedFlags(command, parser.given)
    command.check(own)
    return command, own


def _run(invocation: Invocation) -> None:
    from mrgraph.blocks.results import PageValues, side_by_side
    from mrgraph.cli.invocation import SharedLoad

    graph, results = invocation.load(), list[tuple[str, PageValues]]()
    for text in invocation.args.features:
        command, own = _parsed(text, invocation.args)
        invocation.progress.say(f"running {command.name}")
        shared = invocation.progress, invocation.session, invocation.summary
        command.run(
            SharedLoad(command.name, command.reading, own, *shared, graph=graph, results=results)
        )
    table = side_by_side(results)
    invocation.progress.say(f"the columns are page, {', '.join(table.names)}")
    invocation.write(table, "tsv")


COMMANDS = [
    Command(
        "features",
        "run several algorithms on one load, and write one table with a column for each",
        (
            "links.csv pagerank components kcore --output-format parquet -o features",
            "links.csv 'pagerank --damping 0.9' 'communities --method leiden' 'bfs --source a'",
        ),
        trailing="ALGORITHM...",
        iterates_inside=True,
        reading=lambda args: args.needs,
        check=_check,
        run=_run,
    )
]
