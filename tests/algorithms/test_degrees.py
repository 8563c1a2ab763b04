import networkx as nx
import pytest

from mrgraph.algorithms.degrees import degrees
from tests.graphs import Sample, by_page, placement, tsv


@pytest.mark.parametrize("seed", range(1, 5))
def test_degrees_are_those_of_networkx(session, seed):
    sample = Sample.random(seed)
    graph, peer = sample.load(session, placement(seed)), sample.networkx()
    assert by_page(session, degrees(session, graph, direction="in")) == dict(peer.in_degree)
    assert by_page(session, degrees(session, graph, direction="out")) == dict(peer.out_degree)
    central = by_page(session, degrees(session, graph, normalize=True))
    assert central == pytest.approx(nx.degree_centrality(peer))


def test_a_page_with_a_million_links_has_that_degree(mrgraph, file):
    path = file(f"0:{','.join(map(str, range(1, 1_000_001)))}\n")
    done = mrgraph("degrees", path, "--top=2", "--output-format=tsv")
    assert tsv(done.out, int) == {"0": 1_000_000, "1": 1}
