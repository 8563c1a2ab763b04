"""What `mrgraph pagerank` does beyond its declaration: job configuration, starting ranks, and the
files that list pages."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from mrgraph.catalog.pagerank import PAGERANK
from mrgraph.cli.command import whole_number
from mrgraph.cli.commands import declared
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.blocks.results import Rows
    from mrgraph.blocks.stored import StoredGraph
    from mrgraph.cli.invocation import Invocation


def check(args: argparse.Namespace) -> None:
    _take_jobconf(args)
    if args.graphx and args.dangling == "spread" and args.unused_flags.is_given("--dangling"):
        raise UsageError("--graphx drops the rank of dead ends; leave out --dangling spread")
    if not args.normalize and not args.graphx:
        raise UsageError("--no-normalize goes with --graphx")
    if args.graphx and args.start_column is not None:
        raise UsageError("--graphx has starting ranks of its own; leave out --start-column")
    if args.personalize and args.personalize_from:
        raise UsageError("--personalize-from does not go with --personalize; list all in the file")
    if (args.each or args.each_from) and args.keep_iterations:
        raise UsageError("--each does not go with --keep-iterations")
    if (args.each or args.each_from) and args.output_format == "lines":
        raise UsageError("--each writes rows, which the line format cannot hold")


def _take_jobconf(args: argparse.Namespace) -> None:
    """Set --num and --damping from the job configuration: -D, or `jobconf` in an mrjob.conf. A flag
    overrules such a file, as with mrjob's own options."""
    from mrgraph.runtime import mrjob_private
    from mrgraph.runtime.runners.base import probe

    jobconf = mrjob_private.options_of(probe(["-r", args.runner, *args.mrjob]))["jobconf"]
    for name, parse in (("num", whole_number), ("damping", float)):
        text, has_flag = jobconf.get(name), args.unused_flags.is_given(f"--{name}")
        is_typed = name in args.jobconf
        if text is None or (has_flag and not is_typed):
            continue
        try:
            value = parse(text)
            PAGERANK.option(name).check(value)
        except (ValueError, argparse.ArgumentTypeError) as error:
            where = f"-D {name}" if is_typed else f"{name}, in the configuration file's jobconf"
            raise UsageError(f"{where}: {error}") from None
        if has_flag and getattr(args, name) != value:
            raise UsageError(f"-D {name}={text} disagrees with --{name} {getattr(args, name)}")
        setattr(args, name, value)


def reading(args: argparse.Namespace) -> dict[str, Any]:
    from_column = args.start_column is not None and not args.fresh
    return {
        "values": "ignore" if args.fresh or args.graphx or from_column else "rank",
        "start_column": args.start_column if from_column else None,
        "attributes": from_column and not args.vertices,
        "weights": PAGERANK.weights(args),
    }


def run(invocation: Invocation) -> None:
    from mrgraph.cli import page_lists

    args = invocation.args
    listed = page_lists.read_ids(args.each_from) if args.each_from else {}
    sources, seeds = [*args.each, *listed], args.personalize
    graph = _load(invocation, summed=not sources and _only_sums(args))
    if args.num not in (None, graph.pages):
        has_flag = args.unused_flags.is_given("--num")
        origin = "" if has_flag else "; that number is from the job configuration"
        raise UsageError(f"--num is {args.num}, but the graph has {graph.pages} pages{origin}")
    page_lists.check_known(graph, listed, args.each_from)
    if args.personalize_from:
        seeds = page_lists.read_weights(invocation, args.personalize_from, graph)

    if sources:
        invocation.write(_rank_for_each(invocation, graph, sources))
    else:
        options = vars(args) | {"personalize": seeds}
        invocation.write(declared.pagerank(invocation, graph, **options))


def _rank_for_each(invocation: Invocation, graph: StoredGraph, sources: list[str]) -> Rows:
    from mrgraph.algorithms.pagerank_each import pagerank_each

    args = invocation.args
    # --top counts for each source, so the writer must not cut the rows again.
    top, args.top = args.top, None
    return pagerank_each(
        invocation.session,
        graph,
        invocation.limits(),
        sources=sources,
        top=top,
        damping=args.damping,
        tol=args.tol,
        dangling=args.dangling,
        weighted=args.weighted,
        fresh=args.fresh,
    )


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
    """Whether the run only sums over the links, so that they can be loaded as tiles alone. Writing
    page lines, and GraphX's run to convergence, need the links one by one."""
    follows = args.textbook or args.keep_iterations or (args.graphx and args.iterations is None)
    return args.output_format not in (None, "lines") and not follows
