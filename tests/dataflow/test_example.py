"""The algorithm that docs/development.md builds from datasets."""

import re
from pathlib import Path

import networkx as nx
import pytest

from tests.graphs import Sample, by_page

PAGE = Path(__file__).parents[2] / "docs" / "development.md"


@pytest.mark.parametrize("placement", [("1d", 1), ("1d", 4), ("2d", 4)], ids=str)
def test_it_gives_the_average_neighbour_degree_in_two_steps(session, placement):
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1], names)
    links = nx.gnm_random_graph(30, 50, seed=1, directed=True)
    sample = Sample([*map(str, links)], [(str(a), str(b), 1) for a, b in links.edges])
    graph = sample.load(session, placement)
    before = len(session.monitor.steps)
    result = names["neighbour_degree"](session, graph)
    assert len(session.monitor.steps) - before == 2
    expected = nx.average_neighbor_degree(links, source="out", target="out")
    assert by_page(session, result) == pytest.approx({str(p): it for p, it in expected.items()})
