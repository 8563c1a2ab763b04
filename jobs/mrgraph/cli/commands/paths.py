"""Commands about distances."""

from mrgraph.cli.command import TEXTBOOK, Command, Known, NoEffect, Option, not_with_textbook

_SEARCH = (
    Option(
        "--source",
        dest="sources",
        action="append",
        required=True,
        metavar="P",
        help="start at this page; repeat it to measure from the nearest",
    ),
    Option("--paths", action="store_true", help="add each page's predecessor on a shortest path"),
    Option("--target", metavar="Q", help="write only the path to this page"),
    TEXTBOOK,
)
_CHECK = not_with_textbook("paths", "target")


def _settles_blocks(known: Known) -> bool:
    """Whether the search is all that iterates, and goes block by block with a job for each."""
    args, is_1d = known.args, known.graph is not None and known.graph.strategy == "1d"
    return bool(args.iterations) and is_1d and not args.paths and args.target is None


_NO_EFFECT = (
    NoEffect(
        "--paths", "with --target, which writes one path", lambda k: k.args.target is not None
    ),
    NoEffect("--batch", "with --iterations under --strategy 1d: each is a job", _settles_blocks),
)

COMMANDS = [
    Command(
        "bfs",
        "count the hops from a page to every other",
        ("links.txt --source Paris -o hops", "links.txt --source Paris --target Rome"),
        "paths:bfs",
        _SEARCH,
        iterates=True,
        check=_CHECK,
        no_effect=(
            *_NO_EFFECT,
            NoEffect("--weight-column", "on the hops that bfs counts; sssp adds up weights"),
        ),
    ),
    Command(
        "sssp",
        "find the weighted distance from a page to every other",
        ("roads.csv --source Paris --paths -o routes", "roads.csv --source Paris --target Rome"),
        "paths:sssp",
        _SEARCH,
        iterates=True,
        check=_CHECK,
        reading=lambda args: {"weights": "nonnegative"},
        no_effect=_NO_EFFECT,
    ),
    Command(
        "landmarks",
        "count the hops from every page to a few chosen ones",
        ("links.txt --landmark Paris --landmark Rome",),
        "landmarks:landmarks",
        (
            Option(
                "--landmark",
                dest="landmarks",
                action="append",
                required=True,
                metavar="P",
                help="a page to measure to; repeatable",
            ),
        ),
        iterates=True,
    ),
]
