"""Running a chain of operations on blocks, in one step.

A mapper runs the operations on vertices, and sends along the routing table just the columns that
operations on edges read. A reducer joins those to its link block, and runs the operations on edges.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.triplets import TripletBlock, triplets
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset
from mrgraph.errors import ColumnNotSentError
from mrgraph.graph.frames import ENDS, Sheet
from mrgraph.graph.jobs.maps_and_filters import BlockVersion, Operation

T = TypeVar("T")
#: (a version of the vertices, "src" or "dst", a column). Version k follows k vertex operations.
Read = tuple[int, str, str]


@dataclass(frozen=True)
class Pipeline:
    graph: StoredGraph
    operations: tuple[Operation, ...] = ()
    reads: tuple[Read, ...] = ()

    @property
    def drops_pages(self) -> bool:
        return any(op.drops_rows and not op.on_edges for op in self.operations)

    @property
    def drops_links(self) -> bool:
        return any(op.drops_rows for op in self.operations)

    @property
    def filters_links(self) -> bool:
        return any(op.drops_rows and op.on_edges for op in self.operations)

    @property
    def touches_links(self) -> bool:
        return any(op.drops_rows or op.on_edges for op in self.operations)

    def pages(self, block: int | None) -> list[BlockVersion]:
        """Each version of a page block."""
        graph = self.graph
        size = 0 if block is None else graph.size(block)
        ids = Sheet.stored({"id": graph.id_column}, block, size)
        versions = [
            BlockVersion(graph, block, Sheet.stored(graph.page_columns, block, size), ids.take)
        ]
        for operation in self.operations:
            if not operation.on_edges:
                versions.append(_apply(operation, versions[-1]))
        return versions

    def links(
        self, pages: Dataset[list[BlockVersion]]
    ) -> Dataset[tuple[BlockVersion, dict[str, np.ndarray]]]:
        """Each link block after the operations, and the fates (see `_to_send`) of its ends. `pages`
        has what the method of that name gives for each page block."""
        sources, targets = (pages.map(partial(self._to_send, end)) for end in ENDS)
        return triplets(self.graph, sources, targets).map(self._with_ends)

    def _to_send(self, end: str, block: int, versions: list[BlockVersion]) -> Columns:
        """For each page of the stored block, what operations read of it at one end of its links."""
        size, sheets = self.graph.size(block), [current.sheet() for current in versions]
        slots = cache(lambda version: _slots(versions[version], size))
        # A function may return other columns in another block, so each row says what it has.
        names = arrow.texts([json.dumps([sheet.names for sheet in sheets])])
        codes = arrow.from_numpy(np.zeros(size, np.int8))
        sent = {"names": pa.DictionaryArray.from_arrays(codes, names)}
        if self.drops_pages:
            # A page's fate is its position after the filters, or minus the version that drops it.
            sent["fate"] = slots(len(versions) - 1).copy()
            for version in reversed(range(1, len(versions))):
                sent["fate"][slots(version) < 0] = -version
        for version, _, name in (read for read in self.reads if read[1] == end):
            sheet = sheets[version]
            column = sheet[name] if name in sheet.names else pa.nulls(sheet.size)
            is_whole = versions[version].rows is None
            sent[f"{version}.{name}"] = column if is_whole else arrow.take(column, slots(version))
        return sent

    def _with_ends(
        self, block: int, ends: TripletBlock[Columns]
    ) -> tuple[BlockVersion, dict[str, np.ndarray]]:
        got, links = {"src": ends.source, "dst": ends.target}, ends.links
        end_rows = cache(lambda end: links.source_rows if end == "src" else links.target_rows)

        def read(version: int, end: str, name: str, rows: np.ndarray | None) -> pa.Array:
            if (version, end, name) not in self.reads:
                raise ColumnNotSentError(version, end, name)
            return arrow.take(got[end][f"{version}.{name}"], columns.take(end_rows(end), rows))

        def alive(version: int, current: BlockVersion) -> BlockVersion:
            left = np.ones(current.size, bool)
            for end, fate in fates.items():
                left &= (fate != -version)[columns.take(end_rows(end), current.rows)]
            return current.keep(np.flatnonzero(left))

        fates = {end: got[end]["fate"] for end in ENDS if self.drops_pages}
        texts = [text for end in ENDS for text in got[end]["names"].dictionary.to_pylist()]
        seen = zip(*map(json.loads, texts), strict=True)
        names = [[name for part in parts for name in part] for parts in seen]
        return self._walk(block, names, read, alive), fates

    def tried(
        self, use: Callable[[BlockVersion], Any] | None = None
    ) -> tuple[Pipeline, BlockVersion, BlockVersion]:
        """A dry run on no rows, which calls `use` on the edges. It returns a pipeline that sends
        what was read, and the vertices and edges that came out. A missed read costs a retry in
        `run`."""
        versions = self.pages(None)
        sheets = [current.sheet() for current in versions]
        reads = set(self.reads)

        def read(version: int, end: str, name: str, rows: Any) -> pa.Array:
            reads.add((version, end, name))
            return sheets[version][name]

        edges = self._walk(
            None, [sheet.names for sheet in sheets], read, lambda _, current: current
        )
        if use:
            with contextlib.suppress(Exception):
                use(edges)
        return replace(self, reads=tuple(sorted(reads))), versions[-1], edges

    def run(self, launch: Callable[[Pipeline], T]) -> T:
        """`launch`'s result, after as many tries as it takes to send every column that is read."""
        pipeline = self
        while True:
            try:
                return launch(pipeline)
            except ColumnNotSentError as missing:
                if missing.args in pipeline.reads:
                    raise
                pipeline = replace(pipeline, reads=(*pipeline.reads, missing.args))

    def _walk(
        self,
        block: int | None,
        names: list[list[str]],
        read: Callable[..., pa.Array],
        alive: Callable[[int, BlockVersion], BlockVersion],
    ) -> BlockVersion:
        size = 0 if block is None else self.graph.link_counts[block]

        def ends(version: int, rows: np.ndarray | None) -> Sheet:
            count = size if rows is None else len(rows)
            source, target = (
                Sheet(names[version], partial(read, version, end, rows=rows), count).prefixed(
                    end + "."
                )
                for end in ENDS
            )
            return source | target

        stored = Sheet.stored(self.graph.link_columns, block, size)
        current = BlockVersion(self.graph, block, stored, partial(ends, 0))
        for version, operation in self._versions():
            if operation.on_edges:
                current = _apply(operation, current)
                continue
            current = replace(current, structure=partial(ends, version))
            if operation.drops_rows:
                current = alive(version, current)
        return current

    def _versions(self) -> Iterator[tuple[int, Operation]]:
        version = 0
        for operation in self.operations:
            if not operation.on_edges:
                version += 1
            yield version, operation


def _apply(operation: Operation, current: BlockVersion) -> BlockVersion:
    try:
        return operation(current)
    except Exception:
        if current.size:
            raise
        return current  # a function need not work on no rows


def _slots(current: BlockVersion, size: int) -> np.ndarray:
    """For each page of the stored block, its row in this version, or -1."""
    slots = np.full(size, -1, np.int32)
    slots[current.positions] = np.arange(current.size, dtype=np.int32)
    return slots
