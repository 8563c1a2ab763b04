"""The algorithms about neighbours, and those that pages share."""

from mrgraph.catalog.declaration import Algorithm, NoEffect
from mrgraph.catalog.option_types import TEXTBOOK, Option, whole_number
from mrgraph.terms import flag

_MANUAL = "algorithms/social.md"

DIRECTION = Option(
    "direction",
    "text",
    "out",
    "along links, against them, or either way",
    choices=("out", "in", "both"),
)

NEIGHBORS = Algorithm(
    "neighbors",
    "list the pages within N hops of each page",
    function="neighbors:neighbors",
    columns={"page": "id", "neighbor": "id", "hops": "int64"},
    gives_rows=True,
    options=(
        Option(
            "hops",
            "integer",
            None,
            "how far to go",
            metavar="N",
            rule=whole_number(1),
            required=True,
        ),
        Option("exact", "switch", False, "only the pages at exactly that distance"),
        Option(
            "sources", "pages", (), "only these pages' neighbours", metavar="P", flag_name="source"
        ),
        DIRECTION,
        TEXTBOOK,
    ),
    no_effect=(NoEffect("--direction", "on an undirected graph", lambda k: k.is_undirected),),
    examples=("links.txt --hops 2 --source Paris", "friends.txt --hops 2 --exact --direction both"),
    manual=_MANUAL,
    docstring="The rows `id, neighbor, hops`: what lies within so many hops of each vertex.",
)

TRIANGLES = Algorithm(
    "triangles",
    "count the triangles through each page, whichever way links go",
    function="triangles:triangles",
    columns={"triangles": "int64"},
    options=(TEXTBOOK,),
    examples=("friends.txt --top 10", "friends.txt -o triangles"),
    manual=_MANUAL,
    docstring="""The triangles through each vertex in the simple undirected graph.

    >>> from mrgraph import Graph
    >>> counted = Graph.from_tables([(1, 2), (2, 3), (3, 1), (3, 4)]).triangles()
    >>> counted.vertices.to_dict(), counted.facts
    ({1: 1, 2: 1, 3: 1, 4: 0}, {'triangles': 1})
    """,
)

CLUSTERING = Algorithm(
    "clustering",
    "measure how many of the possible links among each page's neighbours exist",
    function="clustering:clustering",
    columns={"clustering": "float64"},
    examples=("links.txt -o clustering", "friends.txt --undirected --top 10"),
    manual=_MANUAL,
    docstring="The local clustering coefficient.",
)

SCORE = Option(
    "score",
    "text",
    "count",
    "what to make of the shared friends, also for recommending",
    choices=("count", "jaccard", "cosine", "adamic-adar"),
)

MAX_DEGREE: Option[int | None] = Option(
    "max_degree",
    "integer",
    None,
    "do not count a neighbour as shared if more pages than this have it",
    metavar="N",
    rule=whole_number(1),
)

COMMON_FRIENDS = Algorithm(
    "common-friends",
    "count, score or list the friends that linked pages share, or recommend new ones",
    function="common_friends:common_friends",
    columns={"a": "id", "b": "id", "count": "int64"},
    gives_rows=True,
    options=(
        Option("listed", "switch", False, "add who the friends are", flag_name="list"),
        Option(
            "recommend",
            "integer",
            None,
            "instead, for each page so many unlinked ones with the most friends in common",
            metavar="K",
            rule=whole_number(1),
        ),
        SCORE,
        TEXTBOOK,
        MAX_DEGREE,
    ),
    not_in_textbook=("recommend", "max_degree"),
    compiles=lambda args: bool(getattr(args, "recommend", None)),
    no_effect=(
        NoEffect(
            "--max-degree", lambda: f"without {flag('--recommend')}", lambda k: not k.args.recommend
        ),
    ),
    examples=(
        "friends.txt --top 10",
        "friends.txt --list -o shared",
        "friends.txt --recommend 5 --score adamic-adar",
    ),
    manual=_MANUAL,
    docstring="""The rows `a, b, count` for each linked pair. With another `score` than "count",
    the third column is `score`.

    >>> from mrgraph import Graph
    >>> path = Graph.from_tables([(1, 2), (2, 3)])
    >>> path.common_friends(recommend=1, score="jaccard").to_list()
    [{'a': 1, 'b': 3, 'score': 1.0}, {'a': 3, 'b': 1, 'score': 1.0}]
    """,
)
