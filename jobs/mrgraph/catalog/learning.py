"""The algorithms that learn from links: labels, embeddings, walks and recommendations."""

from mrgraph.catalog.declaration import Algorithm, NoEffect
from mrgraph.catalog.option_types import (
    ANY_WHOLE_NUMBER,
    Option,
    Rule,
    tolerance,
    weighted,
    whole_number,
)
from mrgraph.catalog.social import MAX_DEGREE

_MANUAL = "algorithms/learning.md"
_SEED = Option(
    "seed", "integer", 0, "the seed of the random numbers", metavar="S", rule=ANY_WHOLE_NUMBER
)

SPREAD_LABELS = Algorithm(
    "spread-labels",
    "predict each page's label from the few that are known",
    function="learning.spreading:spread_labels",
    columns={"label": "large_string", "confidence": "float64"},
    options=(
        Option(
            "labels",
            "labels",
            None,
            "a table of ids and their known labels",
            metavar="FILE",
            required=True,
        ),
        Option(
            "label_column",
            "text",
            None,
            "the column of labels in that table: its name, or its position from 1",
            metavar="COLUMN",
            for_function=False,
        ),
        tolerance("stop when no page's scores are further off than this"),
        weighted("count each neighbour by its link's weight"),
    ),
    iterates=True,
    compiles=lambda args: True,
    no_effect=(NoEffect("--batch", "on spread-labels, which takes a job for each iteration"),),
    examples=(
        "citations.txt --labels subjects.tsv -o predicted",
        "payments.csv --labels known.csv --weighted",
    ),
    manual=_MANUAL,
)

EMBED = Algorithm(
    "embed",
    "give each page a vector, so that pages with like surroundings are near each other",
    function="learning.embedding:embed",
    columns={"embedding": "list of float32"},
    options=(
        Option(
            "dimensions",
            "integer",
            256,
            "the length of a vector",
            metavar="D",
            rule=whole_number(1),
        ),
        Option(
            "hop_weights",
            "numbers",
            (0, 0, 1, 2, 2),
            "how much the pages at the end of a walk of 1, 2, ... hops count",
            metavar="W,W,...",
            rule=Rule(
                "some numbers of at most 1e30 in size, not all 0",
                lambda weights: any(weights) and all(abs(it) <= 1e30 for it in weights),
            ),
        ),
        Option(
            "degree_exponent",
            "number",
            -0.5,
            "a page at the end of a walk counts as its degree to this power",
            metavar="B",
            rule=Rule("from -2 to 2", lambda value: abs(value) <= 2),
        ),
        weighted("follow links in proportion to their weights"),
        _SEED,
    ),
    compiles=lambda args: True,
    examples=(
        "friends.txt --output-format parquet -o vectors",
        "links.txt --dimensions 64 --seed 1",
    ),
    manual=_MANUAL,
    docstring="""An embedding by FastRP: a list of 32-bit floats for each vertex. Edges count both
    ways.

    >>> from mrgraph import Graph
    >>> fork = Graph.from_tables([(1, 3), (2, 3), (3, 4), (4, 5)])
    >>> vectors = fork.embed(dimensions=8).vertices.to_dict()
    >>> len(vectors[1]), vectors[1] == vectors[2], vectors[1] == vectors[5]
    (8, True, False)
    """,
)

WALKS = Algorithm(
    "walks",
    "take random walks from every page, as sentences for word2vec",
    function="walks:walks",
    columns={"start": "id", "pages": "list of ids"},
    gives_rows=True,
    options=(
        Option(
            "length",
            "integer",
            None,
            "the hops in a walk",
            metavar="L",
            rule=whole_number(1),
            required=True,
        ),
        Option(
            "walks", "integer", 1, "the walks from each page", metavar="R", rule=whole_number(1)
        ),
        Option(
            "restart",
            "number",
            0.0,
            "the chance that a hop goes back to the walk's start",
            metavar="P",
            rule=Rule("from 0 to 1", lambda value: 0 <= value <= 1),
        ),
        weighted("follow links in proportion to their weights"),
        _SEED,
    ),
    examples=(
        "friends.txt --undirected --length 40 --walks 10 -o walks",
        "links.txt --length 20 --restart 0.15",
    ),
    manual=_MANUAL,
    docstring="""The rows `start, pages`: random walks from each vertex. A dead end ends a walk.

    >>> from mrgraph import Graph
    >>> Graph.from_tables([(1, 2), (2, 1), (3, 4)]).walks(3).to_dict()
    {1: [1, 2, 1, 2], 2: [2, 1, 2, 1], 3: [3, 4], 4: [4]}
    """,
)

TOP = Option(
    "top",
    "integer",
    10,
    "the most rows for each page",
    metavar="K",
    rule=whole_number(1),
    positional=True,
)
SIMILARITY = Option(
    "score",
    "text",
    "jaccard",
    "how alike two sets of neighbours are",
    choices=("jaccard", "cosine", "overlap", "count"),
)

SIMILAR = Algorithm(
    "similar",
    "list, for each page, the others whose neighbours are most like its own",
    function="similarity:similar",
    columns={"a": "id", "b": "id", "score": "float64"},
    gives_rows=True,
    options=(
        TOP,
        Option(
            "direction",
            "text",
            "out",
            "compare out-neighbours or in-neighbours",
            choices=("out", "in"),
        ),
        SIMILARITY,
        MAX_DEGREE,
    ),
    compiles=lambda args: True,
    no_effect=(NoEffect("--direction", "on an undirected graph", lambda k: k.is_undirected),),
    examples=(
        "bought.csv --bipartite --direction in --top 5",
        "follows.txt --score cosine --max-degree 10000",
    ),
    manual=_MANUAL,
    docstring="""The rows `a, b, score`: for each vertex, the others whose neighbours are most like
    its own.

    >>> from mrgraph import Graph
    >>> Graph.from_tables([("ann", "tea"), ("ann", "jam"), ("bob", "tea")]).similar(1).to_list()
    [{'a': 'ann', 'b': 'bob', 'score': 0.5}, {'a': 'bob', 'b': 'ann', 'score': 0.5}]
    """,
)

RECOMMEND = Algorithm(
    "recommend",
    "recommend items to users, from links that say who has what",
    function="similarity:recommend",
    columns={"user": "id", "item": "id", "score": "float64"},
    gives_rows=True,
    options=(
        TOP,
        Option(
            "similar_items",
            "integer",
            100,
            "each item that a user has speaks for so many of the most similar",
            metavar="N",
            rule=whole_number(1),
        ),
        SIMILARITY,
        MAX_DEGREE,
    ),
    compiles=lambda args: True,
    examples=(
        "bought.csv --bipartite --top 10 -o best",
        "clicks.csv --bipartite --score cosine --max-degree 1000",
    ),
    manual=_MANUAL,
    docstring="""The rows `user, item, score`: for each source of edges, the items that are most
    like those that it has, and never one of those.

    >>> from mrgraph import Graph
    >>> bought = Graph.from_tables([("ann", "tea"), ("ann", "jam"), ("bob", "tea")])
    >>> bought.recommend(1).to_list()
    [{'user': 'bob', 'item': 'jam', 'score': 0.5}]
    """,
)
