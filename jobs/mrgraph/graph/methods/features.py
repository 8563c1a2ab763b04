"""The method that runs several algorithms, for one table of their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Self

from mrgraph.algorithms.degrees import degrees
from mrgraph.catalog import ALGORITHMS, features
from mrgraph.errors import UsageError
from mrgraph.graph import frames
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods
from mrgraph.graph.table import Table


class Features(AlgorithmMethods):
    def features(self, *names: str, **with_options: Mapping[str, Any]) -> Table:
        """A row for each vertex: its id, and the values of these algorithms. One that is given as a
        keyword takes a dict of its method's arguments.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b"), ("b", "c")])
        >>> graph.features("components", "kcore", bfs={"sources": "b"}).top(1, "distance").columns
        ['id', 'component', 'core', 'distance']
        """
        calls = [*((name, {}) for name in frames.flat_names(names)), *with_options.items()]
        calls = [(name.replace("_", "-"), options) for name, options in calls]
        if not calls or not {name for name, _ in calls} <= {*features.NAMES}:
            known = ", ".join(ALGORITHMS[name].method for name in features.NAMES)
            raise UsageError(f"features takes some of: {known}")
        if wrong := [name for name, options in calls if not isinstance(options, Mapping)]:
            raise UsageError(f"{wrong[0]}= takes a dict of that method's arguments")
        usual = features.distinct_names([(name, ALGORITHMS[name].columns) for name, _ in calls])
        graph, columns = self, ["id"]
        for (name, options), own in zip(calls, usual, strict=True):
            into = frames.names_in(options.get("into", [*own.values()]))
            method = "_with_degrees" if name == "degrees" else ALGORITHMS[name].method
            graph = getattr(graph, method)(**{**options, "into": into})
            columns += into
        return graph.vertices.select(*columns)

    def _with_degrees(self, into: Sequence[str], direction: str | None = None) -> Self:
        """What the property `degrees` has, as an attribute."""
        result = degrees(self._workspace.session, self._plain(), direction=direction)
        return self._joined(result, into)
