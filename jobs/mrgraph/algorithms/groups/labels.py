"""Each page's label, from an attribute, from its URL, or from a table's rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mrgraph.algorithms.groups.hosts import hosts
from mrgraph.arrays import arrow, columns, kinds
from mrgraph.arrays.columns import Columns
from mrgraph.blocks import attributes
from mrgraph.blocks.operators.id_join import join_by_id
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.catalog.groups import URL_PARTS
from mrgraph.dataflow import Dataset, run
from mrgraph.errors import InputError, UsageError
from mrgraph.formats.text import text_arrays
from mrgraph.runtime.session import Session
from mrgraph.terms import PAGES, counted, flag

#: Of several columns, one with such a name holds the labels.
_USUAL_COLUMNS = ("label", "group", "community", "component", "cluster")


@dataclass(frozen=True)
class Labels:
    graph: StoredGraph
    #: Gives a page block's labels. Null, NaN and empty text stand for none.
    read: Callable[[int], pa.Array]
    type: pa.DataType
    #: What messages call a label.
    noun: str = "label"
    #: Whether they are text only because they were read so, and may all be integers.
    is_untyped: bool = False

    def __post_init__(self) -> None:
        _check_type(self.type)

    def as_result(self, name: str) -> PageValues:
        """The labels as a result's column, with null for none."""
        return PageValues(
            graph=self.graph,
            names=(name,),
            read=lambda block: {name: with_nulls(self.read(block))},
            types={name: stored_type(self.type)},
        )


def by_name(session: Session, graph: StoredGraph, name: str) -> Labels | None:
    """The attribute of that name, or else the part of the URLs; None if it is neither."""
    if column := graph.page_columns.get(name):
        if name in URL_PARTS and any("://" in first for first in graph.first_ids):
            session.monitor.warn(
                f"{name!r} is taken to mean the attribute; {flag('--by', f'url:{name}')} takes it "
                "from the ids"
            )
        return Labels(graph, column.read, column.type, repr(name))
    if name not in URL_PARTS:
        return None
    part = name.removeprefix("url:")
    if graph.pages and graph.order != "text":
        raise UsageError(f"{flag('--by', name)} needs ids that are URLs, and these are numbers")
    return Labels(graph, lambda block: hosts(graph.ids(block), part == "domain"), kinds.TEXT, part)


def from_rows(
    session: Session,
    graph: StoredGraph,
    rows: Dataset[list[Columns]],
    kind: pa.DataType,
    path: str | None = None,
) -> Labels:
    """The labels in rows `id, label`. Ids that the graph lacks are warned of, and an id with two
    different labels is an error. Ids are int64 or text, and labels are cast to `kind`."""
    _check_type(kind)
    kind = stored_type(kind)

    def labelled(batch: Columns) -> Columns:
        values = with_nulls(kinds.cast(batch["label"], kind))
        kept = np.flatnonzero(text_arrays.present(values))
        return columns.take({"id": batch["id"], "label": values}, kept)

    def for_each_page(block: int, found: Columns) -> Columns:
        positions = found["id"] - graph.starts[block]
        latest = attributes.latest(positions, found["label"], graph.size(block))
        differs = text_arrays.flags(pc.not_equal(found["label"], arrow.take(latest, positions)))
        conflict = None
        if differs.any():
            row = np.flatnonzero(differs)[positions[differs].argmin()]
            cells = graph.ids(block)[positions[row]], found["label"][row], latest[positions[row]]
            conflict = "{!r} has two labels, {!r} and {!r}".format(*(it.as_py() for it in cells))
        return {"label": latest, "rows": len(positions), "conflict": conflict}

    def read(block: int) -> pa.Array:
        return saved(block) if block in saved.partitions else pa.nulls(graph.size(block), kind)

    if not graph.pages:
        return Labels(graph, read, kind)
    given = rows.map(lambda _, batches: list(map(labelled, batches)))
    joined = join_by_id(graph, given, "id").map(for_each_page)
    saved, sent, matched, conflicts = run(
        session,
        "join labels",
        joined.map(lambda _, it: it["label"]).save(),
        given.summarize(lambda _, batches: sum(map(columns.length, batches))),
        joined.summarize(lambda _, it: it["rows"]),
        joined.summarize(lambda _, it: it["conflict"]),
    )
    if conflicts:
        raise InputError(f"{conflicts[min(conflicts)]}, and can have only one", path)
    unknown = sum(sent.values()) - sum(matched.values())
    if unknown and not matched:
        example = f"the graph's {PAGES}, such as {graph.first_ids[0]!r}"
        raise InputError(f"none of the labels' ids is among {example}", path)
    if unknown:
        session.monitor.warn(f"ignored {counted(unknown, 'label')} of ids that the graph lacks")
    return Labels(graph, read, kind)


def label_column(session: Session, names: Sequence[str], path: str | None = None) -> str:
    """Which of a table's columns, other than the ids, holds the labels."""
    if len(names) == 1:
        return names[0]
    usual = [name for name in names if name.lower() in _USUAL_COLUMNS]
    if len(usual) != 1:
        advice = f"{flag('--label-column')} says which of these holds them: {', '.join(names)}"
        cause = f"the labels could be in several columns; {advice}"
        none = "the table has only one column, and needs one of ids and one of labels"
        raise InputError(cause if names else none, path)
    session.monitor.say(f"the labels are those of the column {usual[0]!r}")
    return usual[0]


def stored_type(kind: pa.DataType) -> pa.DataType:
    """The type that `with_nulls` gives to labels of this one."""
    return kinds.TEXT if kinds.is_text(kind) or kind == pa.null() else kind


def with_nulls(labels: pa.Array) -> pa.Array:
    """The labels with null wherever there is none, and with 0.0 for -0.0, which equals it."""
    labels = kinds.decoded(labels).cast(stored_type(labels.type))
    if labels.type == kinds.TEXT:
        return text_arrays.null_unless(labels, text_arrays.sizes(labels) > 0)
    if pa.types.is_floating(labels.type):
        floats = arrow.to_numpy(labels) + 0.0
        return arrow.from_numpy(floats, ~np.isnan(floats)).cast(labels.type)
    return labels


def _check_type(kind: pa.DataType) -> None:
    if pa.types.is_nested(kind):
        raise UsageError(f"a label is a single value, and these are of type {kind}")
