"""Dialects that no reader knows are not misread in silence, and ordinary files get no warning."""

import gzip
import json
import re

import pyarrow as pa
import pytest

from mrgraph.errors import InputError
from mrgraph.formats import writing
from mrgraph.formats.document import graph_builder
from tests.formats.loading import load, pairs, plan
from tests.formats.packing import workbook

BRACKET, FIELDS, NO_LINKS = "start a tuple or a list", "several fields", "pages with no links"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Row(src=1, dst=2)\nRow(src=2, dst=3)\n", BRACKET),
        ("Edge(1,2,follows)\nEdge(2,3,likes)\n", BRACKET),
        ("(1,CompactBuffer(2, 3))\n(2,CompactBuffer(3))\n", BRACKET),
        ("edge(a, b).\nedge(b, c).\n", BRACKET),
        ("(a)-[:KNOWS]->(b)\n(b)-[:KNOWS]->(c)\n", BRACKET),
        ("{'a': ['b', 'c'],\n 'b': ['c']}\n", BRACKET),
        ("A\t0.25 [B, C]\nB\t0.25 [C]\nC\t0.25 [A]\n", FIELDS),
        ("A: B(2), C(3)\nB: C(1)\nC: A(4)\n", FIELDS),
        ("a b=2 c=3\nb c=1\nc a=4\n", FIELDS),
        ("src=a dst=b\nsrc=b dst=c\n", FIELDS),
        ("a\x01b\x02c\nb\x01c\nc\x01a\x02b\n", FIELDS),
        ("1\t2,3|0|GRAY|\n2\t1,3|9|WHITE|\n3\t2,1|9|WHITE|\n", FIELDS),
        (json.dumps([{"source": "a", "target": "b;c"}, {"source": "b", "target": "c;a"}]), FIELDS),
        ("@startuml\nA --> B\nB --> C\n@enduml\n", "'-->' .* a separator"),
        ("SRC:ann\nTGT:bo\n\nSRC:cy\nTGT:bo\n", "'SRC' .* name a field"),
        ("1 2 2 3\n2 1 3\n3 0\n", "counts those after it"),
        ("#a #b\n#b #c\nann #a\n", "'#a #b' are read as comments"),
        ("a~b\nb~c\n", "--delimiter '~'"),
        ("a\nb\nc\n", NO_LINKS),
        ('<graphml><graph><node id="a"/><link source="a" target="a"/></graph></graphml>', NO_LINKS),
        ('{"nodes": [{"id": "a", "children": ["b"]}, {"id": "b"}]}', NO_LINKS),
        ("lähde,kohde\nu1,u2\nu3,u4\nu5,u6\n", "if it is a header"),
        ("lähde,kohde\nann,bo\nbo,cy\ncy,ann\nsol,mar\n", "if it is a header"),
        ("user,title\nann,Heat\nbo,Up\n", "if it is a header"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_misreading_is_warned_of(save, text, warning, pack):
    warned = load(save(pack(text.encode()))).warned
    assert re.search(warning, warned)
    assert "--format" not in warned


@pytest.mark.parametrize(
    "text",
    [
        "Hello,_Dolly!_(film)\tParis,_Texas\n(500)_Days\tA,_B_(x)\nC_(1\tD\n(500)_Days\tD\n"
        "Paris,_Texas\tD\nD\tE\nD\tF\n",
        "http://a.org/?x=1&y=2\thttp://b.org/?x=1\nhttp://c.org/?x=2\thttp://d.org/?x=2&y=2\n",
        "CN=a,OU=x,DC=c\tCN=g,OU=y,DC=c\nCN=b,OU=x,DC=c\tCN=g,OU=y,DC=c\n"
        "CN=b,OU=x,DC=c\tCN=h,OU=y,DC=c\n",
        "source,target\nstd::a(int),std::b<T>\nstd::b<T>,op[]\n",
        'source,target\n"1,2","1,3"\n"2,2","2,3"\n',
        "source\ttarget\nsp|P1|A\tsp|P2|B\nsp|P3|C\tsp|P4|D\n",
        "ann\tHeat (1995)\nbo\tUp [2009]\nann\tUp [2009]\n",
        "a:\nb:\n",
        "ann:x\nann:y\nbo:x\nbo:z\n",
        "".join(json.dumps({"type": "node", "id": id}) + "\n" for id in range(1001))
        + '{"start": {"id": 1}, "end": {"id": 2}}\n',
    ],
    ids=range(10),
)
def test_ordinary_ids_with_punctuation_get_no_warning(save, text):
    assert load(save(text)).warned == ""


def test_a_format_is_the_word_that_ids_are_whole(save):
    assert load(save("a\tb=2\nb\ta=3\n"), format="edges").warned == ""


def test_pages_without_links_are_fine_beside_links(save):
    assert load(save("c\nd\n", "x"), save("a b\n", "y")).warned == ""
    assert load(save("c\nd\n"), vertices=True).warned == ""


LINKS = [("caf\xe9", "bar"), ("bar", "cafe\u0301")]
TABLE = pa.table(dict(zip(("source", "target"), zip(*LINKS, strict=True), strict=True)))


@pytest.mark.parametrize(
    "content",
    [
        *(bytes(writing.encode(TABLE, format)) for format in ("tsv", "jsonl", "parquet")),
        "".join(f"{a}:{b}\n" for a, b in LINKS),
        "digraph {" + "".join(f'"{a}" -> "{b}";' for a, b in LINKS) + "}",
        "".join(f"<{a}> <p> <{b}> .\n" for a, b in LINKS),
        workbook({"Edges": [["from", "to"], *LINKS]}),
        "a b\nb\u200b c\n",
    ],
    ids=range(8),
)
def test_ids_that_look_alike_are_warned_of_in_any_format(save, content):
    assert load(save(content)).warned.count("look alike") == 1


@pytest.mark.parametrize(
    ("start", "node", "edge", "end"),
    [
        ("<graphml>", '<node id="%s"/>', '<edge source="%s" target="%s"/>', "</graphml>"),
        ("<gexf>", '<node id="%s"/>', '<edge source="%s" target="%s"/>', "</gexf>"),
        ("graph [", " node [ id %s ]", " edge [ source %s target %s ]", "]"),
    ],
)
def test_links_to_pages_that_a_document_does_not_declare(save, monkeypatch, start, node, edge, end):
    monkeypatch.setattr(graph_builder, "_BATCH_BYTES", 500)
    nodes = "".join(node % id for id in range(30))
    assert load(save(start + edge % (0, 29) + nodes + end)).warned == ""
    warned = load(save(start + nodes + edge % (0, 30) + end)).warned
    assert warned == "links name pages that are not among its nodes, such as '30'"
    assert NO_LINKS in load(save(start + nodes + end)).warned


@pytest.mark.parametrize(
    "text",
    [
        "Quelle;Ziel\na;b\nb;c\n",
        "cible,source\nb,a\nc,b\n",
        "id_destino,id_origen\nb,a\nc,b\n",
        "Источник,Цель\na,b\nb,c\n",
        "score,ltable_id,rtable_id\n0.5,a,b\n0.7,b,c\n",
        "p,surname_l,surname_r,unique_id_l,unique_id_r\n1,x,y,a,b\n1,y,z,b,c\n",
        "a\x01b\nb\x01c\n",
        "a||b\nb||c\n",
    ],
)
def test_other_headers_and_delimiters_are_read(save, text):
    loaded = load(save(text))
    assert (loaded.links, loaded.warned) == (pairs("a>b b>c"), "")


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("+---+---+\n|src|dst|\n+---+---+\n|  1|  2|\n+---+---+\n", "as Spark or SQL prints"),
        (" src | dst \n-----+-----\n   1 |   2\n(1 row)\n", "as Spark or SQL prints"),
        ('var graph = {\n"nodes": []\n};\n', "JavaScript"),
        ('{"id":1,"label":"p","outE":{"knows":[{"id":7,"inV":2}]}}\n' * 2, "GraphSON"),
    ],
)
def test_what_programs_print_is_refused_by_name(save, text, what):
    with pytest.raises(InputError, match=what):
        plan(save(text))
