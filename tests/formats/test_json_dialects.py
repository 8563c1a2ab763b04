"""JSON as databases, drawing libraries and scripts write it."""

import json

import pytest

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


@pytest.mark.parametrize("write", [lines])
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
            [{"group": "nodes", "data": {"id": "c"}}, {"data": {"source": "a", "target": "b"}}],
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
