"""GEXF, Gephi's XML. Versions 1.1 to 1.3 are read, and 1.3 is written.

A written file is `opening`, any `nodes`, `between`, any `edges`, then `closing`. The tables are
those of the GraphML writer. A page's `name` is its label, and a link's `weight` is GEXF's own.
"""

from __future__ import annotations

import pyarrow as pa

from mrgraph.formats.document import xml
from mrgraph.formats.document.graph_builder import Attributes, Owner
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text import markup, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINKS

#: The values that a node or an edge has as XML attributes, and not as `<attvalue>`s.
_OWN = ("label", "weight", "kind")
_UNDIRECTED = {"directed": False, "undirected": True, "mutual": True}


def claim(sample: Sample) -> Sure | None:
    return xml.claim(sample, "gexf")


def decide(sample: Sample) -> Decision:
    reader = _GexfReader(sample)
    reader.run()
    return reader.graph.finish("GEXF", default_weight=True)


class _GexfReader(xml.Reader):
    """The handlers of GEXF's elements. A hierarchy of nodes is flattened."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample, "gexf")
        self.owner: Owner = "node"
        #: Each declared attribute's title, by its class and id.
        self.titles: dict[tuple[str, str], str] = {}
        self.title = ""
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        #: For each open node or edge: its tag, its XML attributes, its values, and its line.
        self.items: list[tuple[str, Attributes, Attributes, int]] = []

    def start_graph(self, graph: Attributes) -> None:
        self.graph.undirected = graph.get("defaultedgetype", "").lower() != "directed"
        if graph.get("mode") == "dynamic":
            self.graph.doubts.append(
                f"it is dynamic, and the {LINKS} of all times are read together"
            )

    def start_attributes(self, attributes: Attributes) -> None:
        self.owner = "edge" if attributes.get("class") == "edge" else "node"

    def start_attribute(self, attribute: Attributes) -> None:
        id = attribute.get("id", "")
        self.title = self.titles[self.owner, id] = attribute.get("title", id)
        self.declare(self.owner, self.title, attribute.get("type", "string"))

    def end_default(self) -> None:
        self.defaults[self.owner][self.title] = "".join(self.text)

    def start_node(self, item: Attributes) -> None:
        owner = self.open[-1]
        own = {name: xml.meant(item[name]) or "" for name in _OWN if name in item}
        self.items.append((owner, item, self.defaults[owner] | own, self.line))

    start_edge = start_node

    def start_attvalue(self, value: Attributes) -> None:
        if self.items and "value" in value:
            owner, _, values, _ = self.items[-1]
            id = value.get("for", value.get("id", ""))
            values[self.titles.get((owner, id), id)] = xml.meant(value["value"]) or ""

    def end_node(self) -> None:
        _, node, values, line = self.items.pop()
        self.graph.page(xml.meant(node.get("id")), values, line)

    def end_edge(self) -> None:
        _, edge, values, line = self.items.pop()
        source, target = xml.meant(edge.get("source")), xml.meant(edge.get("target"))
        is_undirected = _UNDIRECTED.get(edge.get("type", "").lower())
        self.graph.link(source, target, values, line, is_undirected)


def opening(page_schema: pa.Schema, link_schema: pa.Schema, undirected: bool = False) -> bytes:
    parts = [
        markup.DECLARATION,
        '<gexf xmlns="http://gexf.net/1.3" version="1.3">\n',
        f'<graph defaultedgetype="{"undirected" if undirected else "directed"}">\n',
    ]
    for owner, fields, own in (
        ("node", list(page_schema)[1:], "name"),
        ("edge", list(link_schema)[2:], "weight"),
    ):
        declared = [
            f'<attribute id="{index}" title="{markup.name(field.name)}" '
            f'type="{markup.type_of(field.type)}"/>\n'
            for index, field in enumerate(fields)
            if field.name != own
        ]
        if declared:
            parts += [f'<attributes class="{owner}">\n', *declared, "</attributes>\n"]
    return "".join([*parts, "<nodes>\n"]).encode()


def nodes(table: pa.Table) -> bytes:
    page = label = markup.escaped(table.column(0))
    if "name" in table.column_names[1:]:
        label = text_arrays.call("coalesce", markup.escaped(table["name"]), page)
    start = ('<node id="', page, '" label="', label, '">')
    return bytes(
        text_arrays.content(text_arrays.join(*start, *_values(table, 1, "name"), "</node>\n"))
    )


def between() -> bytes:
    return b"</nodes>\n<edges>\n"


def edges(table: pa.Table) -> bytes:
    source, target = (markup.escaped(column) for column in table.columns[:2])
    weight = (
        markup.optional(' weight="', table["weight"], '"') if "weight" in table.column_names else ""
    )
    start = ('<edge source="', source, '" target="', target, '"', weight, ">")
    return bytes(
        text_arrays.content(text_arrays.join(*start, *_values(table, 2, "weight"), "</edge>\n"))
    )


def closing() -> bytes:
    return b"</edges>\n</graph>\n</gexf>\n"


def _values(table: pa.Table, first: int, own: str) -> list[pa.Array | str]:
    values = [
        markup.optional(f'<attvalue for="{index}" value="', table[name], '"/>')
        for index, name in enumerate(table.column_names[first:])
        if name != own
    ]
    return ["<attvalues>", *values, "</attvalues>"] if values else []
