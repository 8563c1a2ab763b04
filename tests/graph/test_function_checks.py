"""A likely slip is an error or a warning, and what is no slip is neither."""

import time
import traceback

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from mrgraph import Graph, InputError, JobError, MrgraphError, UsageError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FOR_ONE_ROW = [
    lambda v: len(v.name),
    lambda v: len(v.name) > 4,
    lambda v: "a" in v.name,
    lambda v: v.name[0] == "F",
    lambda v: str(v.age),
    lambda v: isinstance(v.name, str),
    lambda v: v.name is not None,
    lambda v: (v.age > 30) & (v["name"] is None),
    lambda v: "?" if v.name is None else v.name,
    lambda v: {"older": v.age + 1, "letters": len(v.name)},
    lambda v: "old" if v.age > 30 else "young",
    lambda v: v.name.upper(),
    lambda v: v.age.max(),
    lambda v: len(v),
    lambda v: (v.age, v.name),
    lambda v: v == 1,
]
RNG = np.random.default_rng(1)
NO_SLIPS = [
    lambda v: {"older": v.age + 1, "one": 1, "now": time.perf_counter()},
    lambda v: RNG.random(len(v)) < v.age / 100,
    lambda v: [name is None or len(name) for name in v.name],
    lambda v: np.where(v.age > 99, v.age, 0) if (v.age > 99).any() else 0,
    lambda v: pd.Series(v.name).str.len(),
    lambda v: np.c_[v.age, v.id] @ np.ones((2, 2), np.float32) / 7,
]


@pytest.mark.parametrize("function", FOR_ONE_ROW)
def test_a_function_for_one_row_is_an_error(people, function):
    with pytest.raises(MrgraphError, match=r"whole column|a dict|is no value"):
        people.map_vertices(function).compute()


@pytest.mark.parametrize("function", NO_SLIPS)
def test_other_functions_pass(people, function):
    assert len(people.map_vertices(function).vertex_attributes) > 2


def test_an_end_of_an_edge_compares_as_its_id(people):
    counts = [
        len(people.triplets.filter(condition))
        for condition in (lambda t: t.src > t.dst, lambda t: np.isin(t.dst, [1]) | (t.src == 5))
    ]
    assert counts == [5, 5]
    assert people.map_triplets(lambda t: {"to": t.dst}).edges.head(1).to_dict() == {2: 1}


def frame(**columns):
    return pd.DataFrame(columns)


