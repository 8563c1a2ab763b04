"""The map side of an iteration: one link block's messages."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import cast

import numpy as np

from mrgraph.arrays import columns, grouping, sparse
from mrgraph.arrays.columns import C, Column
from mrgraph.blocks.stored import LinkBlock, StoredGraph
from mrgraph.errors import ColumnNotSentError, UsageError
from mrgraph.pregel import views
from mrgraph.pregel.merging import Combiner, is_wide
from mrgraph.pregel.mirroring import OTHER, Mirrors, SendContext, Traffic
from mrgraph.pregel.program import VertexProgram
from mrgraph.pregel.sparse_product import SpMV
from mrgraph.pregel.views import Chosen, Ends, Post, Triplets

#: A program sees about this many links at a time, so that its arrays stay in the CPU's cache.
_BATCH_LINKS = 1 << 17


@dataclass(frozen=True, eq=False)
class BlockMessages:
    """A link block's messages for one end: for `rows` of that end's pages, or all if None."""

    end: str
    numbers: np.ndarray
    rows: np.ndarray | None
    message: Column

    def as_post(self) -> Post:
        return Post(columns.take(self.numbers, self.rows), self.message)


@dataclass(frozen=True, eq=False)
class DeferredSums:
    """The sources' offers, sent in place of the sums for all targets when they are fewer. Each page
    block then works out its own sums, from its part of the link block's tiles."""

    numbers: np.ndarray
    offer: np.ndarray


@dataclass(frozen=True, eq=False)
class _LinkBatch:
    """Some links. `sources[i]` stands for `lengths[i]` of them, or one if `lengths` is None."""

    links: np.ndarray | slice
    sources: np.ndarray
    lengths: np.ndarray | None
    targets: np.ndarray

    def spread(self, end: str, column: C, slots: np.ndarray | None = None) -> C:
        """A row for each link, from a column with a row for each of an end's pages (or slots)."""
        rows = self.sources if end == "source" else self.targets
        rows = rows if slots is None else slots[rows]
        if end == "target" or self.lengths is None:
            return columns.take(column, rows)
        if isinstance(column, np.ndarray):
            return cast(C, np.repeat(column.take(rows, axis=0), self.lengths, axis=0))
        return columns.take(column, np.repeat(rows, self.lengths))

    def rows(self, end: str) -> np.ndarray:
        if end == "target":
            return self.targets
        return self.sources if self.lengths is None else np.repeat(self.sources, self.lengths)


