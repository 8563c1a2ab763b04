"""`from_tables` takes the options, and gives the warnings, that `read` does for the same rows."""

import inspect
import warnings

import pandas as pd
import polars as pl
import pytest

from mrgraph import Graph, InputError, UsageError

ROADS = {"km": [5.5, 7.5, 2.5, 1.5], "a": ["x", "y", "x", "NA"], "b": ["y", "z", "y", "x"]}
ENDS = {"source_column": "a", "target_column": 3, "null": "NA"}


def outcome(make, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        with make(*args, **options) as graph:
            edges = sorted(tuple(edge.items()) for edge in graph.edges.to_list())
            found = edges, graph.degrees.to_dict()
    return found, [str(warning.message) for warning in caught if warning.category is UserWarning]


def both(tmp_path, columns, **options):
    pd.DataFrame(columns).to_csv(path := tmp_path / "rows.csv", index=False)
    return outcome(Graph.read, path, header=True, **options), outcome(
        Graph.from_tables, pl.DataFrame(columns), **options
    )


def test_every_option_that_is_not_about_files_is_there():
    read, tables = (set(inspect.signature(m).parameters) for m in (Graph.read, Graph.from_tables))
    of_files = {"paths", "format", "encoding", "delimiter", "header", "member", "as_of"}
    assert read - tables == of_files


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (ROADS, ENDS | {"weight_column": "km", "simple": True}),
        (ROADS, ENDS | {"undirected": True}),
        ({"src": ["a", "b", "c"], "dst": [None, "c", "a"]}, {"where": "target > src"}),
        (ROADS, ENDS | {"reverse": True, "bipartite": True}),
        ({"src": [10, 9], "dst": [9, 8]}, {"id_type": "text"}),
        ({"src": ["07", "x"], "dst": ["8", "7"]}, {"id_type": "integer", "skip_bad_lines": True}),
        ({"src": ["a", None], "dst": ["b", "c"]}, {"null": ""}),
        ({"src": ["a", None, None], "dst": ["b", "c", "d"]}, {"skip_bad_lines": True}),
        ({"src": [1], "dst": [2], "on": ["1/2/2024"]}, {"column_type": {"on": "date:%d/%m/%Y"}}),
    ],
)
def test_an_option_means_the_same(tmp_path, columns, options):
    (from_file, said), (from_table, told) = both(tmp_path, columns, **options)
    assert from_table == from_file and len(told) == len(said)


@pytest.mark.parametrize(
    ("columns", "word"),
    [
        ({"user": [1, 2], "item": [2, 3]}, "bipartite"),
        ({"src": ["a", "NULL"], "dst": ["b", "a"]}, "missing value"),
        ({"src": ["a"] * 1200 + ["NULL"], "dst": ["b"] * 1201}, "missing value"),
        ({"src": ["1.0", "2"], "dst": ["2", "3"]}, "is not the page"),
        ({"src": ["café", "b"], "dst": ["b", "cafe\u0301"]}, "look alike"),
        ({"src": [1, 2], "dst": [2, 3], "on": ["9/30/2024", "10/1/2024"]}, "sort as times"),
    ],
)
def test_a_warning_is_the_same(tmp_path, columns, word):
    word = word.replace("page", "vertex")
    for _, said in both(tmp_path, columns):
        assert sum(word in warning for warning in said) == 1, said


def test_names_that_pair_up_elsewhere_are_pointed_out():
    with pytest.warns(UserWarning, match="from 'from_stop' to 'to_stop'"):
        Graph.from_tables({"trip": [1], "from_stop": [2], "to_stop": [3]}).close()


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_dict_of_columns_may_have_any_names():
    with Graph.from_tables({"user": ["a", "b"], "item": ["x", "y"]}) as graph:
        assert graph.edges.to_dict() == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    "neighbours", [{"a": ["b"], "b": ["a"]}, {1: [3], 2: [4]}, {"a": ["x", "y"], "b": ["z"]}]
)
def test_a_dict_of_neighbours_is_not_taken_for_columns(neighbours):
    with pytest.raises(InputError, match="neighbours"):
        Graph.from_tables(neighbours)


def test_the_constructors_take_pandas_and_polars_collections(tmp_path):
    (path := tmp_path / "rows.csv").write_text("src,dst,n\na,NA,1\na,b,2\n")
    given = {
        "null": pl.Series(["NA"]),
        "column_type": pl.DataFrame({"name": ["n"], "type": ["float"]}),
        "default": pd.Series({"kind": "plain"}),
    }
    with Graph.read(pd.Series([str(path)]), **given) as graph:
        assert graph.vertices.to_dict() == {"a": "plain", "b": "plain"}
        assert repr(graph.edges.to_list()) == "[{'src': 'a', 'dst': 'b', 'n': 2.0}]"
    with Graph.from_tables([(1, 2)], pl.Series([3])) as graph:
        assert graph.num_vertices == 3


def test_a_weight_column_of_text_is_parsed(tmp_path):
    columns = {"src": [1, 2], "dst": [2, 3], "km": ["7", "x"]}
    (from_file, _), (from_table, _) = both(
        tmp_path, columns, weight_column="km", skip_bad_lines=True
    )
    assert from_table == from_file


def test_a_test_file_has_the_sides_that_the_ratings_have(tmp_path):
    (path := tmp_path / "ratings.csv").write_text("user,film,rating\n1,1,5\n1,2,1\n2,1,4\n2,2,2\n")
    with Graph.read(path, bipartite=True) as ratings:
        by_path, by_graph = (
            ratings.svdpp(test=test, iterations=1).facts for test in (path, ratings)
        )
    assert by_path == by_graph


def test_a_join_says_what_it_cannot_do_with_a_path(tmp_path):
    (path := tmp_path / "vertices.csv").write_text("id,a\n1,1\n")
    with Graph.from_tables([(1, 2)]) as graph:
        with pytest.warns(UserWarning, match="merge has no effect"):
            graph.join_vertices(path, merge="sum")
        with pytest.raises(UsageError, match="as a frame"):
            graph.join_vertices(path, on="a")


@pytest.mark.parametrize("given", [{"id": "key"}, {"edge_attributes": ["km"]}])
def test_an_argument_for_other_data_gets_a_warning(given):
    with pytest.warns(UserWarning, match=f"{next(iter(given))} has no effect"):
        Graph.from_tables(pl.DataFrame({"src": [1], "dst": [2]}), **given).close()
