"""Choosing each page block's range of ids, from a bounded sample of every chunk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.arrays import arrow, grouping
from mrgraph.blocks import cuts, ids
from mrgraph.blocks.load import building
from mrgraph.blocks.load.chunks import Chunk
from mrgraph.blocks.load.summaries import Scan
from mrgraph.blocks.strategies import Shape

#: A page block's routes take some bytes for each in-link. This many in-links cost as one out-link.
_ENTERING_LINKS = 8
_MIX = np.uint32(0x9E3779B1)


class _Weighted(TypedDict):
    """Some ids. Each stands for so many out-links, in-links and pages."""

    id: pa.Array
    leaving: np.ndarray
    entering: np.ndarray
    pages: np.ndarray


class IdSample(_Weighted):
    """A sample of one chunk's ids."""

    links: int
    order: str
    plain: bool
    #: A plain chunk does not know its distinct ids, so it gives those whose hash is below a bound.
    #: Every chunk draws the same ids, so that pages are not counted twice.
    drawn: NotRequired[np.ndarray]
    below: NotRequired[int]


def of_chunk(chunk: Chunk, shape: Shape, size: int) -> IdSample:
    given = building.one_by_one(chunk["links"])
    source, target = given["source"], given["target"]
    ends = [source, target] if shape.undirected else [target if shape.reverse else source]
    total = len(source) * len(ends)
    if not chunk["plain"]:
        leaving = sum(np.bincount(end, minlength=len(chunk["id"])) for end in ends)
        rows, weights = cuts.sample(np.asarray(leaving), size)
        links = np.asarray(leaving)[rows]
        share = links / (links + cuts.PAGE_WEIGHT)
        return {
            "links": total,
            "order": ids.order_of(chunk["id"]),
            "id": arrow.take(chunk["id"], rows),
            "leaving": weights * share,
            "entering": np.zeros(len(rows)),
            "pages": weights * (1 - share),
            "plain": False,
        }
    count = min(size, len(source))
    # Evenly spaced rows could coincide with a periodic pattern in the file.
    steps = np.arange(count) + np.random.default_rng(len(source)).random(count)
    rows = (steps * (len(source) / max(count, 1))).astype(np.int64).clip(max=len(source) - 1)
    each = np.full(count, len(source) / max(count, 1))
    none = np.zeros(count)
    forward = each if shape.undirected or not shape.reverse else none
    backward = each if shape.undirected or shape.reverse else none
    drawn, below = _drawn(
        [chunk["links"]["source"], target, chunk["id"]],
        2 * len(target) + len(chunk["id"]),
        2 * size,
    )
    return {
        "links": total,
        "order": "integer",
        "id": arrow.from_numpy(np.r_[source[rows], target[rows]].astype(np.int64)),
        "leaving": np.r_[forward, backward],
        "entering": np.r_[backward, forward],
        "pages": np.zeros(2 * count),
        "drawn": drawn,
        "below": below,
        "plain": True,
    }


def _drawn(arrays: list[np.ndarray], ends: int, size: int) -> tuple[np.ndarray, int]:
    """The distinct ids whose hashes are below a bound that leaves at most about `size`, of so many
    `ends` of links and listed pages."""
    below = min(2**32, 2**32 * 4 * size // ends)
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
    hashes = numbers.view(np.uint32) * _MIX
    hashes += _MIX
    return hashes


def ranges(
    samples: Sequence[IdSample], shape: Shape, slots: int, block_links: int, dense: int = 1
) -> Scan:
    """The page blocks' ranges of ids, and their sizes. `dense` links take the memory of one."""
    order = max((sample["order"] for sample in samples), key=ids.ORDERS.index)
    parts: list[_Weighted] = list(samples)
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
