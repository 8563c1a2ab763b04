"""The work that a phase of the commonest jobs is expected to take on a cluster, in seconds on one
core. It includes reading, writing and shuffling. Only the number of tasks depends on it."""

from __future__ import annotations

from collections.abc import Sequence

from mrgraph.blocks.stored import StoredGraph

_FILE_SECONDS, _BYTE_SECONDS = 0.03, 20e-9
#: For each link or page.
_NUMBERING_SECONDS, _PLACING_SECONDS, _PASS_SECONDS = 300e-9, 150e-9, 25e-9


def of_parsing(sizes: Sequence[int]) -> list[float]:
    """For each split, given its bytes."""
    return [_FILE_SECONDS + _BYTE_SECONDS * size for size in sizes]


def of_numbering(links: Sequence[int], pages: int) -> list[float]:
    return [_NUMBERING_SECONDS * (sum(links) + pages)]


def of_placing(links: Sequence[int], pages: int) -> list[float]:
    return [_PLACING_SECONDS * (sum(links) + pages)]


def of_a_pass(graph: StoredGraph) -> list[float]:
    """For each page block, one number sent along each of its links."""
    sizes = (graph.out_links[block] + graph.size(block) for block in graph.page_blocks)
    return [_PASS_SECONDS * size for size in sizes]
