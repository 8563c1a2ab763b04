"""The command that learns from ratings."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mrgraph.cli.command import Command, NoEffect, Option, at_least
from mrgraph.errors import UsageError

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation


def _check(args: argparse.Namespace) -> None:
    from mrgraph.algorithms.svdpp import check_options

    check_options(args.rank, args.recommend, args.regularization, args.tol)
    if args.recommend and args.output_format == "lines":
        raise UsageError("--recommend writes rows, which the line format cannot hold")


def _run(invocation: Invocation) -> None:
    from mrgraph.algorithms.svdpp import svdpp
    from mrgraph.blocks.load import from_paths
    from mrgraph.cli import reading

    args, session, options = invocation.args, invocation.session, invocation.options()
    graph = invocation.load()
    if args.test:
        as_input = reading.options(args, {"weights": "ratings", "skip_bad_lines": False})
        options["test"] = from_paths.load(session, [args.test], as_input, invocation.shape()).graph
    invocation.write(svdpp(session, graph, invocation.limits(), **options))


COMMANDS = [
    Command(
        "svdpp",
        "learn from links' weights as ratings, to predict others and to recommend",
        (
            "ratings.csv --bipartite --recommend 10",
            "train.csv --test test.csv --rank 20 -o factors",
        ),
        options=(
            Option(
                "--rank",
                type=at_least(0),
                default=10,
                metavar="K",
                help="factors for each user and item; 0 for biases alone (10)",
            ),
            Option("--test", metavar="FILE", help="other ratings: say the error on those"),
            Option(
                "--recommend",
                type=at_least(1),
                metavar="K",
                help="instead of the factors, each user's K best unrated items",
            ),
            Option(
                "--regularization",
                type=float,
                default=8.0,
                metavar="L",
                help="the penalty on factors; more fits the input less closely (8)",
            ),
            Option(
                "--tol",
                type=float,
                default=1e-3,
                metavar="T",
                help="stop when the error changes by less than T of the ratings' spread (0.001)",
            ),
            Option("--seed", type=int, default=0, metavar="S", help="for the first factors (0)"),
        ),
        iterates=True,
        reading=lambda args: {"weights": "ratings"},
        check=_check,
        no_effect=(
            NoEffect("--batch", "on svdpp, which takes a job for each iteration"),
            *(
                NoEffect(flag, "with --rank 0, which learns no factors", lambda k: not k.args.rank)
                for flag in ("--seed", "--regularization")
            ),
        ),
        run=_run,
    ),
]
