"""The method that runs several algorithms, for one table of their values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mrgraph.catalog import ALGORITHMS, features
from mrgraph.errors import UsageError
from mrgraph.graph import frames
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.graph.table import Table


class Features(LazyGraph):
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
            graph = getattr(graph, ALGORITHMS[name].method)(**{**options, "into": into})
            columns += into
        return graph.vertices.select(*columns)
