"""Adapters that give one interface to both kinds of graph that a call may bring: NetworkX's, and
mrgraph's own."""

from __future__ import annotations

import contextlib
import itertools
import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pyarrow as pa

from mrgraph import terms
from mrgraph.arrays import grouping, kinds
from mrgraph.blocks import named_pages
from mrgraph.blocks.strategies import Shape
from mrgraph.errors import UnknownPageError
from mrgraph.graph.graph import Graph
from mrgraph.graph.jobs.maps_and_filters import KeepFound, Numbered
from mrgraph.networkx.runs import Run
from mrgraph.storage import files

Node = Hashable


class Weights(NamedTuple):
    least: float
    most: float
    are_integers: bool

    @property
    def are_ones(self) -> bool:
        return self.least == self.most == 1


_ONES = Weights(1, 1, True)


class GraphAdapter(ABC):
    """A graph as the backend's functions see it. A node's number is its position in `nodes`, and is
    also its page number in the stored graph."""

    _graph: Any

    @property
    def directed(self) -> bool:
        return self._graph.is_directed()

    @property
    def multigraph(self) -> bool:
        return self._graph.is_multigraph()

    @property
    @abstractmethod
    def self_loops(self) -> int: ...

    @abstractmethod
    def has_mutual_edges(self) -> bool:
        """Whether a graph without repeats or self-loops has an edge and also its reverse."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __contains__(self, node: Any) -> bool: ...

    @abstractmethod
    def nodes_at(self, numbers: np.ndarray) -> list[Node]: ...

    @abstractmethod
    def ids(self, nodes: Iterable[Node]) -> list[Any]:
        """The nodes' ids in the stored graph, as an algorithm's `sources` takes them."""

    @abstractmethod
    def weights(self, weight: Any) -> Weights | None:
        """The range of an edge attribute, which counts as 1 where it is missing. It is None if the
        values are not all numbers."""

    @abstractmethod
    def attribute(self, name: Any) -> dict[Node, Any]:
        """The values of the nodes that have this attribute, in the order of the nodes."""

    @abstractmethod
    def _run(self, weight: Any) -> AbstractContextManager[Run]: ...

    @abstractmethod
    def subgraph(self, nodes: Iterable[Node]) -> nx.Graph | Graph:
        """The subgraph of these nodes, with all attributes, as the same kind of graph as was
        given."""

    @abstractmethod
    def to_networkx(self) -> nx.Graph: ...

    @cached_property
    def nodes(self) -> list[Node]:
        return self.nodes_at(np.arange(len(self)))

    @cached_property
    def numbers(self) -> dict[Node, int]:
        return dict(zip(self.nodes, itertools.count()))

    @contextlib.contextmanager
    def run(self, weight: Any = None) -> Iterator[Run]:
        """The stored graph to run algorithms on, with that attribute as its weights. Within the
        context, errors and warnings say vertex and edge."""
        weight = None if self.numeric(weight).are_ones else weight
        with terms.spelled_for(terms.Method()), self._run(weight) as run:
            yield run

    def numeric(self, weight: Any) -> Weights:
        """The result of `weights`, for an attribute that is known to hold numbers."""
        weights = self.weights(weight)
        assert weights
        return weights

    def vector(self, values: Mapping[Node, Any]) -> np.ndarray:
        """The values as an array in the order of the nodes, with 0 for a node that has none."""
        return np.array([values.get(node, 0) for node in self.nodes], float)

    def lists_of_nodes(self, lists: list[np.ndarray]) -> list[list[Node]]:
        nodes = iter(self.nodes_at(np.concatenate(lists)) if lists else ())
        return [list(itertools.islice(nodes, len(numbers))) for numbers in lists]

    def by_node(self, values: np.ndarray) -> dict[Node, Any]:
        return dict(zip(self.nodes, values.tolist(), strict=True))

    def groups(self, labels: np.ndarray) -> list[set[Node]]:
        """The nodes of each label, in the order of the labels."""
        order = grouping.stable_order(labels)
        cuts = [*np.flatnonzero(grouping.run_starts(labels[order])).tolist(), len(order)]
        nodes = self.nodes_at(order)
        return [set(nodes[start:end]) for start, end in itertools.pairwise(cuts)]

    def among(self, values: dict[Node, Any], nbunch: Any) -> dict[Node, Any]:
        """The values of the nodes in `nbunch`, which is one node, several, or None for all. Nodes
        that do not exist are left out."""
        if nbunch is None:
            return values
        edgeless = nx.Graph()
        edgeless.add_nodes_from(values)
        return {node: values[node] for node in edgeless.nbunch_iter(nbunch)}


class NetworkXAdapter(GraphAdapter):
    """The adapter for a NetworkX graph, which it loads when a function first needs that. NetworkX
    keeps the adapter in the graph's cache, and the scratch files are deleted when it is dropped."""

    __networkx_backend__ = "mrgraph"

    def __init__(self, graph: nx.Graph) -> None:
        self._graph = graph
        self._weights: dict[Any, np.ndarray | None] = {}
        self._loaded: dict[tuple[str, Any], Graph] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """The adapter pickles as None, so a pickle or a deep copy of the graph has None in its
        cache."""
        return type(None), ()

    @property
    def self_loops(self) -> int:
        return sum(node in neighbours for node, neighbours in self._graph.adjacency())

    def has_mutual_edges(self) -> bool:
        return any(self._graph.has_edge(target, source) for source, target in self._graph.edges)

    def __len__(self) -> int:
        return len(self._graph)

    def __contains__(self, node: Any) -> bool:
        return node in self._graph

    @cached_property
    def nodes(self) -> list[Node]:
        return list(self._graph)

    def nodes_at(self, numbers: np.ndarray) -> list[Node]:
        return list(map(self.nodes.__getitem__, numbers.tolist()))

    def ids(self, nodes: Iterable[Node]) -> list[Any]:
        return [self.numbers[node] for node in nodes]

    def weights(self, weight: Any) -> Weights | None:
        if weight is None:
            return _ONES
        if weight not in self._weights:
            self._weights[weight] = _numbers([data.get(weight, 1) for data in self._edge_data()])
        if (given := self._weights[weight]) is None or not len(given):
            return None if given is None else _ONES
        return Weights(float(given.min()), float(given.max()), given.dtype.kind != "f")

    def attribute(self, name: Any) -> dict[Node, Any]:
        return {node: data[name] for node, data in self._graph.nodes(data=True) if name in data}

    @contextlib.contextmanager
    def _run(self, weight: Any) -> Iterator[Run]:
        settings = dict(nx.config.backends.mrgraph)
        with self._lock:
            if (key := (repr(settings), weight)) not in self._loaded:
                self._loaded[key] = self._load(weight, settings)
            loaded = self._loaded[key]
            session, graph = loaded._workspace.session, loaded._plain("weight")
            before = _contents(session.scratch)
            try:
                yield Run(session, graph)
            finally:
                session.discard(*_contents(session.scratch) - before)

    def subgraph(self, nodes: Iterable[Node]) -> nx.Graph:
        return self._graph.subgraph(nodes).copy()

    def to_networkx(self) -> nx.Graph:
        return self._graph

    def _edge_data(self) -> Iterator[Mapping[Any, Any]]:
        """Each edge's attributes, in the order in which `_load` lists the edges."""
        data = _flat(neighbours.values() for _, neighbours in self._graph.adjacency())
        return _flat(keys.values() for keys in data) if self.multigraph else data

    def _load(self, weight: Any, settings: dict[str, Any]) -> Graph:
        nodes, rows = zip(*self._graph.adjacency(), strict=True)
        number = self.numbers.__getitem__
        source = np.repeat(list(map(number, nodes)), list(map(len, rows)))
        target = np.fromiter(map(number, _flat(rows)), np.int64, len(source))
        if self.multigraph:
            repeats = np.fromiter(map(len, _flat(row.values() for row in rows)), np.int64)
            source, target = np.repeat(source, repeats), np.repeat(target, repeats)
        edges = {"src": source, "dst": target}
        if (given := self._weights.get(weight)) is not None:
            edges["weight"] = given.astype(float)
        return Graph.from_tables(edges, {"id": np.arange(len(self))}, **settings)


