"""GraphML: XML whose `<node>` and `<edge>` elements have `<data>` for the declared `<key>`s.

A written file is `opening`, any `nodes`, `between`, any `edges`, then `closing`. A table of pages
starts with `page`, and one of links with `source` and `target`. Their other columns are
attributes, in the order of the schemas that `opening` was given.
"""

from __future__ import annotations

import pyarrow as pa

from mrgraph.formats.document import xml
from mrgraph.formats.document.graph_builder import Attributes, Owner
from mrgraph.formats.layout import Decision, Sure
from mrgraph.formats.text import markup, text_arrays
from mrgraph.formats.text.sampling import Sample
from mrgraph.terms import LINK, PAGES

_OWNERS: tuple[Owner, ...] = ("node", "edge")
#: Private keys in a node's or an edge's data, for yEd's first visible label and a hidden one.
_DRAWN, _HIDDEN = "\0drawn", "\0hidden"


def claim(sample: Sample) -> Sure | None:
    return xml.claim(sample, "graphml")


def decide(sample: Sample) -> Decision:
    reader = _GraphmlReader(sample)
    reader.run()
    return reader.graph.finish("GraphML")


class _GraphmlReader(xml.Reader):
    """The handlers of GraphML's elements. Nested graphs are flattened, and ports are ignored."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample, "graphml")
        #: Each attribute's name, by its key's id. It is empty for a key that holds yEd's drawing.
        self.names: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {owner: {} for owner in _OWNERS}
        self.key: Attributes = {}
        #: For each open graph, whether its edges are undirected by default.
        self.graphs: list[bool] = []
        self.has_graph = False
        #: For each open node or edge: its own attributes, its data, and its line.
        self.items: list[tuple[Attributes, Attributes, int]] = []
        self.name = ""
        self.is_closed = False

    def start_key(self, key: Attributes) -> None:
        self.key, id = key, key.get("id", "")
        name = key.get("attr.name", "" if "yfiles.type" in key else id)
        if "attr.type" not in key and "yworks.com" in key.get("y:attr.uri", ""):  # yEd Live's
            name = name if name == "UserTags" else ""
        self.names[id] = name
        for owner in _OWNERS:
            if key.get("for", "all") in (owner, "all") and "attr.type" in key:
                self.declare(owner, name, key["attr.type"])

    def end_default(self) -> None:
        for owner in _OWNERS:
            if self.key.get("for", "all") in (owner, "all") and self.open[-2] == "key":
                self.defaults[owner][self.names[self.key.get("id", "")]] = "".join(self.text)

    def start_graph(self, graph: Attributes) -> None:
        if self.has_graph and not self.graphs:
            self.graph.doubts.append("it holds several graphs, and only the first is read")
            self.skipping = len(self.open)
            return
        self.graphs.append(graph.get("edgedefault", "").lower() == "undirected")
        self.graph.undirected, self.has_graph = self.graphs[0], True

    def end_graph(self) -> None:
        self.graphs.pop()

    def start_node(self, item: Attributes) -> None:
        self.items.append((item, dict(self.defaults[self.open[-1]]), self.line))

    start_edge = start_node

    def finished(self) -> tuple[Attributes, Attributes, int]:
        """The node or edge that ends here. If it has no `label`, it gets that of yEd's drawing."""
        own, data, line = self.items.pop()
        drawn, hidden = data.pop(_DRAWN, ""), data.pop(_HIDDEN, "")
        if (drawn or hidden) and not data.get("label"):
            data["label"] = drawn or hidden
        return own, data, line

    def end_node(self) -> None:
        node, data, line = self.finished()
        self.graph.page(xml.meant(node.get("id")), data, line)

    def end_edge(self) -> None:
        edge, data, line = self.finished()
        is_undirected = bool(self.graphs) and self.graphs[-1]
        if "directed" in edge:
            is_undirected = edge["directed"].lower() in ("false", "0")
        source, target = xml.meant(edge.get("source")), xml.meant(edge.get("target"))
        self.graph.link(source, target, data, line, is_undirected)

    def start_data(self, data: Attributes) -> None:
        if self.open[-2] not in _OWNERS:
            self.skipping = len(self.open)
        else:
            key = data.get("key", "")
            self.name = self.names.get(key, key)
            self.keeping = len(self.open) if self.name else 0

    def end_data(self) -> None:
        if self.name:
            self.items[-1][1][self.name] = xml.meant("".join(self.text)) or ""

    def start_NodeLabel(self, _: Attributes) -> None:
        """yEd's label, whose text is followed by elements for its placement."""
        self.text.clear()
        self.keeping = self.keeping or len(self.open)

    def end_NodeLabel(self) -> None:
        self.note_label("".join(self.text))

    start_EdgeLabel = start_Label_Text = start_NodeLabel
    end_EdgeLabel = end_Label_Text = end_NodeLabel

    def start_Label(self, label: Attributes) -> None:
        """yEd Live's label, whose text is here or in a `Label.Text`."""
        text = label.get("Text", "")
        if text.startswith("{}") or not text.startswith("{"):  # in XAML a brace starts a reference
            self.note_label(text.removeprefix("{}"))

    def start_Realizers(self, realizers: Attributes) -> None:
        self.is_closed = realizers.get("active") == "1"

    def end_GroupNode(self) -> None:
        """Set aside a closed group's first label. yEd saves an open and then a closed drawing of
        each group, and the label of the visible one counts."""
        if self.is_closed and self.items:
            self.is_closed, data = False, self.items[-1][1]
            data[_HIDDEN] = data.pop(_DRAWN, "")

    end_GenericGroupNode = end_TableNode = end_GroupNode

    def note_label(self, text: str) -> None:
        if self.items and (label := text.strip()):
            self.items[-1][1].setdefault(_DRAWN, label)

    def start_hyperedge(self, _: Attributes) -> None:
        self.graph.reject(self.line, f"a hyperedge is no {LINK} between two {PAGES}")
        self.skipping = len(self.open)

    def start_locator(self, _: Attributes) -> None:
        raise self.error("a <locator> puts part of the graph in another file, which is not read")


def opening(page_schema: pa.Schema, link_schema: pa.Schema, undirected: bool = False) -> bytes:
    keys = [
        f'<key id="{owner[0]}{index}" for="{owner}" attr.name="{markup.name(field.name)}" '
        f'attr.type="{markup.type_of(field.type)}"/>\n'
        for owner, fields in (("node", list(page_schema)[1:]), ("edge", list(link_schema)[2:]))
        for index, field in enumerate(fields)
    ]
    root = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    graph = f'<graph edgedefault="{"undirected" if undirected else "directed"}">\n'
    return "".join([markup.DECLARATION, root, *keys, graph]).encode()


def nodes(table: pa.Table) -> bytes:
    page, *attributes = table.columns
    start = ('<node id="', markup.escaped(page), '">')
    return bytes(
        text_arrays.content(text_arrays.join(*start, *_data("n", attributes), "</node>\n"))
    )


def between() -> bytes:
    return b""


def edges(table: pa.Table) -> bytes:
    source, target, *attributes = table.columns
    start = ('<edge source="', markup.escaped(source), '" target="', markup.escaped(target), '">')
    return bytes(
        text_arrays.content(text_arrays.join(*start, *_data("e", attributes), "</edge>\n"))
    )


def closing() -> bytes:
    return b"</graph>\n</graphml>\n"


def _data(prefix: str, attributes: list[pa.ChunkedArray]) -> list[pa.Array]:
    return [
        markup.optional(f'<data key="{prefix}{index}">', column, "</data>")
        for index, column in enumerate(attributes)
    ]
