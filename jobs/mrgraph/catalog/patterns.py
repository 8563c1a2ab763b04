"""The declaration of `find`."""

from mrgraph.catalog.declaration import Algorithm, NoEffect
from mrgraph.catalog.option_types import Option, whole_number

PATTERN = Option(
    "pattern",
    "text",
    None,
    "as in GraphFrames: (a)-[]->(b), joined by ';'. !(a)-[]->(b) is an absent link, -[]- one in "
    "either direction, and -[*1..3]-> a walk",
    metavar="TEXT",
    required=True,
)

FIND = Algorithm(
    "find",
    "find every match of a pattern of links, such as a ring",
    function="find:find",
    columns={},  # one for each name in the pattern
    gives_rows=True,
    options=(
        PATTERN,
        Option("distinct", "switch", False, "no two names match the same page"),
        Option("count", "switch", False, "only the number of matches", in_python="Table.count"),
        Option(
            "limit",
            "integer",
            None,
            "stop after so many matches",
            metavar="N",
            rule=whole_number(1),
        ),
    ),
    weights=lambda args: "ignore",
    no_effect=(NoEffect("--top", "with --count, which gives one row", lambda k: k.args.count),),
    compiles=lambda args: True,
    examples=(
        "payments.csv --pattern '(a)-[]->(b); (b)-[]->(c); (c)-[]->(a)' --distinct",
        "links.txt --pattern '(a)-[]->(b); (b)-[]->(c); !(a)-[]->(c)' --count",
        "links.txt --pattern '(a)-[*1..3]->(b)' --limit 100",
    ),
    manual="algorithms/patterns.md",
)
