"""The algorithms about a graph's structure."""

from dataclasses import replace

from mrgraph.catalog.declaration import Algorithm, NoEffect
from mrgraph.catalog.option_types import ANY_WHOLE_NUMBER, TEXTBOOK, Option

_MANUAL = "algorithms/structure.md"

COMPONENTS = Algorithm(
    "components",
    "label each page with the smallest id in its weak component",
    function="components:components",
    columns={"component": "id"},
    options=(TEXTBOOK,),
    iterates=True,
    examples=("links.txt -o components",),
    manual=_MANUAL,
    docstring="""The smallest id in each vertex's weak component.

    >>> from mrgraph import Graph
    >>> Graph.from_tables([("b", "a"), ("c", "d")]).components().vertices.to_dict()
    {'a': 'a', 'b': 'a', 'c': 'c', 'd': 'c'}
    """,
)

SCC = Algorithm(
    "scc",
    "label each page with the smallest id in its strong component",
    function="scc:scc",
    columns={"component": "id"},
    iterates=True,
    examples=("links.txt -o strong",),
    manual=_MANUAL,
    docstring="The smallest id in each vertex's strong component.",
)

KCORE = Algorithm(
    "kcore",
    "find each page's core number",
    function="kcore:kcore",
    columns={"core": "int32"},
    iterates=True,
    examples=("friends.txt --top 10",),
    manual=_MANUAL,
    docstring="The core number in the simple undirected graph.",
)

INDEPENDENT_SET = Algorithm(
    "independent-set",
    "choose pages of which no two are linked, until no other could join them",
    function="independent_set:independent_set",
    columns={"independent": "int64"},
    options=(
        Option("seed", "integer", 0, "the seed of the order", metavar="S", rule=ANY_WHOLE_NUMBER),
    ),
    iterates=True,
    examples=("conflicts.txt --seed 7 -o chosen",),
    manual=_MANUAL,
    docstring="""1 for the vertices of a maximal independent set of the simple undirected graph,
    and 0 for the others. `facts` has the number of `members`.

    >>> from mrgraph import Graph
    >>> Graph.from_tables([(1, 2), (2, 3), (3, 1)]).independent_set().facts["members"]
    1
    """,
)

DEGREES = Algorithm(
    "degrees",
    "count each page's links",
    function="degrees:degrees",
    columns={"degree": "int64"},
    options=(
        Option(
            "direction",
            "text",
            None,
            "which links count (both; on an undirected graph, each once)",
            choices=("in", "out", "both"),
            in_python="Graph.in_degrees and out_degrees",
        ),
        Option(
            "normalize",
            "switch",
            False,
            "divide by N − 1: degree centrality",
            in_python="Graph.degree_centrality",
        ),
        replace(TEXTBOOK, in_python="mrgraph.textbook.degrees"),
    ),
    examples=("links.txt --direction in --top 10", "links.txt --normalize -o centrality"),
    manual=_MANUAL,
)

STATS = Algorithm(
    "stats",
    "count pages, links, dead ends and spider traps, and show the spread of degrees",
    function="stats:stats",
    columns={"statistic": "large_string", "value": "float64"},
    gives_rows=True,
    options=(
        Option(
            "listed",
            "switch",
            False,
            "instead, a row for each dead end and each spider trap",
            flag_name="list",
        ),
    ),
    iterates_inside=True,
    examples=("links.txt", "links.txt --list"),
    manual=_MANUAL,
)

PARTITION = Algorithm(
    "partition",
    "measure each placement strategy on this graph, and recommend one",
    function="partition:partition",
    columns={
        "strategy": "large_string",
        "partitions": "int64",
        "replication": "float64",
        "largest_replication": "int64",
        "balance": "float64",
        "steps": "int64",
        "recommended": "bool",
    },
    gives_rows=True,
    weights=lambda args: "ignore",
    no_effect=(NoEffect("--strategy", "on partition, which measures every strategy"),),
    examples=("links.txt", "links.txt --partitions 64 --output-format csv"),
    manual="partitioning.md",
)
