"""Users' functions as vertex programs that send messages, and one round of those."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from mrgraph.arrays import columns, kinds
from mrgraph.arrays.columns import Column, Columns
from mrgraph.blocks.results import PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import JobError, UsageError
from mrgraph.graph import frames
from mrgraph.graph.frames import Frame, Function, MaskedMessage, Sheet
from mrgraph.graph.jobs import arrow_columns, examples, merges
from mrgraph.graph.jobs.functions import verdict_on
from mrgraph.graph.jobs.pipeline import Pipeline
from mrgraph.pregel import Ends, Limits, Pages, Triplets, VertexProgram, iterate
from mrgraph.pregel.views import Chosen
from mrgraph.runtime.session import Session

#: For the end that sends: the engine's methods for a message per link, and for one per page.
_METHODS = {"src": ("send", "offer"), "dst": ("send_back", "offer_back")}
#: The error by which a task says that messages cannot be made once per page after all.
_NEEDS_EDGES = "these messages depend on more than their sender"
#: The name of a message that is one column, and the prefix of a total whose name holds types.
_ONE, _TYPES = frames.HIDDEN + "message", "fields "


class Sending(VertexProgram):
    """A program with a user's function of triplets for each end that sends."""

    def __init__(self, functions: Mapping[str, Function], merge: merges.Merge) -> None:
        self.functions, self.merging = functions, merges.OfMessages(merge)
        self.merge = self.merging.engine
        #: A user's merge function decides for itself what a missing value means.
        self.skips_missing = not callable(merge)
        for end in functions:
            setattr(self, _METHODS[end][0], partial(self.along, end))

    def along(self, end: str, links: Triplets) -> Column | Chosen:
        graph = links.graph
        source, target = vertices_of(graph, links.source, len(links)), links.target
        sheet = source.prefixed("src.") | vertices_of(graph, target, len(links)).prefixed("dst.")
        sheet |= Sheet(graph.link_columns, links.__getitem__, len(links))
        rows, message = self.made(end, sheet)
        return message if rows is None else Chosen(rows, message)

    def made(self, end: str, sheet: Sheet) -> tuple[np.ndarray | None, Column]:
        """The rows that send (None for all), and their messages."""
        returned, wanted = self.functions[end](Frame(sheet)), None
        if isinstance(returned, MaskedMessage):
            returned, wanted = returned.message, arrow_columns.truths(returned.wanted, sheet.size)
        message = merges.as_message(returned, sheet.size)
        fields = set(message) if isinstance(message, Mapping) else None
        if isinstance(merge := self.merging.merge, Mapping) and fields != set(merge):
            found = "one column" if fields is None else sorted(fields)
            raise UsageError(f"merge is for {sorted(merge)}, but a message is {found}")
        if self.skips_missing and (gaps := arrow_columns.missing(message)).any():
            wanted = ~gaps if wanted is None else wanted & ~gaps
        if wanted is None or wanted.all():
            return None, self.merging.sent(message)
        rows = np.flatnonzero(wanted)
        return rows, self.merging.sent(columns.take(message, rows))


class Aggregate(Sending):
    """One round of messages. A block's value is {} unless some of its pages got a message."""

    def initial(self, pages: Pages) -> Column:
        return {}

    def active(self, pages: Pages) -> np.ndarray | bool:
        return pages.iteration == 0

    def apply(self, pages: Pages, message: Column) -> Column:
        return {"received": pages.received, "message": message} if pages.received.any() else {}

    def totals(self, pages: Pages) -> dict[str, Any]:
        """A total whose name tells the driver the merged messages' field names and types."""
        if not pages.value:
            return {}
        merged = _merged(self.merging, pages.value)[1]
        return {_TYPES + json.dumps(arrow_columns.describe(merged)): 1}


class AggregateOffers(Aggregate):
    """Makes a message once for each sender, and not for each edge. A sum is then a sparse
    matrix-vector product. A function that reads anything but its sender stops the job."""

    whole_blocks = True

    def __init__(self, functions: Mapping[str, Function], merge: merges.Merge, adds: bool) -> None:
        super().__init__(functions, merge)
        self.merge = np.add if adds else self.merge
        for end in functions:
            per_link, per_page = _METHODS[end]
            setattr(self, per_link, None)
            setattr(self, per_page, partial(self.offered, end))

    def active(self, pages: Pages) -> np.ndarray | bool:
        if pages.iteration:
            return False
        active = np.ones(len(pages), bool)
        for end in self.functions:
            linked, rows, _ = self._made_by(end, pages)
            if rows is not None:
                if len(self.functions) > 1:  # a page cannot be active in one direction alone
                    raise JobError(_NEEDS_EDGES)
                active[np.delete(linked, rows)] = False
        return active

    def offered(self, end: str, pages: Pages) -> Column | None:
        linked, rows, message = self._made_by(end, pages)
        senders = columns.take(linked, rows)
        if not len(senders):
            return None
        slots = np.zeros(len(pages), np.int64)  # no link carries the other pages' rows
        slots[senders] = np.arange(len(senders))
        return columns.take(message, slots)

    def _made_by(self, end: str, pages: Pages) -> tuple[np.ndarray, np.ndarray | None, Column]:
        """The pages that have an edge to send along, and what `made` returns for those alone."""
        graph = pages.graph
        linked = np.flatnonzero(pages.out_degree if end == "src" else pages.in_degree)
        if not len(linked):
            return linked, None, {}

        def refuse(_: str) -> Column:
            raise JobError(_NEEDS_EDGES)

        senders = vertices_of(graph, pages, len(pages)).take(linked)
        names = [f"{side}.{name}" for side in _METHODS for name in senders.names]
        others = Sheet([*names, *graph.link_columns], refuse, len(linked))
        return linked, *self.made(end, others | senders.prefixed(end + "."))


