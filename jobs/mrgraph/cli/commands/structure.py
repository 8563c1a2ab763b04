"""Commands about a graph's structure."""

from mrgraph.cli.command import TEXTBOOK, Command, Option

COMMANDS = [
    Command(
        "components",
        "label each page with the smallest id in its weak component",
        ("links.txt -o components",),
        "components:components",
        (TEXTBOOK,),
        iterates=True,
    ),
    Command(
        "scc",
        "label each page with the smallest id in its strong component",
        ("links.txt -o strong",),
        "scc:scc",
        iterates=True,
    ),
    Command(
        "kcore",
        "find each page's core number",
        ("friends.txt --top 10",),
        "kcore:kcore",
        iterates=True,
    ),
    Command(
        "degrees",
        "count each page's links",
        ("links.txt --direction in --top 10", "links.txt --normalize -o centrality"),
        "degrees:degrees",
        (
            Option(
                "--direction",
                choices=("in", "out", "both"),
                help="which links count (both; on an undirected graph, each once)",
            ),
            Option("--normalize", action="store_true", help="divide by N − 1: degree centrality"),
            TEXTBOOK,
        ),
    ),
    Command(
        "stats",
        "count pages, links, dead ends and spider traps, and show the spread of degrees",
        ("links.txt", "links.txt --list"),
        "stats:stats",
        (
            Option(
                "--list",
                dest="listed",
                action="store_true",
                help="instead, write a row for each dead end and each spider trap",
            ),
        ),
        iterates_inside=True,
    ),
]
