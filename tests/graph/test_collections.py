"""Where an argument is a list or a dict, other libraries' collections mean the same."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from mrgraph import Graph, UsageError
from tests.graph.people import EDGES

pl = pytest.importorskip("polars")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LISTS = {
    "set": set,
    "numpy": np.array,
    "Series": pd.Series,
    "Index": pd.Index,
    "DataFrame": lambda items: pd.DataFrame({"x": items}),
    "polars Series": pl.Series,
    "polars DataFrame": lambda items: pl.DataFrame({"x": items}),
    "Arrow": pa.array,
    "chunks": lambda items: pa.chunked_array([items]),
}


def two_columns(given):
    return {"id": list(given), "value": list(given.values())}


DICTS = {
    "Series": lambda given: pd.Series(given).rename_axis("id"),
    "DataFrame": lambda given: pd.DataFrame(two_columns(given)),
    "indexed DataFrame": lambda given: pd.DataFrame(two_columns(given)).set_index("id"),
    "polars": lambda given: pl.DataFrame(two_columns(given)),
    "Arrow": lambda given: pa.table(two_columns(given)),
}


def ranks(graph, personalize):
    return graph.pagerank(personalize=personalize, tol=1e-10).vertices.to_dict()


def expected_ranks(weights, edges=EDGES):
    oracle = nx.DiGraph(edge[:2] for edge in edges)
    return pytest.approx(nx.pagerank(oracle, personalization=weights, tol=1e-12, max_iter=999))


@pytest.mark.parametrize("name", LISTS)
def test_lists(people, name):
    make = LISTS[name]
    assert list(people.ego(make([3, 4]), 0).vertices.to_dict()) == [3, 4]
    assert people.vertices.select(make(["age", "name"])).columns == ["age", "name"]
    assert list(people.select(vertices=make(["age"])).vertex_attributes) == ["age"]


def test_other_lists(people):
    table = people.vertices.sort(pd.Index(["age", "id"]), ascending=np.array([False, True]))
    oldest = table.select("id").head(2)
    assert list(people.ego(oldest, 0).vertices.to_dict()) == [3, 5]
    assert "b" in people.hits(into=pl.Series(["a", "b"]), iterations=1).vertex_attributes
    assert people.vertices.agg({"age": np.array(["min", "max"])}).to_dict() == {27: 65}


@pytest.mark.parametrize("name", DICTS)
def test_dicts(people, name):
    make = DICTS[name]
    first = people.pagerank(personalize=make({5: 3, 2: 1}), iterations=1).vertices.to_dict()
    assert first == people.pagerank(personalize={5: 3, 2: 1}, iterations=1).vertices.to_dict()
    joined = people.outer_join_vertices(make({1: 7}), default=make({"value": -1}))
    assert list(joined.vertices.to_dict().values()) == [7, -1, -1, -1, -1, -1]
    assert people.vertices.agg(make({"age": "max"})).to_list() == [{"age": 65}]
    merged = people.aggregate_messages(lambda t: {"w": t.weight}, merge=make({"w": "max"}))
    assert merged.to_dict()[1] == 7
    with pytest.warns(UserWarning, match="only the keys"):
        assert list(people.ego(make({5: 3, 2: 1}), 0).vertices.to_dict()) == [2, 5]


def test_a_table_of_weights(people):
    ages = people.vertices.select("id", "age")
    assert ranks(people, ages) == expected_ranks(ages.to_dict())


SERIES = {
    "floats": (pd.Series({5: 3.0, 2: 1.0}), {5: 3, 2: 1}, None),
    "counts": (pd.Series([5, 5, 2]).value_counts(), {5: 2, 2: 1}, None),
    "a column": (pd.DataFrame({"user": [5, 2]}).user, {5: 1, 2: 1}, None),
    "filtered ids": (pd.DataFrame({"id": [1, 5, 2]}).id[1:], {5: 1, 2: 1}, None),
    "integers": (pd.Series({5: 3, 2: 1}), {5: 3, 2: 1}, "taken for weights"),
    "a filtered column": (pd.DataFrame({"x": [1, 5, 2]}).x[1:], {5: 1, 2: 1}, "taken for ids"),
}


@pytest.mark.parametrize("name", SERIES)
def test_a_series_holds_ids_or_weights_and_a_guess_is_told(people, name, recwarn):
    series, weights, warning = SERIES[name]
    found = people.pagerank(personalize=series, iterations=1).vertices.to_dict()
    assert found == people.pagerank(personalize=weights, iterations=1).vertices.to_dict()
    assert [warning in str(told.message) for told in recwarn] == ([True] if warning else [])


def test_the_index_that_counts_from_zero_is_in_doubt_where_it_could_be_weighed():
    graph, series = Graph.from_tables([(0, 1), (1, 2)]), pd.Series({0: 2, 1: 1})
    with pytest.warns(UserWarning, match="taken for ids"):
        graph.pagerank(personalize=series, iterations=1)
    assert list(graph.ego(series, 0).vertices.to_dict()) == [1, 2]


def test_integers_beside_text_ids_are_weights():
    edges = [("a", "b"), ("b", "c")]
    found = ranks(Graph.from_tables(edges), pd.Series({"a": 3, "b": 1}))
    assert found == expected_ranks({"a": 3, "b": 1}, edges)


def test_a_table_that_is_no_list_or_dict_is_refused(people):
    with pytest.raises(UsageError, match="3 columns"):
        people.bfs(people.vertices)
    with pytest.raises(UsageError, match="several rows for 1"):
        people.pagerank(personalize=pa.table({"id": [1, 1], "weight": [2, 3]}))


def test_a_method_without_weights_takes_the_values_of_a_filtered_series(people):
    ids = pd.Series([5, 4, 3])
    by_id = pd.DataFrame({"id": [1, 2], "account": [4, 3]}).set_index("id").account
    for series in (ids[ids < 5], by_id):
        with pytest.warns(UserWarning, match="taken for ids"):
            assert list(people.ego(series, 0).vertices.to_dict()) == [3, 4]


def test_the_column_of_ids_may_come_after_the_weights(people):
    table = pl.DataFrame({"weight": [1, 3], "id": [4, 5]})
    assert ranks(people, table) == expected_ranks({4: 1, 5: 3})


def test_a_matrix_takes_its_ids_from_a_table():
    graph = Graph.from_scipy([[0, 1], [0, 0]], pd.DataFrame({"id": ["a", "b"]}))
    assert graph.edges.select("src", "dst").to_dict() == {"a": "b"}
