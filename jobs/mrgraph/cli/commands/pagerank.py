"""`mrgraph pagerank`."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING, Any

from mrgraph.cli.command import TEXTBOOK, Command, NoEffect, Option, at_least, not_with_textbook
from mrgraph.errors import InputError, UnknownPageError, UsageError

if TYPE_CHECKING:
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation


def _take_jobconf(args: argparse.Namespace) -> None:
    """Set --num and --damping from the job configuration: -D, or `jobconf` in an mrjob.conf. A flag
    overrules such a file, as with mrjob's own options."""
    from mrgraph.runtime import mrjob_private
    from mrgraph.runtime.runners.base import probe

    jobconf = mrjob_private.options_of(probe(["-r", args.runner, *args.mrjob]))["jobconf"]
    for name, parse in (("num", at_least(0)), ("damping", float)):
        text, flag, is_typed = jobconf.get(name), getattr(args, name), name in args.jobconf
        if text is None or (flag is not None and not is_typed):
            continue
        try:
            value = parse(text)
        except (ValueError, argparse.ArgumentTypeError) as error:
            where = f"-D {name}" if is_typed else f"{name}, in the configuration file's jobconf"
            raise UsageError(f"{where}: {error}") from None
        if flag not in (None, value):
            raise UsageError(f"-D {name}={text} disagrees with --{name} {flag}")
        setattr(args, name, value)


