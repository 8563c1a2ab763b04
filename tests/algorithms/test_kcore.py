import networkx as nx
import pytest

from mrgraph.algorithms.kcore import h_index, kcore, peeling
from mrgraph.pregel import Limits
from tests.algorithms.ways import chain, hold, steps
from tests.graphs import Sample, by_page, placement, tsv


def core_numbers(sample):
    simple = nx.Graph(sample.networkx())
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    return nx.core_number(simple)


@pytest.mark.parametrize("seed", range(5))
def test_cores_are_those_of_networkx_however_much_a_task_holds(session, monkeypatch, seed):
    sample = Sample.random(seed, pages=40, links=80 + 35 * seed)
    graph, expected = sample.load(session, placement(seed)), core_numbers(sample)
    for held in (1000, 0):
        hold(monkeypatch, held)
        result = kcore(session, graph)
        assert by_page(session, result) == expected and (result.iterations == 1) == bool(held)
        assert result.facts == {"top core": max(expected.values())}


@pytest.mark.parametrize(("seed", "clique"), [(1, 0), (2, 14), (3, 14)])
def test_tasks_peel_the_shells_that_are_still_open(session, monkeypatch, seed, clique):
    graph = nx.disjoint_union(nx.gnm_random_graph(150, 450, seed), nx.complete_graph(clique))
    graph.add_edges_from((n, 150 + n % clique) for n in range(3 * clique))
    sample = Sample.of(" ".join(f"{a}>{b}" for a, b in graph.edges))
    hold(monkeypatch, 2 * len(sample.links) - 20)
    result, expected = kcore(session, sample.load(session, placement(seed))), core_numbers(sample)
    assert by_page(session, result) == expected and "sort out links" in steps(session)
    assert result.facts == {"top core": max(expected.values())}


@pytest.mark.parametrize("seed", [1, 2])
def test_shells_that_no_one_task_holds_together_are_peeled_by_several(session, monkeypatch, seed):
    parts = [nx.gnm_random_graph(90, links, seed) for links in (900, 1500, 2200)]
    graph = nx.disjoint_union_all([*parts, nx.random_labeled_tree(60, seed=seed)])
    graph.add_edges_from((page, (page * 7 + 90) % 330) for page in range(0, 330, 5))
    sample, found = Sample.of(" ".join(f"{a}>{b}" for a, b in graph.edges)), []
    peel = peeling.peel_shells
    monkeypatch.setattr(peeling, "peel_shells", lambda *it: found.append(it[-1]) or peel(*it))
    hold(monkeypatch, 4600)
    result = kcore(session, sample.load(session, placement(seed)))
    assert by_page(session, result) == core_numbers(sample)
    assert len(set(found[0].tasks)) > 1


def test_a_long_chain_that_no_task_holds_is_regrouped(session, monkeypatch):
    hold(monkeypatch, 100, patience=2)
    result = kcore(session, chain(200)[0].load(session, ("1d", 3)))
    assert set(by_page(session, result).values()) == {1}
    assert result.converged and result.iterations < 12 and "move values" in steps(session)


def test_a_hub_whose_links_fill_several_blocks(session, monkeypatch):
    hold(monkeypatch, 0)
    leaves = " ".join(f"hub>{leaf}" for leaf in range(60))
    sample = Sample.of(f"{leaves} 1>2 2>3 3>1 7>8")
    graph = sample.load(session, ("1d", 8), undirected=True)
    assert len(graph.homes) > len(set(graph.homes))
    assert by_page(session, kcore(session, graph)) == core_numbers(sample)


def test_a_block_peels_a_path_in_one_iteration(session):
    sample = Sample.of(" ".join(f"{page}>{page + 1}" for page in range(300)))
    graph = sample.load(session)
    for limits in (Limits(), Limits(iterations=1)):
        result = kcore(session, graph, limits)
        assert set(by_page(session, result).values()) == {1} and result.iterations == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.exhaustive
def test_lowering_pages_one_by_one_gives_the_same_estimates(session, monkeypatch, seed):
    graph = nx.disjoint_union(nx.gnm_random_graph(100, 150 + 150 * seed, seed), nx.path_graph(60))
    graph.add_edges_from((130, page) for page in range(seed, 100, 4))
    sample = Sample.of(" ".join(f"{a}>{b}" for a, b in graph.edges))
    stored, first = sample.load(session, ("1d", 1 + seed)), []
    hold(monkeypatch, 0)
    for few in (0, 6, 1000):
        monkeypatch.setattr(h_index, "_FEW", few)
        first.append(by_page(session, kcore(session, stored, Limits(iterations=1))))
        assert by_page(session, kcore(session, stored)) == core_numbers(sample)
    assert first[0] == first[1] == first[2]


def test_the_lines_keep_the_links_as_they_were(mrgraph, file):
    assert mrgraph("kcore", file("a:b,b\nb:c\nc:a,c\nd:a\n")).out == (
        "a\t2:b,b\nb\t2:c\nc\t2:a,c\nd\t1:a\n"
    )


def test_self_loops_alone_make_no_core(mrgraph, file):
    assert mrgraph("kcore", file("a:a\nb:\n")).out == "a\t0:a\nb\t0:\n"


def test_a_cap_gives_status_3(mrgraph, file, monkeypatch):
    hold(monkeypatch, 0)
    path = file("".join(f"{page} {page + 1}\n" for page in range(50)))
    done = mrgraph("kcore", path, "--strategy=2d", "--partitions=4", "--max-iterations=1", status=3)
    assert "not converged" in done.err


@pytest.mark.parametrize(
    ("name", "partitions", "top"),
    [
        ("graphx-wiki-edges.txt", 2, 7),
        ("wikispeedia-links.tsv", 1, 47),
        ("wiki-Vote.txt", 1, 53),
        ("facebook_combined.txt", 2, 115),
    ],
)
def test_published_top_cores(mrgraph, datasets, name, partitions, top):
    done = mrgraph("kcore", datasets / name, "--partitions", partitions, "--output-format=tsv")
    assert max(tsv(done.out, int).values()) == top
