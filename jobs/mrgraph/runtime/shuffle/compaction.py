"""Compaction: joining a reducer's segments when there are many, with little for each key.

With thousands of blocks, a segment holds one sender's rows, and taking a key's few rows out of
every segment would be work for each pair of blocks. Such fragments are first joined, as many as
memory holds at a time, and written out again by key.
"""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Hashable
from typing import TypedDict

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.runtime.shuffle.outbox import has_objects
from mrgraph.storage import files, mapping, packets

#: Copying a run of this many bytes costs as much as finding it.
_SHORT_BYTES = 16 << 10
_FEW_SEGMENTS = 8
#: Keeps joined text far from the limit of Arrow's 32-bit offsets.
_MOST_BYTES = 256 << 20


class Fragments(TypedDict):
    """A set of fragments of one kind and shape: an entry of a segment's "fragments"."""

    kind: str
    about: str
    #: For each fragment: its record's order and sender, and how many runs it has.
    orders: list[str]
    senders: list[int]
    counts: list[int]
    #: For each run: its key, and where its rows are in `values`.
    keys: np.ndarray
    lengths: np.ndarray
    starts: np.ndarray
    values: columns.Column
    #: The bytes of `values`. Asking Arrow's arrays again would bring their pages back into memory.
    size: int
    #: The packet that `values` is mapped from.
    data: files.Bytes


def compacted(sets: list[Fragments], most: int) -> list[Fragments]:
    """The same runs of rows, with the short ones joined into fewer sets, in about `most` bytes."""
    kept: list[Fragments] = []
    alike: dict[Hashable, list[Fragments]] = defaultdict(list)
    for found in sorted(sets, key=lambda found: found["orders"][0]):
        values, runs = found["values"], len(found["keys"])
        if has_objects(values) or _size(found) > _SHORT_BYTES * runs or runs == 1:
            kept.append(found)
        else:
            alike[found["kind"], found["about"], columns.shape_of(values)].append(found)
    for short in alike.values():
        sizes = grouping.offsets_of([_size(found) for found in short])
        for run in grouping.batches(sizes, min(most // 2, _MOST_BYTES)):
            kept += [_joined(short[run])] if len(short[run]) > _FEW_SEGMENTS else short[run]
    return kept


def _size(found: Fragments) -> int:
    """The bytes of the rows, and of an index to them."""
    return found["size"] + 8 * int(found["lengths"].sum())


def _joined(sets: list[Fragments]) -> Fragments:
    keys = np.concatenate([found["keys"] for found in sets])
    lengths = np.concatenate([found["lengths"] for found in sets])
    parts = []
    for found in sets:
        parts.append(columns.copy(found["values"]))
        mapping.forget(found["data"])
    rows, order = columns.concat(parts), grouping.stable_order(keys)
    parts.clear()
    rows = columns.take(rows, grouping.spans(grouping.offsets_of(lengths)[order], lengths[order]))
    starts = np.empty(len(keys), np.int64)
    starts[order] = grouping.offsets_of(lengths[order])[:-1]
    with tempfile.TemporaryFile() as file:
        file.writelines(packets.encode(rows))
        file.flush()
        data = mapping.view(file.fileno(), 0, file.tell())
    values = packets.decode(data)
    mapping.forget(data)
    return {
        **sets[0],
        "orders": [each for found in sets for each in found["orders"]],
        "senders": [each for found in sets for each in found["senders"]],
        "counts": [each for found in sets for each in found["counts"]],
        "keys": keys,
        "lengths": lengths,
        "starts": starts,
        "values": values,
        "size": sum(found["size"] for found in sets),
        "data": data,
    }
