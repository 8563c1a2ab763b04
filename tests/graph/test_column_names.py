"""A column may have the name of a method, and the method still works."""

import datetime as dt

import numpy as np
import pyarrow.compute as pc
import pytest

from mrgraph import Graph, MrgraphError, VertexProgram

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NOON = dt.datetime(2020, 1, 1, 12, tzinfo=dt.timezone(dt.timedelta(hours=2)))
COLUMNS = {
    "where": ["Rome", "Oslo"],
    "keys": [2**60 + 1, None],
    "arrow": [0.5, 1.5],
    "items": [True, False],
    "read": [NOON, None],
    "take": [3, 4],
    "_id": [7, 8],
}


@pytest.fixture(scope="module")
def graph():
    edges = {"src": [1, 2], "dst": [2, 1], **COLUMNS}
    with Graph.from_tables(edges, {"id": [1, 2], **COLUMNS}) as made:
        yield made


@pytest.mark.parametrize("name", COLUMNS)
def test_the_name_gives_the_column(graph, name):
    def is_first(rows):
        return getattr(rows, name) == COLUMNS[name][0]

    assert list(graph.triplets.filter(lambda t: is_first(t) & is_first(t.src)).to_dict()) == [1]
    copied = graph.map_vertices(lambda v: getattr(v, name)).vertices.to_arrow()
    assert copied["value"].equals(copied[name])


def test_the_methods_still_work(graph):
    sent = graph.aggregate_messages(lambda t: t.where(t.where == "Rome", t.src.keys + 1))
    assert sent.to_dict() == {2: 2**60 + 2}
    mapped = graph.map_vertices(
        lambda v: {**dict(v), "n": pc.utf8_length(v.arrow("where")), "last": v.keys()[-1]}
    )
    assert mapped.vertices.select("n", "last").to_list() == [{"n": 4, "last": "_id"}] * 2
    assert graph.vertices.filter(pc.field("arrow") > 1).count() == 1


def test_a_pattern_may_use_such_names(graph):
    found = graph.find("(keys)-[where]->(b)").filter(lambda m: m.keys.where == m.where.where)
    assert found.count() == 2


def test_a_function_for_one_row_is_still_found(graph):
    with pytest.raises(MrgraphError, match="whole column"):
        graph.map_vertices(lambda v: len(v.where)).compute()


class FromRome(VertexProgram):
    def initial(self, pages):
        return np.where(pages.read == NOON, pages.take, 0)

    def send(self, links):
        return links.where(links.where == "Rome", links.source.value)

    def apply(self, pages, total):
        return total


def test_a_program_sees_such_attributes(graph):
    assert graph.run(FromRome(), iterations=1).vertices.to_dict("value") == {1: 0, 2: 3}
