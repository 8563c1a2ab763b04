"""One page block between iterations, and how an iteration changes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NotRequired, TypedDict

import numpy as np

from mrgraph.arrays import columns
from mrgraph.arrays.columns import Column
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel import merging, probing
from mrgraph.pregel.merging import Combiner
from mrgraph.pregel.mirroring import Traffic
from mrgraph.pregel.program import VertexProgram
from mrgraph.pregel.totals import BlockTotals
from mrgraph.pregel.views import Pages, Post, as_column
from mrgraph.storage import files, packets

NO_ROWS = np.empty(0, np.int64)


@dataclass(frozen=True)
class State:
    """A page block's record. An idle block never opens its file of `values`."""

    block: int
    values: str
    iteration: int = 0
    phase: Any = None
    #: The numbers of active pages, of changed pages, and of posted messages that are not yet sent.
    active: int = 0
    changed: int = 0
    posts: int = 0
    totals: dict[str, Any] = field(default_factory=dict)
    #: The last iteration did not touch the block, so `totals` show no change.
    at_rest: bool = False
    #: The run has converged, and the steps left in this job pass the record on.
    done: bool = False
    #: The files of its earlier values, newest first, if its job keeps any.
    earlier: list[str] = field(default_factory=list)

    def share(self) -> BlockTotals:
        return BlockTotals(
            block=self.block,
            iteration=self.iteration,
            phase=self.phase,
            active=self.active,
            posts=self.posts,
            totals=self.totals,
        )


class SavedState(BlockTotals):
    """A `State` as task summaries and the journal hold it."""

    values: str
    changed: int
    at_rest: bool
    done: bool
    earlier: NotRequired[list[str]]


class _SavedBlock(TypedDict):
    """A `Block` as the file `State.values` holds it."""

    value: Column
    active: np.ndarray | None
    changed: np.ndarray | None
    posts: list[columns.Columns]


@dataclass(eq=False)
class Block:
    """A block's values in memory. `active` and `changed` are ascending positions; None is all."""

    pages: Pages
    active: np.ndarray | None
    changed: np.ndarray | None
    posts: list[Post]
    #: Whether the values are a private copy, which `OwnLinks.settle` can then update in place.
    _owns_values: bool = False

    @classmethod
    def start(cls, program: VertexProgram, graph: StoredGraph, block: int) -> Block:
        pages = Pages(graph, block)
        pages.value = pages.previous = as_column(program.initial(pages), len(pages), "initial")
        return cls(pages, _positions(program.active(pages), pages), None, pages.posts)

    @classmethod
    def read(cls, graph: StoredGraph, state: State) -> Block:
        stored: _SavedBlock = packets.load(state.values)
        pages = Pages(graph, state.block, iteration=state.iteration, phase=state.phase)
        pages.value = pages.previous = stored["value"]
        pages._earlier = state.earlier
        return cls(
            pages,
            stored["active"] if state.active else NO_ROWS,
            stored["changed"] if state.changed else NO_ROWS,
            [Post(**post) for post in stored["posts"]] if state.posts else [],
        )

    def save(self, program: VertexProgram, folder: str) -> State:
        pages = self.pages
        stored: _SavedBlock = {
            "value": pages.value,
            "active": self.active,
            "changed": self.changed,
            "posts": [vars(post) for post in self.posts],
        }
        return State(
            pages.block,
            packets.save(files.join(folder, files.unique_name()), stored),
            pages.iteration,
            pages.phase,
            active=len(pages if self.active is None else self.active),
            changed=len(pages if self.changed is None else self.changed),
            posts=sum(len(post.to) for post in self.posts),
            totals=self.totals(program),
        )

    def totals(self, program: VertexProgram) -> dict[str, Any]:
        return {
            name: np.asarray(part).tolist() for name, part in program.totals(self.pages).items()
        }

    def apply(self, program: VertexProgram, traffic: Traffic, inbox: Combiner) -> None:
        """Give new values to the pages that are active or have a message in `inbox`."""
        whole = self.pages
        rows, message, received = self._open(program, traffic, inbox)
        pages = replace(whole.take(rows), posts=[], _received=received)
        pages.previous = pages.value
        pages.value = as_column(program.apply(pages, message), len(pages), "apply")

        self.active, self.posts = _positions(program.active(pages), pages), pages.posts
        tracked = traffic.kept("source") or traffic.kept("target")
        self.changed = _positions(tracked and columns.differs(pages.previous, pages.value), pages)
        whole.previous = whole.value
        whole.value = columns.put(whole.value, rows, pages.value, in_place=self._owns_values)
        self._owns_values = rows is not None

    def _open(
        self, program: VertexProgram, traffic: Traffic, inbox: Combiner
    ) -> tuple[np.ndarray | None, Column, Callable[[], np.ndarray]]:
        """The pages that take part, a message for each, and a function that says which got one."""
        all_take_part = self.active is None or program.whole_blocks
        if all_take_part and inbox.is_dense:
            return None, inbox.finish(to_all=True)[1], inbox.received
        if inbox.count:
            to, message = inbox.finish()
            assert to is not None
        else:
            to, message = NO_ROWS, probing.no_messages(program, traffic, self.pages)
        rows, size = None, len(self.pages)
        if self.active is not None and not all_take_part:
            rows, to = _union(self.active, to, size, distinct=program.merge is not None)
        received = np.zeros(size if rows is None else len(rows), bool)
        received[to] = True
        return rows, merging.deliver(program.merge, to, message, len(received)), lambda: received


def earlier_values(pages: Pages) -> Iterator[Any]:
    """In `apply` and `totals`: a whole block's value before this iteration, and then the earlier
    ones that its job keeps. They are read one at a time."""
    yield pages.previous
    yield from (packets.load(path)["value"] for path in pages._earlier)


def _positions(chosen: np.ndarray | bool, pages: Pages) -> np.ndarray | None:
    """The chosen pages as positions in their block."""
    if np.ndim(chosen) == 0:
        return pages.rows if chosen else NO_ROWS
    rows = np.flatnonzero(np.asarray(as_column(chosen, len(pages), "active")))
    if len(rows) == len(pages):
        return pages.rows
    return rows if pages.rows is None else pages.rows[rows]


def _union(
    active: np.ndarray, to: np.ndarray, size: int, distinct: bool
) -> tuple[np.ndarray | None, np.ndarray]:
    """The positions in either array, and where among those each of `to` is."""
    if distinct and not len(active):
        return to, np.arange(len(to))
    wanted = np.zeros(size, bool)
    wanted[active] = wanted[to] = True
    if wanted.all():
        return None, to
    return np.flatnonzero(wanted), (np.cumsum(wanted) - 1)[to]
