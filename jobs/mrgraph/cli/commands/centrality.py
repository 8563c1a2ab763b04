"""Commands that score how central each page is."""

from __future__ import annotations

import argparse
from typing import Any

from mrgraph.cli.command import Command, NoEffect, Option, at_least


def _check_tol(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import hits

    hits.check_options(args.tol)


def _check_katz(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import katz

    katz.check_options(args.alpha, args.beta, args.tol)


def _check_registers(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import closeness

    closeness.check_options(args.exact, args.registers, args.seed)


def _check_samples(args: argparse.Namespace) -> None:
    from mrgraph.algorithms import betweenness

    betweenness.check_options(args.exact, args.samples)


def _weights(args: argparse.Namespace) -> dict[str, Any]:
    return {"weights": "nonnegative" if args.weighted else "keep"}


def _tol(when: str) -> Option:
    return Option("--tol", type=float, default=1e-6, metavar="T", help=f"stop when {when} (1e-6)")


def _seed_is_for(estimate: str) -> NoEffect:
    reason = f"on an exact result; it is for an estimate, as with {estimate}"
    return NoEffect("--seed", reason, lambda k: k.args.exact or k.facts.get("method") == "exact")


_TOL = _tol("the scores' total change is below T")
_WEIGHTED = Option("--weighted", action="store_true", help="a link counts as much as its weight")
_EXACT = Option("--exact", action="store_true", help="no estimate, however large the graph")
_SEED = Option("--seed", type=at_least(0), default=0, metavar="S", help="of the estimate (0)")
_REGISTERS = Option(
    "--registers",
    type=int,
    metavar="M",
    help="estimate with M bytes a page, a multiple of 32; the error is 1.08/sqrt(M) (256)",
)

COMMANDS = [
    Command(
        "hits",
        "score pages as authorities and as hubs",
        ("links.txt --top 10", "links.txt --tol 1e-10 --output-format csv -o scores"),
        "hits:hits",
        (_TOL,),
        iterates=True,
        check=_check_tol,
    ),
    Command(
        "harmonic",
        "score pages by the sum of 1/hops from all others",
        ("links.txt --top 10", "links.txt --exact", "hosts --registers 1024 -o harmonic"),
        "closeness:harmonic",
        (_EXACT, _REGISTERS, _SEED),
        iterates_inside=True,
        check=_check_registers,
        no_effect=(_seed_is_for("--registers M"),),
    ),
    Command(
        "closeness",
        "score pages by 1 over the mean hops from those that reach them",
        ("friends.txt --undirected --top 10", "links.txt --reverse --exact"),
        "closeness:closeness",
        (_EXACT, _REGISTERS, _SEED),
        iterates_inside=True,
        check=_check_registers,
        no_effect=(_seed_is_for("--registers M"),),
    ),
    Command(
        "betweenness",
        "score pages by the shortest paths that pass through them",
        ("friends.txt --undirected --top 10", "roads.csv --weighted --samples 64 --normalize"),
        "betweenness:betweenness",
        (
            _EXACT,
            Option("--samples", type=at_least(1), metavar="K", help="estimate from K sources"),
            _SEED,
            Option("--weighted", action="store_true", help="a link is as long as its weight"),
            Option("--normalize", action="store_true", help="as a share of all pairs of pages"),
            Option("--endpoints", action="store_true", help="a path counts for its ends too"),
        ),
        iterates_inside=True,
        reading=_weights,
        check=_check_samples,
        no_effect=(_seed_is_for("--samples K"),),
    ),
    Command(
        "eigenvector",
        "score pages by the scores of those that link to them",
        ("friends.txt --undirected --top 10", "trade.csv --weighted --tol 1e-9"),
        "eigenvector:eigenvector",
        (_TOL, _WEIGHTED),
        iterates=True,
        reading=_weights,
        check=_check_tol,
    ),
    Command(
        "katz",
        "score pages by the walks that end at them, longer ones counting less",
        ("citations.txt --top 10", "links.txt --alpha 0.005 --no-normalize"),
        "katz:katz",
        (
            Option(
                "--alpha", type=float, default=0.1, metavar="A", help="the factor per link (0.1)"
            ),
            Option(
                "--beta", type=float, default=1.0, metavar="B", help="each page's own score (1)"
            ),
            _tol("every score is within the share T of its limit"),
            _WEIGHTED,
            Option(
                "--no-normalize",
                dest="normalize",
                action="store_false",
                help="do not scale the scores to length 1",
            ),
        ),
        iterates=True,
        reading=_weights,
        check=_check_katz,
        no_effect=(
            NoEffect(
                "--beta",
                "on scores that are scaled to length 1; --no-normalize keeps its scale",
                lambda k: k.args.normalize and k.args.beta > 0,
            ),
        ),
    ),
]
