"""Drives the textbook job, so that it takes every input and gives every output that others do.

The graph is written once as page lines, with a line for each page. The job's last output is
loaded again only to be ranked, named or converted.
"""

from __future__ import annotations

import zlib
from collections import defaultdict
from dataclasses import replace
from typing import Any

from mrjob.step import MRStep

from mrgraph.algorithms import pagerank, textbook
from mrgraph.arrays import arrow
from mrgraph.blocks.load import from_paths
from mrgraph.blocks.results import Columns, PageValues
from mrgraph.blocks.stored import StoredGraph
from mrgraph.blocks.write import result_writer
from mrgraph.formats.model import ReadOptions
from mrgraph.pregel import Limits
from mrgraph.runtime.job import BlockJob
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Session
from mrgraph.storage import files


def textbook_pagerank(
    session: Session, graph: StoredGraph, limits: Limits, **options: Any
) -> PageValues:
    """`options` are `damping`, `tol`, `dangling` and `fresh`, as for `pagerank`."""
    start = pagerank.pagerank(session, graph, Limits(iterations=0), **options)
    if not graph.pages or not limits.most:
        return start
    first = files.join(session.scratch, "textbook-start")
    result_writer.write(session, start, result_writer.Output(files.join(first, "output"), "lines"))
    key = session.journal.next_key("textbook")
    reached: tuple[str, int, list[float]] = session.journal.get(key) or (first, 0, [])
    folder, done, history = reached

    def settled() -> bool:
        return bool(history) and history[-1] < options["tol"]

    while done < limits.most and not settled():
        watched = limits.iterations is None or limits.on_iteration
        batch = 1 if watched else min(session.options.batch or 20, limits.most - done)
        spent, folder = folder, files.join(session.scratch, f"job-{files.unique_name()}")
        session.execute(
            textbook.MRTextbookPageRank,
            ["--normalized", f"--iterations={batch}", f"--dangling={options['dangling']}"],
            [files.join(spent, "output")],
            folder,
            [f"iteration {done + step + 1}" for step in range(batch)],
            {"num": graph.pages, "damping": repr(options["damping"])},
            len(graph.page_blocks),
        )
        done += batch
        if limits.iterations is None:
            history.append(_change(session, spent, folder))
            session.monitor.iterated(done, "change", history[-1], None)
        if limits.on_iteration:
            with session.journal.suspended():
                limits.on_iteration(replace(_ranks(session, start, folder), iterations=done))
        session.journal.put(key, (folder, done, history))
        session.discard(spent)
    converged = limits.iterations is not None or settled()
    return replace(
        _ranks(session, start, folder), iterations=done, history=history, converged=converged
    )


def _ranks(session: Session, start: PageValues, folder: str) -> PageValues:
    options = ReadOptions(format="lines", values="rank", weights="ignore")
    ranked = from_paths.load(session, [files.join(folder, "output")], options).graph

    def read(block: int) -> Columns:
        ranks = ranked.gather(ranked.page_columns["value"], start.graph.numbers(block))
        return {"rank": arrow.to_numpy(ranks)}

    return replace(start, read=read)


def _change(session: Session, before: str, after: str) -> float:
    parts = [
        (0, {"path": entry.path, "sign": sign})
        for folder, sign in ((before, -1), (after, 1))
        for entry in files.visible(files.join(folder, "output"))
    ]
    finished = session.launch(MRRankChange, parts, "measure change", shards=len(parts))
    session.release(finished)
    return sum(finished.notes["change"])


class MRRankChange(BlockJob):
    """The L1 distance between the ranks in two folders of page lines."""

    NAME = "rank change"

    shards: int

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.read_ranks, reducer=self.subtract)]

    def read_ranks(self, _: int, part: Record) -> Pairs:
        ranks: dict[int, list[tuple[str, float]]] = defaultdict(list)
        with files.open_file(part["path"]) as lines:
            for line in lines:
                for page, rank, _links in textbook.parse(line.decode().rstrip("\n")):
                    shard = zlib.crc32(page.encode()) % self.shards
                    ranks[shard].append((page, part["sign"] * (rank or 0.0)))
        return [(shard, {"ranks": pairs}) for shard, pairs in ranks.items()]

    def subtract(self, shard: int, records: list[Record]) -> None:
        changes: dict[str, float] = defaultdict(float)
        for record in records:
            for page, signed_rank in record["ranks"]:
                changes[page] += signed_rank
        self.note("change", shard, sum(map(abs, changes.values())))
