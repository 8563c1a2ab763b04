"""Parsing the table of records: each chunk has their ids, and its keys grouped by value."""

from __future__ import annotations

from typing import TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.resolve import chunks, key_values
from mrgraph.algorithms.resolve.chunks import Chunks
from mrgraph.algorithms.resolve.key_values import KeySample
from mrgraph.arrays import arrow
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import ids
from mrgraph.blocks.load.record_tables import InputTable
from mrgraph.errors import InputError
from mrgraph.formats import column_names
from mrgraph.formats.model import Batch
from mrgraph.formats.text import text_arrays
from mrgraph.runtime.session import Session
from mrgraph.terms import flag

_SAMPLED_IDS, _FEW_IDS = 64, 3
_INTEGER = "^[+-]?[0-9]+$"


class About(TypedDict):
    #: One of `ids.ORDERS`, the ids' size in bytes, and some of them as text.
    order: str
    id_bytes: int
    drawn: list[str]
    #: The first few rows whose ids are no integers.
    odd_rows: list[int]
    keys: list[KeySample]


def key_names(table: InputTable) -> tuple[str, ...]:
    assert table.options.records
    return table.options.records.others


def parse(session: Session, table: InputTable) -> Chunks[About]:
    """Chunks with the columns "id", "line", and "keys": a list of `key_values.grouped`."""
    names, null = key_names(table), table.options.null

    def rows_of(batch: Batch, lines_before: int) -> Columns | None:
        if not (rows := chunks.ids_and_lines(batch, lines_before)):
            return None
        held = batch.page_columns
        found = {name: column_names.lookup(held, name) for name in names}
        none = pa.nulls(len(rows["id"]))
        return rows | {"keys": {n: held.get(it or "", none) for n, it in found.items()}}

    def prepare(rows: Columns) -> tuple[Columns, About]:
        given, keys = rows["id"], [key_values.grouped(rows["keys"][name], null) for name in names]
        random = np.random.default_rng(len(given))
        drawn = arrow.take(given, random.choice(len(given), min(len(given), _SAMPLED_IDS), False))
        about = About(
            order=ids.order_of(given),
            id_bytes=given.nbytes,
            drawn=drawn.cast(pa.large_string()).to_pylist(),
            odd_rows=_odd_rows(given),
            keys=[sample for _, sample in keys],
        )
        return rows | {"keys": [groups for groups, _ in keys]}, about

    parsed = chunks.parse(session, "read records", table, rows_of, prepare)
    if not parsed.rows:
        session.monitor.warn("the input has no records, so the result is empty")
    for index, name in enumerate(names if parsed.rows else ()):
        samples = [about["keys"][index] for about in parsed.about]
        key_values.check_types(name, samples, [path for path, _ in parsed.origins])
        if all(sample["type"] == "null" for sample in samples) and table.is_json:
            raise InputError(
                f"{flag('--key')} {name!r} is a top-level field of no record", table.name
            )
        if doubt := key_values.doubt(name, samples):
            session.monitor.warn(doubt)
    if not table.options.id_type and not table.id_type:
        _warn_of_odd_id(session, parsed)
    return parsed


def _odd_rows(given: pa.Array) -> list[int]:
    if pa.types.is_integer(given.type):
        return []
    top = text_arrays.matches(given[: 2 * _FEW_IDS], _INTEGER)
    found = ~(text_arrays.matches(given, _INTEGER) if top.any() else top)
    return np.flatnonzero(found)[: _FEW_IDS + 1].tolist()


def _warn_of_odd_id(session: Session, parsed: Chunks[About]) -> None:
    """A spreadsheet's row of totals or units is read as a record, and makes all ids text."""
    odd = [
        first + row
        for first, it in zip(parsed.bounds, parsed.about, strict=False)
        for row in it["odd_rows"]
    ]
    if 0 < len(odd) <= min(_FEW_IDS, parsed.rows // 3):
        path, line = parsed.place_of(odd[0])
        session.monitor.warn(
            f"{path}, line {line}: this id is no integer, unlike nearly all others; if it is a "
            f"record's, use {flag('--id-type', 'text')}"
        )


def order_of(parsed: Chunks[About], table: InputTable) -> str:
    if table.options.id_type == "text":
        return "text"
    return max((about["order"] for about in parsed.about), key=ids.ORDERS.index, default="integer")
