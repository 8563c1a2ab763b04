"""Commands about a graph's structure."""

from mrgraph.cli.command import Command

COMMANDS = [
    Command(
        "components",
        "label each page with the smallest id in its weak component",
        ("links.txt -o components",),
        "components:components",
        iterates=True,
    ),
]
