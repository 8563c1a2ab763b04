"""Commands about distances."""

from mrgraph.cli.command import Command, Option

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
)

COMMANDS = [
    Command(
        "bfs",
        "count the hops from a page to every other",
        ("links.txt --source Paris -o hops", "links.txt --source Paris --target Rome"),
        "paths:bfs",
        _SEARCH,
        iterates=True,
    ),
    Command(
        "sssp",
        "find the weighted distance from a page to every other",
        ("roads.csv --source Paris --paths -o routes", "roads.csv --source Paris --target Rome"),
        "paths:sssp",
        _SEARCH,
        iterates=True,
        reading=lambda args: {"weights": "nonnegative"},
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
