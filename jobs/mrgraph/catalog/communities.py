"""The declaration of `communities`, with its four methods."""

from __future__ import annotations

import math
from argparse import Namespace
from numbers import Real

from mrgraph.catalog.declaration import Algorithm, NoEffect, RunInfo, WeightUse
from mrgraph.catalog.option_types import ANY_WHOLE_NUMBER, TEXTBOOK, Option, Rule
from mrgraph.terms import flag

#: The methods that raise the modularity, and so have a use for weights and a resolution.
BY_MODULARITY = ("louvain", "leiden")

METHOD = Option(
    "method",
    "text",
    "lpa",
    "leiden finds the best communities, each connected; louvain is quicker; lpa is label "
    "propagation that settles, and cdlp its synchronous form",
    choices=("leiden", "louvain", "lpa", "cdlp"),
    positional=True,
)
RESOLUTION = Option(
    "resolution",
    "number",
    1.0,
    "for leiden and louvain: higher gives smaller communities",
    metavar="R",
    rule=Rule(
        "a finite number, 0 or more", lambda it: isinstance(it, Real) and 0 <= float(it) < math.inf
    ),
)


def _propagates(known: RunInfo) -> bool:
    return known.args.method not in BY_MODULARITY


def _use_leiden() -> str:
    return f"with {flag('--method', 'lpa')} or cdlp; it is for leiden and louvain"


def _weights(args: Namespace) -> WeightUse:
    return "nonnegative" if args.method in BY_MODULARITY and not args.unweighted else "keep"


def _fits_the_method(args: Namespace) -> None:
    if args.resolution != 1 and args.method not in BY_MODULARITY:
        raise RESOLUTION.error(f"is for {flag('--method', 'leiden')} or louvain, not {args.method}")
    if args.textbook and args.method != "cdlp":
        raise TEXTBOOK.error(f"goes with {flag('--method', 'cdlp')}, not {args.method}")


COMMUNITIES = Algorithm(
    "communities",
    "label each page with its community, and measure their modularity",
    function="communities:communities",
    columns={"community": "id"},
    options=(
        METHOD,
        RESOLUTION,
        Option(
            "seed",
            "integer",
            0,
            "the seed of all methods but cdlp",
            metavar="S",
            rule=ANY_WHOLE_NUMBER,
        ),
        Option(
            "unweighted",
            "switch",
            False,
            "for leiden and louvain: ignore weights",
            in_python="weight=None",
        ),
        TEXTBOOK,
    ),
    iterates=True,
    weights=_weights,
    weighs_by_default=True,
    constraint=_fits_the_method,
    no_effect=(
        NoEffect(
            "--seed", lambda: f"with {flag('--method', 'cdlp')}", lambda k: k.args.method == "cdlp"
        ),
        NoEffect("--resolution", _use_leiden, _propagates),
        NoEffect("--unweighted", _use_leiden, _propagates),
        NoEffect("--weight-column", lambda: f"on the labels {_use_leiden()}", _propagates),
        NoEffect("--weight-column", "on the labels with --unweighted", lambda k: k.args.unweighted),
    ),
    compiles=lambda args: args.method != "cdlp",
    examples=(
        "friends.txt --method leiden -o communities",
        "friends.txt --method leiden --resolution 2 --seed 7",
        "links.txt --method cdlp --iterations 5",
    ),
    manual="algorithms/communities.md",
    docstring="""A community label, and the fact "modularity". Only "leiden" and "louvain" use
    the edges' weights.

    >>> from mrgraph import Graph
    >>> friends = Graph.from_tables([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
    >>> friends.communities("leiden").vertices.to_dict()
    {1: 1, 2: 1, 3: 1, 4: 4, 5: 4, 6: 4}
    """,
)
