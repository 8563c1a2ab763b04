import networkx as nx
import pytest

from mrgraph.algorithms.independent_set import independent_set
from mrgraph.pregel import Limits
from tests.algorithms import ways
from tests.graphs import PLACEMENTS, Sample, by_page, parts, placement


def members(session, result):
    found = by_page(session, result)
    assert {*found.values()} <= {0, 1}
    return {page for page, value in found.items() if value}


def simple(sample):
    graph = nx.Graph(sample.networkx())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


@pytest.mark.parametrize("seed", range(6))
def test_no_members_are_linked_and_no_page_could_join(session, seed):
    sample = Sample.random(seed)
    result = independent_set(session, sample.load(session, placement(seed)), seed=seed)
    chosen, graph = members(session, result), simple(sample)
    assert not graph.subgraph(chosen).edges and nx.is_dominating_set(graph, chosen)
    assert result.converged and result.facts == {"members": len(chosen)}


def test_the_set_depends_on_the_seed_and_not_on_the_placement(session):
    sample = Sample.random(0)
    graphs = [sample.load(session, place) for place in PLACEMENTS]
    sets = [members(session, independent_set(session, graph, seed=7)) for graph in graphs]
    assert sets == sets[:1] * len(sets)
    assert members(session, independent_set(session, graphs[0], seed=8)) != sets[0]


def test_a_long_path_takes_few_iterations_and_a_cap_leaves_an_independent_set(session):
    sample, _ = ways.chain(2000)
    graph = sample.load(session, ("1d", 3))
    whole = independent_set(session, graph)
    assert whole.iterations <= 12 and nx.is_dominating_set(simple(sample), members(session, whole))
    capped = independent_set(session, graph, Limits(max_iterations=1))
    assert not capped.converged and set() < members(session, capped) < members(session, whole)


def test_a_self_loop_does_not_keep_a_page_out_and_lines_keep_their_links(mrgraph, file, tmp_path):
    out = tmp_path / "out"
    mrgraph("independent-set", file("a:a|2\nb:\n"), "--keep-iterations", "-o", out)
    assert parts(out) == parts(out / "iterations/1") == "a\t1:a|2\nb\t1:\n"
