"""Numbering groups in the order of their labels, just as pages are in that of their ids.

Each page block's distinct labels go to the blocks of their ranges, which sort them and send their
numbers back. So labels are compared exactly, and a huge group costs one row from each block.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pyarrow as pa

from mrgraph.algorithms.groups.labels import Labels, stored_type, with_nulls
from mrgraph.arrays import arrow, grouping, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes, cuts, ids
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredColumn, StoredGraph, stored_columns
from mrgraph.dataflow import Dataset, Routed, Saved, run
from mrgraph.errors import InputError
from mrgraph.formats.text import text_arrays
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGE, PAGES

_SAMPLES_PER_BLOCK = 64


@dataclass(frozen=True)
class Groups:
    #: The column "group": each page's group by its number, or -1.
    of_pages: PageValues
    #: A page for each group, with the attribute "size", and no links. Its id is the label, as text
    #: unless that is an integer.
    as_pages: StoredGraph
    #: The labels in their own type, in the blocks of `as_pages`.
    labels: StoredColumn


class _Survey(TypedDict):
    """What the driver learns of a page block's labels."""

    sample: list[str]
    weights: list[float]
    #: The narrowest of `ids.ORDERS` that fits them.
    order: str
    unlabelled: int
    #: The id of a page without a label.
    example: str | None


def number(session: Session, labels: Labels, warns: bool = True) -> Groups:
    """The groups that the labels give. `warns` is whether to warn of pages without a label."""
    graph, kind = labels.graph, stored_type(labels.type)
    encoded = Dataset.of(graph.page_blocks, labels.read).map(lambda _, it: _encoded(it))
    saved, surveys = run(
        session,
        "find labels",
        encoded.save(),
        encoded.summarize(lambda block, it: _survey(labels, block, it)),
    )
    if (warning := _of_unlabelled(labels, list(surveys.values()))) and warns:
        session.monitor.warn(warning)
    filled = [survey for survey in surveys.values() if survey["sample"]]
    narrowest = "integer" if _fits_ids(kind) else "text"
    order = max((survey["order"] for survey in filled), key=ids.ORDERS.index, default=narrowest)
    firsts = _cuts(filled, order, len(graph.page_blocks))
    of_pages, as_pages = _numbered(session, graph, saved, order, firsts)
    saved.release(session)
    own = StoredColumn(as_pages.ids_folder, "label", attributes.type_to_text(kind))
    return Groups(of_pages, as_pages, as_pages.id_column if _is_id_type(kind) else own)


def _fits_ids(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) and kind != pa.uint64()


def _is_id_type(kind: pa.DataType) -> bool:
    return kind in (pa.int64(), kinds.TEXT)


def _encoded(labels: pa.Array) -> Columns:
    """The "distinct" labels as ids, with their sizes; and each page's "row" among those, or -1."""
    labels = with_nulls(labels)
    has_label = text_arrays.present(labels)
    given = text_arrays.keep(labels, has_label)
    as_ids = given.cast(pa.int64()) if _fits_ids(given.type) else text_arrays.as_text(given)
    distinct, (codes,) = ids.encode([as_ids])
    rows = np.full(len(labels), -1, np.int32)
    rows[has_label] = codes
    found = {"id": distinct, "size": np.bincount(codes)}
    if not _is_id_type(given.type):
        found["label"] = attributes.latest(codes, given, len(distinct))
    return {"distinct": found, "row": rows}


def _survey(labels: Labels, block: int, encoded: Columns) -> _Survey:
    distinct, rows = encoded["distinct"]["id"], encoded["row"]
    out_links = np.bincount(rows + 1, labels.graph.degrees(block)["out_degree"])[1:]
    drawn, weights = cuts.sample(out_links, _SAMPLES_PER_BLOCK)
    if labels.is_untyped and len(distinct) and distinct.type == kinds.TEXT:
        distinct = text_arrays.as_ids(distinct)
    missing = np.flatnonzero(rows < 0)
    return {
        "sample": arrow.take(distinct, drawn).cast(kinds.TEXT).to_pylist(),
        "weights": weights.tolist(),
        "order": ids.order_of(distinct) if len(distinct) else ids.ORDERS[0],
        "unlabelled": len(missing),
        "example": str(labels.graph.ids(block)[missing[0]].as_py()) if len(missing) else None,
    }


