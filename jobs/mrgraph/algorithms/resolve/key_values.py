"""A key column within one chunk: its distinct values as bytes, and the rows that have each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, grouping, hashing, kinds
from mrgraph.arrays.columns import Columns, Lists
from mrgraph.blocks import ids
from mrgraph.errors import InputError
from mrgraph.formats.text import text_arrays
from mrgraph.terms import flag

HASH_BITS = 32
_NESTED = "lists or records"
_DRAWN = 16


class KeySample(TypedDict):
    #: The rows that have a value, the distinct values, and the bytes of those.
    rows: int
    values: int
    bytes: int
    #: The same for types whose values can be compared with each other.
    type: str
    #: A few of the values.
    drawn: list[str]


def grouped(column: pa.Array, null: Sequence[str]) -> tuple[Columns, KeySample]:
    """A chunk's key column as its "value"s, ordered by their "hash", and the "rows" that have each.
    A value may be listed again if another has the same hash."""
    values = _comparable(column)
    is_usable = text_arrays.present(values) & (text_arrays.sizes(values) > 0)
    if null:
        is_usable &= ~text_arrays.is_among(values, null)
    rows = np.flatnonzero(is_usable).astype(np.int32)
    hashes = hashing.of_bytes(values, rows) >> (64 - HASH_BITS)
    order = grouping.stable_order(hashes)
    rows, hashes = rows[order], hashes[order].astype(np.uint32)
    values = arrow.take(values, rows)
    starts = ids.run_starts(values)
    firsts = np.flatnonzero(starts)
    values = text_arrays.keep(values, starts)
    groups = Lists(np.append(firsts, len(rows)).astype(np.int32), rows)
    about = KeySample(
        rows=len(rows),
        values=len(values),
        bytes=values.nbytes,
        type=_kind(column.type),
        drawn=[it[:30] for it in text_arrays.as_text(values[:_DRAWN]).to_pylist()],
    )
    return {"value": values, "hash": hashes[firsts], "rows": groups}, about


def _comparable(column: pa.Array) -> pa.Array:
    """Bytes that are equal just if the values are. A whole number has the same in any type."""
    column = kinds.decoded(column)
    if pa.types.is_floating(column.type):
        numbers = arrow.to_numpy(column).astype(np.float64)  # with NaN for null
        is_whole = (numbers == np.floor(numbers)) & (abs(numbers) < 2**63)
        whole = arrow.from_numpy(numbers[is_whole].astype(np.int64))
        texts = text_arrays.as_text(text_arrays.null_unless(column, ~np.isnan(numbers)))
        column = text_arrays.patch(texts, is_whole, text_arrays.as_text(whole))
    elif not text_arrays.is_bytes(column.type):
        column = text_arrays.as_text(column)
    return column.cast(pa.large_binary())


def _kind(kind: pa.DataType) -> str:
    kind = kinds.decoded_type(kind)
    if pa.types.is_nested(kind):
        return _NESTED
    is_plain = (
        kinds.is_whole_number(kind)
        or pa.types.is_floating(kind)
        or kind in (pa.string(), kinds.TEXT)
    )
    return "text or numbers" if is_plain or text_arrays.is_bytes(kind) else str(kind)


def doubt(name: str, samples: Sequence[KeySample]) -> str | None:
    """A warning if the key has no value, or if only some of its whole numbers end in `.0`."""
    drawn = [value for sample in samples for value in sample["drawn"]]
    if not drawn:
        return f"no record has a value for {name!r}, so that key joins nothing"
    pointed = next((value for value in drawn if re.fullmatch(r"[0-9]+\.0", value)), None)
    if pointed and any(map(str.isdecimal, drawn)):
        advice = flag("--column-type", f"{name}=integer")
        return f"in the key {name!r}, {pointed!r} differs from {pointed[:-2]!r}, but for {advice}"
    return None


def check_types(name: str, samples: Sequence[KeySample], paths: Sequence[str]) -> None:
    """Raise unless the key's values in all chunks, which are from these files, can be compared."""
    seen = {it["type"]: path for it, path in zip(samples, paths, strict=True) if it["rows"]}
    if path := seen.get(_NESTED):
        raise InputError(f"the key {name!r} holds lists or records, and not single values", path)
    if len(seen) > 1:
        (one, first), (other, path), *_ = seen.items()
        raise InputError(f"the key {name!r} is {other} here, and {one} in {first}", path)
