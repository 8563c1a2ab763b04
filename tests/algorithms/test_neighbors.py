import networkx as nx
import pytest

from mrgraph.algorithms import neighbors as search
from mrgraph.algorithms.neighbors import neighbors
from mrgraph.blocks.write import result_writer
from mrgraph.dataflow import sorting
from mrgraph.errors import UsageError
from tests.graphs import Sample, placement

CYCLE = "a:b,b\nb:c\nc:a,c,d\nz:\n"


def rows(session, result):
    table = result_writer.collect(session, result)
    return [(str(r["page"]), str(r["neighbor"]), r["hops"]) for r in table.to_pylist()]


def distances(sample, hops, direction, sources):
    graph = sample.networkx()
    graph = {"out": graph, "in": graph.reverse(), "both": graph.to_undirected()}[direction]
    for page in sample.pages:
        if not sources or page in sources:
            near = nx.single_source_shortest_path_length(graph, page, hops)
            yield from ((page, other, near[other]) for other in sample.pages if near.get(other))


@pytest.mark.parametrize(
    ("seed", "hops", "exact", "direction", "source_count", "by_neighbor"),
    [
        (0, 4, False, "in", 0, False),
        (1, 3, True, "out", 0, False),
        (2, 3, False, "out", 0, True),
        (3, 2, True, "both", 0, True),
        (4, 1, False, "both", 0, False),
        (5, 3, False, "out", 5, True),
        (6, 4, False, "both", 1, False),
    ],
)
def test_rows_equal_networkx(
    session, monkeypatch, seed, hops, exact, direction, source_count, by_neighbor
):
    # Many parts, and several mappers for each, as in a large graph.
    monkeypatch.setattr(sorting, "PART_ROWS", 24 if source_count else 200)
    monkeypatch.setattr(search, "_MAPPER_WORK", 150)
    if by_neighbor:
        monkeypatch.setattr(search, "_FEW_BLOCKS", 0)
    sample = Sample.random(seed, pages=36, links=70)
    sources = [link[0] for link in sample.links[:source_count]]
    expected = [r for r in distances(sample, hops, direction, sources) if r[2] == hops or not exact]
    graph = sample.load(session, placement(seed))
    assert expected
    assert rows(session, neighbors(session, graph, hops, exact, sources, direction)) == expected


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--hops 1000000000000", "ab1 ac2 ad3 ba2 bc1 bd2 ca1 cb2 cd1"),
        ("--hops 3 --exact", "ad3"),
        ("--hops 2 --source d --source z --direction in", "db2 dc1"),
        ("--hops 300 --exact --source z", ""),
    ],
)
def test_a_cycle_repeats_no_row(mrgraph, file, words, expected):
    done = mrgraph("neighbors", file(CYCLE), *words.split())
    assert done.out.splitlines() == ["\t".join(row) for row in expected.split()]


@pytest.mark.parametrize("text", ["", "a:a\nb:\n"])
def test_no_neighbors(mrgraph, file, text):
    done = mrgraph("neighbors", file(text), "--hops=2", "--direction=both", "--output-format=csv")
    assert done.out == "page,neighbor,hops\n"


@pytest.mark.parametrize("sources", [[], ["0"]])
def test_a_hub_fills_many_bounded_parts(session, monkeypatch, sources):
    limit = 64 if sources else 4000
    monkeypatch.setattr(sorting, "PART_ROWS", limit)
    star = Sample.of(" ".join(f"{leaf}>200 200>{leaf}" for leaf in range(200)))
    result = neighbors(session, star.load(session), 2, sources=sources)
    sizes = [len(piece["page"]) for part in result.parts for piece in result.read(part)]
    assert sum(sizes) == (200 if sources else 201 * 200)
    assert max(sizes) < 2 * limit


def test_a_hop_is_one_step(session):
    graph = Sample.of("a>b b>c c>d d>e e>f").load(session, ("2d", 4))
    before = len(session.monitor.steps)
    neighbors(session, graph, 3)
    assert len(session.monitor.steps) - before == 1 + 3


@pytest.mark.parametrize(
    ("words", "message"),
    [("", "--hops"), ("--hops 0", "at least 1"), ("--hops 1 --source A", "did you mean 'a'")],
)
def test_bad_options(mrgraph, file, words, message):
    assert message in mrgraph("neighbors", file(CYCLE), *words.split(), status=2).err


@pytest.mark.parametrize("options", [{"hops": 0}, {"hops": 1.5}, {"hops": 1, "direction": "up"}])
def test_bad_arguments(session, options):
    with pytest.raises(UsageError, match=list(options)[-1]):
        neighbors(session, Sample.of("a>b").load(session), **options)
