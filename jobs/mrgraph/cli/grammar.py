"""The command line's grammar."""

from __future__ import annotations

import argparse
import difflib
import shlex
from collections.abc import Sequence
from typing import Any

import mrgraph
from mrgraph.cli import input_flags
from mrgraph.cli.command import ITERATING, Command, at_least
from mrgraph.cli.commands import COMMANDS
from mrgraph.cli.no_effect import UnusedFlags
from mrgraph.cli.recording import ParsedArguments, PassThrough, RecordingParser
from mrgraph.errors import UsageError
from mrgraph.formats import outputs
from mrgraph.runtime.budget import parse_size
from mrgraph.runtime.options import RUNNER_NAMES, check_runner
from mrgraph.storage import files

OUTPUT_FORMATS = ("lines", *outputs.TABLES)
_EXITS = "exit status: 0 done, 1 a job failed, 2 bad usage or input, 3 stopped before converging"


def _size(text: str) -> int:
    try:
        return parse_size(text)
    except UsageError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("--memory ")) from None


def _runner(name: str) -> str:
    try:
        check_runner(name)
    except UsageError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return name


def overview() -> str:
    commands = "\n".join(f"  {name:15} {command.summary}" for name, command in COMMANDS.items())
    return f"""usage: mrgraph COMMAND INPUT... [options]

Graph analytics as mrjob jobs, on this machine, Hadoop or Spark.

commands:
{commands}

examples:
  mrgraph pagerank links.txt --top 10
  mrgraph components hdfs:///links -r hadoop -o hdfs:///components
  mrgraph pagerank --help

{_EXITS}"""


def parse(words: Sequence[str]) -> tuple[Command, argparse.Namespace]:
    if not words:
        raise UsageError(f"which command?\n\n{overview()}")
    if words[0] in ("-h", "--help", "help", "--version"):
        print(f"mrgraph {mrgraph.__version__}" if words[0] == "--version" else overview())
        raise SystemExit(0)
    if words[0] not in COMMANDS:
        close = difflib.get_close_matches(words[0], COMMANDS, n=1)
        hint = f"did you mean {close[0]}?" if close else "see `mrgraph --help`"
        raise UsageError(f"there is no command {shlex.quote(files.shown(words[0]))}; {hint}")
    command = COMMANDS[words[0]]
    parser = _parser(command)
    args = parser.parse_intermixed_args(words[1:], ParsedArguments())
    args.unused_flags = UnusedFlags(command, parser.given)
    args.given = [name for name, value in vars(args).items() if value != parser.get_default(name)]
    for name, flag in (("resume", "--resume"), ("keep_iterations", "--keep-iterations")):
        if getattr(args, name) and not args.output:
            raise UsageError(f"{flag} needs -o DIR")
    if args.output_format in outputs.BINARY and not args.output:
        raise UsageError(f"--output-format {args.output_format} needs -o DIR")
    if args.output_format == "delta" and args.keep_iterations:
        raise UsageError("--keep-iterations does not go with --output-format delta")
    command.check(args)
    return command, args


def _parser(command: Command) -> RecordingParser:
    examples = "\n".join(f"  mrgraph {command.name} {example}" for example in command.examples)
    leading = [option.settings.get("metavar", option.dest.upper()) for option in command.leading]
    if command.reads_graph:
        leading.append(f"INPUT... {command.trailing}".rstrip())
    parser = RecordingParser(
        prog=f"mrgraph {command.name}",
        usage=" ".join(["%(prog)s", *leading, "[options]"]),
        description=command.summary[0].upper() + command.summary[1:] + ".",
        epilog=f"examples:\n{examples}\n\n{_EXITS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(mrjob=[], jobconf={}, vertices=None, keep_iterations=False)
    for option in (*command.leading, *command.options):
        parser.add_argument(*option.flags, **option.settings)
    if command.reads_graph:
        what = (
            "a file, glob, folder of parts, Delta or Iceberg table, or stored graph, also at "
            "hdfs://, s3:// or gs://; a file at https://; iceberg://CATALOG/TABLE; - is standard "
            "input"
        )
        parser.add_argument("inputs", nargs="+", metavar="INPUT", help=what)
        input_flags.add_flags(parser)
    elif all(option.dest != "inputs" for option in command.leading):
        parser.set_defaults(inputs=[])
    if command.iterates:
        group = parser.add_argument_group("iterations")
        for option in ITERATING:
            group.add_argument(*option.flags, **option.settings)
    _add_output(parser, command)
    _add_running(parser)
    return parser


def _add_output(parser: RecordingParser, command: Command) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", "--output-dir", metavar="DIR", help="a folder; else standard output")
    add("--output-format", choices=(*OUTPUT_FORMATS, *command.more_formats))
    if all(option.dest != "top" for option in command.options):
        add("--top", type=at_least(1), metavar="N", help="only the N highest values, descending")
    add("--overwrite", action="store_true", help="replace the result in DIR")
    add("--resume", action="store_true", help="go on with the interrupted run to DIR")
    add("--report", metavar="FILE.html", help="also write a report")
    add("--summary", metavar="FILE.json", help="also write what the run did, even if it fails")
    add("-q", "--quiet", action="store_true", help="no progress")


def _add_running(parser: RecordingParser) -> None:
    from mrgraph.runtime import mrjob_private

    note = "mrjob's other runner options, such as --hadoop-streaming-jar, pass through"
    add = parser.add_argument_group("running", note).add_argument
    add("-r", "--runner", type=_runner, choices=RUNNER_NAMES, default="inline")
    add("--memory", type=_size, metavar="SIZE", help="what one task may use, as 512M or 4G")
    add("--partitions", type=at_least(1), metavar="N", help="blocks; chosen from the data")
    add("--strategy", choices=("1d", "2d", "random", "canonical"), help="link placement (1d)")
    add("--batch", type=at_least(1), metavar="N", help="iterations per job; a run resumes at a job")
    add(
        "--no-ship-dependencies",
        dest="ship_dependencies",
        action="store_false",
        help="the cluster's Python has mrgraph's dependencies",
    )
    add("--environment", metavar="ARCHIVE", help="a packed Python for the cluster's tasks")
    shown = {
        ("-c", "--conf-path"): ("FILE", "an mrjob configuration file"),
        ("-D", "--jobconf"): ("KEY=VALUE", "job configuration"),
        ("--num-cores",): ("N", "cores for the inline and local runners"),
        ("--local-tmp-dir",): ("DIR", "where scratch files go"),
    }
    passed: dict[str, Any] = {"action": PassThrough, "dest": "mrjob"}
    for flags, (metavar, text) in shown.items():
        add(*flags, metavar=metavar, help=text, **passed)
    hidden = {**mrjob_private.runner_flags(), "--no-conf": False}
    for flag, takes_value in hidden.items():
        if not any(flag in flags for flags in shown):
            add(flag, nargs=None if takes_value else 0, help=argparse.SUPPRESS, **passed)
