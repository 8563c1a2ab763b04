"""The operators that send messages along edges."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import pyarrow as pa

from mrgraph.arrays import kinds
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.graph import boundary, frames
from mrgraph.graph.frames import Frame, Function
from mrgraph.graph.jobs import function_loop, function_programs, merges, neighbours, randomness
from mrgraph.graph.jobs.functions import frozen
from mrgraph.graph.jobs.maps_and_filters import Lookup
from mrgraph.graph.jobs.queries import VertexRows
from mrgraph.graph.methods import empty_graphs
from mrgraph.graph.methods.algorithm_calls import AlgorithmMethods, limits_of
from mrgraph.graph.table import Table
from mrgraph.pregel import Limits, VertexProgram, iterate
from mrgraph.pregel.driver import MAX_ITERATIONS
from mrgraph.pregel.program import defines
from mrgraph.runtime import plans


class Messaging(AlgorithmMethods):
    def aggregate_messages(
        self,
        to_dst: Function | None = None,
        to_src: Function | None = None,
        merge: merges.Merge = "sum",
        *,
        into: str = "value",
    ) -> Table:
        """A row for each vertex that gets a message: `id`, and its messages merged.

        `to_dst` and `to_src` get a `Frame` of `triplets`, and return each edge's message for that
        end: a column (called `into`) or a dict of columns, or `triplets.where(wanted, message)`.
        `merge` is "sum", "min", "max", "mean" or "list" (in ascending order), which skip missing
        values; a dict of those; or an associative and commutative function of two batches. A
        message may be a vector, as a list of numbers or a row of a matrix, whose sum or mean is a
        vector.

        >>> import numpy as np
        >>> from mrgraph import Graph
        >>> people = {"id": ["Ann", "Bo", "Cy"], "age": [28, 65, 42]}
        >>> graph = Graph.from_tables([("Bo", "Ann"), ("Cy", "Ann"), ("Ann", "Cy")], people)
        >>> graph.aggregate_messages(to_dst=lambda t: t.src.age, merge="min").to_dict()
        {'Ann': 42, 'Cy': 28}
        >>> graph.aggregate_messages(
        ...     to_dst=lambda t: {"age": t.src.age, "oldest": t.src.id},
        ...     merge=lambda a, b: {key: np.where(a.age > b.age, a[key], b[key]) for key in a},
        ... ).to_dict("oldest")
        {'Ann': 'Bo', 'Cy': 'Ann'}
        """
        functions, merge = _senders(to_dst, to_src), merges.checked(merge, merges.OF_MESSAGES)
        graph = self._stored()
        received = function_programs.aggregate(
            self._workspace.session, graph, functions, merge, into
        )
        if into not in received.types:
            boundary.no_effect(frames.HAS_NAMES, into=into)
        return Table(self._workspace, VertexRows(graph, received).query(received.types))

    def collect_neighbor_ids(self, direction: str = "both", *, into: str = "neighbors") -> Table:
        """A row for each vertex: `id`, and a list of the ids at the other ends of its edges "in",
        "out" or "both". They ascend, and repeated edges repeat them.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2), (1, 3), (3, 1)]).collect_neighbor_ids("out").to_dict()
        {1: [2, 3], 2: [], 3: [1]}
        """
        return self._neighbours(direction, into, None)

    def collect_neighbors(
        self,
        direction: str = "both",
        attributes: Sequence[str] | None = None,
        *,
        into: str = "neighbors",
    ) -> Table:
        """As `collect_neighbor_ids`, with each neighbour's `attributes`; by default all.

        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([(1, 2)], {"id": [1, 2], "age": [28, 65]})
        >>> graph.collect_neighbors("in").to_dict()
        {1: [], 2: [{'id': 1, 'age': 28}]}
        """
        known = self.vertex_attributes
        names = list(known if attributes is None else frames.names_in(attributes))
        frames.check_names(names, known)
        return self._neighbours(direction, into, names)

    def collect_edges(
        self,
        direction: str = "both",
        attributes: Sequence[str] | None = None,
        *,
        into: str = "edges",
    ) -> Table:
        """A row for each vertex: `id`, and a list of its edges "in", "out" or "both", each with
        `src`, `dst` and the `attributes`; by default all. They ascend.

        >>> from mrgraph import Graph
        >>> Graph.from_tables([(1, 2, 0.5)]).collect_edges("out").to_dict()
        {1: [{'src': 1, 'dst': 2, 'weight': 0.5}], 2: []}
        """
        graph, senders = self._stored(), neighbours.senders(direction)
        names = list(graph.link_columns if attributes is None else frames.names_in(attributes))
        frames.check_names(names, graph.link_columns)
        functions = dict.fromkeys(senders, partial(neighbours.edge_records, names))
        received = function_programs.aggregate(
            self._workspace.session, graph, functions, "list", into
        )
        item = pa.struct({name: kind.value_type for name, kind in received.types.items()})
        return self._lists(partial(neighbours.edge_lists, received, into), into, item)

    def _lists(self, lookup: Lookup, into: str, item: pa.DataType) -> Table:
        if into == "id":
            raise UsageError("into takes a name other than 'id'")
        return Table(
            self._workspace, VertexRows(self._stored(), lookup).query({into: pa.large_list(item)})
        )

    def _neighbours(self, direction: str, into: str, fields: list[str] | None) -> Table:
        program = neighbours.Neighbours(direction)
        result = iterate(self._workspace.session, self._stored(), program, Limits(1))
        item = result.graph.id_column.type
        if fields is not None:
            known = self.vertex_attributes
            types = {name: kinds.decoded_type(known[name]) for name in fields}
            item = pa.struct({"id": item, **types})
        lists = neighbours.neighbour_lists(self._workspace.session, result, into, fields)
        return self._lists(lists, into, item)

    def _iterate(
        self, graph: StoredGraph, program: VertexProgram, limits: Limits
    ) -> tuple[PageValues, dict[str, pa.DataType]]:
        """A user's program's result; and its columns' types, unless its values tell them."""
        if not graph.pages:
            return empty_graphs.run(self._workspace, graph, program)
        result = iterate(self._workspace.session, graph, program, limits)
        return result, dict.fromkeys(result.names, pa.null())

    def pregel(
        self,
        *,
        update: Callable[[Frame, Any], Any],
        to_dst: Function | None = None,
        to_src: Function | None = None,
        merge: merges.Merge = "sum",
        initial: Function | None = None,
        initial_message: Any = None,
        into: str = "value",
        active: str = "either",
        update_all: bool = False,
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """GraphX's Pregel loop: send, merge and update, until no message is sent.

        The loop's attributes are what `initial(vertices)` returns; or what `update` returns for
        `initial_message`; or else the attribute `into`. Messages are as in `aggregate_messages`.
        `update(vertices, message)` gives new values to the vertices that got one, and those are
        then active. An edge sends if "either" of its ends is `active`, or only if the "sender" is.

        With `update_all`, as in GraphFrames, every edge sends and every vertex is updated in each
        iteration, with a missing message if it got none. The loop then ends when nothing changes.

        >>> import numpy as np
        >>> from mrgraph import Graph
        >>> graph = Graph.from_tables([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
        >>> graph.pregel(
        ...     initial=lambda v: np.where(v.id == "a", 0, np.inf),
        ...     to_dst=lambda t: t.where(t.src.far + t.weight < t.dst.far, t.src.far + t.weight),
        ...     merge="min",
        ...     update=lambda v, offered: offered,
        ...     into="far",
        ... ).vertices.to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 2.0}
        """
        if active not in ("either", "sender"):
            raise UsageError(f"active is either or sender, not {active!r}")
        if update_all:
            boundary.no_effect("with update_all=True, where every edge sends", active=active)
        if initial is None and initial_message is None:
            if into not in self.vertex_attributes:
                raise UsageError(f"pregel needs initial, initial_message or an attribute {into!r}")
            initial = lambda vertices: vertices[into]  # noqa: E731
        program = (function_loop.FunctionLoopOfAll if update_all else function_loop.FunctionLoop)(
            _senders(to_dst, to_src),
            merges.checked(merge, merges.OF_MESSAGES),
            None if initial is None else frozen(initial),
            initial_message,
            frozen(update),
            into,
            either_end=active == "either" and not update_all,
        )
        limits = limits_of(iterations, max_iterations)
        result, types = self._iterate(self._stored(), program, limits)
        if into not in result.names:
            boundary.no_effect(frames.HAS_NAMES, into=into)
        return self._joined(result.with_facts(), types=types)

    def run(
        self,
        program: VertexProgram,
        *,
        into: str | Sequence[str] | None = None,
        iterations: int | None = None,
        max_iterations: int = MAX_ITERATIONS,
    ) -> Self:
        """Run a `VertexProgram`, as `mrgraph run` does. Its columns become attributes, and its
        totals `facts`."""
        if not isinstance(program, VertexProgram):
            raise UsageError(f"run takes an instance of a VertexProgram, not {program!r}")
        limits, weights = limits_of(iterations, max_iterations), self.edge_attributes.get("weight")
        can_weigh = program.weighted or defines(program, "send") or defines(program, "send_back")
        if can_weigh and weights is not None and kinds.is_number(weights):
            self._weights("weight")
        result, types = self._iterate(self._weighed(), program, limits)
        totals = {name: total for name, total in result.facts.items() if name != "active"}
        joined = self._joined(result.with_facts(**totals), into, types)
        # `result` is called whenever the values are read.
        is_repeatable = randomness.load(plans.dumps(program))[1].is_repeatable
        return joined if is_repeatable else joined.compute()


def _senders(to_dst: Function | None, to_src: Function | None) -> Mapping[str, Function]:
    """The function for each end that sends."""
    given = {"src": to_dst, "dst": to_src}
    if functions := {end: frozen(f) for end, f in given.items() if f is not None}:
        return functions
    raise UsageError("give to_dst, to_src or both: the functions that make messages")
