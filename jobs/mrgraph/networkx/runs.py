"""One call's work on a stored graph: changing its links, handing it vectors, collecting results."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.load import placing, reshape
from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.blocks.write import result_writer
from mrgraph.dataflow import Saved
from mrgraph.pregel import Limits
from mrgraph.runtime.job import block_path
from mrgraph.runtime.monitor import Monitor
from mrgraph.runtime.session import Session
from mrgraph.storage import files, packets

#: The limits for NetworkX's functions that have no cap on iterations.
TO_THE_END = Limits(max_iterations=2**31)


@dataclass(frozen=True)
class Run:
    session: Session
    #: Its links are NetworkX's adjacency matrix: an undirected edge is there both ways, but a
    #: self-loop once. Page numbers are in the order of the nodes.
    graph: StoredGraph

    @property
    def weighted(self) -> bool:
        return "weight" in self.graph.link_columns

    def quiet(self) -> Run:
        """The same run without warnings, for an outcome that NetworkX takes as ordinary or raises
        an error for itself."""
        session = copy.copy(self.session)
        session.monitor = Monitor()
        return replace(self, session=session)

    def reshaped(self, shape: Shape) -> Run:
        return replace(self, graph=reshape.reshape(self.session, self.graph, shape))

    def each_edge_once(self) -> Run:
        """The run on an undirected graph, with one link for each edge in place of one each way."""
        graph = replace(self.graph, undirected=False)
        types = {name: column.type_text for name, column in graph.link_columns.items()}
        read = partial(_upward_links, graph)
        placed = placing.place(self.session, graph, read, graph.link_blocks, types, Shape())
        return replace(self, graph=placed)

    def given(self, **vectors: np.ndarray) -> PageValues:
        """Vectors with a value for each node, saved by block so that tasks can read them."""
        folder = self.new_path()
        for block in self.graph.page_blocks:
            rows = slice(*self.graph.starts[block : block + 2])
            packets.save(block_path(folder, block), columns.take(vectors, rows))
        return PageValues(graph=self.graph, names=tuple(vectors), read=Saved(folder))

    def new_path(self) -> str:
        return files.join(self.session.scratch, f"given-{files.unique_name()}")

    def self_loops(self) -> list[int]:
        """The pages that link to themselves."""
        if not self.graph.counts["self_loops"]:
            return []
        read = partial(_self_loops, self.graph)
        (pages,) = self.collect(
            Rows(graph=self.graph, names=("page",), parts=self.graph.link_blocks, read=read)
        )
        return np.unique(pages).tolist()

    def lists(self, result: Rows, name: str) -> list[np.ndarray]:
        """A column of lists of pages, as their numbers."""
        table = result_writer.collect(self.session, replace(result, page_valued=()))
        return [np.array(pages) for pages in table[name].to_pylist()]

    def collect(self, result: PageValues | Rows) -> list[np.ndarray]:
        """The result's columns, with pages as their numbers."""
        table = result_writer.collect(self.session, replace(result, page_valued=()))
        return [arrow.to_numpy(arrow.whole(table[name])) for name in result.names]


def _self_loops(graph: StoredGraph, block: int) -> list[Columns]:
    source, target = graph.link_block(block).pairs()
    return [{"page": source[source == target]}]


def _upward_links(graph: StoredGraph, block: int) -> placing.Links:
    links = reshape.read_links(graph, block)
    return columns.take(links, np.flatnonzero(links["source"] <= links["target"]))
