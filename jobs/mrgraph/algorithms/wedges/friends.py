"""The friends that any pairs of pages share, from each page's whole list of friends."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mrgraph.algorithms.wedges import list_arrays
from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Lists
from mrgraph.blocks.operators.adjacency_lists import AdjacencyLists, ListBlock


def degrees(friends: AdjacencyLists, pages: np.ndarray) -> np.ndarray:
    """The number of friends of each page."""
    numbers, (rows,) = grouping.distinct(pages)
    found = np.empty(len(numbers), np.int64)
    for block, some in grouping.split_sorted(numbers, friends.bounds):
        firsts, ends = friends.read(block).spans(numbers[some])
        found[some] = ends - firsts
    return found[rows]


def shared(friends: AdjacencyLists, a: np.ndarray, b: np.ndarray) -> Lists:
    """The friends that each page `a` shares with the page `b`, in ascending order. Each must have
    one. The shorter list is looked up in the longer, so a hub's list is never walked."""
    is_shorter = degrees(friends, a) < degrees(friends, b)
    short, long = np.where(is_shorter, a, b), np.where(is_shorter, b, a)
    parts = []
    for block, pairs in _by_block(friends, short):
        friend, counts = block.neighbours(short[pairs])
        parts.append({"pair": np.repeat(pairs, counts), "friend": friend})
    tried = columns.concat(parts)
    is_shared, pages = np.zeros(len(tried["pair"]), bool), long[tried["pair"]]
    for block, rows in _by_block(friends, pages):
        keys = _keys(friends, block, block.pages, block.links["to"])
        wanted = _keys(friends, block, pages[rows], tried["friend"][rows])
        is_shared[rows] = list_arrays.positions(keys, wanted) >= 0
    return Lists.group(tried["pair"][is_shared], tried["friend"][is_shared], len(a))


def _by_block(friends: AdjacencyLists, pages: np.ndarray) -> Iterator[tuple[ListBlock, np.ndarray]]:
    """The blocks that have these pages' lists, each with the positions of its pages."""
    for block, rows in grouping.split_by(
        grouping.range_of(pages, friends.bounds), len(friends.blocks)
    ):
        yield friends.read(block), np.arange(len(pages))[rows]


def _keys(
    friends: AdjacencyLists, block: ListBlock, pages: np.ndarray, to: np.ndarray
) -> np.ndarray:
    return (pages.astype(np.int64) - block.start) * friends.bounds[-1] + to
