"""One call of a declared algorithm from a `Graph` method: its checks, its input and its result."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from mrgraph.blocks.results import PageValues, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.declaration import Algorithm, RunInfo
from mrgraph.graph import boundary, frames
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods, limits_of
from mrgraph.graph.table import Table
from mrgraph.pregel import Limits

G = TypeVar("G", bound=AlgorithmMethods)


class _DefaultText(str):
    """A default value, whose type tells it apart from the same text given by the caller."""


#: The `weight` of a method that uses weights unless it is told not to.
WEIGHT: str = _DefaultText("weight")


@dataclass
class AlgorithmCall(Generic[G]):
    """One call of an algorithm's method on the graph `owner`. `given` has the method's arguments by
    name, and they are checked when this object is made."""

    owner: G
    algorithm: Algorithm
    given: dict[str, Any]

    def __post_init__(self) -> None:
        values = {
            option.name: self.given.get(option.parameter or "", option.default)
            for option in self.algorithm.options
        }
        has_weight = self.given.get("weight") is not None
        values |= {"weighted": has_weight, "unweighted": not has_weight}
        for option in self.algorithm.options:
            if option.kind in ("pages", "weighted pages") and option.parameter:
                read = self.owner._ids if option.kind == "pages" else self.owner._ids_or_weights
                values[option.name] = read(values[option.name])
        if (seeds := values.get("personalize_from")) is not None:
            if values["personalize"]:
                raise self.algorithm.option("personalize_from").error(
                    "does not go with personalize"
                )
            values |= {"personalize": self.owner._seeds(seeds), "personalize_from": None}
        self.algorithm.check(**values)
        #: The options, by the keywords of the algorithm's function.
        self.args = Namespace(**values, iterations=self.given.get("iterations"))
        self.session = self.owner._workspace.session
        if self.algorithm.compiles(self.args):
            self.session.check_room_to_compile(self.algorithm.method)

    def limits(self) -> Limits:
        if self.given.get("paths") or "target" in self.given:
            # A search for predecessors follows even a fixed number of iterations, and needs a cap.
            return Limits(self.given["iterations"], self.given["max_iterations"])
        ways_to_stop = {"tol": self.given["tol"]} if "tol" in self.given else {}
        return limits_of(self.given["iterations"], self.given["max_iterations"], **ways_to_stop)

    def graph(self) -> StoredGraph:
        """The graph as the algorithm sees it, with only the attributes that the call names."""
        uses_weights = self.algorithm.weights(self.args) == "nonnegative"
        weight = self.given.get("weight") if uses_weights else None
        graph = self.owner._plain(weight)
        for option in self.algorithm.options:
            name = getattr(self.args, option.name)
            if option.kind in ("column", "number or column") and isinstance(name, str):
                frames.check_names([name], stored := self.owner._stored().page_columns)
                key = "value" if option.kind == "column" else name
                graph = replace(graph, page_columns={**graph.page_columns, key: stored[name]})
            elif option.kind == "link column" and name is not None:
                graph = replace(graph, link_columns=self.owner._stored().link_columns)
        is_paired = self.algorithm.pairs_directions and weight and graph.link_columns
        if is_paired and self.owner._differs_by_direction([str(weight)]):
            self.session.monitor.warn(
                f"the two directions of some edges differ in {weight!r}, so paths are counted "
                "each way, as in a directed graph"
            )
            graph = replace(graph, undirected=False)
        return graph

    def as_graph(self, result: PageValues | Rows) -> G:
        """The graph with the result's columns as attributes, named by `into`."""
        assert isinstance(result, PageValues)
        self._warn_of_unused(result)
        return self.owner._joined(result, self.given.get("into"))

    def as_table(self, result: PageValues | Rows) -> Table:
        self._warn_of_unused(result)
        return self.owner._rows(result)

    def _warn_of_unused(self, result: PageValues | Rows) -> None:
        known = RunInfo(self.args, result.graph, result.facts)
        parameters = {option.flag: option.parameter for option in self.algorithm.options}
        names_weights = self.given.get("weight") is not None and self.given["weight"] is not WEIGHT
        for rule in self.algorithm.no_effect:
            name = parameters.get(rule.flag)
            if name and name in self.given and rule.applies(known):
                boundary.no_effect(rule.reason_text(), **{name: self.given[name]})
            elif rule.flag == "--weight-column" and names_weights and rule.applies(known):
                boundary.warn(f"weight has no effect {rule.reason_text()}")
