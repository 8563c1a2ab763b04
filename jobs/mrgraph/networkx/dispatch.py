"""The registry of the functions that the backend implements, and the common reasons to decline a
call."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeVar

from mrgraph.networkx.graph_adapters import GraphAdapter, adapter_for

Decorated = TypeVar("Decorated", bound=Callable[..., Any])
#: A check of a call. It takes the arguments by name, with `G` as a `GraphAdapter`, and returns the
#: reason to decline the call, or None.
Objection = Callable[[SimpleNamespace], str | None]

#: From about so many edges, mrgraph is the faster even if it must convert the graph: for work that
#: passes over the edges many times, and for work that searches from every node.
MANY_PASSES, MANY_SEARCHES = 200_000, 5_000


@dataclass(frozen=True)
class Implementation:
    #: It has the name and the parameters of NetworkX's function, and takes a `GraphAdapter` as `G`.
    function: Callable[..., Any]
    objections: tuple[Objection, ...]
    #: The number of edges from which it is worth converting a NetworkX graph.
    pays_from: float

    def call(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(**self._arguments(args, kwargs))

    def objection(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
        try:
            call = SimpleNamespace(**self._arguments(args, kwargs))
        except TypeError as error:
            return str(error)
        return next((str(reason) for check in self.objections if (reason := check(call))), None)

    def _arguments(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
        bound = inspect.signature(self.function).bind(*args, **kwargs)
        bound.apply_defaults()
        return {**bound.arguments, "G": adapter_for(bound.arguments["G"])}


IMPLEMENTATIONS: dict[str, Implementation] = {}


def implements(
    *objections: Objection, pays_from: float = math.inf
) -> Callable[[Decorated], Decorated]:
    """A decorator that registers the implementation of the NetworkX function of the same name. A
    call is declined if any of the `objections` gives a reason."""

    def register(function: Decorated) -> Decorated:
        IMPLEMENTATIONS[function.__name__] = Implementation(function, objections, pays_from)
        return function

    return register


def if_directed(call: SimpleNamespace) -> str | None:
    if call.G.directed:
        return "NetworkX has its own definition for a directed graph"
    return None


def if_self_loops(call: SimpleNamespace) -> str | None:
    if call.G.self_loops > 0:
        return "NetworkX counts self-loops here, and mrgraph does not"
    return None


def unless_finite(graph: GraphAdapter, weight: Any) -> str | None:
    if callable(weight):
        return "the weight is a function"
    weights = graph.weights(weight)
    if weights is None or not (math.isfinite(weights.least) and math.isfinite(weights.most)):
        return f"not every edge has one finite int or float as its {weight!r}"
    return None


def unless_nonnegative(graph: GraphAdapter, weight: Any) -> str | None:
    if reason := unless_finite(graph, weight):
        return reason
    return f"an edge's {weight!r} is negative" if graph.numeric(weight).least < 0 else None


def unless_unweighted(graph: GraphAdapter, weight: Any) -> str | None:
    if callable(weight) or not ((weights := graph.weights(weight)) and weights.are_ones):
        return "mrgraph has no weighted form of this"
    return None


def if_negative(call: SimpleNamespace) -> str | None:
    return unless_nonnegative(call.G, call.weight)


def if_weighted(call: SimpleNamespace) -> str | None:
    return unless_unweighted(call.G, call.weight)
