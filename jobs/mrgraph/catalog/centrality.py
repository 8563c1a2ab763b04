"""The algorithms that score how central each page is."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mrgraph.catalog.declaration import Algorithm, NoEffect, RunInfo
from mrgraph.catalog.option_types import (
    ACCELERATE,
    Option,
    Rule,
    check_acceleration,
    tolerance,
    weighted,
    whole_number,
)
from mrgraph.terms import flag

_MANUAL = "algorithms/centrality.md"

TOL = tolerance("stop when the scores' total change is below this")
_WEIGHTED = weighted("a link counts as much as its weight")
_EXACT = Option("exact", "switch", False, "no estimate, however large the graph")
_SEED = Option("seed", "integer", 0, "the seed of the estimate", metavar="S")
_COUNTER_SEED = replace(_SEED, rule=whole_number(0))
_SAMPLES = Option(
    "samples", "integer", None, "estimate from so many sources", metavar="K", rule=whole_number(1)
)
#: The number of HyperLogLog registers for each page, unless the option gives another.
REGISTERS = 256
_REGISTERS = Option(
    "registers",
    "integer",
    None,
    f"estimate with N bytes a page, for an error of 1.08/sqrt(N) ({REGISTERS})",
    metavar="N",
    rule=Rule("a multiple of 32, up to 65536", lambda value: value in range(32, 65537, 32)),
)


def _not_with_exact(estimate: Option[Any]) -> Callable[[Namespace], None]:
    def constraint(args: Namespace) -> None:
        if args.exact and getattr(args, estimate.name) is not None:
            raise estimate.error(
                f"is for an estimate; leave it out, or leave out {_EXACT.spelled()}"
            )

    return constraint


def _seed_is_for(estimate: Option[Any]) -> NoEffect:
    def is_exact(known: RunInfo) -> bool:
        return known.args.exact or known.facts.get("method") == "exact"

    def reason() -> str:
        example = flag(estimate.flag, estimate.metavar)
        return f"on an exact result; it is for an estimate, as with {example}"

    return NoEffect("--seed", reason, is_exact)


HITS = Algorithm(
    "hits",
    "score pages as authorities and as hubs",
    function="hits:hits",
    columns={"authority": "float64", "hub": "float64"},
    options=(TOL,),
    iterates=True,
    examples=("links.txt --top 10", "links.txt --tol 1e-10 --output-format csv -o scores"),
    manual=_MANUAL,
    docstring="Authority and hub scores, each summing to 1.",
)

HARMONIC = Algorithm(
    "harmonic",
    "score pages by the sum of 1/hops from all others",
    function="closeness:harmonic",
    columns={"harmonic": "float64"},
    options=(_EXACT, _REGISTERS, _COUNTER_SEED),
    iterates_inside=True,
    constraint=_not_with_exact(_REGISTERS),
    no_effect=(_seed_is_for(_REGISTERS),),
    compiles=lambda args: True,
    examples=("links.txt --top 10", "links.txt --exact", "hosts --registers 1024 -o harmonic"),
    manual=_MANUAL,
    docstring="""The sum of 1/hops from every other vertex. It is exact where that is quick, or
    else estimated; `facts` says which, and gives the mean distance.

    >>> from mrgraph import Graph
    >>> Graph.from_tables([("a", "b"), ("b", "c")]).harmonic().vertices.to_dict()
    {'a': 0.0, 'b': 1.0, 'c': 1.5}
    """,
)

CLOSENESS = Algorithm(
    "closeness",
    "score pages by 1 over the mean hops from those that reach them",
    function="closeness:closeness",
    columns={"closeness": "float64"},
    options=(
        *HARMONIC.options,
        Option("wf_improved", "switch", True, "scale by the share of the pages that reach it"),
    ),
    iterates_inside=True,
    constraint=HARMONIC.constraint,
    no_effect=HARMONIC.no_effect,
    compiles=lambda args: True,
    examples=("friends.txt --undirected --top 10", "links.txt --reverse --exact"),
    manual=_MANUAL,
    docstring="""1 over the mean hops from the vertices that reach each one. It is exact or
    estimated as `harmonic` is.""",
)

BETWEENNESS = Algorithm(
    "betweenness",
    "score pages by the shortest paths that pass through them",
    function="betweenness:betweenness",
    columns={"betweenness": "float64"},
    options=(
        _EXACT,
        _SAMPLES,
        _SEED,
        weighted("a link is as long as its weight"),
        Option("normalize", "switch", False, "as a share of all pairs of pages"),
        Option("endpoints", "switch", False, "a path counts for its ends too"),
    ),
    iterates_inside=True,
    pairs_directions=True,
    constraint=_not_with_exact(_SAMPLES),
    no_effect=(_seed_is_for(_SAMPLES),),
    compiles=lambda args: True,
    examples=("friends.txt --undirected --top 10", "roads.csv --weighted --samples 64 --normalize"),
    manual=_MANUAL,
    docstring="""The shortest paths between other vertices that pass through each one. It is
    exact where that is quick, or else estimated; `facts` says which.""",
)

EIGENVECTOR = Algorithm(
    "eigenvector",
    "score pages by the scores of those that link to them",
    function="eigenvector:eigenvector",
    columns={"eigenvector": "float64"},
    options=(TOL, _WEIGHTED),
    iterates=True,
    examples=("friends.txt --undirected --top 10", "trade.csv --weighted --tol 1e-9"),
    manual=_MANUAL,
    docstring="Eigenvector centrality from in-edges, of length 1. `facts` has the `eigenvalue`.",
)

ALPHA = Option(
    "alpha",
    "number",
    0.1,
    "the factor for each link of a walk",
    metavar="A",
    rule=Rule("0 or more", lambda value: 0 <= value < math.inf),
)
BETA: Option[float | str] = Option(
    "beta",
    "number or column",
    1.0,
    "each page's own score: a number, or an attribute of the pages",
    metavar="B",
    rule=Rule("a finite number", lambda value: isinstance(value, str) or math.isfinite(value)),
)
KATZ_TOL = tolerance("stop when every score is within this share of its limit")


def _katz_constraint(args: Namespace) -> None:
    check_acceleration(args)
    if args.accelerate and (isinstance(args.beta, str) or args.beta <= 0):
        raise ACCELERATE.error(
            f"needs a positive number for {BETA.spelled()}, or it could miss that scores diverge"
        )


KATZ = Algorithm(
    "katz",
    "score pages by the walks that end at them, longer ones counting less",
    function="katz:katz",
    columns={"katz": "float64"},
    options=(
        ALPHA,
        BETA,
        KATZ_TOL,
        _WEIGHTED,
        Option("normalize", "switch", True, "scale the scores to length 1"),
        ACCELERATE,
    ),
    iterates=True,
    constraint=_katz_constraint,
    no_effect=(
        NoEffect(
            "--beta",
            lambda: (
                f"on scores that are scaled to length 1; {flag('--no-normalize')} keeps its scale"
            ),
            lambda k: k.args.normalize and not isinstance(k.args.beta, str) and k.args.beta > 0,
        ),
    ),
    examples=("citations.txt --top 10", "links.txt --alpha 0.005 --no-normalize"),
    manual=_MANUAL,
    docstring="Katz centrality from in-edges. An `alpha` that diverges raises `OptionError`.",
)
