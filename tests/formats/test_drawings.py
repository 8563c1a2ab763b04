"""What people make by hand: yEd's labels, and a workbook's merged cells."""

import openpyxl
import pytest

from tests.formats.loading import load, pairs

PLACED = "<y:LabelModel>\n <y:SmartNodeLabelModel/>\n</y:LabelModel>\n<y:ModelParameter/>\n"
LIVE = 'y:attr.uri="http://www.yworks.com/xml/yfiles-common/2.0/NodeLabels"'
KEYS = (
    '<key id="g" for="all" yfiles.type="nodegraphics"/><key id="own" attr.name="label"/>'
    f'<key id="live" for="all" attr.name="NodeLabels" {LIVE}/><key id="note" attr.name="note"/>'
)


def drawing(body):
    return f"<graphml>{KEYS}<graph>{body}</graph></graphml>"


def shape(kind, *labels):
    inside = "".join(f"<y:NodeLabel>{label}{PLACED}</y:NodeLabel>" for label in labels)
    return f"<y:{kind}><y:Geometry/>{inside}<y:Shape/></y:{kind}>"


def group(active, opened, closed):
    both = shape("GroupNode", opened) + shape("GroupNode", closed)
    return f'<y:Proxy><y:Realizers active="{active}">{both}</y:Realizers></y:Proxy>'


def data(key, content):
    return f'<data key="{key}">{content}</data>'


@pytest.mark.parametrize(
    "content",
    [
        *(data("g", shape(kind, "Ash")) for kind in ("ShapeNode", "GenericNode", "SVGNode")),
        data("g", shape("UMLClassNode", "", "<![CDATA[Ash]]>", "second")),
        data("g", group(0, "Ash", "Folder 1")),
        data("g", group(1, "Group 1", "Ash")),
        data("g", group(1, "Ash", "")),
        data("own", "") + data("g", shape("ShapeNode", "Ash")),
        data("g", shape("ShapeNode", "drawn")) + data("own", "Ash"),
        data("live", '<x:List><y:Label Text="Ash"><y:Label.Style/></y:Label></x:List>'),
        data("live", "<x:List><y:Label>\n<y:Label.Text>Ash</y:Label.Text></y:Label></x:List>"),
        data("own", "A<b>s</b>h"),
    ],
    ids=range(12),
)
def test_a_drawn_label_is_the_name(save, content):
    text = drawing(f'<node id="n0">{content}</node><edge source="n0" target="n0"/>')
    assert load(save(text), attributes=True).page_rows == {"n0": {"name": "Ash"}}


def test_groups_their_members_and_edges_keep_their_own_labels(save):
    member = f'<node id="n0::n0">{data("g", shape("ShapeNode", "Ash"))}</node>'
    label = f"<y:PolyLineEdge><y:EdgeLabel>shades{PLACED}</y:EdgeLabel></y:PolyLineEdge>"
    live = '<y:Label Text="in"/>'
    text = drawing(
        f'<node id="n0">{data("g", group(0, "Wood", "Folder 1"))}<graph>{member}</graph></node>'
        f'<edge source="n0" target="n0::n0">{data("g", label)}</edge>'
        f'<edge source="n0::n0" target="n0">{data("live", live)}</edge>'
    )
    loaded = load(save(text), attributes=True)
    assert loaded.page_rows == {"n0": {"name": "Wood"}, "n0::n0": {"name": "Ash"}}
    assert loaded.link_rows == [{"label": "shades"}, {"label": "in"}]


def test_a_merged_cell_counts_in_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Who shades whom"], ["from", "to"], "ab", [None, "c"], "da", "e", "f", "gh"]
    for row in rows:
        book.active.append([*row])
    for cells in ("A1:B1", "A3:A4", "B5:B7"):
        book.active.merge_cells(cells)
    book.save(path := tmp_path / "trees.xlsx")
    loaded = load(path)
    assert (loaded.links, loaded.bad) == (pairs("a>b a>c d>a e>a f>a g>h"), [])
