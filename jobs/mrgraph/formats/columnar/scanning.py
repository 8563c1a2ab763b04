"""Reading a split of a columnar file in a task: only the columns and row groups that are needed."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from mrgraph.formats import link_filter, partitioned, registry
from mrgraph.formats.columnar import cells
from mrgraph.formats.columnar.interface import ColumnarFile
from mrgraph.formats.layout import Split
from mrgraph.formats.model import Batch
from mrgraph.formats.sql.pruning import Bounds
from mrgraph.formats.text import batches

_BATCH_ROWS = 1 << 18
#: The memory that is allowed for parsing a row, which is enough for two long URLs.
_ROW_BYTES = 1000


@contextlib.contextmanager
def opened(split: Split) -> Iterator[ColumnarFile]:
    """The split's file. That of a lake table has the table's columns, whatever it stores."""
    with registry.module(split.layout.format).opened(split.path) as file:
        if not split.table:
            yield file
            return
        from mrgraph.formats.lake.view import TableView

        yield TableView(file, split.table)


def wanted_groups(split: Split, file: ColumnarFile) -> np.ndarray:
    """Which of the file's row groups may have a row that passes the split's filter."""
    if not split.filter:
        return np.ones(len(file.groups), bool)

    def bounds(place: int | str) -> Bounds | None:
        return file.bounds(file.schema[place].name) if isinstance(place, int) else None

    return link_filter.may_pass(split, len(file.groups), bounds)


def read(split: Split) -> Iterator[Batch]:
    chosen = split.layout.columns
    filtered = split.filter.places.values() if split.filter else ()
    used = {*chosen[:4], *(index for index, _ in chosen.attributes), *filtered}
    deleted = None
    if split.table and split.table.deletes:
        from mrgraph.formats.lake import deletes

        deleted = deletes.positions(split.table)
    with opened(split) as file:
        stored = file.schema.names
        names = {index: name for index, name in enumerate(stored) if index in used}
        folders = [it for it in enumerate(split.layout.folders, len(stored)) if it[0] in used]
        first = split.start
        for rows in _rows(file, split, list(names.values())):
            if isinstance(rows, int):
                batch = batches.empty(rows)
            else:
                held = {index: cells.plain(rows[name]) for index, name in names.items()}
                held |= {at: partitioned.column(split, name, len(rows)) for at, name in folders}
                # A filter must know that a float is narrow, to find 0.1 in it.
                narrow = {at: rows[it] for at, it in names.items() if rows[it].type == pa.float32()}
                batch = _batch(held, narrow, split, _live(first, len(rows), deleted))
            first += batch.lines
            yield batch


def _rows(file: ColumnarFile, split: Split, names: list[str]) -> Iterator[pa.RecordBatch | int]:
    """The split's record batches, and in their place the number of rows that are skipped. There is
    at least one batch, so a file without rows still has its columns."""
    groups = range(len(file.groups)) if split.row_groups is None else split.row_groups
    may_pass, is_empty = wanted_groups(split, file), True
    for is_read, run in itertools.groupby(groups, may_pass.__getitem__):
        if not is_read:
            yield sum(file.groups[group].rows for group in run)
            continue
        for rows in file.read([*run], names, min(_BATCH_ROWS, split.memory // _ROW_BYTES)):
            is_empty = False
            yield rows
    if is_empty:
        yield pa.record_batch({name: pa.nulls(0, file.schema.field(name).type) for name in names})


def _live(first: int, count: int, deleted: np.ndarray | None) -> np.ndarray:
    """Which of `count` rows from the position `first` are not among the sorted `deleted`."""
    live = np.ones(count, bool)
    if deleted is not None:
        live[deleted[slice(*deleted.searchsorted([first, first + count]))] - first] = False
    return live


def _batch(
    held: dict[int, pa.Array], narrow: dict[int, pa.Array], split: Split, live: np.ndarray
) -> Batch:
    if not split.filter:
        return cells.batch_of(held, split, live, [])
    outcome = link_filter.evaluate(split, len(live), held | narrow)
    misfits = [misfit._replace(rows=misfit.rows & live) for misfit in outcome.misfits]
    return cells.batch_of(held, split, live & outcome.passes, misfits)
