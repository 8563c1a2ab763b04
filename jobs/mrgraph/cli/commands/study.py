"""Commands that find communities, hubs and a good placement."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from mrgraph.cli.command import Command, Option

if TYPE_CHECKING:
    from mrgraph.cli.invocation import Invocation


def _communities_reading(args: argparse.Namespace) -> dict[str, str]:
    weighted = args.method == "louvain" and not args.unweighted
    return {"weights": "nonnegative" if weighted else "keep"}


def _check_hits(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import hits

    hits.check_options(args.tol)


def _run_partition(invocation: Invocation) -> None:
    """The function must know whether a single partition was the user's choice."""
    function, partitions = invocation.command.load_function(), invocation.args.partitions
    invocation.write(function(invocation.session, invocation.load(), partitions=partitions))


COMMANDS = [
    Command(
        "communities",
        "label each page with its community, and measure their modularity",
        (
            "friends.txt -o communities",
            "friends.txt --method louvain --seed 7",
            "links.txt --method cdlp --iterations 5",
        ),
        "communities:communities",
        (
            Option(
                "--method",
                choices=("lpa", "cdlp", "louvain"),
                default="lpa",
                help="label propagation that settles (the default), its synchronous form, or "
                "Louvain, which uses weights and finds higher modularity",
            ),
            Option("--seed", type=int, default=0, metavar="S", help="for lpa and louvain (0)"),
            Option("--unweighted", action="store_true", help="for louvain: ignore weights"),
        ),
        iterates=True,
        reading=_communities_reading,
    ),
    Command(
        "hits",
        "score pages as authorities and as hubs",
        ("links.txt --top 10", "links.txt --tol 1e-10 --output-format csv -o scores"),
        "hits:hits",
        (
            Option(
                "--tol",
                type=float,
                default=1e-6,
                metavar="T",
                help="stop when the scores' total change is below T (1e-6)",
            ),
        ),
        iterates=True,
        check=_check_hits,
    ),
    Command(
        "partition",
        "measure each placement strategy on this graph, and recommend one",
        ("links.txt", "links.txt --partitions 64 --output-format csv"),
        "partition:partition",
        reading=lambda args: {"weights": "ignore"},
        run=_run_partition,
    ),
]
