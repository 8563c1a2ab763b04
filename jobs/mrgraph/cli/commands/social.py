"""Commands about shared neighbours."""

from mrgraph.cli.command import Command

COMMANDS = [
    Command(
        "triangles",
        "count the triangles through each page, whichever way links go",
        ("friends.txt --top 10", "friends.txt -o triangles"),
        "triangles:triangles",
    ),
]
