"""A function that may answer differently next time runs once."""

import itertools
import random
import time
import uuid

import numpy as np
import pandas as pd
import pytest

from mrgraph import Graph, VertexProgram

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIZE = 200


@pytest.fixture(scope="module")
def ring():
    with Graph.from_tables([(i, (i + 1) % SIZE) for i in range(SIZE)], partitions=2) as graph:
        yield graph


def draw(rows):
    return np.random.rand(len(rows))


def imported_inside(rows):
    import secrets

    return [secrets.randbelow(100) / 100 for _ in range(len(rows))]


class Sampler:
    def __call__(self, rows):
        return [random.random() for _ in range(len(rows))]


def with_generator():
    generator = np.random.default_rng(1)
    return lambda rows: generator.random(len(rows))


def with_counter():
    counter = itertools.count()
    return lambda rows: [next(counter) % 7 / 7 for _ in range(len(rows))]


DRAWS = {
    "a helper": lambda rows: draw(rows),
    "a generator": with_generator(),
    "a counter": with_counter(),
    "pandas": lambda rows: pd.Series([0, 0.3, 0.6, 1]).sample(len(rows), replace=True),
    "an object": Sampler(),
    "an import": imported_inside,
    "uuids": lambda rows: [uuid.uuid4().int % 100 / 100 for _ in range(len(rows))],
    "a clock": lambda rows: [time.perf_counter_ns() % 97 / 97 for _ in range(len(rows))],
}


def ids(table):
    return {next(iter(row.values())) for row in table.to_list()}


def assert_split(train, test):
    assert train and test and sorted([*train, *test]) == list(range(SIZE))


@pytest.mark.parametrize("name", DRAWS)
def test_graphs_that_are_split_by_a_drawn_column_share_no_edge(ring, name):
    drawn = ring.map_edges(DRAWS[name], "r").map_edges(lambda e: e.r < 0.5, "train")
    assert_split(
        ids(drawn.subgraph(edges=lambda e: e.train).edges),
        ids(drawn.subgraph(edges=lambda e: ~e.train).edges),
    )


class RandomResult(VertexProgram):
    def initial(self, pages):
        return 0

    def result(self, pages):
        return draw(pages)


@pytest.mark.parametrize(
    "make",
    [
        lambda g: g.map_vertices(draw),
        lambda g: g.join_vertices(g.degrees, lambda v, _: draw(v)),
        lambda g: g.run(RandomResult(), iterations=0),
    ],
    ids=["map", "join", "program"],
)
def test_so_do_their_vertices(ring, make):
    drawn = make(ring)
    assert_split(
        ids(drawn.subgraph(lambda v: v.value < 0.5).vertices),
        ids(drawn.subgraph(lambda v: v.value >= 0.5).vertices),
    )


def half(rows):
    return draw(rows) < 0.5


def test_a_random_subgraph_is_the_same_in_all_that_derive_from_it(ring):
    sample = ring.subgraph(edges=half)
    first = ids(sample.map_edges(lambda e: 1).edges)
    assert first == ids(sample.select(edges=[]).edges) == ids(sample.edges)


@pytest.mark.parametrize(
    "make",
    [
        lambda g: g.vertices.filter(half),
        lambda g: g.triplets.filter(half),
        lambda g: g.find("(a)-[]->(b)").filter(half),
        lambda g: g.find("(a)-[]->(b)", where={"a": half}),
    ],
    ids=["vertices", "triplets", "matches", "where"],
)
def test_a_random_table_has_the_same_rows_each_time(ring, make):
    sample = make(ring)
    name = sample.columns[0]
    even, odd = (ids(sample.filter(lambda r, n=n: r[name] % 2 == n)) for n in (0, 1))
    assert even | odd == ids(sample) and len(even | odd) == sample.count() < SIZE


def test_a_random_message_is_drawn_for_each_edge():
    star = Graph.from_tables([(0, leaf) for leaf in range(1, 9)])
    assert len(set(star.aggregate_messages(draw).to_dict().values())) == 8


def test_two_random_filters_are_no_split(ring):
    graph = ring.reverse()
    for _ in range(2):
        graph.subgraph(edges=half)
    with pytest.warns(UserWarning, match="its own numbers"):
        graph.edges.filter(lambda e: draw(e) >= 0.5)


def test_two_functions_with_one_generator_are_told_that_they_draw_the_same(ring):
    generator = np.random.default_rng(1)
    first = ring.map_edges(lambda e: generator.random(len(e)), "a")
    with pytest.warns(UserWarning, match="'generator'.*the same numbers"):
        first.map_edges(lambda e: generator.random(len(e)), "b")


def test_a_column_or_a_variable_may_be_called_random_or_sample(ring):
    drawn, sample = ring.map_vertices(draw, "random"), 0.5
    assert_split(
        ids(drawn.triplets.filter(lambda t: t.src.random < sample)),
        ids(drawn.triplets.filter(lambda t: t.src.random >= sample)),
    )


def test_other_functions_still_share_a_step(ring, steps):
    names = {1: "one"}
    first = ring.map_vertices(lambda v: pd.Series(v.id).map(names).fillna("other"), "name")
    second = first.map_vertices(lambda v: np.sqrt([len(name) for name in v.name]))
    second.map_vertices(lambda v: v.value + 1).compute()
    assert len(steps()) == 1


def test_one_random_number_for_all_rows_gets_a_warning():
    graph = Graph.from_tables([(1, 2), (2, 3)])
    with pytest.warns(UserWarning, match="returned one value"):
        graph.map_edges(lambda e: np.random.rand(), "r").compute()


def test_a_random_filter_of_an_undirected_graph_s_rows_gets_a_warning():
    edges = Graph.from_tables([(1, 2), (2, 3)], undirected=True).edges
    with pytest.warns(UserWarning, match="two rows of an undirected edge"):
        edges.filter(lambda e: np.random.rand(len(e)) < 0.5).count()