WARNINGS = {
    "depends on the other rows": lambda g: g.subgraph(lambda v: v.age < v.age.max()).compute(),
    "and so on the partitions": lambda g: g.map_edges(lambda e: np.arange(len(e))).compute(),
    "not associative": lambda g: g.partition_by("1d", 1).aggregate_messages(
        lambda t: t.weight, merge=lambda a, b: (a + b) / 2
    ),
    "nothing matches: the column 'id'": lambda g: g.join_vertices({"Alice": 1}),
    "nothing matches: the other graph": lambda g: g.mask(Graph.from_tables([(8, 9)])),
    "'score' is taken for the ids, and not 'who'; on=": lambda g: g.join_vertices(
        frame(score=[1, 2], who=[2, 1])
    ),
    "so 'who' is taken for the ids; on=": lambda g: g.outer_join_vertices(
        frame(who=[1], city=["Oslo"])
    ),
    "'src' is taken for the ids, and not 'dst'": lambda g: g.join_vertices(g.edges, merge="last"),
    "'page' is taken for the ids, and not 'user'": lambda g: g.join_vertices(
        frame(user=[1], page=[2])
    ),
    "so 'who' is taken for the ids; id=": lambda g: Graph.from_tables(
        [(1, 2)], frame(who=[1], city=["Oslo"])
    ),
    "no edge goes from a row's 'src' to its 'dst'": lambda g: g.without_edges([(1, 2), (8, 9)]),
    "several rows for some ids, such as 2": lambda g: g.join_vertices([(1, 0), (2, 1), (2, 5)]),
    "the vertices have several rows for some ids, such as 1": lambda g: Graph.from_tables(
        [(1, 2)], [(1, "a"), (2, "b"), (1, "c")]
    ),
    "such as 5; each attribute": lambda g: Graph.from_tables(
        [(1, 2)], g.edges.select("src", "weight"), id="src"
    ),
    "from the column 'id' to 'a'": lambda g: Graph.from_tables(frame(id=[0], a=[1], b=[2])),
    "from the column 'n' to 'payee'": lambda g: Graph.from_tables(
        frame(n=[5], payee=["b"], payer=["a"])
    ),
    "the edges first": lambda g: Graph.from_tables([(1, "Ann"), (2, "Bo")], [(1, 2)]),
    "'w' is missing or NaN for 1 edge": lambda g: Graph.from_tables(
        frame(src=[1, 1], dst=[2, 3], w=[0.5, np.nan])
    ).sssp(1, weight="w"),
    "each weighs 1; weight='cost'": lambda g: Graph.from_tables(
        frame(src=[1], dst=[2], cost=[3])
    ).to_scipy(),
    "the join adds nothing": lambda g: g.join_vertices(np.array([3, 1, 2])),
    "the ids are empty": lambda g: g.neighbors(1, sources=[]),
    "only the keys": lambda g: g.sssp({5: 10.0}),
    "values of 'src' repeat": lambda g: g.edges.to_dict(),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_a_slip_gets_one_warning_at_the_users_line(people, message):
    with pytest.warns(UserWarning, match=message) as warned:
        WARNINGS[message](people)
    assert {(str(w.message), w.filename) for w in warned} == {(str(warned[0].message), __file__)}


def test_a_file_with_two_rows_for_a_vertex(people, file):
    edges, once, twice = file("1 2\n"), file("id,age\n1,2\n2,\n"), file("id,age\n1,2\n1,3\n")
    Graph.read(edges, vertices=once).close()
    for use in (lambda: Graph.read(edges, vertices=twice), lambda: people.join_vertices(twice)):
        with pytest.warns(UserWarning, match="several rows for some ids"):
            use()


def test_tables_in_the_wrong_order_or_form(people):
    with pytest.raises(UsageError, match="edges first"):
        Graph.from_tables(people.vertices, people.edges)
    with pytest.raises(UsageError, match="edges first"):
        Graph.from_tables(frame(key=[1], age=[2]), frame(a=[1], b=[1]), src="a", dst="b")
    with pytest.raises(InputError, match="from_scipy"):
        Graph.from_tables(scipy.sparse.eye_array(2))
    with pytest.raises(UsageError, match="whole number"):
        people.vertices.top("age")
    with Graph.from_tables({"payee": [2], "payer": [1]}, src="payer", dst="payee") as graph:
        assert graph.edges.to_dict() == {1: 2}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: g.bfs(99), "^sources: the graph has no vertex '99'"),
        (lambda g: g.pagerank(personalize="link page"), "^personalize: .* vertex 'link page'"),
        (lambda g: g.hits(max_iterations=0), "^max_iterations must be"),
        (lambda g: g.pagerank(start="name"), "start=None ignores"),
        (lambda g: g.vertices.select("page", "links"), "no column 'page'"),
        (lambda g: Graph.generate("grid", rows=1, columns=1, partitions=0), "^partitions must"),
    ],
)
def test_errors_spell_keywords_and_say_vertex(people, call, message):
    with pytest.raises(MrgraphError, match=message):
        call(people)


@pytest.mark.parametrize("line", ["1 // int(v.id[0] * 0)", "v.aeg"])
def test_a_traceback_is_short_and_shows_the_users_line(people, line):
    functions = {
        "1 // int(v.id[0] * 0)": lambda v: 1 // int(v.id[0] * 0),
        "v.aeg": lambda v: v.aeg,
    }
    with pytest.raises((JobError, UsageError)) as caught:
        people.map_vertices(functions[line]).vertices.to_pandas()
    shown = "".join(traceback.format_exception(caught.value))
    assert f"lambda v: {line}," in shown and len(shown.splitlines()) < 15
