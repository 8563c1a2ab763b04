"""The declaration of `svdpp`."""

from numbers import Integral

from mrgraph.catalog.declaration import Algorithm, NoEffect
from mrgraph.catalog.option_types import Option, Rule, tolerance, whole_number
from mrgraph.terms import flag

RANK = Option(
    "rank",
    "integer",
    10,
    "factors for each user and item; 0 for biases alone",
    metavar="K",
    rule=Rule(
        "a whole number from 0 to 1000",
        lambda it: isinstance(it, Integral) and 0 <= int(it) <= 1000,
    ),
)
REGULARIZATION = Option(
    "regularization",
    "number",
    8.0,
    "the penalty on factors; more fits the input less closely",
    metavar="L",
    rule=Rule("from 0.001 to 1e9", lambda value: 1e-3 <= value <= 1e9),
)
TOL = tolerance("stop when the error changes by less than this share of the ratings' spread", 1e-3)


def _no_factors() -> str:
    return f"with {flag('--rank', 0)}, which learns no factors"


SVDPP = Algorithm(
    "svdpp",
    "learn from links' weights as ratings, to predict others and to recommend",
    function="svdpp:svdpp",
    columns={
        "item_bias": "float64",
        "user_bias": "float64",
        "user_factors": "list of floats",
        "item_factors": "list of floats",
        "implicit_factors": "list of floats",
    },
    options=(
        RANK,
        Option("test", "graph", None, "other ratings: say the error on those", metavar="FILE"),
        Option(
            "recommend",
            "integer",
            None,
            "instead of the factors, so many of each user's best unrated items",
            metavar="K",
            rule=whole_number(1),
        ),
        REGULARIZATION,
        TOL,
        Option("seed", "integer", 0, "the seed of the first factors", metavar="S"),
    ),
    iterates=True,
    weights=lambda args: "ratings",
    no_effect=(
        NoEffect("--batch", "on svdpp, which takes a job for each iteration"),
        NoEffect("--seed", _no_factors, lambda k: k.args.rank == 0),
        NoEffect("--regularization", _no_factors, lambda k: k.args.rank == 0),
    ),
    compiles=lambda args: True,
    examples=(
        "ratings.csv --bipartite --recommend 10",
        "train.csv --test test.csv --rank 20 -o factors",
    ),
    manual="algorithms/ratings.md",
)
