"""Typed columns of pages and links, which different files may type differently or lack."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from mrgraph.errors import InputError
from mrgraph.terms import flag

if TYPE_CHECKING:
    import pyarrow as pa


def type_to_text(kind: pa.DataType) -> str:
    import pyarrow as pa

    return base64.b64encode(pa.schema([("", kind)]).serialize()).decode()


def type_from_text(text: str) -> pa.DataType:
    import pyarrow as pa

    return pa.ipc.read_schema(pa.py_buffer(base64.b64decode(text))).field(0).type


def types_of(columns: dict[str, pa.Array]) -> dict[str, str]:
    return {name: type_to_text(column.type) for name, column in columns.items()}


def unify(seen: Iterable[dict[str, str]]) -> dict[str, str]:
    """For each column, a type that holds all the types it was seen with; text as a last resort."""
    unified: dict[str, str] = {}
    for types in seen:
        for name, text in types.items():
            if unified.setdefault(name, text) != text:
                from mrgraph.arrays import kinds

                both = map(type_from_text, (unified[name], text))
                unified[name] = type_to_text(kinds.common(*both))
    return unified


def conform(columns: dict[str, pa.Array], types: dict[str, str], rows: int) -> dict[str, pa.Array]:
    """The columns with the given types; all null where one is missing."""
    return {name: _cast(name, columns.get(name), text, rows) for name, text in types.items()}


def _cast(name: str, column: pa.Array | None, type_text: str, rows: int) -> pa.Array:
    import pyarrow as pa

    from mrgraph.arrays import kinds

    kind = type_from_text(type_text)
    if column is None or column.null_count == len(column):
        return pa.nulls(rows, kind)
    if pa.types.is_floating(kind):
        return kinds.cast(column, kind)  # which warns if it rounds
    try:
        return column.cast(kind, safe=pa.types.is_temporal(kind))
    except pa.ArrowException:
        raise InputError(
            f"the column {name!r} is {column.type} in one part, and {kind} in another cannot hold "
            f"it; {flag('--column-type')} gives it one type"
        ) from None


def mixed(seen: Iterable[dict[str, str]], unified: dict[str, str]) -> list[str]:
    """The columns whose common type is text, but which some batches parsed as floats or booleans.
    Those batches have lost the original text: `1.10` became 1.1."""
    found = set()
    for name, text in {pair for types in seen for pair in types.items()} - unified.items():
        own, common = (str(type_from_text(kind)) for kind in (text, unified[name]))
        if own in ("double", "bool") and common == "large_string":
            found.add(name)
    return sorted(found)


def latest(codes: np.ndarray, column: pa.Array, size: int) -> pa.Array:
    """For each code below `size`, the last value that the column gives it, or null."""
    from mrgraph.arrays import arrow

    given = np.flatnonzero(arrow.to_numpy(column.is_valid()))
    rows = np.full(size, -1)
    np.maximum.at(rows, codes[given], given)
    return arrow.take(column, rows)


def ranks(column: pa.Array) -> np.ndarray:
    """Each value's dense rank. Lists and records are ranked by their text."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from mrgraph.arrays import arrow, kinds
    from mrgraph.formats.text import text_arrays

    try:
        return arrow.to_numpy(pc.rank(kinds.decoded(column), tiebreaker="dense"))
    except (pa.ArrowTypeError, pa.ArrowNotImplementedError):
        return ranks(text_arrays.as_text(column))


def count_filled(columns: Iterable[pa.Array]) -> int:
    """How many rows have a value in any of the columns."""
    from mrgraph.arrays import arrow

    present = [arrow.to_numpy(column.is_valid()) for column in columns]
    return int(np.count_nonzero(np.logical_or.reduce(present)))


def weights(column: pa.Array) -> np.ndarray:
    """The weights as float64. A link without a weight weighs 1."""
    from mrgraph.arrays import arrow

    one = arrow.from_numpy(np.ones(1))[0]
    return arrow.to_numpy(column.cast(one.type, safe=False).fill_null(one))


def is_number(column: pa.Array | None) -> bool:
    if column is None:
        return False
    from mrgraph.arrays import kinds

    return kinds.is_number(column.type)