class Sender:
    """Runs a program's sending methods on one link block."""

    def __init__(
        self,
        program: VertexProgram,
        traffic: Traffic,
        graph: StoredGraph,
        block: int,
        spmv: SpMV,
    ) -> None:
        self.spmv = spmv
        self.program, self.traffic, self.graph, self.block = program, traffic, graph, block
        self.links: LinkBlock = graph.link_block(block)
        self.numbers = {"source": self.links.sources, "target": self.links.targets}
        self._columns: dict[str | None, np.ndarray] = {}

    @cached_property
    def own_route(self) -> np.ndarray:
        """Under "1d", the sources as positions in their page block."""
        return self.links.sources - self.graph.starts[self.graph.homes[self.block]]

    def send(
        self, end: str, copies: dict[str, Mirrors], context: SendContext
    ) -> Iterator[BlockMessages | DeferredSums | Post]:
        """The messages from `end`. `context` is from a `MirrorSender` that made the mirrors."""
        program, receiver, own = self.program, OTHER[end], copies[end]
        offers = self.traffic.offers(end)
        either = self.traffic.either_end and not offers
        if not (own.has_senders or (either and copies[receiver].has_senders)):
            return
        sums_all = offers and own.senders is None and program.merge is np.add
        if sums_all and sparse.takes(own.offer, program.weighted):
            yield self._sum(end, own.offer)
            return
        combiner = Combiner(program.merge, len(self.numbers[receiver]))
        slots = cache(lambda side: copies[side].sender_slots())
        for batch in self._batches(
            {side: copies[side] for side in copies if either or side == end}
        ):
            if offers and is_wide(program.merge, own.offer, len(self.links), program.weighted):
                origin = batch.rows(end) if (at := slots(end)) is None else at[batch.rows(end)]
                weights = self.column(None)[batch.links] if program.weighted else None
                combiner.add_wide(batch.rows(receiver), own.offer, origin, weights)
                continue
            if offers:
                message = batch.spread(end, own.offer, slots(end))
                if program.weighted:
                    message = (message.T * self.column(None)[batch.links]).T
                combiner.add(batch.rows(receiver), message)
                continue
            method = self.traffic.methods[end]
            sent = getattr(program, method)(self._triplets(batch, end, copies, slots, context))
            if isinstance(sent, Post):
                if end == "target":
                    raise UsageError("`send_back` cannot return a Post; `send` can")
                yield sent
            elif isinstance(sent, Chosen):
                combiner.add(batch.rows(receiver)[sent.links], sent.message)
            elif sent is not None:
                combiner.add(
                    batch.rows(receiver), views.as_column(sent, len(batch.targets), method)
                )
        if combiner.count:
            rows, message = combiner.finish(to_all=combiner.count == len(self.links))
            yield BlockMessages(receiver, self.numbers[receiver], rows, message)

    def column(self, name: str | None) -> np.ndarray:
        """An attribute of the links; their weights for None."""
        if name not in self._columns:
            self._columns[name] = (
                self.graph.weights(self.block)
                if name is None
                else views.read_column(views.named(self.graph.link_columns, name), self.block)
            )
        return self._columns[name]

    def _sum(self, end: str, offer: np.ndarray) -> BlockMessages | DeferredSums:
        """The sum of the offers of all pages at one end, for each page at the other."""
        links, spmv, numbers = self.links, self.spmv, self.numbers[OTHER[end]]
        if (tiles := spmv.tiles(links, self.block, self._weights)) is None:
            matrix = links.offsets, links.target_rows, len(links.targets), self._weights()
            sums = (sparse.push if end == "source" else sparse.pull)(*matrix, offer)
            return BlockMessages(OTHER[end], numbers, None, sums)
        is_less = len(offer) * len(self.graph.page_blocks) < len(numbers)
        if spmv.folder and is_less and end == "source" and not self.program.settles_in_block:
            return DeferredSums(numbers, offer)
        sums = spmv.multiply(tiles, end == "source", len(numbers), offer)
        return BlockMessages(OTHER[end], numbers, None, sums)

    def _weights(self) -> np.ndarray | None:
        return self.column(None) if self.program.weighted else None

    def _batches(self, triggers: dict[str, Mirrors]) -> Iterator[_LinkBatch]:
        """The links that have a sender at one of these ends."""
        offsets, targets = self.links.offsets, self.links.target_rows
        if any(copies.senders is None for copies in triggers.values()):
            triggers = {}
        if list(triggers) == ["source"]:
            senders = triggers["source"].senders
            assert senders is not None
            for run in self._runs(grouping.offsets_of(offsets[senders + 1] - offsets[senders])):
                links, lengths = grouping.expand(offsets, senders[run])
                yield _LinkBatch(links, senders[run], lengths, targets[links])
            return
        masks = {end: copies.is_sender() for end, copies in triggers.items()}
        for run in self._runs(offsets):
            span = slice(int(offsets[run.start]), int(offsets[run.stop]))
            lengths = np.diff(offsets[run.start : run.stop + 1])
            batch = _LinkBatch(
                span,
                np.arange(run.start, run.stop),
                lengths,
                targets[span] if self.program.whole_blocks else targets[span].astype(np.intp),
            )
            if not masks:
                yield batch
                continue
            chosen = np.flatnonzero(
                np.logical_or.reduce([batch.spread(e, masks[e]) for e in masks])
            )
            if len(chosen):
                yield _LinkBatch(
                    chosen + span.start, batch.rows("source")[chosen], None, batch.targets[chosen]
                )

    def _runs(self, offsets: np.ndarray) -> list[slice]:
        """Slices of the sources, each with about one batch of links."""
        return grouping.batches(
            offsets, int(offsets[-1]) if self.program.whole_blocks else _BATCH_LINKS
        )

    def _triplets(
        self,
        batch: _LinkBatch,
        sender: str,
        copies: dict[str, Mirrors],
        slots: Callable[[str], np.ndarray | None],
        context: SendContext,
    ) -> Triplets:
        def of_pages(end: str, key: str) -> Column:
            if (sender, end, key) not in self.traffic.reads:
                raise ColumnNotSentError(sender, end, key)
            return copies[end].columns[key]

        def gather(end: str, key: str) -> Column:
            return batch.spread(end, of_pages(end, key), None if copies[end].kept else slots(end))

        def numbers(end: str) -> np.ndarray:
            return batch.spread(end, self.numbers[end]).astype(np.int64)

        def link_column(name: str | None) -> np.ndarray:
            if name is None and "weight" not in self.graph.link_columns:
                return np.ones(len(batch.targets))
            return self.column(name)[batch.links]

        source, target = (
            Ends(partial(gather, end), partial(numbers, end), context["fields"]) for end in OTHER
        )
        iteration, phase = context["iteration"] + 1, context["phase"]
        return Triplets(
            self.graph,
            source,
            target,
            iteration,
            phase,
            len(batch.targets),
            link_column,
            self.links,
            of_pages,
        )
