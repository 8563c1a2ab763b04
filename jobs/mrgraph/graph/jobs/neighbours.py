"""Lists of each vertex's neighbours or edges."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from mrgraph.arrays import grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.operators.numbered import NumberedColumns
from mrgraph.blocks.results import PageValues
from mrgraph.errors import UsageError
from mrgraph.graph.frames import Frame, Sheet
from mrgraph.graph.jobs import arrow_columns
from mrgraph.graph.jobs.function_programs import Received
from mrgraph.graph.jobs.maps_and_filters import Lookup
from mrgraph.pregel import Lists, Pages, VertexProgram
from mrgraph.runtime.session import Session


def senders(direction: str) -> list[str]:
    """The ends of an edge that send to the other end, for neighbours in this direction."""
    if direction not in ("in", "out", "both"):
        raise UsageError(f"the direction is in, out or both, not {direction!r}")
    return {"in": ["src"], "out": ["dst"], "both": ["src", "dst"]}[direction]


class Neighbours(VertexProgram):
    """Each page's value is the numbers of the pages at the other ends of its links."""

    merge = None

    def __init__(self, direction: str) -> None:
        if len(ends := senders(direction)) == 1:
            setattr(self, "offer" if ends == ["dst"] else "offer_back", None)

    def initial(self, pages: Pages) -> Lists[np.ndarray]:
        return Lists(np.zeros(len(pages) + 1, np.int64), np.empty(0, np.int64))

    def offer(self, pages: Pages) -> np.ndarray:
        return pages.number

    offer_back = offer

    def apply(self, pages: Pages, inbox: Lists[np.ndarray]) -> Lists[np.ndarray]:
        return Lists(inbox.offsets, inbox.items[np.lexsort((inbox.items, inbox.rows))])

    def active(self, pages: Pages) -> bool:
        return pages.iteration == 0


def neighbour_lists(
    session: Session, result: PageValues, into: str, fields: list[str] | None
) -> Lookup:
    """The lists of `Neighbours` as ids; or as records with these attributes beside the id."""
    names, graph = ["id", *(fields or ())], result.graph
    pages = NumberedColumns.of_pages(graph).fetching(
        session, names, graph.page_blocks, lambda block: [result.read(block)["value"].items]
    )

    def lookup(block: int) -> tuple[Sheet, None]:
        numbers = result.read(block)["value"]
        items = {name: pages.get(block, name, numbers.items) for name in names}
        lists = Lists(numbers.offsets, items["id"] if fields is None else items)
        return Sheet.of({into: arrow_columns.to_arrow(lists)}), None

    return lookup


def edge_records(names: list[str], triplets: Frame) -> Columns:
    return {"src": triplets.src.id, "dst": triplets.dst.id, **{n: triplets[n] for n in names}}


def edge_lists(received: Received, into: str, block: int) -> tuple[Sheet, None]:
    """A list of records for every page, from messages whose fields were merged as lists."""
    sheet, rows = received(block)
    lengths = np.zeros(received.result.graph.size(block), np.int64)
    lists = sheet.read()
    if len(rows):
        lengths[rows] = np.diff(lists["src"].offsets)
    items = {n: c if c.type == pa.null() else c.flatten() for n, c in lists.items()}
    return Sheet.of(
        {into: arrow_columns.to_arrow(Lists(grouping.offsets_of(lengths), items))}
    ), None
