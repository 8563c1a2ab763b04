"""Tables as the load job's sources."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, kinds
from mrgraph.blocks.load.checked import Source
from mrgraph.errors import InputError
from mrgraph.formats import asked_types, reading
from mrgraph.formats.model import BadLine, Batch, Places, ReadOptions
from mrgraph.formats.text import batches, text_arrays
from mrgraph.graph import frames
from mrgraph.graph.jobs.queries import EdgeRows, Query
from mrgraph.graph.jobs.sql_filters import SqlFilter


@dataclass(frozen=True)
class TableSource:
    """One part of a table of edges (two `keys`) or of vertices (one). A row counts as a line."""

    path: str
    query: Query
    part: int
    continues: bool
    keys: tuple[str, ...]
    #: An attribute to give every row.
    marker: str | None
    options: ReadOptions

    def batches(self) -> Iterator[Batch]:
        assert not isinstance(self.query.rows, EdgeRows)
        for whole in self.query.rows.sheets(self.part):
            sheet, _ = self.query.passing(whole)
            if whole.size and not sheet.size:
                continue
            wanted = np.ones(sheet.size, bool)
            if self.options.where and len(self.keys) == 2:
                wanted = SqlFilter(self.options.where)(frames.Frame(sheet))
            yield self._batch(sheet.read(), wanted)

    def _batch(self, held: dict[str, pa.Array], wanted: np.ndarray) -> Batch:
        options, given, nothing = self.options, dict(held), pa.nulls(0, pa.int64())
        size = len(wanted)
        ids = [held.pop(key) for key in self.keys]
        if len(ids) == 2 and options.weight_column:
            held = _with_weight(held, options.weight_column)
        for name in held:
            if frames.is_structure(name, len(ids) == 2) and not options.records:
                raise InputError(f"an attribute cannot be called {name!r}; rename it")

        def shown(row: int) -> str:
            return "\t".join(str(column[row].as_py()) for column in given.values())

        ids = list(map(as_ids, ids))
        is_text = any(column.type == kinds.TEXT for column in ids)
        if is_text or "" in options.null:
            ids = [column.cast(kinds.TEXT) for column in ids]
        if "" in options.null:
            ids = [text_arrays.or_else(column, "") for column in ids]
        rows = np.arange(size)
        if len(ids) == 1:
            if self.marker:
                held[self.marker] = arrow.from_numpy(np.ones(size, bool))
            batch = Batch(nothing, nothing, {}, ids[0], held, size)
            batch.places = Places(rows[:0], rows, shown)
        else:
            batch = Batch(ids[0], ids[1], held, lines=size, places=Places(rows, rows[:0], shown))
        self._keep_good_rows(batch, ids, wanted, shown)
        has_sides = options.bipartite and len(ids) == 2
        reading.apply_options(batch, options, (self.keys[0], self.keys[1]) if has_sides else None)
        if options.null and not options.id_type and not has_sides:  # ids keep the table's type
            asked_types.finish_ids(batch, "text" if is_text else "integer")
        return batch

    def _keep_good_rows(
        self, batch: Batch, ids: list[pa.Array], wanted: np.ndarray, shown: Callable[[int], str]
    ) -> None:
        """Keep the wanted rows. One of those without an id is a bad line."""
        good = wanted.copy()
        for key, column in zip(self.keys, ids, strict=True):
            missing = np.flatnonzero(good & ~text_arrays.present(column))
            good[missing] = False
            for row in missing[: None if self.options.skip_bad_lines else 1].tolist():
                batch.bad.append(BadLine(row, f"{key!r} is missing", shown(row)))
        batches.keep_rows(batch, links=good if len(ids) == 2 else None, pages=good)


def of_table(
    label: str,
    query: Query,
    keys: tuple[str, ...],
    marker: str | None = None,
    options: ReadOptions | None = None,
) -> list[Source]:
    assert not isinstance(query.rows, EdgeRows)
    return [
        TableSource(label, query, part, index > 0, keys, marker, options or ReadOptions())
        for index, part in enumerate(query.rows.parts)
    ]


def _with_weight(held: dict[str, pa.Array], name: str) -> dict[str, pa.Array]:
    """The columns, with this one as "weight"; another of that name gets an underscore."""
    weights = held.pop(name)
    return {"weight": weights} | {"weight_" if n == "weight" else n: c for n, c in held.items()}


def as_ids(column: pa.Array) -> pa.Array:
    """int64 or text. Whole floats count as integers: pandas makes those of integers with gaps."""
    column = kinds.decoded(column)
    if column.type == kinds.TEXT:
        return column
    if not kinds.is_number(column.type) and column.type != pa.null():
        raise InputError(f"ids are integers or text, not {column.type}")
    if (
        pa.types.is_floating(column.type)
        and (abs(arrow.to_numpy(column.drop_null())) > 2**53).any()
    ):
        raise InputError("ids this large are not exact as floats; give them as integers or text")
    try:
        return column.cast(pa.int64())
    except pa.ArrowInvalid as error:
        raise InputError(f"ids are 64-bit integers or text: {error}") from None
