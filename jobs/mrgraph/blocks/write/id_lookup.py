"""Looking up the ids of pages that a result holds as values, such as components' labels.

A task that looked them up itself would read a little of every block. With many blocks, each part
of the result asks through the shuffle instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from mrjob.step import MRStep

from mrgraph.arrays import arrow, columns, grouping
from mrgraph.arrays.columns import Column, Lists
from mrgraph.blocks.results import Columns, PageValues, Rows
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished, Session
from mrgraph.storage import packets

#: Up to this many page blocks, reading them all costs less than two more steps.
FEW_BLOCKS = 16
#: Beside the columns that `named` gives, the same with page numbers still in them.
NUMBERS = "\0numbers"

AnyResult = TypeVar("AnyResult", bound=PageValues | Rows)


def named(session: Session, result: AnyResult) -> tuple[AnyResult, list[Finished]]:
    """The result with ids in place of page numbers, if that takes a job, and that job."""
    graph = result.graph
    if len(graph.page_blocks) <= FEW_BLOCKS or not {*result.page_valued} & {*result.names}:
        return result, []
    parts = result.parts if isinstance(result, Rows) else graph.page_blocks
    keys = max(len(graph.page_blocks), max(parts, default=0) + 1)
    labels = ["name pages", "collect names"]
    done = session.run(MRNamePages, parts, labels, reducers=keys, result=result)
    read = _Named(result, done.path("names"))
    reader: Any = read.rows if isinstance(result, Rows) else read
    return replace(result, read=reader, page_valued=()), [done]


class MRNamePages(BlockJob):
    """Saves `names` for each part: the ascending numbers in it, and their ids."""

    NAME = "name pages"

    result: PageValues | Rows

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.ask, reducer=self.answer), MRStep(reducer=self.keep)]

    def ask(self, part: int, _: Record) -> Pairs:
        found, read = [np.empty(0, np.int64)], self.result.read(part)
        for values in [read] if isinstance(read, Mapping) else read:
            _mapped(
                self.result, values, lambda numbers: found.append(grouping.distinct(numbers)[0])
            )
        wanted = grouping.distinct(*found)[0].astype(np.int64)
        wanted = wanted[wanted >= 0]
        yield part, Record({}, "part")
        yield (
            Partitioner.of_sorted(wanted, self.result.graph.bounds),
            Record({"number": wanted}, "asks", [part]),
        )

    def answer(self, block: int, records: list[Record]) -> Pairs:
        graph = self.result.graph
        yield from ((block, record) for record in records if record.kind == "part")
        asked = [record for record in records if record.kind == "asks"]
        ids = graph.ids(block) if asked else None
        for record in asked:
            rows = {**record.values, "id": arrow.take(ids, record["number"] - graph.starts[block])}
            # Parts need not ascend, as the keys of a `Partitioner` must.
            split, rows = Partitioner.by(
                np.repeat(record.senders, record.sizes), int(record.senders.max()) + 1, rows
            )
            yield split, Record(rows, "names")

    def keep(self, part: int, records: list[Record]) -> None:
        none = {
            "number": np.empty(0, np.int64),
            "id": pa.nulls(0, self.result.graph.id_column.type),
        }
        names = [record.values for record in records if record.kind == "names"]
        self.save("names", part, columns.concat([none, *names]))


@dataclass(frozen=True)
class _Named:
    result: PageValues | Rows
    folder: str

    def __call__(self, part: int) -> Columns:
        return next(self.rows(part))

    def rows(self, part: int) -> Iterator[Columns]:
        names, read = packets.load(block_path(self.folder, part)), self.result.read(part)

        def ids_of(numbers: np.ndarray) -> pa.Array:
            wanted, (rows,) = grouping.distinct(numbers)
            places = np.where(wanted < 0, -1, names["number"].searchsorted(wanted))
            return arrow.take(names["id"], places[rows])

        for values in [read] if isinstance(read, Mapping) else read:
            yield {**values, **_mapped(self.result, values, ids_of), NUMBERS: values}


def _mapped(
    result: PageValues | Rows, values: Any, function: Callable[[np.ndarray], Any]
) -> Columns:
    """The page-valued columns, with the function's result for each flat array of numbers."""

    def mapped(column: Column) -> Column:
        if isinstance(column, Lists):
            return Lists(column.offsets, mapped(column.items))
        if isinstance(column, Mapping):
            return {name: mapped(field) for name, field in column.items()}
        if not isinstance(column, np.ndarray):
            return column
        if column.ndim > 1:
            offsets = np.arange(len(column) + 1) * column.shape[1]
            return Lists(offsets, mapped(column.reshape(-1, *column.shape[2:])))
        return function(column)

    return {name: mapped(values[name]) for name in result.page_valued if name in result.names}
