"""The methods that count a graph's degrees, and describe it as a whole."""

from __future__ import annotations

from typing import Self

from mrgraph.algorithms.degrees import degrees
from mrgraph.blocks.results import Rows
from mrgraph.graph.jobs import arrow_columns
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods
from mrgraph.graph.table import Table


class Structure(AlgorithmMethods):
    @property
    def in_degrees(self) -> Table:
        """A row for each vertex: `id`, `in_degree`.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([("a", "b"), ("c", "b")]).in_degrees.to_dict()
        {'a': 0, 'b': 2, 'c': 0}
        """
        return self._degrees("in", "in_degree")

    @property
    def out_degrees(self) -> Table:
        """A row for each vertex: `id`, `out_degree`."""
        return self._degrees("out", "out_degree")

    @property
    def degrees(self) -> Table:
        """A row for each vertex: `id`, `degree`. A self-loop counts twice, and an edge of an
        undirected graph once at each end."""
        return self._degrees(None, "degree")

    def _degrees(self, direction: str | None, into: str) -> Table:
        return self._rows(
            degrees(self._workspace.session, self._placed(), direction=direction), into
        )

    def degree_centrality(self, direction: str | None = None, *, into: str = "centrality") -> Self:
        """The degree ("in", "out" or "both") divided by the number of other vertices."""
        result = degrees(
            self._workspace.session, self._plain(), direction=direction, normalize=True
        )
        return self._joined(result, into)

    def stats(self, *, listed: bool = False) -> Table:
        """The rows `statistic, value`: counts, dead ends, spider traps and degrees. If `listed`,
        the rows `id, kind, size` of the dead ends and spider traps."""
        from mrgraph.algorithms.stats import stats

        result = stats(self._workspace.session, self._plain(), listed=listed)
        return self._rows(result) if listed else self._figures(result)

    def partition(self, partitions: int | None = None) -> Table:
        """A row for each strategy of `partition_by`, and the fact "recommended"."""
        from mrgraph.algorithms.partition import partition

        return self._figures(
            partition(self._workspace.session, self._plain(), partitions=partitions)
        )

    def _figures(self, result: Rows) -> Table:
        """The table for a result of a few rows that the driver has computed itself."""
        (rows,) = result.read(0)
        return self._rows(
            result, types={n: arrow_columns.to_arrow(rows[n]).type for n in result.names}
        )
