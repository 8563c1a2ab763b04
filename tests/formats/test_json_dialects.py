"""JSON as databases, drawing libraries and scripts write it."""

import json
import re

import pytest

from mrgraph.errors import InputError
from tests.formats.loading import links_of, load


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def as_list(*records):
    return json.dumps(records)


def test_neo4j_lines_give_names_and_weights(save):
    text = lines(
        {"type": "node", "id": "1", "labels": ["Tree"], "properties": {"name": "Ash", "id": 7}},
        {"type": "node", "id": "3", "labels": ["Tree"]},
        {
            "type": "relationship",
            "id": "0",
            "properties": {"weight": 2},
            "start": {"id": "1", "labels": ["Tree"]},
            "end": {"id": "2"},
        },
    )
    loaded = load(save(text))
    assert (loaded.as_written(), loaded.bad, loaded.warned) == (links_of("1>2|2"), [], "")
    assert loaded.page_rows == {"1": {"name": "Ash"}, "3": {}}


@pytest.mark.parametrize("write", [lines, as_list])
@pytest.mark.parametrize(
    ("records", "options", "links", "pages"),
    [
        (
            [{"name": "a", "imports": ["b", "c"]}, {"name": "d", "imports": []}],
            {"source_column": "name", "target_column": "imports"},
            "a>b a>c",
            "abcd",
        ),
        (
            [{"id": "a"}, {"id": "b", "parent": "a"}, {"id": "c", "parent": None}],
            {"source_column": "id", "target_column": "parent", "null": ("",)},
            "b>a",
            "abc",
        ),
        (
            [{"from": {"id": "a"}, "to": {"id": "b"}}, {"from": {"name": "b"}, "to": {"id": "c"}}],
            {},
            "a>b b>c",
            "abc",
        ),
        (
            [{"group": "nodes", "data": {"id": id}} for id in "abc"]
            + [{"data": {"source": "a", "target": "b"}}],
            {},
            "a>b",
            "abc",
        ),
        (
            [{"id": "a", "links": [{"target": "b", "weight": 2}]}, {"id": "b", "links": []}],
            {},
            "a>b|2",
            "ab",
        ),
    ],
    ids=["a list of targets", "a missing key", "nodes as ends", "cytoscape", "links as records"],
)
def test_records(save, write, records, options, links, pages):
    loaded = load(save(write(*records)), **options)
    assert (loaded.as_written(), loaded.pages) == (links_of(links), {*pages})
    assert (loaded.bad, loaded.warned) == ([], "")


NODES = [{"id": id} for id in "abc"]
LINKS = [{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]
DOCUMENTS = {
    "a wrapper": ({"status": "ok", "result": {"payload": {"nodes": NODES, "links": LINKS}}}, 3),
    "lists named for the data": ({"users": [*NODES, {"id": "z"}], "follows": LINKS}, 4),
    "a list that is no nodes": ({"owners": [{"id": "z"}], "follows": LINKS}, 3),
    "GoJS": ({"nodeDataArray": [{"key": id} for id in "abcz"], "linkDataArray": LINKS}, 4),
    "ECharts": (
        {
            "data": [{"name": id} for id in "abcz"],
            "links": LINKS,
            "categories": [{"name": "trees"}],
        },
        4,
    ),
    "vis.js": (
        {
            "nodes": NODES,
            "edges": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
            "options": {"physics": {"enabled": False}},
        },
        3,
    ),
    "GeoJSON": ({"type": "FeatureCollection", "features": [{"properties": e} for e in LINKS]}, 3),
    "ELK": (
        {
            "id": "root",
            "edges": [{"sources": ["a"], "targets": ["b"]}, {"sources": ["b"], "targets": ["c"]}],
        },
        3,
    ),
    "links by page": ({"nodes": NODES, "edges": {"a": ["b"], "b": ["c"], "c": []}}, 3),
    "links by id": ({"nodes": NODES, "edges": {"e1": ["a", "b"], "e2": ["b", "c"]}}, 3),
    "links in nodes": (
        {"nodes": [{"id": "a", "links": ["b"]}, {"id": "b", "links": ["c"]}, {"id": "c"}]},
        3,
    ),
    "records by page": ({"a": {"rank": 1, "links": ["b"]}, "b": {"rank": 1, "links": ["c"]}}, 3),
    "pages named like columns": ({"a": ["b"], "b": ["c"]}, 3),
    "columns named like pages": ({"u": ["a", "b"], "v": ["b", "c"]}, 3),
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("kind", DOCUMENTS)
def test_documents(save, kind, indent):
    document, pages = DOCUMENTS[kind]
    loaded = load(save(json.dumps(document, indent=indent)))
    assert (loaded.as_written(), len(loaded.pages)) == (links_of("a>b b>c"), pages)
    assert (loaded.bad, loaded.warned) == ([], "")


def test_comments_between_records(save):
    text = '/* saved\nby hand */ {"links": [ // first\n{"source": "a//", "target": "b"}]}\n// end'
    assert load(save(text)).links == [("a//", "b")]


@pytest.mark.parametrize(
    ("ids", "ends", "links", "warning"),
    [
        ([1, 2, 3], [(0, 1), (1, 2)], "1>2 2>3", "by their place"),
        ([2, 0, 1], [(0, 1), (1, 2)], "0>1 1>2", "^$"),
        ([1, 2, 3], [(0, 1), (1, 3)], "0>1 1>3", "not among its nodes, such as '0'"),
    ],
)
def test_numbers_are_places_only_if_they_cannot_be_ids(save, ids, ends, links, warning):
    nodes, edges = [{"id": id} for id in ids], [{"source": a, "target": b} for a, b in ends]
    loaded = load(save(json.dumps({"nodes": nodes, "links": edges})))
    assert loaded.as_written() == links_of(links)
    assert re.search(warning, loaded.warned)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"series": [{"data": NODES, "links": LINKS}]}, "inside 'series'"),
        ({"graphs": [{"nodes": {"a": {}}, "edges": LINKS}]}, "inside 'graphs'"),
        ([{"nodes": NODES, "links": LINKS}], "an element of a list"),
        ({"edges": {"source": ["a", "b"], "target": ["b", "c"]}}, "'edges' is a table by column"),
        ({"1": {"name": "x", "likes": [2]}, "2": {"name": "y", "likes": []}}, "found a list"),
    ],
)
def test_a_graph_out_of_reach_is_refused(save, document, cause):
    with pytest.raises(InputError, match=cause):
        load(save(json.dumps(document)), skip_bad_lines=False, weights="ignore")


def test_a_member_that_outweighs_the_graph_is_warned_of(save):
    document = {"nodes": NODES, "links": LINKS, "paths": [["a", "b", "c"]] * 30}
    assert "nothing is read from 'paths'" in load(save(json.dumps(document))).warned


def test_a_whole_graph_on_each_line_is_not_read_as_a_page_and_its_links(save):
    graph = {"id": 1, "edges": [{"source": "a", "target": "b"}]}
    assert load(save(lines(graph, graph | {"id": 2}))).bad


def test_a_record_that_is_wrapped_in_its_only_member(save):
    text = lines(*({"p": {"source": a, "target": b}} for a, b in ("ab", "bc")))
    assert load(save(text)).links == [("a", "b"), ("b", "c")]
