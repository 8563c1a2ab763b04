"""A test, without a shuffle, of whether each link has a twin: a link that goes the other way.

A block's balance is the sum of its links' hashes, less that of the same links flipped. In a
symmetric graph the balances cancel, wherever the twins are placed.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, hashing, kinds
from mrgraph.blocks.stored import StoredGraph
from mrgraph.dataflow import Dataset, collect
from mrgraph.runtime.session import Session

#: Floats that were added up in another order differ in their last bits, which do not count.
_NOISY_BITS = 12


def balance(source: np.ndarray, target: np.ndarray, values: np.ndarray | None = None) -> int:
    """The balance of some links. `values` has 64 bits for each, which its twin must have too."""
    a, b = source.astype(np.uint64), target.astype(np.uint64)
    start = np.ones(1, np.uint64) if values is None else hashing.mixed(values)
    forward, back = (hashing.mixed(hashing.mixed(start + x) + y) for x, y in ((a, b), (b, a)))
    return int((forward - back).sum())


def cancel(balances: Iterable[int]) -> bool:
    """Whether these balances are those of a symmetric graph."""
    return sum(balances) % 2**64 == 0


def is_symmetric(session: Session, graph: StoredGraph, names: Sequence[str] = ()) -> bool:
    """Whether each link has a twin with the same values of these attributes. It takes a step."""

    def of_block(block: int) -> int:
        source, target = graph.link_block(block).pairs()
        return balance(source, target, _link_hashes(graph, block, names, np.arange(len(source))))

    return cancel(collect(session, "compare directions", Dataset.of(graph.link_blocks, of_block)))


def one_way(graph: StoredGraph, block: int, twin_loops: bool) -> np.ndarray:
    """The rows of a symmetric graph's link block that stand for its undirected edges: those from
    the smaller page. With `twin_loops`, two equal self-loops are one edge."""
    source, target = graph.link_block(block).pairs()
    wanted = source <= target
    if twin_loops and len(loops := np.flatnonzero(source == target)):
        keys = _link_hashes(graph, block, list(graph.link_columns), loops)
        keys += hashing.mixed(source[loops].astype(np.uint64))
        order = np.argsort(keys, kind="stable")
        repeats = np.arange(len(loops)) - np.searchsorted(keys[order], keys[order])
        wanted[loops[order]] = repeats % 2 == 0
    return np.flatnonzero(wanted)


def _link_hashes(
    graph: StoredGraph, block: int, names: Sequence[str], rows: np.ndarray
) -> np.ndarray:
    """A 64-bit hash of these attributes' values, for each of some links."""
    values = np.zeros(len(rows), np.uint64)
    for name in names:
        values = hashing.mixed(values) + _hashes(
            arrow.take(graph.link_columns[name].read(block), rows)
        )
    return values


def _hashes(column: pa.Array) -> np.ndarray:
    """A 64-bit hash of each value, which is the same in every task."""
    column = kinds.decoded(column)
    if pa.types.is_floating(column.type):
        floats = arrow.to_numpy(column.cast(pa.float64())) + 0.0  # -0.0 is 0.0
        bits = np.where(np.isnan(floats), np.nan, floats).view(np.uint64)
        return (bits + (1 << _NOISY_BITS - 1)) >> _NOISY_BITS
    if pa.types.is_temporal(column.type):
        column = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
    if pa.types.is_integer(column.type):
        numbers = arrow.to_numpy(column.fill_null(0)).astype(np.uint64)
        return hashing.mixed(numbers) + arrow.to_numpy(column.is_null())
    digests = (hashlib.blake2b(repr(cell).encode(), digest_size=8) for cell in column.to_pylist())
    return np.frombuffer(b"".join(digest.digest() for digest in digests), np.uint64)
