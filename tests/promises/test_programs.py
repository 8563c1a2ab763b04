"""A program that uses all that the first release documented keeps working."""

import pytest

from mrgraph import Graph
from tests.promises import released_api

SECTIONS = (
    "making runners_and_closing tables functions operators messages algorithms errors programs "
    "command"
)
pytestmark = pytest.mark.promises


@pytest.mark.parametrize("section", SECTIONS.split())
def test_the_documented_api(section, tmp_path):
    with Graph.from_tables(edges=released_api.EDGES, vertices=released_api.PEOPLE) as people:
        getattr(released_api, section)(people, tmp_path)


def test_arguments_that_the_second_release_declared_differently():
    with Graph.from_tables([(1, 2), (1, 3), (3, 2)]) as graph:
        assert graph.out_degrees.top(count=1).to_dict() == {1: 2}
        for ranked in (graph.degree_centrality(), graph.degree_centrality("both")):
            assert ranked.vertices.to_dict("centrality") == {1: 1, 2: 1, 3: 1}
