"""What tasks do for `Graph.find`: mark what passes its filters, and give its rows attributes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns, grouping, kinds
from mrgraph.blocks.results import Columns, Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.write import id_lookup
from mrgraph.graph import frames
from mrgraph.graph.frames import ENDS, Function, Sheet
from mrgraph.graph.jobs import functions
from mrgraph.graph.jobs.maps_and_filters import Stage


@dataclass(frozen=True)
class Mark:
    """An operation that stores, as `column`, which vertices or edges a name may match. It narrows
    what an earlier one stored."""

    name: str
    function: Function
    #: What the function's columns' names begin with: "a." for a filter of matches, else nothing.
    prefix: str
    on_edges: bool
    drops_rows = False

    @property
    def column(self) -> str:
        return frames.HIDDEN + self.name

    def __call__(self, stage: Stage) -> Stage:
        sheet, rows = stage.edges() if self.on_edges else stage.sheet(), np.arange(stage.size)
        if self.column in sheet.names:
            rows = np.flatnonzero(arrow.to_numpy(sheet[self.column]))
        if len(rows) or not stage.size:
            shown = sheet.select(frames.visible(sheet.names)).take(rows).prefixed(self.prefix)
            rows = rows[functions.chosen_by(self.function, shown)]
        passed = np.zeros(stage.size, bool)
        passed[rows] = True
        return stage.put({self.column: arrow.from_numpy(passed)})


def column_types(
    graph: StoredGraph, names: Sequence[str], vertices: Sequence[str]
) -> dict[str, pa.DataType]:
    """`a.id` and `a.age` for each of the names that is a vertex; `e.src` and so on for an edge."""
    of_vertex = {"id": graph.id_column, **graph.page_columns}
    of_edge = dict.fromkeys(ENDS, graph.id_column) | graph.link_columns
    return {
        f"{name}.{field}": column.type
        for name in names
        for field, column in (of_vertex if name in vertices else of_edge).items()
    }


@dataclass(frozen=True)
class MatchRows:
    """An attribute is read only if something uses it."""

    result: Rows
    vertices: Sequence[str]

    @property
    def parts(self) -> Sequence[int]:
        return self.result.parts

    def sheets(self, part: int) -> Iterator[Sheet]:
        result = self.result
        names = column_types(result.graph, result.names, self.vertices)
        for rows in result.read(part):
            yield Sheet(names, partial(self._read, rows), columns.length(rows))

    def _read(self, rows: Columns, column: str) -> pa.Array:
        graph, (name, _, field) = self.result.graph, column.partition(".")
        if name in self.vertices:
            if field == "id" and id_lookup.NUMBERS in rows:
                return rows[name]
            stored = graph.id_column if field == "id" else graph.page_columns[field]
            return graph.gather(stored, rows.get(id_lookup.NUMBERS, rows)[name])
        if field in ENDS:
            ends = _of_links(graph, rows[name], partial(_ends, graph, field), pa.int64())
            return graph.gather(graph.id_column, arrow.to_numpy(ends.fill_null(-1)))
        stored = graph.link_columns[field]
        return _of_links(
            graph, rows[name], lambda b, at: arrow.take(stored.read(b), at), stored.type
        )


def _of_links(
    graph: StoredGraph,
    numbers: np.ndarray,
    read: Callable[[int, np.ndarray], pa.Array],
    kind: pa.DataType,
) -> pa.Array:
    """A value for each of some links, null for -1. `read` takes a block and positions in it."""
    wanted, (rows,) = grouping.distinct(numbers)
    starts, parts = (
        grouping.offsets_of(graph.link_counts),
        [pa.nulls(int((wanted < 0).sum()), kind)],
    )
    for block, run in grouping.split_sorted(wanted, starts):
        parts.append(read(block, wanted[run] - starts[block]))
    return arrow.take(kinds.concat(parts), rows)


def _ends(graph: StoredGraph, end: str, block: int, positions: np.ndarray) -> pa.Array:
    links = graph.link_block(block)
    if end == "src":
        pages = links.sources[links.offsets.searchsorted(positions, "right") - 1]
    else:
        pages = links.targets[links.target_rows[positions]]
    return arrow.from_numpy(pages.astype(np.int64))
