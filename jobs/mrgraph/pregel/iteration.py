"""The iteration job: one MRStep for each iteration, over records `block TAB values:links`.

The mapper reads a block's links in place and sends one combined message to each page that they
reach. The reducer merges those and applies them. Totals travel as small records in the same step.

If link blocks need values that their mapper lacks (a vertex cut, or a `send` that reads its
target), an iteration takes a second step: the first carries the values, the second the messages.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from mrjob.step import MRStep

from mrgraph.blocks.stored import StoredGraph
from mrgraph.pregel.addressing import address, receive
from mrgraph.pregel.merging import Combiner
from mrgraph.pregel.mirroring import ENDS, Mirrors, MirrorSender, Traffic
from mrgraph.pregel.own_links import OwnLinks
from mrgraph.pregel.program import VertexProgram, combine_totals, defines
from mrgraph.pregel.sending import Sender
from mrgraph.pregel.sparse_product import SpMV
from mrgraph.pregel.state import Block, State
from mrgraph.pregel.totals import Totals
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Broadcast
from mrgraph.runtime.records import Key, Pairs, Record
from mrgraph.storage import files, packets


class IterationJob(BlockJob):
    """Runs a batch of iterations of a vertex program."""

    NAME = "program"
    PIPELINED = True
    #: Whether an iteration is known to cost about as little as PageRank's, and so needs few tasks.
    IS_LIGHT = False
    #: How many values a block keeps from before its current one. See `state.earlier_values`.
    EARLIER_VALUES = 0

    graph: StoredGraph
    program: VertexProgram
    traffic: Traffic
    #: The number of iterations before this job, the number in it, and the most for the run.
    before: int
    batch: int
    limit: int
    until_converged: bool
    #: Whether to send all mirrors in the first iteration, since link blocks lack some or all.
    refresh: bool
    #: Where blocks' values are stored. The driver deletes those that are no longer needed.
    values_folder: str
    spmv: SpMV

    def __init__(self, args: list[str] | None = None) -> None:
        super().__init__(args)
        self._mapped: list[State] = []  # the states that this mapper has seen
        self._combined: Totals | None = None

    def steps(self) -> list[MRStep]:
        return self._steps

    @cached_property
    def _steps(self) -> list[MRStep]:
        if not self.batch:
            return [MRStep(mapper=self.start)]
        mapping = {"mapper": self.send, "mapper_final": self.share_totals}
        if self.traffic.one_step(self.graph):
            return [MRStep(**mapping, reducer=self.merge)] * self.batch
        return [MRStep(**mapping, reducer=self.relay), MRStep(reducer=self.merge)] * self.batch

    def will_read(self, key: int, records: list[Record], reduces: bool) -> Iterator[str]:
        graph = self.graph
        states = [record for record in records if record.kind == "state"]
        is_busy = all(state["active"] == graph.size(key) and not state["done"] for state in states)
        if is_busy and reduces and states and self.traffic.offers("source"):
            yield block_path(graph.routes_folder, key)
        elif is_busy and not reduces and self.batch:
            for links in graph.own_links(key):
                yield self.spmv.copy_of(links) or block_path(graph.links_folder, links)
                if graph.ends_folder:
                    yield block_path(graph.ends_folder, links)

    def start(self, block: int, _: Record) -> Pairs:
        return self._pass_on(
            Block.start(self.program, self.graph, block).save(self.program, self.values_folder)
        )

    def send(self, key: Key, record: Record) -> Pairs:
        if record.kind == "kept":
            yield record.links[0], record
            return
        assert isinstance(key, int)
        if record.kind == "state" and record["done"]:
            yield key, record
            return
        block = None
        if record.kind == "state":
            state = State(**record.values)
        else:
            block = Block.start(self.program, self.graph, key)
            state = block.save(self.program, self.values_folder)
        self._mapped.append(state)
        refresh = self.refresh and state.iteration == self.before
        if state.active or state.changed or state.posts or refresh:
            block = block or Block.read(self.graph, state)
            for post in block.posts:
                yield from address(self.graph, post)
            if not self.traffic.one_step(self.graph):
                yield from self._send_copies(block, ENDS, refresh, homes=())
            elif self.program.settles_in_block and list(self.traffic.methods) == ["source"]:
                yield key, Record(vars(state), "unsettled")  # in case the run has converged
                for post in self._own_links(block).settle():
                    yield from address(self.graph, post)
                state = replace(block.save(self.program, self.values_folder), posts=0)
            else:
                yield from self._send_copies(block, ["target"], False, self.graph.homes)
                for sent in self._own_links(block).along():
                    yield from address(self.graph, *sent)
        yield key, Record(vars(state), "state", self.graph.own_links(key))

    def share_totals(self) -> Pairs:
        if self._mapped:
            states = [state.share() for state in self._mapped]
            key = (
                Broadcast(self.graph.page_blocks) if self.traffic.one_step(self.graph) else "totals"
            )
            yield key, Record({"states": states}, "totals")

    def relay(self, key: Key, records: list[Record]) -> Pairs:
        """The reducer of the first of two steps. A key names both a page block, whose records are
        passed on, and a link block, which joins its mirrors and sends its messages."""
        if isinstance(key, str):
            states = [state for record in records for state in record["states"]]
            yield Broadcast(self.graph.page_blocks), Record({"states": states}, "totals")
            return
        yield from ((key, record) for record in records if record.kind not in (*ENDS, "kept"))
        kept = next((record for record in records if record.kind == "kept"), None)
        sent = {end: [record for record in records if record.kind == end] for end in ENDS}
        if context := next((record["about"] for end in ENDS for record in sent[end]), None):
            sender = Sender(self.program, self.traffic, self.graph, key, self.spmv)
            old = packets.load(kept["values"]) if kept else {}
            copies = {
                end: Mirrors.unpack(
                    self.graph, sender.numbers[end], sent[end], self.traffic.kept(end), old.get(end)
                )
                for end in ENDS
            }
            for end in self.traffic.methods:
                for made in sender.send(end, copies, context):
                    yield from address(self.graph, made, key)
            keep = {end: copies[end].columns for end in ENDS if self.traffic.kept(end)}
            if keep and context["iteration"] + 1 < self.limit:
                path = files.join(self.values_folder, files.unique_name())
                kept = Record({"values": packets.save(path, keep)}, "kept", [key])
        if kept:
            yield key, kept

    def merge(self, key: int, records: list[Record]) -> Pairs:
        by_kind: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            by_kind[record.kind].append(record)
        for kept in by_kind["kept"]:
            if self.in_last_step:
                self.add_summary("kept", key, kept["values"])
            yield key, kept
        if not by_kind["state"]:
            return
        state = State(**by_kind["state"][0].values)
        if not state.done:
            totals = self._totals(by_kind["totals"])
            if key == 0 and state.iteration > self.before:
                self.add_summary("history", state.iteration, totals[self.program.measure])
            if self.until_converged and state.iteration and self.program.converged(totals):
                last = (by_kind["unsettled"] or by_kind["state"])[0]
                state = replace(State(**last.values), done=True)
            else:
                state = self._advance(state, totals, by_kind)
        yield from self._pass_on(state)

    def _advance(self, state: State, totals: Totals, by_kind: dict[str, list[Record]]) -> State:
        program, graph = self.program, self.graph
        phase = program.next_phase(totals)
        messages = by_kind["message"] + by_kind["dense"] + by_kind["offers"]
        woken = phase != state.phase or (state.posts > 0 and program.whole_blocks)
        if messages or by_kind["target"] or state.active or woken:
            block = Block.read(graph, state)
            inbox = Combiner(program.merge, len(block.pages))
            receive(graph, state.block, messages, inbox, self.spmv)
            for post in self._own_links(block).back(by_kind["target"]):
                inbox.add(post.to - graph.starts[state.block], post.message)
            if inbox.count or state.active or woken:
                block.active = None if woken else block.active
                pages = block.pages
                pages.iteration, pages.phase, pages.totals = state.iteration + 1, phase, totals
                block.apply(program, self.traffic, inbox)
                earlier = [state.values, *state.earlier][: self.EARLIER_VALUES]
                return replace(block.save(program, self.values_folder), earlier=earlier)
        state = replace(state, iteration=state.iteration + 1, changed=0, posts=0)
        if not state.at_rest and defines(program, "totals"):
            state = replace(state, totals=Block.read(graph, state).totals(program))
        return replace(state, at_rest=True)

    def _pass_on(self, state: State) -> Pairs:
        if self.in_last_step:
            self.add_summary("states", state.block, vars(state))
        return [(state.block, Record(vars(state), "state", self.graph.own_links(state.block)))]

    def _totals(self, records: list[Record]) -> Totals:
        """The graph's totals. Every block gets the same records, so a task adds them up once."""
        if self._combined is None:
            states = [state for record in records for state in record["states"]]
            self._combined = combine_totals(self.program, states)
        return self._combined

    def _own_links(self, block: Block) -> OwnLinks:
        return OwnLinks(self.program, self.traffic, self.graph, block, self.spmv)

    def _send_copies(
        self, block: Block, ends: Sequence[str], refresh: bool, homes: Sequence[int]
    ) -> Pairs:
        for end in ends:
            stale = None if refresh else block.changed
            mirrors = MirrorSender(
                self.program, self.traffic, end, block.pages, block.active, stale
            )
            if not mirrors.is_empty:
                yield from mirrors.pairs(self.graph.routes(block.pages.block)[end], homes)
