"""Finding the pages that options name. The driver reads one block of ids at a time."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.arrays import arrow, grouping
from mrgraph.blocks import ids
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
    blocks = ids.block_of(wanted, ids.parse(graph.first_ids[1:], graph.order), graph.order)
    found = np.empty(len(texts), np.int64)
    for block, rows in grouping.split_by(blocks, len(graph.page_blocks)):
        stored, rows = graph.ids(block), np.arange(len(texts))[rows]
        some = arrow.take(wanted, rows)
        after = ids.block_of(some, stored, graph.order)
        same = arrow.to_numpy(pc.equal(arrow.take(stored, (after - 1).clip(0)), some))
        if not same.all():
            page, place = texts[rows[same.argmin()]], int(after[same.argmin()])
            raise _unknown(graph, stored, place, page, option)
        found[rows] = graph.starts[block] + after - 1
    return found.tolist()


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
