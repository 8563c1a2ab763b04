"""Groups of pages that share a label: a table of them, and the graph that they form.

`labels` and `label_files` give each page its label, and `numbering` turns labels into numbers.
`measures`, `table` and `quotient` work on those.
"""

from __future__ import annotations

from mrgraph.algorithms.groups.labels import Labels
from mrgraph.algorithms.groups.numbering import number
from mrgraph.algorithms.groups.quotient import quotient_graph
from mrgraph.algorithms.groups.table import largest_first
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.runtime.session import Session


def groups(
    session: Session, labels: Labels, weighted: bool = False, twin_loops: bool = True
) -> Rows:
    """Rows `group, pages, inner_links, outer_links, density, conductance, top`, as `Measures.read`
    defines them. The largest group is first, and of equals the one with the smallest label."""
    if weighted:
        labels.graph.check_weights()
    return largest_first(session, number(session, labels), weighted, twin_loops)


def contract(
    session: Session, labels: Labels, weighted: bool = False, twin_loops: bool = True
) -> StoredGraph:
    """The graph with a page for each group, whose id is the label. A link weighs as many links as
    it stands for, or their weight. Links inside a group are its self-loop."""
    return quotient_graph(session, number(session, labels), weighted, twin_loops)
