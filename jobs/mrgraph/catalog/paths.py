"""The algorithms about distances."""

from argparse import Namespace

from mrgraph.catalog.declaration import Algorithm, NoEffect, RunInfo
from mrgraph.catalog.option_types import TEXTBOOK, Option, whole_number
from mrgraph.catalog.social import DIRECTION
from mrgraph.terms import flag

_MANUAL = "algorithms/paths.md"

SOURCES = Option(
    "sources",
    "pages",
    None,
    "where paths start; a distance is from the nearest",
    metavar="P",
    required=True,
    flag_name="source",
)
_SEARCH = (
    SOURCES,
    Option("paths", "switch", False, "add each page's `predecessor` on a shortest path"),
    Option(
        "target",
        "text",
        None,
        "write only the path to this page",
        metavar="Q",
        in_python="Graph.shortest_path",
    ),
    TEXTBOOK,
    DIRECTION,
    Option(
        "all_paths",
        "switch",
        False,
        "with --target, every shortest path",
        in_python="Graph.all_shortest_paths",
    ),
    Option(
        "limit",
        "integer",
        None,
        "with --all-paths, only so many",
        metavar="N",
        rule=whole_number(1),
        in_python="Graph.all_shortest_paths",
    ),
)


def _constraint(args: Namespace) -> None:
    if args.all_paths and args.target is None:
        raise BFS.option("all_paths").error(f"needs {flag('--target')}")
    if args.all_paths and getattr(args, "iterations", None) is not None:
        raise BFS.option("all_paths").error(
            f"does not go with {flag('--iterations')}, as it needs the final distances"
        )
    if args.limit is not None and not args.all_paths:
        raise BFS.option("limit").error(f"goes with {flag('--all-paths')}")


def _settles_blocks(known: RunInfo) -> bool:
    """Whether each iteration takes a job of its own, so that --batch has no effect. That is so for
    a fixed number of them under `1d`, unless a search for predecessors follows."""
    args, is_1d = known.args, known.graph is not None and known.graph.strategy == "1d"
    return bool(args.iterations) and is_1d and not args.paths and args.target is None


_NO_EFFECT = (
    NoEffect(
        "--paths", "with --target, which writes one path", lambda k: k.args.target is not None
    ),
    NoEffect("--batch", "with --iterations under --strategy 1d: each is a job", _settles_blocks),
    NoEffect("--direction", "on an undirected graph", lambda k: k.is_undirected),
)

BFS: Algorithm = Algorithm(
    "bfs",
    "count the hops from a page to every other",
    function="paths:bfs",
    columns={"distance": "float64"},
    options=_SEARCH,
    iterates=True,
    constraint=_constraint,
    not_in_textbook=("paths", "target", "direction", "all_paths", "limit"),
    no_effect=(
        *_NO_EFFECT,
        NoEffect("--weight-column", "on the hops that bfs counts; sssp adds up weights"),
    ),
    examples=(
        "links.txt --source Paris -o hops",
        "links.txt --source Paris --target Rome",
        "links.txt --source Paris --target Rome --all-paths --direction both",
    ),
    manual=_MANUAL,
    docstring="The hops from the nearest source; infinite if there is no path.",
)

SSSP = Algorithm(
    "sssp",
    "find the weighted distance from a page to every other",
    function="paths:sssp",
    columns={"distance": "float64"},
    options=_SEARCH,
    iterates=True,
    weights=lambda args: "nonnegative",
    weighs_by_default=True,
    constraint=_constraint,
    not_in_textbook=BFS.not_in_textbook,
    no_effect=_NO_EFFECT,
    examples=(
        "roads.csv --source Paris --paths -o routes",
        "roads.csv --source Paris --target Rome",
    ),
    manual=_MANUAL,
    docstring="""As `bfs`, where an edge is as long as its weight, or 1 if it has none.

    >>> from mrgraph import Graph
    >>> graph = Graph.from_tables([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
    >>> graph.sssp("a").vertices.to_dict()
    {'a': 0.0, 'b': 1.0, 'c': 2.0}
    """,
)

LANDMARKS = Algorithm(
    "landmarks",
    "count the hops from every page to a few chosen ones",
    function="landmarks:landmarks",
    columns={"page": "id", "landmark": "id", "hops": "int32"},
    gives_rows=True,
    options=(
        Option(
            "landmarks",
            "pages",
            None,
            "the pages to measure to",
            metavar="P",
            required=True,
            flag_name="landmark",
        ),
    ),
    iterates=True,
    examples=("links.txt --landmark Paris --landmark Rome",),
    manual=_MANUAL,
    docstring="The rows `id, landmark, hops`, for each landmark that a vertex reaches.",
)