def _of_unlabelled(labels: Labels, surveys: list[_Survey]) -> str | None:
    """A warning if some pages have no label. It is an error if none has one."""
    if not (count := sum(survey["unlabelled"] for survey in surveys)):
        return None
    pages, example = labels.graph.pages, next(it["example"] for it in surveys if it["unlabelled"])
    if count == pages:
        raise InputError(f"no {PAGE} has a {labels.noun}; the first is {example!r}")
    return (
        f"there is no {labels.noun}, and so no group, for {count:,} of {pages:,} {PAGES}, such as "
        f"{example!r}"
    )


def _cuts(surveys: list[_Survey], order: str, blocks: int) -> pa.Array:
    """The first label of each block but block 0. Blocks get about as many groups and links."""
    sample = ids.parse([text for survey in surveys for text in survey["sample"]], order)
    if not surveys:
        return sample
    ordered, (rows,) = ids.encode_sorted([sample], order)
    weights = np.bincount(rows, [weight for survey in surveys for weight in survey["weights"]])
    return arrow.take(ordered, cuts.choose(weights, blocks))


def _numbered(
    session: Session, graph: StoredGraph, encoded: Saved[Columns], order: str, firsts: pa.Array
) -> tuple[PageValues, StoredGraph]:
    """`Groups.of_pages` and `Groups.as_pages`."""
    count = len(firsts) + 1

    def to_ranges(block: int, own: Columns) -> Iterator[Routed[Columns]]:
        if size := len(own["distinct"]["id"]):
            rows = own["distinct"] | {"id": own["distinct"]["id"].cast(ids.type_for(order))}
            rows |= {"sender": np.full(size, block, np.int32)}
            rows |= {"row": np.arange(size, dtype=np.int32)}
            yield Partitioner.by(ids.block_of(rows["id"], firsts, order), count, rows)

    def sort(block: int, rows: Columns) -> tuple[Columns, Routed[Columns]]:
        """The block's groups, and the answers for the page blocks."""
        ordered, (positions,) = ids.encode_sorted([rows["id"]], order)
        sizes = np.bincount(positions, rows["size"]).astype(np.int64)
        groups = {"id": ordered, "size": arrow.from_numpy(sizes)}
        if "label" in rows:
            groups["label"] = attributes.latest(positions, rows["label"], len(ordered))
        answers = {"row": rows["row"], "block": np.full(len(positions), block, np.int32)}
        answers["position"] = positions
        return groups, Partitioner.by(rows["sender"], len(graph.page_blocks), answers)

    def places(_: int, own: Columns, answers: Columns | None) -> Columns:
        """The block and the position of each distinct label, and last those for no label."""
        size = len(own["distinct"]["id"]) + 1
        found = {"block": np.zeros(size, np.int32), "position": np.full(size, -1, np.int32)}
        if answers:
            for name, column in found.items():
                column[answers["row"]] = answers[name]
        return found | {"row": own["row"]}

    def read(block: int) -> Columns:
        found = placed(block)
        return {"group": (bounds[found["block"]] + found["position"])[found["row"]]}

    ranges = encoded.dataset().shuffle(to_ranges, count).map(sort)
    groups = ranges.map(lambda _, it: it[0])
    answers = ranges.shuffle(lambda _, it: [it[1]], len(graph.page_blocks))
    stored, described, placed = run(
        session,
        ["number groups", "collect numbers"],
        groups.save(),
        groups.summarize(lambda _, it: (len(it["id"]), str(it["id"][0].as_py()))),
        encoded.dataset().zip(answers, places).save(),
    )
    starts = grouping.offsets_of([size for size, _ in described.values()])
    bounds = starts.astype(grouping.index_type(starts[-1]))
    as_pages = StoredGraph(
        starts=starts.tolist(),
        first_ids=[first for _, first in described.values()],
        order=order,
        ids_folder=stored.folder,
        page_columns=stored_columns(stored.folder, {"size": attributes.type_to_text(pa.int64())}),
        out_links=[0] * len(described),
        in_links=[0] * len(described),
        partitions=max(len(described), 1),
    )
    return PageValues(graph=graph, names=("group",), read=read), as_pages
