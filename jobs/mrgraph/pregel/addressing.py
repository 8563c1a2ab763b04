"""The shuffle of messages: into records for page blocks, and from those into an inbox."""

from __future__ import annotations

from collections.abc import Iterable

from mrgraph.arrays import grouping
from mrgraph.blocks.stored import StoredGraph
from mrgraph.errors import UsageError
from mrgraph.pregel.merging import Combiner
from mrgraph.pregel.sending import BlockMessages, DeferredSums
from mrgraph.pregel.sparse_product import SpMV
from mrgraph.pregel.views import Post
from mrgraph.runtime.keys import Broadcast, Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.terms import PAGE


def address(graph: StoredGraph, sent: BlockMessages | DeferredSums | Post, links: int = 0) -> Pairs:
    """The records that carry messages to their page blocks. Link block `links` made them."""
    if isinstance(sent, DeferredSums):
        reached = Broadcast(Partitioner.of_sorted(sent.numbers, graph.bounds).keys.tolist())
        yield reached, Record({"offer": sent.offer}, "offers", [links])
        return
    if isinstance(sent, BlockMessages) and sent.rows is None:
        # All the link block's pages get a message, so the receivers' routes give the addresses.
        values = {"message": sent.message, "about": sent.end}
        yield Partitioner.of_sorted(sent.numbers, graph.bounds), Record(values, "dense", [links])
        return
    post = sent.as_post() if isinstance(sent, BlockMessages) else sent
    if not len(post.to):
        return
    if not 0 <= post.to.min() <= post.to.max() < graph.pages:
        raise UsageError(f"a message was posted to a {PAGE} number outside 0..{graph.pages - 1}")
    to = post.to.astype(grouping.index_type(graph.pages), copy=False)
    partitioner, rows = Partitioner.by_range(to, graph.bounds, {"to": to, "message": post.message})
    yield partitioner, Record(rows, "message")


def receive(
    graph: StoredGraph, block: int, records: Iterable[Record], inbox: Combiner, spmv: SpMV
) -> None:
    routes = None
    for record in records:
        if record.kind == "dense":
            routes = routes or graph.routes(block)
            inbox.add(routes[record["about"]].of(record.senders), record["message"])
        elif record.kind == "offers":
            routes, (links,) = routes or graph.routes(block), record.links
            sums = spmv.for_pages(graph, links, block, record["offer"])
            inbox.add(routes["target"][links], sums)
        else:
            inbox.add(record["to"] - graph.starts[block], record["message"])
