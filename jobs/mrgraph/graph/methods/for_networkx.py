"""What NetworkX needs of a graph, to hand it to the backend in `mrgraph.networkx`."""

from __future__ import annotations

from functools import cached_property

from mrgraph.graph.jobs.surveying import EdgeSurvey, survey
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods


class ForNetworkX(AlgorithmMethods):
    __networkx_backend__ = "mrgraph"

    def is_directed(self) -> bool:
        """False if the graph was read or made undirected, and still has each edge both ways."""
        return not (self._stored().undirected and self._survey().undirected)

    def is_multigraph(self) -> bool:
        """Whether any edge is repeated.

        >>> from mrgraph import Graph
        >>> pair = Graph.from_tables([("a", "b"), ("b", "a")])
        >>> pair.is_multigraph(), pair.undirected().is_multigraph()
        (False, True)
        """
        return self._survey().repeats

    def _survey(self, weight: str | None = None) -> EdgeSurvey:
        if weight not in self._surveys:
            self._surveys[weight] = survey(self._workspace.session, self._plain(weight))
        return self._surveys[weight]

    @cached_property
    def _surveys(self) -> dict[str | None, EdgeSurvey]:
        return {}
