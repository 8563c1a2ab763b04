"""GraphML, GEXF, GML, DOT, Pajek and JSON: what their specifications allow, and their faults."""

import gzip
import json

import pandas as pd
import pytest

from mrgraph.errors import InputError
from mrgraph.formats import limits
from mrgraph.formats.document import graph_builder, scanning
from tests.formats.loading import links_of, load

GRAPHML = """
<?xml version="1.0" encoding="ISO-8859-1"?>
<!-- <gexf> --><!DOCTYPE graphml SYSTEM "graphml.dtd">
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
  <key id="w" for="edge" attr.name="weight" attr.type="double"><default>4</default></key>
  <key id="z" for="node" attr.name="zip" attr.type="string"/>
  <key id="g" for="node" yfiles.type="nodegraphics"/>
  <graph edgedefault="undirected">
    <data key="z">not a node's</data>
    <edge source="a" target="b" sourceport="n"/>
    <node id="a"><port name="n"/><data key="z">10001</data>
      <data key="g"><y:ShapeNode><y:NodeLabel>Zo\xeb &amp; Al</y:NodeLabel></y:ShapeNode></data>
      <graph edgedefault="directed"><node id="c"/><edge source="c" target="b"/></graph>
    </node>
    <node id="b"/><node id="lone"/>
    <edge source="b" target="a" directed="true"><data key="w"> 2.5 </data></edge>
  </graph>
</graphml>""".encode("latin-1")
GEXF = """<gexf xmlns="http://gexf.net/1.3"><graph>
  <attributes class="node"><attribute id="0" title="zip" type="string"/></attributes>
  <attributes class="edge"><attribute id="0" title="n" type="integer"/></attributes>
  <nodes><node id="a" label="Zoë &amp; Al"><attvalues><attvalue for="0" value="10001"/></attvalues>
    <nodes><node id="c"/></nodes></node><node id="b"/><node id="lone"/></nodes>
  <edges><edge source="a" target="b" weight="4"/>
    <edge source="c" target="b" type="directed" weight="4"/>
    <edge source="b" target="a" type="directed" weight="2.5"/></edges>
</graph></gexf>"""
NODE_LINK = """{"edges": [{"source": "a", "target": "b", "attributes": {"weight": 4}},
  {"source": "c", "target": "b", "weight": 4, "undirected": false},
  {"source": "b", "target": "a", "weight": 2.5, "directed": true}],
 "nodes": [{"key": "a", "attributes": {"label": "Zoë & Al", "zip": "10001"}}, {"key": "lone"},
  {"key": "b"}, {"key": "c"}],
 "options": {"type": "undirected"}}"""


@pytest.mark.parametrize("text", [GRAPHML, GEXF, GEXF.encode("utf-16"), NODE_LINK], ids=range(4))
def test_a_mixed_graph_with_names_and_attributes(save, text):
    loaded = load(save(text), attributes=True)
    assert loaded.as_written() == links_of("a-b|4 c>b|4 b>a|2.5")
    assert loaded.page_rows["a"] == {"name": "Zoë & Al", "zip": "10001"}
    assert (loaded.pages, loaded.undirected, loaded.warned) == ({"a", "b", "c", "lone"}, False, "")


