"""Mirrors: the copies of pages' values at link blocks. Only what is read, and changed, is sent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np

from mrgraph.arrays import columns, grouping
from mrgraph.arrays.columns import Columns
from mrgraph.blocks.routes import Routes
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.pregel.program import VertexProgram, defines
from mrgraph.pregel.views import Pages, as_column
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record

ENDS = ("source", "target")
OTHER = {"source": "target", "target": "source"}
_METHODS = {"source": ("offer", "send"), "target": ("offer_back", "send_back")}


class SendContext(TypedDict):
    """What `send` needs to know beside the mirrors."""

    iteration: int
    phase: Any
    #: The keys of the pages' value, if it is a dict.
    fields: list[str] | None


@dataclass(frozen=True)
class Traffic:
    """Which ends of a link send in a program, and which columns they read."""

    #: For each end of a link that sends, the method that makes its messages.
    methods: dict[str, str]
    either_end: bool
    #: (the end that sends, the end that it reads, a column's key)
    reads: tuple[tuple[str, str, str], ...] = ()

    @classmethod
    def of(cls, program: VertexProgram) -> Traffic:
        methods: dict[str, str] = {}
        for end, names in _METHODS.items():
            defined = [name for name in names if defines(program, name)]
            if len(defined) > 1:
                raise UsageError(f"a program defines `{names[0]}` or `{names[1]}`, not both")
            methods.update((end, name) for name in defined)
        return cls(methods, program.either_end)

    def reading(self, *reads: Any) -> Traffic:
        return replace(self, reads=tuple(sorted({*self.reads, *map(tuple, reads)})))

    def of_sender(self, end: str) -> Traffic:
        """The traffic of the messages that one end sends."""
        methods = {side: name for side, name in self.methods.items() if side == end}
        return replace(self, methods=methods, reads=tuple(r for r in self.reads if r[0] == end))

    def offers(self, end: str) -> bool:
        return self.methods.get(end, "").startswith("offer")

    def keys(self, end: str) -> list[str]:
        return sorted({key for _, read, key in self.reads if read == end})

    def kept(self, end: str) -> bool:
        """Whether link blocks need this end's pages even while those are not active."""
        return self.either_end or any(read == end != sender for sender, read, _ in self.reads)

    def one_step(self, graph: StoredGraph) -> bool:
        """Whether the mapper has all that a message along a link needs. The reducer, which gets
        the targets' values, can always send back along its own block's links."""
        return graph.strategy == "1d" and not self.kept("target")


class MirrorSender:
    """The sender of one page block's mirrors, for one end of the links."""

    def __init__(
        self,
        program: VertexProgram,
        traffic: Traffic,
        end: str,
        pages: Pages,
        active: np.ndarray | None,
        stale: np.ndarray | None,
    ) -> None:
        """`active` and `stale` are ascending positions, or None for all. Link blocks that keep
        copies have the current values of all pages but the stale ones."""
        self.end, self.pages, self.kept, self.active = end, pages, traffic.kept(end), active
        if end not in traffic.methods and not traffic.either_end:
            self.active = np.empty(0, np.int64)
        self.offer = None
        if traffic.offers(end) and (active is None or len(active)):
            senders, method = pages.take(active), traffic.methods[end]
            if (offer := getattr(program, method)(senders)) is None:
                self.active = np.empty(0, np.int64)
            else:
                self.offer = as_column(offer, len(senders), method)
        self.copied = stale if self.kept else self.active
        copied = pages.take(self.copied) if traffic.keys(end) else pages
        self.columns = {key: copied.column(key) for key in traffic.keys(end)}

    @property
    def is_empty(self) -> bool:
        return all(rows is not None and not len(rows) for rows in (self.active, self.copied))

    @property
    def context(self) -> SendContext:
        pages = self.pages
        fields = list(pages.value) if isinstance(pages.value, Mapping) else None
        return {"iteration": pages.iteration, "phase": pages.phase, "fields": fields}

    def at_home(self, route: np.ndarray) -> Mirrors:
        """The mirrors for a link block in this task that has only this block's pages at this
        end."""
        senders, offered = _meet(route, self.active, len(self.pages))
        offer = None if self.offer is None else columns.take(self.offer, offered)
        copied = _meet(route, self.copied, len(self.pages))[1] if self.kept else offered
        return Mirrors(len(route), senders, offer, columns.take(self.columns, copied), self.kept)

    def pairs(self, routes: Routes, homes: Sequence[int]) -> Pairs:
        """The records for `Mirrors.unpack`: a part about the active pages, and one that is kept.

        A "row" counts among the link block's pages in this page block. Without it, all are there.
        """
        active = {} if self.offer is None else {"offer": self.offer}
        parts = {
            "active": (self.active, active if self.kept else active | {"columns": self.columns})
        }
        if self.kept and self.columns:
            parts["kept"] = self.copied, {"columns": self.columns}
        for part, (chosen, values) in parts.items():
            if chosen is not None and not len(chosen):
                continue
            row_of = None if chosen is None else _row_of(chosen, len(self.pages))
            for partitioner, route, piece in routes.batches(homes):
                rows, sent = route if row_of is None else row_of[route], {}
                if row_of is not None and len(found := np.flatnonzero(rows >= 0)) < len(rows):
                    cuts = found.searchsorted(partitioner.offsets)
                    sent["row"] = (
                        found - np.repeat(partitioner.offsets[:-1], np.diff(cuts))
                    ).astype(np.int32)
                    filled, rows = np.flatnonzero(np.diff(cuts)), rows[found]
                    partitioner = Partitioner(
                        partitioner.keys[filled], np.append(cuts[filled], len(found))
                    )
                about = {**self.context, "part": part, "piece": piece}
                sent |= {**columns.take(values, rows), "about": about}
                yield partitioner, Record(sent, self.end, [self.pages.block])


