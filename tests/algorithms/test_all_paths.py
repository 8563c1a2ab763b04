"""`--all-paths` and `--direction` against NetworkX."""

import math
import random

import networkx as nx
import pytest

from mrgraph import Graph, UsageError
from mrgraph.algorithms.paths import bfs, every_path, sssp
from tests.algorithms import ways
from tests.graphs import Sample, by_page, listed, placement


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("search", [bfs, sssp])
def test_paths_equal_networkx(session, monkeypatch, search, seed):
    sample, direction = Sample.random(seed, links=90), ("out", "in", "both")[seed // 2]
    sample.links = [
        (a, b, random.Random(weight).choice([0, 1, 1, 1, 2])) for a, b, weight in sample.links
    ]
    web, weight = sample.networkx(), "weight" if search is sssp else None
    back = list(web.reverse().edges(data=True))
    web = web.reverse() if direction == "in" else web
    web.add_edges_from(back if direction == "both" else [])
    source = sample.links[0][0]
    lengths = nx.single_source_dijkstra_path_length(web, source, weight=weight)
    paths = {it: {*map(tuple, nx.all_shortest_paths(web, source, it, weight))} for it in lengths}
    target = max(paths, key=lambda it: len(paths[it]))

    graph, options = (
        sample.load(session, placement(seed)),
        {"sources": [source], "direction": direction},
    )
    if seed % 2:
        ways.hold(monkeypatch, 2)
    distances = by_page(session, search(session, graph, **options))
    assert distances == {page: lengths.get(page, math.inf) for page in sample.pages}
    result = search(session, graph, **options, target=target, all_paths=True)
    assert sorted(pages for (pages,) in listed(session, result)) == sorted(paths[target])
    assert result.facts == {"distance": lengths[target], "paths": len(paths[target])}
    assert len(paths[target]) > 1
    result = search(session, graph, **options, target=target, all_paths=True, limit=1)
    ((one,),) = listed(session, result)
    assert one in paths[target]


def test_paths_are_counted_first(mrgraph, file):
    words = [
        "bfs",
        file(ways.roads(20, shuffled=False)[0].text()),
        "--source=0",
        "--target=399",
        "--all-paths",
    ]
    count = f"{math.comb(38, 19):,}"
    assert f"there are {count} shortest paths; --limit N" in mrgraph(*words, status=2).err
    done = mrgraph(*words, "--limit=3")
    assert len({*done.out.splitlines()}) == 3 and f"paths: {math.comb(38, 19)}" in done.err


def test_links_of_length_0_are_not_counted_without_end(monkeypatch):
    graph = Graph.from_tables([(a, b, 0) for a in range(5) for b in range(5)])
    assert graph.all_shortest_paths(0, 4, weight="weight").count() == 16
    monkeypatch.setattr(every_path, "MOST_PATHS", 15)
    with pytest.raises(UsageError, match="over 15 shortest paths; limit=N"):
        graph.all_shortest_paths(0, 4, weight="weight")


def test_no_path_the_empty_path_and_several_sources(mrgraph, file):
    def paths(*words):
        return mrgraph("bfs", file("a b\nc b\nb d\n"), "--all-paths", *words).out.split()

    assert paths("--source=d", "--target=a") == [] and paths("--source=a", "--target=a") == ["a"]
    assert paths("--source=a", "--source=c", "--target=d") == ["a,b,d", "c,b,d"]


def test_page_lines_keep_their_links_whatever_the_direction(mrgraph, file):
    done = mrgraph("bfs", file("a b\nb c\n"), "--source=c", "--direction=in")
    assert done.out == "a\t2:b\nb\t1:c\nc\t0:\n"
