"""Conversions between numpy and Arrow arrays, through their buffers.

pyarrow's own conversions import pandas when it is installed, which costs a task more than its work.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa


def whole(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The array in one piece."""
    if not isinstance(array, pa.ChunkedArray):
        return array
    if array.num_chunks == 0:
        return pa.nulls(0, array.type)
    return array.chunk(0) if array.num_chunks == 1 else pa.concat_arrays(array.chunks)


def to_numpy(array: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Numbers without a copy. Missing numbers become NaN; text and the like become objects."""
    array = whole(array)
    kind = array.type
    if pa.types.is_boolean(kind) and not array.null_count:
        return to_numpy(array.cast(pa.uint8())).view(bool)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        if array.null_count:
            floats = array.cast(pa.float64(), safe=False)
            return to_numpy(floats.fill_null(from_numpy(np.array([np.nan]))[0]))
        letter = (
            "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
        )
        dtype = np.dtype(f"{letter}{kind.byte_width}")
        if not len(array):
            return np.empty(0, dtype)
        return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind):
        return array.to_numpy(zero_copy_only=False)
    return np.fromiter(array.to_pylist(), object, len(array))


def from_numpy(array: np.ndarray, valid: np.ndarray | None = None) -> pa.Array:
    """A one-dimensional array, null where `valid` is False. Text becomes large_string."""
    if hasattr(array, "__arrow_array__") and valid is None:
        return array.__arrow_array__()
    if array.dtype.kind not in "biuf":
        converted = pa.array(array, mask=None if valid is None else ~valid, from_pandas=False)
        return converted.cast(pa.large_string()) if converted.type == pa.string() else converted
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    data = np.packbits(array, bitorder="little") if array.dtype == bool else array
    buffers = [bitmap, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), buffers)


def texts(strings: Sequence[str]) -> pa.Array:
    """A large_string array."""
    encoded = [string.encode() for string in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers)


def text(string: str) -> pa.Scalar:
    """A large_string scalar."""
    return texts([string])[0]


def take(array: pa.Array, rows: np.ndarray) -> pa.Array:
    """The given rows; a negative row gives null."""
    missing = len(rows) and rows.min() < 0
    return array.take(from_numpy(rows, rows >= 0 if missing else None))


def table(columns: dict[str, pa.Array | np.ndarray]) -> pa.Table:
    arrays = [from_numpy(c) if isinstance(c, np.ndarray) else c for c in columns.values()]
    return pa.Table.from_arrays(arrays, names=list(columns))
