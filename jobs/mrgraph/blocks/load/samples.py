"""Choosing each page block's range of ids, from a bounded sample of every chunk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, grouping
from mrgraph.blocks import cuts, ids
from mrgraph.blocks.load.chunks import Chunk
from mrgraph.blocks.strategies import Shape

#: A page block's routes take some bytes for each link that enters it. This many weigh one link.
_ENTERING_LINKS = 8
_MIX = np.uint32(0x9E3779B1)


def of_chunk(chunk: Chunk, shape: Shape, size: int) -> dict[str, Any]:
    """Some ids, each with the links "leaving" and "entering", and the "pages", that it stands for.

    A plain chunk does not know its distinct ids. Instead, it gives those whose hash is "below" a
    bound as "drawn". Every chunk draws the same ids, so that pages are not counted twice.
    """
    source, target = chunk["links"]["source"], chunk["links"]["target"]
    ends = [source, target] if shape.undirected else [target if shape.reverse else source]
    totals = {"links": len(source) * len(ends), "order": "integer"}
    if not chunk["plain"]:
        leaving = sum(np.bincount(end, minlength=len(chunk["id"])) for end in ends)
        rows, weights = cuts.sample(np.asarray(leaving), size)
        links = np.asarray(leaving)[rows]
        share = links / (links + cuts.PAGE_WEIGHT)
        return totals | {
            "order": ids.order_of(chunk["id"]),
            "id": arrow.take(chunk["id"], rows),
            "leaving": weights * share,
            "entering": np.zeros(len(rows)),
            "pages": weights * (1 - share),
        }
    count = min(size, len(source))
    # Even steps alone could keep time with a pattern in the file.
    steps = np.arange(count) + np.random.default_rng(len(source)).random(count)
    rows = (steps * (len(source) / max(count, 1))).astype(np.int64).clip(max=len(source) - 1)
    each = np.full(count, len(source) / max(count, 1))
    leaves = [shape.undirected or not shape.reverse, shape.undirected or shape.reverse]
    drawn, below = _drawn([source, target, chunk["id"]], 2 * size)
    return totals | {
        "id": arrow.from_numpy(np.r_[source[rows], target[rows]].astype(np.int64)),
        "leaving": np.r_[each * leaves[0], each * leaves[1]],
        "entering": np.r_[each * leaves[1], each * leaves[0]],
        "pages": np.zeros(2 * count),
        "drawn": drawn,
        "below": below,
    }


def _drawn(arrays: list[np.ndarray], size: int) -> tuple[np.ndarray, int]:
    """The distinct ids whose hashes are below a bound that leaves at most about `size`."""
    below = min(2**32, 2**32 * 4 * size // sum(map(len, arrays)))
    found = [
        part[_hashes(part) <= below - 1]
        for array in arrays
        for part in np.array_split(array, len(array) // 2**17 + 1)
    ]
    drawn = _distinct(np.concatenate(found))
    if len(drawn) > size:
        below = int(np.sort(hashes := _hashes(drawn))[size])
        drawn = drawn[hashes < below]
    return drawn, below


def _distinct(numbers: np.ndarray) -> np.ndarray:
    numbers = np.sort(numbers)
    return numbers[grouping.run_starts(numbers)]


def _hashes(numbers: np.ndarray) -> np.ndarray:
    hashes = numbers.astype(np.uint32) + np.uint32(1)
    hashes *= _MIX
    return hashes


def ranges(
    samples: Sequence[dict[str, Any]], shape: Shape, slots: int, block_links: int, dense: int = 1
) -> dict[str, Any]:
    """The ids' "order", the "partitions", the "firsts" ids of all blocks but block 0, and about
    how many links are "leaving" each block. `dense` links take the room of one."""
    order = max((sample["order"] for sample in samples), key=ids.ORDERS.index)
    parts = list(samples)
    if plain := [sample for sample in samples if "drawn" in sample]:
        below = min(sample["below"] for sample in plain)
        drawn = _distinct(np.concatenate([sample["drawn"] for sample in plain]))
        drawn = drawn[_hashes(drawn) <= below - 1].astype(np.int64)
        none, pages = np.zeros(len(drawn)), np.full(len(drawn), 2**32 / below * cuts.PAGE_WEIGHT)
        parts.append(
            {"id": arrow.from_numpy(drawn), "leaving": none, "entering": none, "pages": pages}
        )
    sampled, codes = ids.encode_sorted([part["id"] for part in parts], order)
    leaving, entering, pages = (
        np.bincount(np.concatenate(codes), np.concatenate([part[name] for part in parts]))
        for name in ("leaving", "entering", "pages")
    )
    for others in (pages, pages + entering / _ENTERING_LINKS):
        weights, most = leaving + dense * others, dense * block_links
        partitions = shape.partitions or cuts.partition_count(weights.sum(), slots, most)
        rows = cuts.choose(weights, partitions)
        starts = np.r_[0, rows]
        if (
            shape.partitions
            or np.add.reduceat(entering, starts).max() <= _ENTERING_LINKS * block_links
        ):
            break
    return {
        "order": order,
        "partitions": partitions,
        "firsts": arrow.take(sampled, rows).cast(pa.large_string()).to_pylist(),
        "leaving": np.round(np.add.reduceat(leaving, starts)).astype(np.int64).tolist(),
        "pages": round(pages.sum() / cuts.PAGE_WEIGHT),
    }