@pytest.mark.parametrize(
    ("text", "links", "names"),
    [
        (
            'Creator "x"\ngraph\n[ # note\n node [ id 1 label "A &amp; [B]&#233;"\n '
            "graphics [ id 7 ] ]\nedge [ source 1 target 2 value 3 ] ]",
            "1-2|3",
            {"1": "A & [B]é"},
        ),
        ("graph [ edge [ target 1 source 2 ] directed 1 ]", "2>1", {}),
        (
            '/* x */ strict graph "G" { a -- b -- {c; d}; b -- a [weight=2] // y\n}',
            "a-b|2 b-c b-d",
            {},
        ),
        (
            "DiGraph { rankdir=LR; edge [weight=3]; subgraph s { edge [weight=5] a:p:n "
            '-> "b" + "c" }\n# 1 "cpp"\n a, -1.5 -> <x>; a [label="say \\"\\N\\""] }',
            "a>bc|5 a>x|3 -1.5>x|3",
            {"a": 'say "a"'},
        ),
        (
            "digraph { a -> b; node [label=L]; a -> c; subgraph s { d } e -> subgraph s { f } }",
            "a>b a>c e>d e>f",
            dict.fromkeys("cdef", "L"),
        ),
        (
            '% c\n*Network n\n*vertices 3\n 1 "New York" 0.1 0.2 box\n*Arcs :1 "likes"\n1 2 '
            "2.5 c Blue w 9\n*Edges\n2 3\n",
            "1>2|2.5 2-3",
            {"1": "New York"},
        ),
        ("*Vertices 3\r*Arcslist\r1 2 3\r*Edgeslist\r2 3\r", "1>2 1>3 2-3", {}),
        ("*Vertices 2\n*Matrix\n0 2\n0.0 1\n", "1>2|2 2>2", {}),
        ("*Vertices 3 1\n*Matrix\n0 5\n", "1>3|5", {}),
        (
            '{"nodes": [{"name": "A"}, {"name": "B"}], "links": [{"source": 1, '
            '"target": 0, "value": 3}]}',
            "1>0|3",
            {"0": "A", "1": "B"},
        ),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}', "b>a", {}),
        ('{"nodes": [{"name": "a"}], "links": [{"source": "a", "target": "b"}]}', "a>b", {}),
        (
            '{"graph": {"directed": false, "nodes": {"a": {"label": "A"}}, "edges": '
            '[{"source": "a", "target": "b"}]}}',
            "a-b",
            {"a": "A"},
        ),
        (
            '[{"data": {"id": "a", "name": "A"}}, {"data": {"id": "e", "source": "a", '
            '"target": "b"}}]',
            "a>b",
            {"a": "A"},
        ),
        (
            '[\n{"from": 1, "to": 2},\n{"from": 2, "to": 18446744073709551616}\n]',
            "1>2 2>18446744073709551616",
            {},
        ),
        ('[{"page": "a", "links": ["b"]}]', "a>b", {}),
        ('[["a", "b"], ["b", "c", 2]]', "a>b b>c|2", {}),
        ('{"source": ["a", "b"], "a": ["sink"], "sink": []}', "source>a source>b a>sink", {}),
        ('{"a": {"b": 2, "c": {"weight": 3}}}', "a>b|2 a>c|3", {}),
        ('{"directed": true, "nodes": [], "links": []}', "", {}),
    ],
    ids=range(20),
)
def test_what_the_grammars_allow(save, text, links, names):
    loaded = load(save(text))
    assert (loaded.as_written(), loaded.bad) == (links_of(links), [])
    assert {page: row["name"] for page, row in loaded.page_rows.items() if row} == names


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_as_pandas_writes_it(save, orient):
    frame = pd.DataFrame({"weight": [2, 3], "dst": ["b", "c"], "src": ["a", "b"]})
    assert load(save(frame.to_json(orient=orient))).as_written() == links_of("a>b|2 b>c|3")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('<graphml>\n<graph>\n<edge source="a"/></graph></graphml>', 3, "an edge has no target"),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", 2, "hyperedge"),
        ('<gexf>\n<edge source="a" target="b" weight="x"/></gexf>', 2, "'x' is not a number"),
        ("<gexf>\n<graph>\n</gexf>", 3, "mismatched tag"),
        ("graph [\n node [ label 1 ]\n]", 2, "a node has no id"),
        ("graph [\n edge [ source 1 target 2 ]\n", 3, "cut short"),
        ('graph [ node [\nlabel "open ] ]', 2, "expected a key and its value"),
        ("digraph {\n a -- b\n}", 2, "expected `->`, found '--'"),
        ("digraph {\n a -> b", 2, "found the end of the file"),
        ("*Vertices 2\n*Arcs\n1 3\n", 3, "'3' is not between 1 and 2"),
        ("*Vertices 2\n*Matrix\n0 1\n", 4, "2 of 4 entries"),
        (
            '{"links": [\n{"source": 1, "target": 2},\n{"source": 1, "target": }]}',
            3,
            "not valid JSON",
        ),
        ('[\n{"who": 1, "whom": 2}]', 2, "'who', 'whom'.*--source-column"),
    ],
)
def test_a_fault_has_its_line_and_cause(save, text, line, cause):
    with pytest.raises(InputError, match=f"input, line {line}: .*{cause}"):
        load(save(text), skip_bad_lines=False)


