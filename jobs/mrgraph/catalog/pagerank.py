"""PageRank's declaration."""

from __future__ import annotations

from argparse import Namespace

from mrgraph.catalog.declaration import Algorithm, NoEffect
from mrgraph.catalog.option_types import (
    ACCELERATE,
    TEXTBOOK,
    DefaultNumber,
    Option,
    Rule,
    check_acceleration,
    tolerance,
    weighted,
    whole_number,
)
from mrgraph.terms import flag

#: A `damping` in the job configuration overrules this default.
DAMPING: Option[float] = Option(
    "damping",
    "number",
    DefaultNumber(0.85),
    "the chance of following a link",
    metavar="D",
    rule=Rule("from 0 to 1", lambda value: 0 <= value <= 1),
)
TOL = tolerance("stop when the ranks' total change is below this")
DANGLING = Option(
    "dangling",
    "text",
    "spread",
    "the rank at dead ends: spread it, or let it leak",
    choices=("spread", "drop"),
)


def _constraint(args: Namespace) -> None:
    if args.each or args.each_from:
        for name in ("graphx", "personalize", "personalize_from", "textbook", "accelerate"):
            if getattr(args, name):
                raise PAGERANK.option("each").error(
                    f"does not go with {PAGERANK.option(name).flag}"
                )
    check_acceleration(args)
    if args.accelerate and args.graphx:
        raise ACCELERATE.error(f"does not go with {flag('--graphx')}, which has its own iterations")
    if args.accelerate and args.damping == 1:
        raise ACCELERATE.error("needs a damping below 1, for the ranks to have one limit")


PAGERANK: Algorithm = Algorithm(
    "pagerank",
    "rank pages by the chance that a random surfer is on them",
    function="pagerank:pagerank",
    columns={"rank": "float64"},
    options=(
        DAMPING,
        TOL,
        DANGLING,
        Option(
            "personalize",
            "weighted pages",
            (),
            "start and restart only at these pages",
            metavar="P",
        ),
        Option(
            "personalize_from",
            "seeds",
            None,
            "start and restart at the ids in this table, which may have weights to share that by",
            metavar="FILE",
            for_function=False,
        ),
        Option(
            "each",
            "pages",
            (),
            "a personalised rank for this source alone; --top counts for each",
            metavar="P",
            in_python="Graph.pagerank_each",
            for_function=False,
        ),
        Option(
            "each_from",
            "text",
            None,
            "as --each, for the id on each line",
            metavar="FILE",
            in_python="Graph.pagerank_each",
            for_function=False,
        ),
        weighted("split rank by the links' weights"),
        Option(
            "fresh", "switch", False, "do not start from the input's values", in_python="start=None"
        ),
        Option(
            "start_column",
            "column",
            None,
            "start from the ranks in this attribute of the pages",
            metavar="NAME",
            parameter_name="start",
            for_function=False,
        ),
        Option("graphx", "switch", False, "GraphX's conventions: ranks sum to N"),
        Option("normalize", "switch", True, "scale GraphX's ranks at the end"),
        Option(
            "num",
            "integer",
            None,
            "fail unless there are N pages",
            metavar="N",
            rule=whole_number(0),
            in_python="Graph.num_vertices",
            for_function=False,
        ),
        TEXTBOOK,
        ACCELERATE,
        Option(
            "skip_unknown",
            "switch",
            False,
            "skip and count the pages to restart at that the graph lacks",
        ),
    ),
    iterates=True,
    constraint=_constraint,
    not_in_textbook=(
        "graphx",
        "personalize",
        "personalize_from",
        "weighted",
        "accelerate",
        "skip_unknown",
    ),
    no_effect=(
        NoEffect(
            "--skip-unknown",
            lambda: f"without {flag('--personalize')} or {flag('--personalize-from')}",
            lambda k: not (k.args.personalize or k.args.personalize_from),
        ),
        NoEffect("--start-column", "with --fresh", lambda k: k.args.fresh),
        NoEffect(
            "--start-column",
            lambda: f"with {flag('--graphx')}, which has its own",
            lambda k: k.args.graphx,
        ),
        NoEffect("--fresh", "with --graphx, which ignores values", lambda k: k.args.graphx),
        NoEffect(
            "--dangling",
            lambda: f"with {flag('--graphx')}, which always drops",
            lambda k: k.args.graphx,
        ),
        NoEffect(
            "--no-normalize", lambda: f"without {flag('--graphx')}", lambda k: not k.args.graphx
        ),
    ),
    examples=(
        "data/four-pages.txt --iterations 20",
        "edges.txt --vertices titles.tsv --top 10",
        "links.txt --personalize Paris --personalize Rome -o near",
        "follows.txt --each-from users.txt --top 10",
        "hdfs:///links -r hadoop --accelerate -o hdfs:///ranks",
    ),
    manual="algorithms/pagerank.md",
    docstring="""PageRank. `personalize` is ids, or `{id: weight}`; a pandas Series of weights or
    a table of two columns is such a dict. `personalize_from` may also name a vertex attribute
    that has the weights, or is True for those vertices.

    >>> from mrgraph import Graph
    >>> graph = Graph.from_tables([("a", "b"), ("a", "c"), ("b", "c")])
    >>> graph.pagerank(tol=1e-9).vertices.top(2, "rank")
    id      rank
    c   0.520869
    b   0.281551
    """,
)
