"""Seeded chains of operators on random multigraphs, beside the same done with pandas."""

import random
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mrgraph import Graph
from tests.graphs import Sample, placement


@dataclass
class Twin:
    """A graph, and the frames that it should equal."""

    graph: Graph
    vertices: pd.DataFrame
    edges: pd.DataFrame

    @classmethod
    def random(cls, seed):
        """With repeats, self-loops, isolated vertices, and missing numbers and text."""
        sample, rng = Sample.random(seed), np.random.default_rng(seed)
        as_id, size = int if seed % 2 else str, len(sample.pages)
        vertices = pd.DataFrame(
            {
                "id": list(map(as_id, sample.pages)),
                "age": rng.integers(0, 90, size),
                "score": np.where(rng.random(size) < 0.2, np.nan, rng.integers(0, 40, size) / 4),
                "team": rng.choice(np.array(["red", "blue", "绿", None]), size),
            }
        )
        edges = pd.DataFrame(
            [(as_id(a), as_id(b), weight) for a, b, weight in sample.links],
            columns=["src", "dst", "weight"],
        ).assign(year=rng.integers(2000, 2010, len(sample.links)))
        strategy, partitions = placement(seed)
        graph = Graph.from_tables(edges, vertices, strategy=strategy, partitions=partitions)
        return cls(graph, vertices, edges)

    def triplets(self):
        sources, targets = (self.vertices.add_prefix(end) for end in ("src.", "dst."))
        joined = self.edges.merge(sources, how="left", left_on="src", right_on="src.id")
        joined = joined.merge(targets, how="left", left_on="dst", right_on="dst.id")
        return joined.drop(columns=["src", "dst"]).set_axis(self.edges.index)

    def some_ids(self, rng):
        return [id for id in self.vertices.id.tolist() if rng.random() < 0.6]

    def stranger(self):
        return -1 if self.vertices.id.dtype.kind == "i" else "stranger"


def rows(frame):
    """Comparable, whatever the order of rows and columns and the form of missing values."""

    def cell(value):
        is_number = isinstance(value, int | float | np.number) and not pd.isna(value)
        return float(value) + 0.0 if is_number else None if pd.isna(value) else value

    records = frame[sorted(frame.columns)].to_dict("records")
    return sorted(([(name, cell(value)) for name, value in r.items()] for r in records), key=repr)


def assert_same(table, expected):
    found = table.to_pandas()
    assert sorted(found.columns) == sorted(expected.columns)
    assert rows(found) == rows(expected)


def within(edges, vertices):
    return edges[edges.src.isin(vertices.id) & edges.dst.isin(vertices.id)]


def map_vertices(twin, rng):
    shift = rng.randrange(9)
    graph = twin.graph.map_vertices(lambda v: {"age": v.age + shift, "half": v.score / 2})
    old = twin.vertices
    return Twin(graph, old.assign(age=old.age + shift, half=old.score / 2), twin.edges)


def map_edges(twin, rng):
    graph = twin.graph.map_edges(lambda e: e.weight * 2 + (e.src == e.dst))
    old = twin.edges
    return Twin(graph, twin.vertices, old.assign(weight=old.weight * 2 + (old.src == old.dst)))


def map_triplets(twin, rng):
    graph = twin.graph.map_triplets(lambda t: t.year + t.src.age - t.dst.age, "year")
    t = twin.triplets()
    return Twin(graph, twin.vertices, twin.edges.assign(year=t.year + t["src.age"] - t["dst.age"]))


def filter_vertices(twin, rng):
    step = rng.randrange(3, 7)
    kept = twin.vertices[twin.vertices.age % step > 0]
    return Twin(twin.graph.subgraph(lambda v: v.age % step > 0), kept, within(twin.edges, kept))


