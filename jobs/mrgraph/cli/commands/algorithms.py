"""The command of each algorithm, made from its declaration in the catalogue."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mrgraph.catalog import ALGORITHMS, option_types
from mrgraph.catalog.declaration import Algorithm
from mrgraph.cli.command import Argument, Command, whole_number
from mrgraph.cli.commands import declared, find, groups, pagerank
from mrgraph.errors import InputError, UsageError

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not numbers with commas between them"
        ) from None


_PARSERS = {
    "integer": whole_number,
    "number": float,
    "numbers": _numbers,
    "number or column": _number_or_name,
}


def _flag(option: option_types.Option[Any]) -> Argument:
    if option.kind == "switch":
        action = "store_false" if option.default else "store_true"
        text = f"do not {option.help}" if option.default else option.help
        return Argument(option.flag, dest=option.name, action=action, help=text)
    settings = {"dest": option.name, "metavar": option.metavar, "required": option.required}
    if option.kind in ("pages", "weighted pages"):
        default: list[str] | None = None if option.required else []
        text = f"{option.help}; repeatable"
        return Argument(option.flag, action="append", default=default, help=text, **settings)
    shown = (
        f"{option.default:g}".replace("e-0", "e-")
        if isinstance(option.default, float)
        else option.default
    )
    if option.kind == "numbers":
        shown = ",".join(map(str, shown))
    return Argument(
        option.flag,
        type=_PARSERS.get(option.kind),
        choices=option.choices or None,
        default=option.default,
        help=option.help if option.default is None else f"{option.help} ({shown})",
        **settings,
    )


def _command(algorithm: Algorithm) -> Command:
    """An algorithm's command. Most check the options, load the graph, call the function and write
    its result; `_DIFFERENCES` has the exceptions."""

    def check(args: argparse.Namespace) -> None:
        given = {option.name: getattr(args, option.name) for option in algorithm.options}
        algorithm.check(**given, iterations=getattr(args, "iterations", None))
        if more := _FURTHER_CHECKS.get(algorithm.name):
            more(args)

    def run(invocation: Invocation) -> None:
        call, graph = declared.CALLS[algorithm.name], invocation.load()
        result = call(invocation, graph, **vars(invocation.args))
        if any(option.name == "top" for option in algorithm.options):
            invocation.args.top = None  # it counts for each page, so the writer must not cut again
        invocation.write(result)

    command = Command(
        algorithm.name,
        algorithm.summary,
        algorithm.examples,
        run,
        tuple(map(_flag, algorithm.options)),
        iterates=algorithm.iterates,
        iterates_inside=algorithm.iterates_inside,
        reading=lambda args: {"weights": algorithm.weights(args)},
        check=check,
        no_effect=algorithm.no_effect,
    )
    command = replace(command, **_DIFFERENCES.get(algorithm.name, {}))

    def warn_and_run(invocation: Invocation) -> None:
        if algorithm.compiles(invocation.args):
            invocation.session.check_room_to_compile(algorithm.name)
        command.run(invocation)

    return replace(command, run=warn_and_run)


def _check_svdpp(args: argparse.Namespace) -> None:
    if args.recommend and args.output_format == "lines":
        raise UsageError("--recommend writes rows, which the line format cannot hold")


def _katz_reading(args: argparse.Namespace) -> dict[str, Any]:
    return {"weights": ALGORITHMS["katz"].weights(args), "attributes": isinstance(args.beta, str)}


def _run_katz(invocation: Invocation) -> None:
    graph, args = invocation.load(), invocation.args
    if isinstance(args.beta, str) and args.beta not in graph.page_columns:
        names = ", ".join(graph.page_columns)
        there = f"there are: {names}" if names else "--vertices FILE gives them some"
        cause = f"--beta {args.beta!r} is no number, and no column of the pages; {there}"
        raise InputError(cause, args.vertices or args.inputs[0])
    invocation.write(declared.katz(invocation, graph, **vars(args)))


def _check_times(args: argparse.Namespace) -> None:
    if args.simple and args.time_column is not None:
        raise UsageError("--simple would drop repeated links, whose times --time-column needs")


def _time_reading(args: argparse.Namespace) -> dict[str, Any]:
    is_timed = args.time_column is not None
    return {"weights": "keep" if is_timed else "ignore", "attributes": is_timed}


def _run_spread_labels(invocation: Invocation) -> None:
    graph = invocation.load()
    given: dict[str, Any] = vars(invocation.args) | {
        "labels": groups.labels_in_file(invocation, graph)
    }
    invocation.write(declared.spread_labels(invocation, graph, **given))


def _run_partition(invocation: Invocation) -> None:
    """Also pass --partitions, as the function must know whether the user chose a single one."""
    from mrgraph.algorithms.partition import partition

    graph = invocation.load()
    invocation.write(partition(invocation.session, graph, partitions=invocation.args.partitions))


def _run_svdpp(invocation: Invocation) -> None:
    from mrgraph.blocks.load import from_paths
    from mrgraph.cli import input_flags

    args, session, given = invocation.args, invocation.session, dict(vars(invocation.args))
    graph = invocation.load()
    if args.test:
        own = {"weights": "ratings", "skip_bad_lines": False, "where": None, "as_of": None}
        as_input = input_flags.options(args, own)
        given["test"] = from_paths.load(session, [args.test], as_input, invocation.shape()).graph
    invocation.write(declared.svdpp(invocation, graph, **given))


#: Checks that only the command line has, after those of the declaration.
_FURTHER_CHECKS = {
    "pagerank": pagerank.check,
    "find": find.check,
    "svdpp": _check_svdpp,
    "cycles": _check_times,
    "trace": _check_times,
}
#: The fields of `Command` for those that read more than a graph, or call their function otherwise.
_DIFFERENCES: dict[str, dict[str, Any]] = {
    "pagerank": {"reading": pagerank.reading, "run": pagerank.run},
    "katz": {"reading": _katz_reading, "run": _run_katz},
    "find": {
        "options": (*map(_flag, ALGORITHMS["find"].options), find.SELECT),
        "reading": find.reading,
        "run": find.run,
    },
    "partition": {"run": _run_partition},
    "cycles": {"reading": _time_reading},
    "trace": {"reading": _time_reading},
    "spread-labels": {"run": _run_spread_labels},
    "svdpp": {"run": _run_svdpp},
}

COMMANDS = [_command(algorithm) for algorithm in ALGORITHMS.values()]
