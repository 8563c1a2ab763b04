"""Calling an algorithm on a graph, and making a graph or a table of its result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import kinds
from mrgraph.blocks.results import PageValues, Result, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.write import id_lookup
from mrgraph.errors import NotConvergedError, UsageError
from mrgraph.graph import arguments, boundary, frames
from mrgraph.graph.jobs import joining, transform, weighing
from mrgraph.graph.jobs.examples import Types
from mrgraph.graph.jobs.maps_and_filters import Join
from mrgraph.graph.jobs.queries import Query, ResultRows, VertexRows, page_values
from mrgraph.graph.methods.lazy import LazyGraph
from mrgraph.graph.table import Table
from mrgraph.pregel import Limits

T = TypeVar("T")
Id = str | int
Ids = Id | Iterable[Id]


class AlgorithmMethods(LazyGraph):
    """The base of the methods that run algorithms. It prepares their input, and turns their results
    into graphs and tables."""

    def _ids_or_weights(self, given: Any, uses_weights: bool = True) -> list[Id] | dict[Id, float]:
        """An argument as a list of ids or as `{id: weight}`. An empty one is warned of, but for an
        empty tuple, which is the default of the methods whose ids are optional."""
        graph = self._stored()
        integer_ids = graph.order == "integer"
        starts_at_zero = integer_ids and graph.pages > 0 and int(graph.first_ids[0]) <= 0
        found = arguments.ids_or_weights(given, integer_ids, uses_weights, starts_at_zero)
        if not found and not isinstance(given, tuple):
            boundary.warn("the ids are empty, which is as if none had been given")
        return found

    def _ids(self, given: Ids) -> list[Id]:
        if (found := self._ids_or_weights(given, uses_weights=False)) and isinstance(found, dict):
            boundary.warn("only the keys of a dict of ids count here, and not its values")
        return list(found)

    def _seeds(self, given: Any) -> list[Id] | dict[Id, float]:
        """As `_ids_or_weights`, or from the vertex attribute of that name. There must be some."""
        if isinstance(given, str):
            frames.check_names([given], self.vertex_attributes)
            kind = self.vertex_attributes[given]
            if not (kinds.is_number(kind) or kind in (pa.bool_(), pa.null())):
                raise UsageError(f"seeds have weights, or True, but {given!r} holds {kind}")
            is_seed = pc.field(given).cast(pa.float64()) != 0
            given = self.vertices.select("id", given).filter(is_seed).to_dict() or ()
        if not (found := self._ids_or_weights(given)):
            raise UsageError("personalize_from gives no vertex to start at")
        return found

    def _plain(self, weight: str | None = None) -> StoredGraph:
        """The graph as an algorithm sees it: its only attribute is the edges' chosen weight."""
        graph = replace(self._stored(), page_columns={})
        if (column := self._weights(weight)) is None:
            return replace(graph, link_columns={}, counts={**graph.counts, "bad_weights": 0})
        graph = transform.with_link_columns(graph, {"weight": column})
        return weighing.weighed(self._workspace.session, graph)

    def _joined(
        self,
        result: PageValues,
        into: str | Sequence[str] | None = None,
        types: Types | None = None,
    ) -> Self:
        """This graph with the result's columns as attributes. `into` renames the first ones, and
        `types` are for a result that declares none."""
        query = _of_vertices(self._named(result), into, types or _declared(result))
        lookup = joining.align(self._workspace.session, self._stored(), query, "id")
        join = Join(lookup, lookup.types)
        return _if_converged(self._then(join, facts=_facts(result)), result)

    def _rows(
        self, result: PageValues | Rows, into: str | None = None, types: Types | None = None
    ) -> Table:
        types = types or _declared(result)
        if isinstance(result, PageValues):
            query = _of_vertices(self._named(result), into, types)
        else:
            names = ["id" if name == "page" else name for name in result.names]
            query = Query(
                ResultRows(self._named(result), names),
                dict(zip(names, types.values(), strict=True)),
            )
        return _if_converged(Table(self._workspace, query, _facts(result)), result)

    def _named(self, result: id_lookup.AnyResult) -> id_lookup.AnyResult:
        """The result with ids in place of page numbers, where looking them up takes a job."""
        return id_lookup.named(self._workspace.session, result)[0]


def limits_of(iterations: int | None, max_iterations: int, **ways_to_stop: Any) -> Limits:
    """The limits of a method's loop. A fixed number of `iterations` overrules the cap and the other
    `ways_to_stop`, which are warned of if they were given."""
    if iterations is not None:
        reason = "with iterations, which says how many run"
        boundary.no_effect(reason, max_iterations=max_iterations, **ways_to_stop)
    return Limits(iterations, max_iterations)


def _declared(result: PageValues | Rows) -> Types:
    return {name: result.type_of(name) for name in result.names}


def _of_vertices(result: PageValues, into: str | Sequence[str] | None, types: Types) -> Query:
    chosen = () if into is None or (isinstance(into, str) and not into) else frames.names_in(into)
    names = [*chosen, *result.names[len(chosen) :]]
    if len(names) > len(result.names) or len({"id", *names}) <= len(names):
        columns = ", ".join(result.names)
        raise UsageError(f"into takes a new name, other than 'id', for each of: {columns}")
    return VertexRows(result.graph, partial(page_values, result, names)).query(
        dict(zip(names, types.values(), strict=True))
    )


def _facts(result: Result) -> dict[str, Any]:
    return result.facts | ({} if result.iterations is None else {"iterations": result.iterations})


def _if_converged(made: T, result: Result) -> T:
    if not result.converged:
        raise NotConvergedError(
            f"not converged after {result.iterations} iterations; raise max_iterations, or take "
            "what there is from this error's `result`",
            made,
        )
    return made
