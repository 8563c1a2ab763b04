"""Commands about neighbours, and those that pages share."""

from mrgraph.cli.command import TEXTBOOK, Command, NoEffect, Option, at_least, not_with_textbook

COMMANDS = [
    Command(
        "neighbors",
        "list the pages within N hops of each page",
        ("links.txt --hops 2 --source Paris", "friends.txt --hops 2 --exact --direction both"),
        "neighbors:neighbors",
        (
            Option("--hops", type=at_least(1), required=True, metavar="N", help="how far to go"),
            Option("--exact", action="store_true", help="only pages at a distance of exactly N"),
            Option(
                "--source",
                dest="sources",
                action="append",
                default=[],
                metavar="P",
                help="only this page's neighbours; repeatable",
            ),
            Option(
                "--direction",
                choices=("out", "in", "both"),
                default="out",
                help="along links, against them, or either way (out)",
            ),
            TEXTBOOK,
        ),
        no_effect=(NoEffect("--direction", "on an undirected graph", lambda k: k.is_undirected),),
    ),
    Command(
        "triangles",
        "count the triangles through each page, whichever way links go",
        ("friends.txt --top 10", "friends.txt -o triangles"),
        "triangles:triangles",
        (TEXTBOOK,),
    ),
    Command(
        "clustering",
        "measure how many of the possible links among each page's neighbours exist",
        ("links.txt -o clustering", "friends.txt --undirected --top 10"),
        "clustering:clustering",
    ),
    Command(
        "common-friends",
        "count, score or list the friends that linked pages share, or recommend new ones",
        (
            "friends.txt --top 10",
            "friends.txt --list -o shared",
            "friends.txt --recommend 5 --score adamic-adar",
        ),
        "common_friends:common_friends",
        (
            Option("--list", dest="listed", action="store_true", help="add who the friends are"),
            Option(
                "--recommend",
                type=at_least(1),
                metavar="K",
                help="instead, each page's K unlinked pages with the most friends in common",
            ),
            Option(
                "--score",
                choices=("count", "jaccard", "cosine", "adamic-adar"),
                default="count",
                help="what to make of the shared friends, also for --recommend (count)",
            ),
            TEXTBOOK,
        ),
        check=not_with_textbook("recommend"),
    ),
]
