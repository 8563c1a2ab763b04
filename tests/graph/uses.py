"""The ways in which a graph runs a function on its triplets."""

import pytest

each_use = pytest.mark.parametrize(
    "use",
    [
        lambda graph, function: graph.map_triplets(function).compute(),
        lambda graph, function: graph.triplets.filter(function).count(),
        lambda graph, function: graph.aggregate_messages(function),
    ],
    ids=["map", "filter", "message"],
)
