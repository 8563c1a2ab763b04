"""Algorithms' results. Each holds no values, but a function that reads a block of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from mrgraph.arrays.columns import Column, Columns, Lists
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.features import distinct_names
from mrgraph.dataflow import Dataset

if TYPE_CHECKING:
    import pyarrow as pa

#: Arrow's name for a type, or "list" for lists of ids or floats.
DeclaredType = Literal["int32", "int64", "large_string", "list"]


@dataclass(frozen=True, kw_only=True)
class Result:
    graph: StoredGraph
    #: Columns that hold page numbers (-1 for none), or `Lists` of them. They are written as ids.
    page_valued: tuple[str, ...] = ()
    #: For a result that may have no rows: the types of columns that are neither ids nor float64.
    types: dict[str, DeclaredType | pa.DataType] = field(default_factory=dict)
    #: Figures of the whole graph, such as "triangles" or "modularity".
    facts: dict[str, Any] = field(default_factory=dict)
    #: False if a cap stopped the algorithm first.
    converged: bool = True
    iterations: int | None = None
    #: What measures convergence, and its value after each iteration.
    measure: str = ""
    history: list[float] = field(default_factory=list)
    #: Whether a person wants to see the lowest values, as with distances. `--top` ignores it.
    lowest_first: bool = False

    def with_facts(self, **facts: Any) -> Self:
        return replace(self, facts=facts)

    def with_progress_of(self, other: Result) -> Self:
        """This result, with the iterations that led to the other one."""
        return replace(
            self,
            converged=other.converged,
            iterations=other.iterations,
            measure=other.measure,
            history=other.history,
        )

    def type_of(self, name: str) -> pa.DataType:
        """The type that a column is declared to have."""
        import pyarrow as pa

        usual = self.graph.id_column.type if name in self.page_valued else pa.float64()
        if name not in self.types:
            return usual
        if not isinstance(declared := self.types[name], str):
            return declared
        return pa.large_list(usual) if declared == "list" else pa.type_for_alias(declared)

    def to_arrow(self, name: str, column: Column) -> pa.Array:
        import pyarrow as pa

        from mrgraph.arrays import arrow

        if isinstance(column, Lists):
            items = self.to_arrow(name, column.items)
            return pa.LargeListArray.from_arrays(arrow.from_numpy(column.offsets), items)
        if isinstance(column, dict):
            fields = [self.to_arrow(name, part) for part in column.values()]
            return pa.StructArray.from_arrays(fields, list(column))
        if not isinstance(column, np.ndarray):
            return column
        if column.ndim > 1:
            offsets = np.arange(len(column) + 1) * column.shape[1]
            return self.to_arrow(name, Lists(offsets, column.reshape(-1, *column.shape[2:])))
        if name in self.page_valued:
            return self.graph.gather(self.graph.id_column, column)
        return arrow.from_numpy(column)


@dataclass(frozen=True, kw_only=True)
class PageValues(Result):
    """A row per page. `read(block)` runs in a task; the first of its columns ranks the pages."""

    names: tuple[str, ...]
    read: Callable[[int], Columns]
    #: For values that are too wide to hold for a whole block: the same rows, in bounded batches.
    batches: Callable[[int], Iterable[Columns]] | None = None

    def dataset(self) -> Dataset[Columns]:
        return Dataset.of(self.graph.page_blocks, self.read)

    def select(self, *names: str) -> PageValues:
        """The result with only these columns."""

        def read(block: int) -> Columns:
            values = self.read(block)
            return {name: values[name] for name in names}

        return replace(self, names=names, read=read, batches=None)

    def renamed(self, columns: dict[str, str], facts: dict[str, str]) -> PageValues:
        """The result with new names for all its columns and facts."""

        def read(block: int) -> Columns:
            values = self.read(block)
            return {new: values[name] for name, new in columns.items()}

        return replace(
            self,
            names=tuple(columns.values()),
            read=read,
            batches=None,
            page_valued=tuple(columns[name] for name in self.page_valued if name in columns),
            types={columns[name]: kind for name, kind in self.types.items() if name in columns},
            facts={new: self.facts[name] for name, new in facts.items()},
        )


def side_by_side(named: Sequence[tuple[str, PageValues]]) -> PageValues:
    """One result with the columns and facts of several, which come with their algorithms' names."""
    new_columns = distinct_names([(algorithm, result.names) for algorithm, result in named])
    new_facts = distinct_names([(algorithm, result.facts) for algorithm, result in named])
    results = [
        result.renamed(columns, facts)
        for (_, result), columns, facts in zip(named, new_columns, new_facts, strict=True)
    ]
    graph = results[0].graph
    assert all(result.graph.id_column == graph.id_column for result in results)
    capped = [result for result in results if not result.converged]
    counts = [result.iterations for result in capped or results if result.iterations is not None]
    return PageValues(
        graph=graph,
        names=tuple(name for result in results for name in result.names),
        read=lambda block: _merged(result.read(block) for result in results),
        page_valued=tuple(name for result in results for name in result.page_valued),
        types=_merged(result.types for result in results),
        facts=_merged(result.facts for result in results),
        converged=not capped,
        iterations=max(counts, default=None),
    )


def _merged(some: Iterable[dict[str, Any]]) -> dict[str, Any]:
    return {name: value for one in some for name, value in one.items()}


@dataclass(frozen=True, kw_only=True)
class Rows(Result):
    """A table of any rows. `read(part)` runs in a task, and yields them in bounded batches."""

    names: tuple[str, ...]
    parts: Sequence[int]
    read: Callable[[int], Iterable[Columns]]
    #: The column that `--top` ranks by; the last by default. Ties keep the order of the parts.
    ranked_by: str | None = None
    #: The rows' order is the answer, as in a path: `--top` keeps the first, and a table shows all.
    in_order: bool = False

    @classmethod
    def of(cls, graph: StoredGraph, table: Columns) -> Rows:
        """A result from a small table that the driver holds."""

        def read(_: int) -> Iterator[Columns]:
            yield table

        return cls(graph=graph, names=tuple(table), parts=[0], read=read, in_order=True)