class MrgraphAdapter(GraphAdapter):
    """The adapter for an mrgraph `Graph`, whose ids are the nodes. Only the ids that an answer
    names are read by the driver."""

    def __init__(self, graph: Graph) -> None:
        self._graph: Graph = graph

    @property
    def self_loops(self) -> int:
        return self._graph._stored().counts.get("self_loops", 0)

    def has_mutual_edges(self) -> bool:
        with self.run() as run:
            both_ways = run.reshaped(Shape(undirected=True, simple=True))
            return both_ways.graph.links < 2 * run.graph.links

    def __len__(self) -> int:
        return self._graph.num_vertices

    def __contains__(self, node: Any) -> bool:
        stored = self._graph._stored()
        if not isinstance(node, str | Integral):
            return False
        try:
            numbers = named_pages.numbers(stored, self.ids([node]), "")
        except UnknownPageError:
            return False
        return self.nodes_at(np.array(numbers)) == [node]  # 7 is not "7" here

    def nodes_at(self, numbers: np.ndarray) -> list[Node]:
        stored = self._graph._stored()
        return stored.gather(stored.id_column, numbers).to_pylist() if len(numbers) else []

    def ids(self, nodes: Iterable[Any]) -> list[Any]:
        return [node if isinstance(node, str) else int(node) for node in nodes]

    def weights(self, weight: Any) -> Weights | None:
        if (kind := self._graph.edge_attributes.get(weight)) is None:
            return _ONES
        if not kinds.is_number(kind):
            return None
        found = self._graph._survey(weight)
        if not self.directed and not found.undirected:
            return None  # an edge's two directions differ
        return Weights(found.least, found.most, pa.types.is_integer(kind))

    def attribute(self, name: Any) -> dict[Node, Any]:
        values = self._graph.vertices.to_dict(name) if name in self._graph.vertex_attributes else {}
        return {node: value for node, value in values.items() if value is not None}

    @contextlib.contextmanager
    def _run(self, weight: Any) -> Iterator[Run]:
        yield Run(self._graph._workspace.session, self._graph._plain(weight))

    def subgraph(self, nodes: Iterable[Node]) -> Graph:
        stored = self._graph._stored()
        kept = Numbered(stored, named_pages.numbers(stored, self.ids(nodes), "nodes"))
        return self._graph._then(KeepFound((kept,)))

    def to_networkx(self) -> nx.Graph:
        # The backend's own functions count every self-loop that is stored.
        whole = self._graph._networkx(self.directed, joins_twin_loops=False)
        if self.multigraph:
            return whole
        return nx.DiGraph(whole) if self.directed else nx.Graph(whole)


def adapter_for(graph: Any) -> GraphAdapter:
    if isinstance(graph, NetworkXAdapter) and hasattr(graph._graph, "_graph"):
        # One of NetworkX's views. Its cache outlives changes to the graph behind it, and to
        # whatever its filters read, so nothing that was read from it is used again.
        return NetworkXAdapter(graph._graph)
    if isinstance(graph, GraphAdapter):
        return graph
    return MrgraphAdapter(graph) if isinstance(graph, Graph) else NetworkXAdapter(graph)


_flat = itertools.chain.from_iterable


def _contents(scratch: str) -> set[str]:
    return {entry.path for entry in files.entries(scratch)}


def _numbers(values: list[Any]) -> np.ndarray | None:
    try:
        array = np.array(values)
    except ValueError:  # lists of different lengths
        return None
    return array if array.dtype.kind in "biuf" and array.ndim == 1 else None
