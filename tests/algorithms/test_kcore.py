import networkx as nx
import pytest

from mrgraph.algorithms.kcore import kcore
from tests.graphs import Sample, by_page, placement, tsv


def core_numbers(sample):
    simple = nx.Graph(sample.networkx())
    simple.remove_edges_from(list(nx.selfloop_edges(simple)))
    return nx.core_number(simple)


@pytest.mark.parametrize("seed", range(5))
def test_cores_are_those_of_networkx(session, seed):
    sample = Sample.random(seed, pages=40, links=80 + 35 * seed)
    result, expected = kcore(session, sample.load(session, placement(seed))), core_numbers(sample)
    assert by_page(session, result) == expected
    assert result.facts == {"top core": max(expected.values())}


def test_a_hub_whose_links_fill_several_blocks(session):
    leaves = " ".join(f"hub>{leaf}" for leaf in range(60))
    sample = Sample.of(f"{leaves} 1>2 2>3 3>1 7>8")
    graph = sample.load(session, ("1d", 8), undirected=True)
    assert len(graph.homes) > len(set(graph.homes))
    assert by_page(session, kcore(session, graph)) == core_numbers(sample)


def test_a_block_peels_a_path_in_one_iteration(session):
    sample = Sample.of(" ".join(f"{page}>{page + 1}" for page in range(300)))
    result = kcore(session, sample.load(session))
    assert set(by_page(session, result).values()) == {1} and result.iterations == 2


def test_the_lines_keep_the_links_as_they_were(mrgraph, file):
    assert mrgraph("kcore", file("a:b,b\nb:c\nc:a,c\nd:a\n")).out == (
        "a\t2:b,b\nb\t2:c\nc\t2:a,c\nd\t1:a\n"
    )


def test_self_loops_alone_make_no_core(mrgraph, file):
    assert mrgraph("kcore", file("a:a\nb:\n")).out == "a\t0:a\nb\t0:\n"


def test_a_cap_gives_status_3(mrgraph, file):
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
