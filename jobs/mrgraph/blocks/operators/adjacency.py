"""An undirected copy of a graph, in which one link block has all the links of a page.

A loaded graph's page blocks are sized by their out-links, so the pages are cut again, by the ends
of links that they have. Only a hub that outgrows a block is still split, and it has a page block
to itself. The cuts depend on the graph and on the size of a block, and not on the earlier blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.blocks import ranges
from mrgraph.blocks.load import placing, reshape
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.blocks.strategies import Shape
from mrgraph.dataflow import Dataset, Sink, run
from mrgraph.runtime.session import Session

#: Tasks report ranges that are this many times smaller than a block, and the driver joins them.
_FINER = 8
#: A range's first page, its ends of links, and whether it is a hub.
_Range = tuple[int, int, bool]


def undirected(
    session: Session, graph: StoredGraph, size: int, simple: bool = False, self_loops: bool = True
) -> StoredGraph:
    """The copy, without ids and attributes, in blocks of about `size` links and pages."""
    if 2 * graph.links + graph.pages <= size:
        pages = _with_starts(graph, [0, graph.pages], [2 * graph.links], size)
    else:
        pages = run(session, "cut pages", cut(graph, link_ends(graph), size))
    read = partial(plain_links, graph, self_loops)
    return place(session, pages, read, graph.link_blocks, {}, simple)


def plain_links(graph: StoredGraph, self_loops: bool, block: int) -> placing.Links:
    """A link block's links without their attributes, and perhaps without `self_loops`."""
    links = reshape.read_links(replace(graph, link_columns={}), block)
    if self_loops or not graph.counts["self_loops"]:
        return links
    return columns.take(links, np.flatnonzero(links["source"] != links["target"]))


def link_ends(graph: StoredGraph) -> Dataset[np.ndarray]:
    """For each page, the number of its links in and out."""
    degrees = Dataset.of(graph.page_blocks, graph.degrees)
    return degrees.map(lambda _, degree: degree["out_degree"] + degree["in_degree"])


def cut(graph: StoredGraph, ends: Dataset[np.ndarray], size: int) -> Sink[StoredGraph]:
    """The graph's pages in new blocks, for `place`. Each page will have so many `ends` of links."""
    # Counting from the graph's first page makes the cuts the same for any earlier blocks.
    earlier = grouping.offsets_of(np.add(graph.out_links, graph.in_links)) + graph.bounds
    step = max(size // _FINER, 1)

    def small_ranges(_: str, block: int, own: np.ndarray) -> list[_Range]:
        is_hub = own > size // 2
        is_first = grouping.run_starts((earlier[block] + grouping.offsets_of(own + 1)[:-1]) // step)
        firsts = np.flatnonzero(is_first | is_hub | np.roll(is_hub, 1))
        counts = np.add.reduceat(own, firsts)
        return list(zip(firsts + graph.starts[block], counts, is_hub[firsts], strict=True))

    def join(_: str, found: dict[int, list[_Range]]) -> StoredGraph:
        firsts, counts, is_hub = np.array([it for own in found.values() for it in own]).T
        is_first = grouping.run_starts(
            (grouping.offsets_of(counts)[:-1] + firsts) // (_FINER * step)
        )
        kept = np.flatnonzero(is_first | is_hub | np.roll(is_hub, 1))
        starts = [*firsts[kept].tolist(), graph.pages]
        return _with_starts(graph, starts, np.add.reduceat(counts, kept).tolist(), size)

    return Sink(ends, small_ranges, join, writes_files=False)


def _with_starts(graph: StoredGraph, starts: list[int], ends: list[int], size: int) -> StoredGraph:
    """With so few `partitions`, placement splits only a block that has over twice the `size`."""
    return StoredGraph(
        starts=starts,
        first_ids=[""] * len(ends),
        order=graph.order,
        ids_folder="",
        page_columns={},
        out_links=ends,
        in_links=[0] * len(ends),
        partitions=max(sum(ends) // size, 1),
    )


def place(
    session: Session,
    pages: StoredGraph,
    read: Callable[[int], placing.Links],
    parts: Iterable[int],
    link_types: dict[str, str],
    simple: bool = False,
) -> StoredGraph:
    """The `pages` from `cut`, with each of the links that tasks `read` stored both ways."""
    shape = Shape(undirected=True, simple=simple)
    return placing.place(session, pages, read, parts, link_types, shape)


def is_split(graph: StoredGraph, links: LinkBlock) -> bool:
    """Whether other link blocks have links of the same sources, as those of a hub do."""
    return len(graph.own_links(int(graph.block_of(links.sources[:1])[0]))) != 1


def places(pages: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """For an array that has a row for each of the ascending `neighbours`, and then one for each of
    the `pages`: each page's first row. A change there is seen by the pages that link to it."""
    found = neighbours.searchsorted(pages).clip(max=len(neighbours) - 1)
    return np.where(neighbours[found] == pages, found, len(neighbours) + np.arange(len(pages)))


def in_blocks_of(graph: StoredGraph, values: PageValues) -> PageValues:
    """The same values, read by the page blocks of another graph that has the same pages."""
    if values.graph.starts == graph.starts:
        return replace(values, graph=graph)
    read = partial(ranges.read_range, values.graph, values.read, graph.starts)
    return replace(values, graph=graph, read=read)
