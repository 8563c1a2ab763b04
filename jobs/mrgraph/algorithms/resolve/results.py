"""The three tables that `resolve` gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.resolve.keys import most_shared_first
from mrgraph.algorithms.resolve.previous import CHANGES
from mrgraph.arrays import arrow, columns
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.results import Rows
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Saved

#: Up to so many rows, a listing is one part, whose order does not depend on the partitions.
_ONE_PART = 100_000


def of_records(
    records: StoredGraph, id_type: pa.DataType | None, values: Saved[Columns], facts: dict[str, Any]
) -> Rows:
    id_type = id_type or records.id_column.type

    def read(block: int) -> Iterator[Columns]:
        yield {"id": records.ids(block).cast(id_type), **values(block)}

    types = {"id": id_type, "cluster": pa.int64(), "size": pa.int64()}
    return Rows(
        graph=records,
        names=(*types,),
        types=types,
        parts=records.page_blocks,
        read=read,
        facts=facts,
    )


def of_common_keys(records: StoredGraph, saved: Saved[Columns], count: int) -> Rows:
    types = {"key": pa.large_string(), "value": pa.large_string(), "records": pa.int64()}
    return _listing(records, saved, count, types, most_shared_first)


def of_changes(records: StoredGraph, saved: Saved[Columns], count: int) -> Rows:
    def arrange(rows: Columns) -> pa.Table:
        rows = columns.take(rows, np.lexsort((rows["cluster"], rows["previous"], rows["change"])))
        numbers = {it: arrow.from_numpy(rows[it], rows[it] > 0) for it in ("previous", "cluster")}
        return arrow.table(
            rows | numbers | {"change": arrow.take(arrow.texts([*CHANGES]), rows["change"])}
        )

    types = {"change": pa.large_string()} | dict.fromkeys(
        ("previous", "cluster", "records"), pa.int64()
    )
    return _listing(records, saved, count, types, arrange)


def _listing(
    records: StoredGraph,
    saved: Saved[Columns],
    count: int,
    types: dict[str, pa.DataType],
    arrange: Callable[[Columns], pa.Table],
) -> Rows:
    groups = [saved.partitions] if count <= _ONE_PART else [[it] for it in saved.partitions]

    def read(part: int) -> Iterator[Columns]:
        table = arrange(columns.concat([saved(it) for it in groups[part]]))
        yield {name: arrow.whole(table[name]) for name in types}

    parts = range(len(groups) if count else 0)
    return Rows(graph=records, names=(*types,), types=types, parts=parts, read=read, in_order=True)