def _meet(
    route: np.ndarray, chosen: np.ndarray | None, size: int
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """For the pages in both, their rows in `route` and their rows in `chosen`; None for all."""
    if chosen is None:
        return None, route
    if chosen is route:
        return None, None
    if len(chosen) * 16 < len(route):
        found = np.searchsorted(route, chosen.astype(route.dtype)).clip(max=len(route) - 1)
        hits = np.flatnonzero(route[found] == chosen)
        return found[hits].astype(np.int32), hits
    rows = _row_of(chosen, size)[route]
    found = np.flatnonzero(rows >= 0)
    return (None, rows) if len(found) == len(route) else (found.astype(np.int32), rows[found])


def _row_of(chosen: np.ndarray, size: int) -> np.ndarray:
    """For each page of a block, its row in `chosen`, or -1."""
    rows = np.full(size, -1, np.int32)
    rows[chosen] = np.arange(len(chosen), dtype=np.int32)
    return rows


@dataclass(eq=False)
class Mirrors:
    """One end's pages at a link block. Rows are those of its `sources`, or `targets`."""

    size: int
    #: The active rows, ascending; None for all. `offer` has a row for each.
    senders: np.ndarray | None
    offer: Any
    #: A row for every page if the end is `kept`, else for each sender.
    columns: Columns
    kept: bool

    @classmethod
    def unpack(
        cls,
        graph: StoredGraph,
        numbers: np.ndarray,
        records: list[Record],
        kept: bool,
        old: Columns | None = None,
    ) -> Mirrors:
        """The mirrors in page blocks' records, on top of the `old` columns if the end is kept."""
        records = sorted(records, key=lambda record: record.links)
        active, stale = (
            [r for r in records if r["about"]["part"] == p] for p in ("active", "kept")
        )

        def rows(part: list[Record]) -> np.ndarray | None:
            if sum(int(record.sizes.sum()) for record in part) == len(numbers):
                return None
            found = [np.empty(0, np.int64)]
            for record in part:
                firsts = numbers.searchsorted(graph.bounds[record.senders].astype(numbers.dtype))
                if "row" in record:
                    found.append(np.repeat(firsts, record.sizes) + record["row"])
                else:
                    found.append(grouping.spans(firsts, record.sizes))
            return np.concatenate(found)

        offers = [record["offer"] for record in active if "offer" in record]
        new = [record["columns"] for record in (stale if kept else active)]
        held = columns.concat(new) if new else old or {}
        if kept and new:
            held = columns.put(old or {}, rows(stale), held)
        return cls(
            len(numbers), rows(active), columns.concat(offers) if offers else None, held, kept
        )

    @property
    def has_senders(self) -> bool:
        return self.senders is None or len(self.senders) > 0

    def is_sender(self) -> np.ndarray:
        mask = np.full(self.size, self.senders is None)
        if self.senders is not None:
            mask[self.senders] = True
        return mask

    def sender_slots(self) -> np.ndarray | None:
        """For each row that is a sender, its index in `senders`; None if all rows are senders."""
        if self.senders is None:
            return None
        slots = np.empty(self.size, np.int32)
        slots[self.senders] = np.arange(len(self.senders))
        return slots