def filter_ids(twin, rng):
    """Empties whole blocks."""
    ids = sorted(twin.vertices.id.tolist())
    ids = ids[: len(ids) // 4] + ids[len(ids) // 2 :]
    kept = twin.vertices[twin.vertices.id.isin(ids)]
    return Twin(twin.graph.subgraph(lambda v: np.isin(v.id, ids)), kept, within(twin.edges, kept))


def filter_edges(twin, rng):
    graph = twin.graph.subgraph(edges=lambda t: (t.dst.team != "red") | (t.weight > t.src.score))
    t = twin.triplets()
    kept = (t["dst.team"] != "red") | (t.weight > t["src.score"])
    return Twin(graph, twin.vertices, twin.edges[kept])


def reverse(twin, rng):
    flipped = twin.edges.rename(columns={"src": "dst", "dst": "src"})
    return Twin(twin.graph.reverse(), twin.vertices, flipped)


def partition_by(twin, rng):
    return Twin(twin.graph.partition_by(*placement(rng.randrange(6))), twin.vertices, twin.edges)


def group_edges(twin, rng):
    word = rng.choice(["sum", "min", "max"])
    graph = twin.graph.group_edges({"weight": word, "year": lambda a, b: np.maximum(a, b)})
    grouped = twin.edges.groupby(["src", "dst"], as_index=False)
    return Twin(graph, twin.vertices, grouped.agg({"weight": word, "year": "max"}))


def mask(twin, rng):
    pairs = twin.edges[["src", "dst"]].drop_duplicates()
    pairs = pairs.sample(frac=0.8, random_state=rng.randrange(99))
    ids = pd.DataFrame({"id": [*twin.some_ids(rng), twin.stranger()]})
    vertices = twin.vertices[twin.vertices.id.isin([*ids.id, *pairs.src, *pairs.dst])]
    with Graph.from_tables(pairs, ids, partitions=2) as other:
        return Twin(twin.graph.mask(other), vertices, twin.edges.merge(pairs))


def join_vertices(twin, rng):
    bonus = {id: rng.randrange(50) for id in [*twin.some_ids(rng), twin.stranger()]}
    graph = twin.graph.join_vertices(bonus, lambda v, row: {"age": v.age + row.value})
    old = twin.vertices
    ages = [age + bonus.get(id, 0) for id, age in zip(old.id, old.age, strict=True)]
    return Twin(graph, old.assign(age=np.array(ages, int)), twin.edges)


def outer_join_vertices(twin, rng):
    ids = [*twin.some_ids(rng), *twin.some_ids(rng), twin.stranger()]
    table = pd.DataFrame({"id": ids, "score": [rng.randrange(9) / 2 for _ in ids]})
    graph = twin.graph.outer_join_vertices(table, default=-1.0, merge="sum")
    sums = table.groupby("id").score.sum()
    scores = twin.vertices.id.map(sums).astype(float).fillna(-1.0)
    return Twin(graph, twin.vertices.assign(score=scores), twin.edges)


def join_degrees(twin, rng):
    counts = pd.concat([twin.edges.src, twin.edges.dst]).value_counts()
    vertices = twin.vertices.assign(degree=twin.vertices.id.map(counts).fillna(0))
    return Twin(twin.graph.join_vertices(twin.graph.degrees), vertices, twin.edges)


OPERATORS = [
    map_vertices,
    map_edges,
    map_triplets,
    filter_vertices,
    filter_ids,
    filter_edges,
    reverse,
    partition_by,
    group_edges,
    mask,
    join_vertices,
    outer_join_vertices,
    join_degrees,
]


@pytest.mark.parametrize("seed", range(6))
def test_chains_of_operators(seed):
    """Each operator is in two chains, and each chain starts from another placement."""
    rng, twin = random.Random(seed), Twin.random(seed)
    chain = random.Random(seed // 3).sample(OPERATORS, len(OPERATORS))[seed % 3 :: 3]
    with twin.graph:
        for operator in chain:
            twin = operator(twin, rng)
        assert twin.graph.num_edges == len(twin.edges)
        assert_same(twin.graph.vertices, twin.vertices)
        assert_same(twin.graph.triplets, twin.triplets())


@pytest.fixture(scope="module", params=[1, 2])
def twin(request):
    made = Twin.random(request.param)
    with made.graph:
        yield made


#: Messages for the target, and for the source. Each works on a Frame and on pandas' triplets.
MESSAGES = {
    "a sender's integer": ("sum", lambda t: t["src.age"], None),
    "a sender's float, with gaps": ("sum", None, lambda t: t["dst.score"]),
    "both senders, with gaps": ("max", lambda t: t["src.score"], lambda t: t["dst.age"] / 8),
    "a sender's text, with gaps": ("min", lambda t: t["src.team"], None),
    "both ends and the edge": (
        "sum",
        lambda t: t["src.age"] * t["weight"] - t["dst.score"],
        lambda t: t["year"] * 0.5,
    ),
}


@pytest.mark.parametrize("kind", MESSAGES)
def test_aggregate_messages(twin, kind):
    merge, to_dst, to_src = MESSAGES[kind]
    t, ways = twin.triplets(), ((to_dst, "dst.id"), (to_src, "src.id"))
    sent = pd.concat(pd.DataFrame({"id": t[end], "value": f(t)}) for f, end in ways if f)
    expected = sent.dropna().groupby("id", as_index=False).agg(merge)
    assert_same(twin.graph.aggregate_messages(to_dst, to_src, merge), expected)


def test_some_messages_with_a_merge_for_each_field(twin):
    found = twin.graph.aggregate_messages(
        to_dst=lambda t: t.where(t.src.age > t.dst.age, {"count": 1, "first": t.year}),
        merge={"count": "sum", "first": "min"},
    )
    t = twin.triplets()
    grouped = t[t["src.age"] > t["dst.age"]].groupby("dst.id").year
    assert_same(found, grouped.agg(count="size", first="min").rename_axis("id").reset_index())


def test_collected_neighbours(twin):
    e, ages = twin.edges, dict(zip(twin.vertices.id, twin.vertices.age, strict=True))
    out = {id: sorted(e.dst[e.src == id]) for id in ages}
    into = {id: sorted(e.src[e.dst == id]) for id in ages}
    assert twin.graph.collect_neighbor_ids("out").to_dict() == out
    assert twin.graph.collect_neighbor_ids().to_dict() == {
        id: sorted(out[id] + into[id]) for id in ages
    }
    assert twin.graph.collect_neighbors("in", ["age"]).to_dict() == {
        id: [{"id": other, "age": ages[other]} for other in into[id]] for id in ages
    }


def test_top_breaks_ties_by_id_and_puts_missing_values_last(twin):
    ranked = twin.vertices.sort_values(["score", "id"], ascending=[False, True])
    assert list(twin.graph.vertices.top(28, "score").to_dict()) == ranked.id.tolist()[:28]
    lightest = twin.edges.sort_values(["weight", "src", "dst"])[["src", "dst", "weight"]][:15]
    found = twin.graph.edges.select("src", "dst", "weight").top(15, ascending=True)
    assert found.to_list() == lightest.to_dict("records")


def test_pregel_spreads_the_highest_age_through_each_component(twin):
    found = twin.graph.pregel(
        initial=lambda v: {"eldest": v.age},
        to_dst=lambda t: t.where(t.src.eldest > t.dst.eldest, t.src.eldest),
        to_src=lambda t: t.where(t.dst.eldest > t.src.eldest, t.dst.eldest),
        merge="max",
        update=lambda v, age: {"eldest": age},
    )
    oracle = nx.from_pandas_edgelist(twin.edges, "src", "dst")
    oracle.add_nodes_from(twin.vertices.id)
    label = {id: min(part) for part in nx.connected_components(oracle) for id in part}
    eldest = twin.vertices.groupby(twin.vertices.id.map(label)).age.transform("max")
    assert_same(found.vertices, twin.vertices.assign(eldest=eldest))
