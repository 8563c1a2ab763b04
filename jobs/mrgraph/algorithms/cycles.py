"""The links that may still lie on a cycle: `scc` cuts away the others, and searches the last."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.algorithms import regrouping
from mrgraph.algorithms.regrouping.members import Members
from mrgraph.algorithms.regrouping.renumbering import relabel_links
from mrgraph.algorithms.remaining.csr import Matrix
from mrgraph.algorithms.remaining.finishing import Finishing, filled
from mrgraph.algorithms.remaining.links import AtLinks, Left, Room, at_ends, is_first
from mrgraph.arrays import grouping
from mrgraph.blocks.results import Columns, PageValues, Saved
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Record
from mrgraph.runtime.session import Session

_LINK_BYTES, _PAGE_BYTES = 4, 48


def each_alone(graph: StoredGraph) -> PageValues:
    """Every page as a component of its own."""
    return PageValues(
        graph=graph,
        names=("component",),
        page_valued=("component",),
        read=partial(_own_numbers, graph),
        facts={"components": graph.pages},
    )


def _own_numbers(graph: StoredGraph, block: int) -> Columns:
    return {"component": graph.numbers(block)}


class MRCutLinks(AtLinks):
    """Saves the `components` so far, and keeps the links within a group of unfinished pages."""

    NAME = "cut links"

    def to_send(self, block: int) -> Columns:
        labels = self.values.read(block)
        self.save("components", block, {"component": labels.pop("component")})
        return labels

    def visit(self, block: int, links: LinkBlock, source: Any, target: Any) -> None:
        kept = np.repeat(source["ancestor"] != source["descendant"], np.diff(links.offsets))
        for label in ("ancestor", "descendant"):
            kept &= np.equal(*at_ends(links, source[label], target[label]))
        self.keep(block, links, kept)


def cut(session: Session, labels: PageValues, known: PageValues) -> tuple[PageValues, Left]:
    """The components after a finished round, and the links that the next one needs."""
    done = MRCutLinks.run_on(session, labels, "cut links")
    return replace(known, read=Saved(done.path("components"))), Left.kept_by(done, labels.graph)


def room(session: Session, graph: StoredGraph) -> Room:
    return Room.of(session.budget.alone, graph, _LINK_BYTES, _PAGE_BYTES)


class MRSearchCycles(Finishing):
    """One task finds the strong components of the links left."""

    NAME = "search cycles"

    left: Left

    def solve(self) -> tuple[np.ndarray, Columns, dict[str, Any]]:
        pages, found = _strong_components(self.left)
        smallest = _smallest(pages, found)
        joined = smallest != pages
        facts = {"components": self.known.facts["components"] - np.count_nonzero(joined)}
        return pages[joined], {"component": smallest[joined]}, facts


def search(session: Session, known: PageValues, left: Left, label: str = "search") -> PageValues:
    """The final components."""
    return MRSearchCycles.finish(session, known, label, left=left)


def _strong_components(left: Left) -> tuple[np.ndarray, np.ndarray]:
    """The pages that the links touch, and a number for the component of each."""
    from scipy.sparse import csgraph

    # The search may never end if a link is repeated.
    matrix = Matrix.gather(left.where(lambda _, links: is_first(links)))
    return matrix.pages, csgraph.connected_components(matrix.sparse(), connection="strong")[1][:-1]


def _smallest(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each row, the smallest value in its group."""
    least = np.full(len(groups) + 1, np.iinfo(values.dtype).max, values.dtype)
    np.minimum.at(least, groups, values)
    return least[groups]


def contract(
    session: Session, known: PageValues
) -> tuple[PageValues, Callable[[PageValues], PageValues]]:
    """Give all links of each cycle within a region to the cycle's smallest page.

    Returns `known` on that graph, and a function that hands components on to the other pages.
    """
    graph = known.graph
    grouped = regrouping.regroup_unless_grouped(session, each_alone(graph))
    blocks = grouped.values.graph.page_blocks
    done = session.run(MRContractCycles, blocks, "contract cycles", numbers=grouped.values)
    cells = replace(grouped.values, names=("cell",), read=Saved(done.path("cells")))
    cells = grouped.restore(cells)
    contracted = relabel_links(session, cells, graph, Shape(simple=True))
    # Members that take up no numbers all get their cell's own.
    members = Members.of(session, cells, filled(graph, pages=np.int8(0)).read)
    facts = {"components": known.facts["components"] - sum(done.notes["joined"])}
    return replace(known, graph=contracted, facts=facts), partial(members.numbered, session)


class MRContractCycles(BlockJob):
    """Saves `cells`: for each page, the least of the `numbers` on its cycles within its block."""

    NAME = "contract cycles"

    numbers: PageValues

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.search)]

    def search(self, block: int, _: Record) -> None:
        graph, own = self.numbers.graph, self.numbers.read(block)["component"]
        pages, found = _strong_components(Left.within(graph, graph.own_links(block)[:1]))
        inside = np.flatnonzero(graph.block_of(pages) == block)
        rows, cell = pages[inside] - graph.starts[block], own.copy()
        cell[rows] = _smallest(own[rows], grouping.distinct(found[inside])[1][0])
        self.save("cells", block, {"cell": cell.astype(grouping.index_type(graph.pages))})
        self.note("joined", block, np.count_nonzero(cell != own))
