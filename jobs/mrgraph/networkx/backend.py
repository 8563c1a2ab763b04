"""The backend's interface to NetworkX's dispatcher. The dispatcher takes any other attribute of
this module for an implementation of the NetworkX function of that name."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any

import networkx as nx

from mrgraph.graph.graph import Graph
from mrgraph.networkx.dispatch import IMPLEMENTATIONS
from mrgraph.networkx.graph_adapters import MrgraphAdapter, NetworkXAdapter

for _group in ("centrality", "structure", "paths", "social", "communities"):
    importlib.import_module(f"{__package__}.{_group}")


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in IMPLEMENTATIONS:
        raise AttributeError(f"mrgraph has no counterpart of NetworkX's {name}")
    return IMPLEMENTATIONS[name].call


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason why the result would not be NetworkX's."""
    if name not in IMPLEMENTATIONS:
        return f"mrgraph has no {name}"
    return IMPLEMENTATIONS[name].objection(args, kwargs) or True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True if the graph is large enough to be worth converting, or else the reason why not.
    NetworkX asks this for one of its own graphs, when the backend is only among its priorities."""
    edges = (args[0] if args else kwargs["G"]).number_of_edges()
    return (
        edges >= IMPLEMENTATIONS[name].pays_from or "NetworkX is done before the graph is converted"
    )


def convert_from_nx(graph: nx.Graph, *_: Any, **__: Any) -> NetworkXAdapter:
    """An adapter for the graph. NetworkX's list of attributes to keep is ignored, since the adapter
    reads whichever one a function asks for."""
    return NetworkXAdapter(graph)


def convert_to_nx(given: Any, *, name: str | None = None) -> Any:
    """The NetworkX graph for one of ours. Anything else is returned as it is, since NetworkX's
    tests also pass results that are not graphs."""
    if isinstance(given, Graph):
        given = MrgraphAdapter(given)
    return given.to_networkx() if isinstance(given, MrgraphAdapter | NetworkXAdapter) else given
