"""Numbering ids of any type. Each goes to its page block, which sends its number back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from mrjob.step import MRStep

from mrgraph.arrays import columns, grouping
from mrgraph.blocks import attributes, ids
from mrgraph.blocks.load import building, chunks
from mrgraph.blocks.load.building import Links, Runs
from mrgraph.blocks.load.chunks import Chunks
from mrgraph.blocks.load.summaries import IdsSummary, Scan
from mrgraph.blocks.stored import StoredGraph, stored_columns
from mrgraph.runtime.job import BlockJob, block_path
from mrgraph.runtime.keys import Partitioner
from mrgraph.runtime.records import Pairs, Record
from mrgraph.runtime.session import Finished
from mrgraph.storage import packets


class StoresPages(BlockJob):
    """A job that saves page blocks' ids, with the task summaries that `pages_of` reads."""

    def store_pages(
        self, block: int, parts: Sequence[Mapping[str, Any]], order: str
    ) -> tuple[int, list[np.ndarray]]:
        """Save a page block from parts that have an "id" and may have "columns". A page's last
        value counts. Returns the number of pages, and each part's ids as positions among them."""
        pages, positions = ids.encode_sorted([part["id"] for part in parts], order)
        self.save("ids", block, {"id": pages})
        described = [index for index, part in enumerate(parts) if part.get("columns")]
        if described:
            given = columns.concat([parts[index]["columns"] for index in described])
            rows = np.concatenate([positions[index] for index in described])
            merged = {name: attributes.latest(rows, given[name], len(pages)) for name in given}
            self.save("page-columns", block, merged)
        self.add_summary("blocks", block, IdsSummary(pages=len(pages), first=str(pages[0].as_py())))
        return len(pages), positions


def pages_of(done: Finished, found: Scan) -> StoredGraph:
    """The pages that a job has stored, in the ranges that the scan has found."""
    blocks: list[IdsSummary] = done.summaries.get("blocks", [])
    return StoredGraph(
        starts=grouping.offsets_of([block["pages"] for block in blocks]).tolist(),
        first_ids=[block["first"] for block in blocks],
        order=found["order"],
        ids_folder=done.path("ids"),
        page_columns=stored_columns(done.path("page-columns"), found["page_types"]),
        # The scan counted links as they will be once reversed or doubled.
        out_links=found["leaving"],
        in_links=found["leaving"],
        partitions=found["partitions"],
    )


class MRNumberPages(StoresPages):
    """Numbers the pages, and saves each chunk's `answers`: its ids' blocks and positions."""

    NAME = "number pages"

    chunks: Chunks
    order: str
    firsts: list[str]

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.send_ids, reducer=self.number), MRStep(reducer=self.collect)]

    def send_ids(self, number: int, _: Record) -> Pairs:
        chunk = chunks.coded(self.chunks.read(number))
        pages = {
            "id": chunk["id"].cast(ids.type_for(self.order)),
            "code": np.arange(len(chunk["id"]), dtype=np.int32),
            "columns": chunk["columns"],
        }
        blocks = ids.block_of(pages["id"], ids.parse(self.firsts, self.order), self.order)
        partitioner, rows = Partitioner.by(blocks, len(self.firsts) + 1, pages)
        yield partitioner, Record(rows, "", [number])

    def number(self, block: int, records: list[Record]) -> Pairs:
        _, positions = self.store_pages(block, [record.values for record in records], self.order)
        for record, position in zip(records, positions, strict=True):
            answers = {"code": record["code"], "position": position.astype(np.int32, copy=False)}
            partitioner = Partitioner(record.senders, grouping.offsets_of(record.sizes))
            yield partitioner, Record(answers, "", [block])

    def collect(self, number: int, records: list[Record]) -> None:
        parts = [{**r.values, "block": r.senders, "size": r.sizes} for r in records]
        self.save("answers", number, columns.concat(parts))


@dataclass(frozen=True)
class NumberedChunks:
    """The chunks' links between page numbers, as the place job reads them."""

    chunks: Chunks
    answers: str
    starts: list[int]

    def __call__(self, number: int) -> Links | Runs:
        answers = packets.load(block_path(self.answers, number))
        starts = np.array(self.starts, grouping.index_type(self.starts[-1]))
        numbers = np.empty(len(answers["code"]), starts.dtype)
        firsts = np.repeat(starts[answers["block"]], answers["size"])
        numbers[answers["code"]] = firsts + answers["position"]
        return numbered(chunks.coded(self.chunks.read(number))["links"], numbers)


def numbered(links: Links | Runs, numbers: np.ndarray) -> Links | Runs:
    """A chunk's links, with `numbers[code]` for each code."""
    target = building.targets_of(links)["target"]
    return building.renumbered(links, numbers.take(links["source"]), numbers.take(target))