def _check(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import pagerank

    _take_jobconf(args)
    args.damping = 0.85 if args.damping is None else args.damping
    if args.graphx and args.dangling == "spread":
        raise UsageError("--graphx drops the rank of dead ends; leave out --dangling spread")
    args.dangling = args.dangling or "spread"
    pagerank.check_options(args.damping, args.tol, args.dangling)
    if not args.normalize and not args.graphx:
        raise UsageError("--no-normalize goes with --graphx")
    if args.graphx and args.start_column is not None:
        raise UsageError("--graphx has starting ranks of its own; leave out --start-column")
    not_with_textbook("graphx", "personalize", "weighted")(args)
    for name in ("graphx", "personalize", "textbook", "keep_iterations"):
        if (args.each or args.each_from) and getattr(args, name):
            raise UsageError(f"--each does not go with --{name.replace('_', '-')}")
    if (args.each or args.each_from) and args.output_format == "lines":
        raise UsageError("--each writes rows, which the line format cannot hold")


def _reading(args: argparse.Namespace) -> dict[str, Any]:
    from_column = args.start_column is not None and not args.fresh
    return {
        "values": "ignore" if args.fresh or args.graphx or from_column else "rank",
        "start_column": args.start_column if from_column else None,
        "attributes": from_column and not args.vertices,
        "weights": "nonnegative" if args.weighted else "keep",
    }


def _run(invocation: Invocation) -> None:
    options = invocation.options()
    del options["start_column"]
    num = options.pop("num")
    sources, listing = options.pop("each"), options.pop("each_from")
    listed = _listed(listing) if listing else {}
    graph = _load(invocation, summed=not (sources or listed) and _only_sums(invocation.args))
    if num not in (None, graph.pages):
        name = "--num" if "num" in invocation.args.given else "num, in the job configuration,"
        raise UsageError(f"{name} is {num}, but the graph has {graph.pages} pages")
    if sources or listed:
        _check_listed(graph, listed, listing)
        _run_each(invocation, graph, [*sources, *listed], options)
        return
    function = invocation.work.function()
    if invocation.args.textbook:
        options = {name: options[name] for name in ("damping", "tol", "dangling", "fresh")}
    invocation.write(function(invocation.session, graph, invocation.limits(), **options))


def _load(invocation: Invocation, summed: bool) -> StoredGraph:
    """The graph, with the starting ranks as its pages' values."""
    args, graph = invocation.args, invocation.load(summed)
    if args.fresh or args.graphx or (args.start_column is None and not args.vertices):
        return graph
    from mrgraph.cli import start_ranks

    if args.start_column is not None:
        return start_ranks.from_column(invocation, graph, args.start_column)
    start_ranks.warn_if_unused(invocation)
    return graph


def _only_sums(args: argparse.Namespace) -> bool:
    """Whether nothing follows links one by one, as page lines and GraphX's gains do."""
    follows = args.textbook or args.keep_iterations or (args.graphx and args.iterations is None)
    return args.output_format not in (None, "lines") and not follows


def _run_each(
    invocation: Invocation, graph: StoredGraph, sources: list[str], options: dict[str, Any]
) -> None:
    from mrgraph.algorithms.pagerank_each import pagerank_each

    options = {name: options[name] for name in ("damping", "tol", "dangling", "weighted", "fresh")}
    # It counts for each source, so the writer must not cut the rows again.
    top, invocation.args.top = invocation.args.top, None
    session, limits = invocation.session, invocation.limits()
    invocation.write(pagerank_each(session, graph, limits, sources=sources, top=top, **options))


def _check_listed(graph: StoredGraph, listed: dict[str, int], path: str) -> None:
    from mrgraph.blocks import lookup

    try:
        lookup.numbers(graph, listed, "--each-from")
    except UnknownPageError:
        for page, line in listed.items():
            try:
                lookup.numbers(graph, [page], "--each-from")
            except UnknownPageError as error:
                raise InputError(str(error), path, line) from None


def _listed(path: str) -> dict[str, int]:
    """The id on each line, up to any tab, with that line's number."""
    from mrgraph.storage import files

    try:
        with files.open_file(files.absolute(path)) as file:
            data = file.read()
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from None
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    try:
        lines = re.split("\r\n?|\n", data.decode(encoding))
    except UnicodeDecodeError as error:
        raise InputError("this is not UTF-8", path, data.count(b"\n", 0, error.start) + 1) from None
    ids = {line.partition("\t")[0]: n for n, line in enumerate(lines, 1) if line.strip()}
    if not ids:
        raise InputError("--each-from found no page in it", path)
    return ids


COMMANDS = [
    Command(
        "pagerank",
        "rank pages by the chance that a random surfer is on them",
        (
            "data/four-pages.txt --iterations 20",
            "edges.txt --vertices titles.tsv --top 10",
            "links.txt --personalize Paris --personalize Rome -o near",
            "follows.txt --each-from users.txt --top 10",
            "hdfs:///links -r hadoop -o hdfs:///ranks",
        ),
        "pagerank:pagerank",
        (
            Option("--damping", type=float, metavar="D", help="chance of following a link (0.85)"),
            Option(
                "--tol",
                type=float,
                default=1e-6,
                metavar="T",
                help="stop when the ranks' total change is below T (1e-6)",
            ),
            Option(
                "--dangling",
                choices=("spread", "drop"),
                help="the rank at dead ends: spread it (the default), or let it leak",
            ),
            Option(
                "--personalize",
                action="append",
                default=[],
                metavar="P",
                help="start and restart only at this page; repeatable",
            ),
            Option(
                "--each",
                action="append",
                default=[],
                metavar="P",
                help="a personalised rank for this source alone; repeatable. --top counts for each",
            ),
            Option("--each-from", metavar="FILE", help="as --each, for the id on each line"),
            Option("--weighted", action="store_true", help="split rank by the links' weights"),
            Option("--fresh", action="store_true", help="do not start from the input's values"),
            Option(
                "--start-column",
                metavar="NAME",
                help="start from the ranks in this column of --vertices, or of a stored graph",
            ),
            Option("--graphx", action="store_true", help="GraphX's conventions: ranks sum to N"),
            Option(
                "--no-normalize",
                dest="normalize",
                action="store_false",
                help="with --graphx: leave the ranks unscaled",
            ),
            Option("--num", type=at_least(0), metavar="N", help="fail unless there are N pages"),
            TEXTBOOK,
        ),
        iterates=True,
        reading=_reading,
        check=_check,
        no_effect=(
            NoEffect("--start-column", "with --fresh", lambda k: k.args.fresh),
            NoEffect("--fresh", "with --graphx, which ignores values", lambda k: k.args.graphx),
            NoEffect("--dangling", "with --graphx, which always drops", lambda k: k.args.graphx),
        ),
        run=_run,
    )
]
