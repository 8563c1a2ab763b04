"""Commands about a graph's structure."""

from mrgraph.cli.command import Command, Option

COMMANDS = [
    Command(
        "components",
        "label each page with the smallest id in its weak component",
        ("links.txt -o components",),
        "components:components",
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
                default="both",
                help="which links count (both)",
            ),
            Option("--normalize", action="store_true", help="divide by N − 1: degree centrality"),
        ),
    ),
]
