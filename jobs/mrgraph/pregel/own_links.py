"""Sending along a page block's own out-links, which under "1d" takes no shuffle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mrgraph.arrays import columns
from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel.merging import Combiner
from mrgraph.pregel.mirroring import Mirrors, MirrorSender, Traffic
from mrgraph.pregel.program import VertexProgram
from mrgraph.pregel.sending import BlockMessages, DeferredSums, Sender
from mrgraph.pregel.sparse_product import SpMV
from mrgraph.pregel.state import NO_ROWS, Block
from mrgraph.pregel.views import Post
from mrgraph.runtime.records import Record


@dataclass(frozen=True)
class OwnLinks:
    program: VertexProgram
    traffic: Traffic
    graph: StoredGraph
    block: Block
    spmv: SpMV

    def along(
        self, senders: list[Sender] | None = None
    ) -> Iterator[tuple[BlockMessages | DeferredSums | Post, int]]:
        """The messages along the block's out-links, each with its link block."""
        traffic, block = self.traffic.of_sender("source"), self.block
        active, senders = block.active, list(self._senders()) if senders is None else senders
        if (
            active is None
            and len(senders) == 1
            and 2 * len(senders[0].own_route) < len(block.pages)
        ):
            active = senders[0].own_route  # most pages are dead ends, whose offers nobody gets
        if not senders or (active is not None and not len(active)):
            return
        mirrors = MirrorSender(self.program, traffic, "source", block.pages, active, NO_ROWS)
        if mirrors.is_empty:
            return
        for sender in senders:
            copies = {"source": mirrors.at_home(sender.own_route)}
            yield from (
                (sent, sender.block) for sent in sender.send("source", copies, mirrors.context)
            )

    def back(self, records: list[Record]) -> Iterator[Post]:
        """The messages to the block from the targets of its out-links, given their mirrors."""
        if not records:
            return
        graph, traffic, pages = self.graph, self.traffic.of_sender("target"), self.block.pages
        mirrors = MirrorSender(self.program, traffic, "source", pages, NO_ROWS, None)
        by_piece = defaultdict(list)
        for record in records:
            by_piece[record["about"]["piece"]].append(record)
        for piece, sent in sorted(by_piece.items()):
            links = graph.first_link_block(pages.block) + piece
            sender = Sender(self.program, traffic, graph, links, self.spmv)
            copies = {
                "source": mirrors.at_home(sender.own_route),
                "target": Mirrors.unpack(graph, sender.numbers["target"], sent, kept=False),
            }
            for made in sender.send("target", copies, sent[0]["about"]):
                assert isinstance(made, BlockMessages)
                yield made.as_post()

    def settle(self) -> Iterator[Post]:
        """Iterate in the block until no page is active. Yields the messages for other blocks."""
        block, merge = self.block, self.program.merge
        start, end = self.graph.starts[block.pages.block : block.pages.block + 2]
        senders = list(self._senders())
        outboxes = {s.block: Combiner(merge, len(s.numbers["target"])) for s in senders}
        iteration = block.pages.iteration
        for _ in range(end - start):  # no shortest path within the block is longer
            if block.active is not None and not len(block.active):
                break
            block.pages.iteration = iteration
            inbox = Combiner(merge, end - start)
            for made, links in self.along(senders):
                if isinstance(made, Post):
                    yield made
                    continue
                assert isinstance(made, BlockMessages)
                rows = np.arange(len(made.numbers)) if made.rows is None else made.rows
                to = made.numbers[rows]
                is_own = (to >= start) & (to < end)
                own, other = np.flatnonzero(is_own), np.flatnonzero(~is_own)
                inbox.add(to[own] - start, columns.take(made.message, own))
                outboxes[links].add(rows[other], columns.take(made.message, other))
            block.active, block.posts = NO_ROWS, []
            if inbox.count:
                block.pages.iteration = iteration + 1
                block.apply(self.program, self.traffic, inbox)
                yield from block.posts
        block.pages.iteration = iteration
        for sender in senders:
            if (outbox := outboxes[sender.block]).count:
                yield BlockMessages("target", sender.numbers["target"], *outbox.finish()).as_post()

    def _senders(self) -> Iterator[Sender]:
        if "source" in self.traffic.methods:
            for links in self.graph.own_links(self.block.pages.block):
                yield Sender(self.program, self.traffic, self.graph, links, self.spmv)
