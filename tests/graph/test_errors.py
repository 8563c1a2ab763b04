"""Mistakes get a typed error that says what is wrong, and leave the graph usable."""

import threading

import numpy as np
import pytest

from mrgraph import (
    ClosedError,
    Graph,
    InputError,
    JobError,
    NotConvergedError,
    UnknownPageError,
    UsageError,
)
from tests.graph.uses import each_use

LOCK = threading.Lock()

MISTAKES = {
    "no column 'aeg'; there are: id, name, age": lambda g: g.map_vertices(
        lambda v: v.aeg
    ).compute(),
    "no column 'src.aeg'": lambda g: g.aggregate_messages(lambda t: t.src.aeg),
    "no column 'height'": lambda g: g.vertices.top(1, "height"),
    "returned 99 rows": lambda g: g.map_edges(lambda e: np.zeros(99)).compute(),
    "returned None": lambda g: g.map_vertices(lambda v: None).compute(),
    "True or False": lambda g: g.subgraph(lambda v: v.age).compute(),
    "'id' is not an attribute": lambda g: g.map_vertices(lambda v: {"id": v.id + 1}).compute(),
    "expected a function": lambda g: g.map_vertices("age + 1"),
    "cannot go to tasks": lambda g: g.map_vertices(lambda v: LOCK.locked()),
    "stays on the driver": lambda g: g.map_vertices(lambda v: g.num_edges),
    "merge is sum, min, max": lambda g: g.aggregate_messages(lambda t: 1, merge="median"),
    "give to_dst": lambda g: g.aggregate_messages(),
    "pregel needs initial": lambda g: g.pregel(update=max, to_dst=len),
    "from 0 to 1": lambda g: g.pagerank(damping=2),
    "no column 'cost'": lambda g: g.sssp(5, weight="cost"),
    "other than 'id'": lambda g: g.degree_centrality(into="id"),
    "a name other than 'id'": lambda g: g.collect_neighbor_ids(into="id"),
    "name is some text": lambda g: g.map_vertices(lambda v: 1, into="").compute(),
    "the strategy is one of": lambda g: g.partition_by("3d"),
    "the runner is": lambda g: Graph.from_tables([(1, 2)], runner="emr"),
    "Graph.from_tables takes data": lambda g: Graph.read([(1, 2)]),
    "make a graph with": lambda g: Graph([(1, 2)], []),
    "missing 1 required": lambda g: Graph.generate("star"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_a_usage_error(people, message):
    with pytest.raises(UsageError, match=message):
        MISTAKES[message](people)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([(1, 2), (2, None)], "edges, line 2: 'dst' is missing"),
        ([(1, 2), ("a", 2)], "must have one type"),
        ([(1.5, 2)], "integers or text"),
        ([(1, 2, 3, 4)], "name the attributes"),
    ],
)
def test_bad_rows_are_an_input_error(edges, message):
    with pytest.raises(InputError, match=message):
        Graph.from_tables(edges)


def test_an_unknown_vertex_and_a_negative_weight(people):
    with pytest.raises(UnknownPageError, match="'7'"):
        people.bfs(7)
    with pytest.raises(InputError, match="3 of the graph's weights are negative"):
        people.map_edges(lambda e: e.weight - 3).sssp(5)


@each_use
def test_an_exception_comes_back_with_its_own_traceback(people, use):
    def look_up(triplets):
        return [{"Ed": True}[name] for name in triplets.src.name]

    with pytest.raises(JobError) as caught:
        use(people, look_up)
    line = look_up.__code__.co_firstlineno + 1
    assert f'test_errors.py", line {line}, in look_up' in str(caught.value)
    assert "KeyError: " in str(caught.value)


def test_a_function_cannot_change_the_columns_it_is_given(people):
    def in_place(vertices):
        vertices.age[:] = 0

    with pytest.raises(JobError, match="read-only"):
        people.map_vertices(in_place).compute()


def test_a_cap_raises_with_the_result_so_far(people):
    with pytest.raises(NotConvergedError, match="after 2 iterations") as caught:
        people.pagerank(max_iterations=2)
    assert (
        caught.value.result.vertices.to_dict() == people.pagerank(iterations=2).vertices.to_dict()
    )


def test_a_closed_graph_says_so():
    with Graph.from_tables([(1, 2)]) as graph:
        table, top = graph.edges, graph.degrees.top(1)
    for use in (table.count, graph.pagerank, lambda: graph.map_vertices(len)):
        with pytest.raises(ClosedError):
            use()
    assert (repr(graph), top.to_dict()) == ("<Graph, closed>", {1: 1})