def test_a_bad_link_can_be_skipped(save):
    loaded = load(save("digraph {\na -> b [weight=x]\nb -> c\n}"))
    assert (loaded.links, loaded.bad) == ([("b", "c")], [(2, "the weight 'x' is not a number")])


@pytest.mark.parametrize("root", ["graphml", "gexf"])
@pytest.mark.parametrize("entity", ['SYSTEM "file://{}"', '"lol"'])
def test_xml_expands_no_entity(save, root, entity):
    entity = entity.format(save("private", "other"))
    text = f'<!DOCTYPE {root} [<!ENTITY e {entity}>]><{root}><node id="a">&e;</node></{root}>'
    with pytest.raises(InputError, match="the entity 'e' is not expanded"):
        load(save(text))


LINKS = [(f"p{i}", f"p{i + 1}") for i in range(60)]
LONG = {
    "gml": "graph [ directed 1\n"
    + "".join(f'edge [ source "{a}" target "{b}" ]\n' for a, b in LINKS)
    + "]",
    "dot": "digraph {\n" + "".join(f'"{a}" -> {b} /* é */\n' for a, b in LINKS) + "}",
    "json": json.dumps({"links": [{"source": a, "target": b} for a, b in LINKS]}, indent=1),
}


@pytest.mark.parametrize("format", LONG)
def test_a_document_is_read_a_piece_at_a_time(save, monkeypatch, format):
    monkeypatch.setattr(scanning, "_READ_BYTES", 7)
    monkeypatch.setattr(limits, "ELEMENT_BYTES", 61)
    monkeypatch.setattr(graph_builder, "_BATCH_BYTES", 1000)
    loaded = load(save(gzip.compress(LONG[format].encode())))
    assert loaded.links == sorted(LINKS) and len(loaded.plan.splits) > 3
    with pytest.raises(InputError, match=r"line (6[12]|24[0-9]):"):
        load(save(LONG[format][:-1]))


@pytest.mark.parametrize(
    ("text", "name", "what"),
    [
        ("@prefix ex: <http://example.org/> .\nex:a ex:b ex:c .\n", "input", "Turtle"),
        ('<?xml version="1.0"?>\n<gxl><graph/></gxl>', "input", "<gxl>"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "edges.csv", "HTML"),
        ("DL n=3\nformat = edgelist1\ndata:\n1 2\n", "input", "UCINET"),
        ("1 A\n2 B\n#\n1 2\n", "input", "TGF"),
        ("a pp b c\n", "net.sif", "SIF"),
        ("graph TD\n a --> b\n", "input", "Mermaid"),
        ("| from | to |\n|---|---|\n| a | b |\n", "input", "Markdown"),
        ("#x\n# GMT Mon\n# \na 1\nb {}\nb 0\n", "input", "multi-line"),
        (b"\x80\x04\x95\0\0", "input", "pickle"),
        (b"7z\xbc\xaf\x27\x1c\0\4\0\0", "input", "7z"),
    ],
)
def test_what_is_not_read_is_refused_by_name(save, text, name, what):
    with pytest.raises(InputError, match=what):
        load(save(text, name))


def test_comments_between_links_are_not_lgl(save):
    assert len(load(save("# 1\n1 2\n1 3\n# 2\n2 3\n")).links) == 3
    assert len(load(save("# 2019\n1 2\n# 2020\n2 3\n# 2021\n3 1\n")).links) == 3


def test_a_format_that_overrules_a_signature_is_warned_of(save):
    assert "looks like DOT" in load(save("digraph {\na -> b\n}\n"), format="adjacency").warned