def aggregate(
    session: Session,
    graph: StoredGraph,
    functions: Mapping[str, Function],
    merge: merges.Merge,
    into: str,
) -> Received:
    """The merged messages of the pages that got some."""
    program, result = Aggregate(functions, merge), None
    senders_only, empty = _tried(program, graph)
    # A random message is drawn for each edge, and not once for all of a sender's.
    if senders_only and not any(verdict_on(f).is_random for f in functions.values()):
        adds = merge == "sum" and type(empty) is np.ndarray and empty.dtype.kind in "biuf"
        try:
            result = iterate(session, graph, AggregateOffers(functions, merge, adds), Limits(1))
        except JobError as error:
            if error.args != (_NEEDS_EDGES,):
                raise
    result = result or iterate(session, graph, program, Limits(1))
    summaries = [
        json.loads(key.removeprefix(_TYPES)) for key in result.facts if key.startswith(_TYPES)
    ]
    types = arrow_columns.arrow_types(arrow_columns.common_types(summaries))
    if not summaries:
        given = examples.of_ends(graph, examples.stored_types(graph.page_columns))
        given |= examples.stored_types(graph.link_columns)
        example = partial(_of_example, next(iter(functions.values())), merge)
        types = examples.types_from(example, given) or {_ONE: pa.null()}
    names = [into if name == _ONE else name for name in types]
    if "id" in names:
        raise UsageError("'id' is the receiver's column; give the message's field another name")
    return Received(result, program.merging, dict(zip(names, types.values(), strict=True)))


def _of_example(function: Function, merge: merges.Merge, sheet: Sheet) -> dict[str, pa.Array]:
    """The merged message of a made-up edge, whether or not it would be sent."""
    returned = function(Frame(sheet))
    message = merges.as_message(
        returned.message if isinstance(returned, MaskedMessage) else returned, sheet.size
    )
    held = {
        name: arrow_columns.to_arrow(field) for name, field in frames.named(message, _ONE).items()
    }
    by_field: Any = merge if isinstance(message, Mapping) else {_ONE: merge}
    return held | merges.of_example(by_field, Sheet.of(held))


def _tried(program: Aggregate, graph: StoredGraph) -> tuple[bool, Column | None]:
    """Whether messages read only their senders, and an empty message, from calls on no rows."""
    senders_only, empty = True, None
    for end in program.functions:
        whole = Pipeline(graph).tried()[2].sheet()
        reads: list[str] = []

        def read(name: str, whole: Sheet = whole, reads: list[str] = reads) -> Column:
            reads.append(name)
            return whole[name]

        worked = False
        with contextlib.suppress(Exception):
            empty, worked = program.made(end, Sheet(whole.names, read, 0))[1], True
        senders_only &= worked and all(name.startswith(end + ".") for name in reads)
    return senders_only, empty


@dataclass(frozen=True)
class Received:
    """The `Lookup` of the merged messages."""

    result: PageValues
    merging: merges.OfMessages
    types: dict[str, pa.DataType]

    def __call__(self, block: int) -> tuple[Sheet, np.ndarray]:
        values = self.result.read(block)
        rows, held = _merged(self.merging, values) if values else (np.empty(0, np.int64), {})

        def read(name: str) -> pa.Array:
            return kinds.cast(held.get(name, held.get(_ONE, pa.nulls(len(rows)))), self.types[name])

        return Sheet(self.types, read, len(rows)), rows


def _merged(merging: merges.OfMessages, values: Columns) -> tuple[np.ndarray, dict[str, pa.Array]]:
    rows = np.flatnonzero(values["received"])
    message = merging.received(columns.take(values["message"], rows))
    return rows, {
        name: arrow_columns.to_arrow(c) for name, c in frames.named(message, _ONE).items()
    }


def vertices_of(graph: StoredGraph, view: Pages | Ends, size: int) -> Sheet:
    """The vertices' ids and stored attributes, and the program's values, which override those."""
    state = view.value or {}

    def read(name: str) -> Column:
        return state[name] if name in fields else view.id if name == "id" else view[name]

    fields = list(state)
    return Sheet(["id", *graph.page_columns, *fields], read, size)
