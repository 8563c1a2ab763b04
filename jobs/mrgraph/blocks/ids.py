"""Page ids: their order, and local codes for them. A page's number is its rank in that order."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, grouping

#: From narrowest to widest. "integer" ids are stored as int64. "numeric" ones are integers that
#: must stay text, such as `007` or 2**64 - 1.
ORDERS = ("integer", "numeric", "text")
_INTEGER = "^[+-]?[0-9]{1,70}$"


def order_of(ids: pa.Array) -> str:
    if pa.types.is_integer(ids.type):
        return "integer"
    if not re.match(_INTEGER, ids[0].as_py()):
        return "text"
    return "numeric" if pc.all(pc.match_substring_regex(ids, _INTEGER)).as_py() else "text"


def type_for(order: str) -> pa.DataType:
    return pa.int64() if order == "integer" else pa.large_string()


def parse(texts: Sequence[str], order: str) -> pa.Array:
    """Ids from their text. ValueError if one cannot be an id in a graph of this order."""
    if order != "text" and not all(re.fullmatch(_INTEGER, text) for text in texts):
        raise ValueError("not an integer")
    if order != "integer":
        return arrow.texts(texts)
    if any(str(int(text)) != text or not -(2**63) <= int(text) < 2**63 for text in texts):
        raise ValueError("not a plain 64-bit integer")
    return arrow.from_numpy(np.array([int(text) for text in texts], np.int64))


def sort_keys(ids: pa.Array, order: str) -> pa.Array:
    """Values whose plain order is that of the ids."""
    if order != "numeric":
        return ids
    # Shifted to a fixed width, numbers sort as text. The appended id tells `007` from `7`.
    shift = arrow.texts([str(2 * 10**70)]).cast(pa.decimal256(71, 0))[0]
    shifted = pc.add(ids.cast(pa.decimal256(70, 0)), shift).cast(pa.large_string())
    return pc.binary_join_element_wise(shifted, ids, arrow.text(""))


def run_starts(ids: pa.Array) -> np.ndarray:
    """Whether each id differs from the one before it."""
    if pa.types.is_integer(ids.type):
        return grouping.run_starts(arrow.to_numpy(ids))
    starts = np.ones(len(ids), bool)
    starts[1:] = arrow.to_numpy(pc.not_equal(ids[1:], ids[:-1]))
    return starts


def encode(arrays: Sequence[pa.Array]) -> tuple[pa.Array, list[np.ndarray]]:
    """The distinct ids in the arrays, and each array as positions among them."""
    if all(pa.types.is_integer(array.type) for array in arrays if len(array)):
        signed = (a if a.type == pa.int32() else a.cast(pa.int64()) for a in arrays)
        ids, codes = grouping.distinct(*map(arrow.to_numpy, signed))
        return arrow.from_numpy(ids.astype(np.int64, copy=False)), codes
    filled = [array.cast(pa.large_string()) for array in arrays if len(array)]
    encoded = pa.chunked_array(filled).dictionary_encode()
    indices = iter(arrow.to_numpy(chunk.indices) for chunk in encoded.chunks)
    codes = [next(indices) if len(array) else np.empty(0, np.int32) for array in arrays]
    return encoded.chunk(encoded.num_chunks - 1).dictionary, codes


def encode_sorted(arrays: Sequence[pa.Array], order: str) -> tuple[pa.Array, list[np.ndarray]]:
    """As `encode`, with the distinct ids in order."""
    if order == "integer":
        return encode(arrays)
    ids, codes = encode([array.cast(type_for(order)) for array in arrays])
    ranked = arrow.to_numpy(pc.sort_indices(sort_keys(ids, order))).astype(np.int64)
    rank = np.empty(len(ids), np.int32)
    rank[ranked] = np.arange(len(ids))
    return arrow.take(ids, ranked), [rank[code] for code in codes]


def block_of(ids: pa.Array, firsts: pa.Array, order: str) -> np.ndarray:
    """The block of each id, given the first id of every block but block 0."""
    if order == "integer":
        return np.searchsorted(arrow.to_numpy(firsts), arrow.to_numpy(ids), side="right")
    keys, bounds = sort_keys(ids, order), sort_keys(firsts, order)
    block = np.zeros(len(ids), np.int64)
    for bit in reversed(range(len(bounds).bit_length())):  # a binary search for all ids at once
        further = np.minimum(block + (1 << bit), len(bounds))
        reached = arrow.to_numpy(pc.greater_equal(keys, arrow.take(bounds, further - 1)))
        block = np.where(reached, further, block)
    return block
