"""Finding the pages that options name. The driver reads one block of ids at a time."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, grouping
from mrgraph.blocks import ids
from mrgraph.blocks.operators.id_join import could_be_ids
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UnknownPageError
from mrgraph.terms import PAGE

#: How many ids on either side of a typo are compared with it.
_NEARBY = 2000


def numbers(graph: StoredGraph, pages: Iterable[str | int], option: str) -> list[int]:
    """The numbers of the pages with these ids. `option` names what asked, for the error."""
    texts = [str(page) for page in pages]
    if not texts:
        return []
    if not graph.pages:
        raise UnknownPageError(f"{option}: the graph has no {PAGE} {texts[0]!r}")
    try:
        wanted = ids.parse(texts, graph.order)
    except ValueError:
        if len(texts) > 1:  # to name the one at fault
            return [numbers(graph, [text], option)[0] for text in texts]
        message = f"{option}: the graph has no {PAGE} {texts[0]!r}; all its ids are integers"
        raise UnknownPageError(message) from None
    found = np.empty(len(texts), np.int64)
    for block, rows, after, same in _located(graph, wanted):
        if not same.all():
            page, place = texts[rows[same.argmin()]], int(after[same.argmin()])
            raise _unknown(graph, graph.ids(block), place, page, option)
        found[rows] = graph.starts[block] + after - 1
    return found.tolist()


def are_known(graph: StoredGraph, pages: Iterable[str | int]) -> np.ndarray:
    """Whether the graph has each of these ids."""
    texts = [str(page) for page in pages]
    known = np.zeros(len(texts), bool)
    possible = np.flatnonzero(could_be_ids(arrow.texts(texts), graph.order)) if texts else known
    if graph.pages and len(possible):
        wanted = ids.parse([texts[row] for row in possible], graph.order)
        for _, rows, _, same in _located(graph, wanted):
            known[possible[rows]] = same
    return known


def _located(
    graph: StoredGraph, wanted: pa.Array
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """For each block: the rows of the ids in its range, how many of its ids are at most each of
    those, and whether the last of them is that id."""
    blocks = ids.block_of(wanted, ids.parse(graph.first_ids[1:], graph.order), graph.order)
    for block, chosen in grouping.split_by(blocks, len(graph.page_blocks)):
        stored, rows = graph.ids(block), np.arange(len(wanted))[chosen]
        some = arrow.take(wanted, rows)
        after = ids.block_of(some, stored, graph.order)
        yield (
            block,
            rows,
            after,
            arrow.to_numpy(pc.equal(arrow.take(stored, (after - 1).clip(0)), some)),
        )


def _unknown(
    graph: StoredGraph, stored: pa.Array, after: int, page: str, option: str
) -> UnknownPageError:
    """`page` would come before `stored[after]`."""
    message = f"{option}: the graph has no {PAGE} {page!r}"
    close = []
    if graph.order == "text":
        same_letters = pc.equal(pc.utf8_lower(stored), arrow.text(page.lower()))
        close = stored.filter(same_letters).to_pylist()
    nearby = stored[max(after - _NEARBY, 0) : after + _NEARBY].cast(pa.large_string()).to_pylist()
    close = close or difflib.get_close_matches(page, nearby, n=1)
    return UnknownPageError(f"{message}; did you mean {close[0]!r}?" if close else message)
