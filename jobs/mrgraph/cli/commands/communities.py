"""`mrgraph communities`."""

from __future__ import annotations

import argparse

from mrgraph.cli.command import TEXTBOOK, Command, Known, NoEffect, Option
from mrgraph.errors import UsageError

_USE_LEIDEN = "with --method lpa or cdlp; it is for leiden and louvain"


def _propagates(known: Known) -> bool:
    return known.args.method in ("lpa", "cdlp")


def _reading(args: argparse.Namespace) -> dict[str, str]:
    weighted = args.method in ("leiden", "louvain") and not args.unweighted
    return {"weights": "nonnegative" if weighted else "keep"}


def _check(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import communities

    communities.check(args.method, args.seed, args.resolution)
    if args.textbook and args.method != "cdlp":
        raise UsageError(f"--textbook goes with --method cdlp, not {args.method}")


COMMANDS = [
    Command(
        "communities",
        "label each page with its community, and measure their modularity",
        (
            "friends.txt --method leiden -o communities",
            "friends.txt --method leiden --resolution 2 --seed 7",
            "links.txt --method cdlp --iterations 5",
        ),
        "communities:communities",
        (
            Option(
                "--method",
                choices=("leiden", "louvain", "lpa", "cdlp"),
                default="lpa",
                help="leiden finds the best communities, each connected; louvain is quicker; lpa "
                "(the default) is label propagation that settles, and cdlp its synchronous form",
            ),
            Option(
                "--resolution",
                type=float,
                default=1.0,
                metavar="R",
                help="for leiden and louvain: higher gives smaller communities (1)",
            ),
            Option("--seed", type=int, default=0, metavar="S", help="for all but cdlp (0)"),
            Option(
                "--unweighted", action="store_true", help="for leiden and louvain: ignore weights"
            ),
            TEXTBOOK,
        ),
        iterates=True,
        reading=_reading,
        check=_check,
        no_effect=(
            NoEffect("--seed", "with --method cdlp", lambda k: k.args.method == "cdlp"),
            NoEffect("--resolution", _USE_LEIDEN, _propagates),
            NoEffect("--unweighted", _USE_LEIDEN, _propagates),
            NoEffect("--weight-column", f"on the labels {_USE_LEIDEN}", _propagates),
            NoEffect(
                "--weight-column", "on the labels with --unweighted", lambda k: k.args.unweighted
            ),
        ),
    ),
]
