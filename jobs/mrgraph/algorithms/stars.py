"""The array work of `components`: contracting connections to stars around their smallest pages."""

from __future__ import annotations

import numpy as np

from mrgraph.arrays import grouping
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.pregel import Post

#: One pair in so many usually connects most of what all of them do (Sutton et al., 2018).
_SAMPLE_STEP = 16


def stars(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pages in the pairs (a, b), ascending, and the smallest page that each is connected to."""
    members, (a, b) = grouping.distinct(a, b)
    return members, members[roots(len(members), a, b)]


def distinct_pairs(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of different pages, each once if two page numbers fit in one integer."""
    if not len(a) or max(a.max(), b.max()) >= 2**31:
        return a, b
    keys = np.left_shift(a, 32, dtype=np.int64)
    keys |= b
    keys = keys[a != b]
    keys.sort()
    keys = keys[grouping.run_starts(keys)]
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def stars_of(links: LinkBlock) -> tuple[np.ndarray, np.ndarray]:
    """As `stars`, for a block's links. Each target is first merged into one of its sources, which
    leaves a graph of only the sources: far smaller, and mostly in the CPU's cache."""
    sources, targets, source_rows = links.sources, links.targets, links.source_rows
    merged_into = np.empty(len(targets), source_rows.dtype)
    merged_into[links.target_rows] = source_rows
    places = targets.searchsorted(sources)
    is_target = targets[places.clip(max=len(targets) - 1)] == sources
    both = np.flatnonzero(is_target).astype(source_rows.dtype)
    root = roots(len(sources), source_rows, merged_into.take(links.target_rows))
    root = roots(len(sources), root[both], root[merged_into[places[both]]])[root]

    smallest, target_root = sources.copy(), root[merged_into]
    np.minimum.at(smallest, target_root, targets)
    others = places[~is_target]
    centres = smallest[np.insert(target_root, others, root[~is_target])]
    return np.insert(targets, others, sources[~is_target]), centres


def hooks(members: np.ndarray, centres: np.ndarray, graph: StoredGraph) -> Post:
    """Messages that hook stars together: each member is sent its centre. A centre is sent one
    member of each block, which reaches the rest and keeps a giant component off any one task."""
    outer = members != centres
    members, centres = members[outer], centres[outer]
    starts, cuts = grouping.run_starts(centres), grouping.cuts_of(members, graph.bounds)
    starts[cuts[cuts < len(members)]] = True
    delegates = np.flatnonzero(starts)
    delegates = delegates[grouping.stable_order(centres[delegates])]
    blocks = graph.block_of(members[delegates])
    delegates = delegates[grouping.run_starts(centres[delegates]) | grouping.run_starts(blocks)]
    # Messages that are in the order of their receivers can be partitioned without a sort.
    places = members.searchsorted(to := centres[delegates])
    return Post(np.insert(members, places, to), np.insert(centres, places, members[delegates]))


def roots(count: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For each number below `count`, the smallest that the pairs (a, b) connect it to."""
    root = np.arange(count, dtype=a.dtype)
    for step in (_SAMPLE_STEP, 1) if len(a) > 4 * count else (1,):
        left, right = a[::step], b[::step]
        while len(left):
            left, right = root.take(left), root.take(right)
            apart = np.flatnonzero(left != right)
            left, right = left[apart], right[apart]
            np.minimum.at(root, np.maximum(left, right), np.minimum(left, right))
            while not np.array_equal(further := root.take(root), root):
                root = further
    return root
