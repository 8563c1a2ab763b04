"""Loading's first step: parse the input into chunks, and choose each page block's range of ids."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Literal, TypedDict

import numpy as np
from mrjob.step import MRStep

from mrgraph.blocks import attributes, ids
from mrgraph.blocks.load import building, checked, chunks, numbering, samples
from mrgraph.blocks.load.building import Arrived
from mrgraph.blocks.load.checked import Source
from mrgraph.blocks.load.chunks import Chunk, Chunks
from mrgraph.blocks.load.numbering import StoresPages
from mrgraph.blocks.load.placing import StoresBlocks
from mrgraph.blocks.load.summaries import Scan, SourceSummary
from mrgraph.blocks.strategies import Shape
from mrgraph.formats.model import Batch, ReadOptions
from mrgraph.runtime.records import Pairs, Record

#: A chunk's ids take at most a call's memory divided by this.
_CHUNK_SHARE = 16


class _BatchTypes(TypedDict):
    """The types of a batch's ids and columns."""

    page: dict[str, str]
    link: dict[str, str]
    has_rows: bool
    text_ids: bool
    #: For each column that holds times as text, some examples.
    times: dict[str, list[str]]


class MRScan(StoresBlocks, StoresPages):
    """The job that parses the input. Its task summary "found" is a `Scan`. A graph that is a single
    block needs no shuffle, so the reducer goes on to store it whole."""

    NAME = "scan"

    sources: list[Source]
    shape: Shape
    slots: int
    reading: ReadOptions

    def steps(self) -> list[MRStep]:
        return [MRStep(mapper=self.parse, reducer=self.choose_cuts)]

    def parse(self, source: int, _: Record) -> Pairs:
        may_be_plain = self.shape.strategy in (None, "1d")
        collector = chunks.Collector(self.budget.call // _CHUNK_SHARE, may_be_plain)
        summary, last_types = checked.new_summary(source), None

        def stored(complete: Iterator[Chunk]) -> Pairs:
            for chunk in complete:
                yield "all", Record(dict(self._store(chunk, source, summary["chunks"])), "chunk")
                summary["chunks"] += 1

        set_aside = self.save if self.reading.skip_bad_lines else None
        for batch in checked.good_batches(self.sources[source], summary, set_aside):
            summary["described"] += attributes.count_filled(batch.page_columns.values())
            if (types := _types(batch, self.reading)) != last_types:
                yield "all", Record(dict(last_types := types), "types")
            yield from stored(collector.add(batch))
        yield from stored(collector.flush())
        yield "all", Record(dict(summary), "source")

    def _store(self, chunk: Chunk, source: int, index: int) -> samples.IdSample:
        chunks.save(self.folder, source, index, chunk)
        size = int(np.clip(2**20 // len(self.sources), 64, 2048))
        sample = samples.of_chunk(chunk, self.shape, size)
        return sample | {"order": "text"} if self.reading.id_type == "text" else sample

    def choose_cuts(self, _: str, records: list[Record]) -> None:
        def of_kind(kind: str) -> list[Any]:
            return [record.values for record in records if record.kind == kind]

        sampled: list[samples.IdSample] = of_kind("chunk")
        types: list[_BatchTypes] = of_kind("types")
        summaries: list[SourceSummary] = of_kind("source")
        found: Scan = {
            "sources": sorted(summaries, key=lambda summary: summary["source"]),
            "plain": all(sample["plain"] for sample in sampled),
            "mixed": {},
            "warnings": _warnings_of_times(seen["times"] for seen in types),
        }
        with_rows = [seen for seen in types if seen["has_rows"]]
        found["page_types"], found["mixed"]["page"] = _unified(types, with_rows, "page")
        found["link_types"], found["mixed"]["link"] = _unified(types, with_rows, "link")
        add_absent_columns(found, self.reading)
        if not sampled and any(seen["text_ids"] for seen in types):
            found["order"] = "text"
        if sampled and not any(summary["fault"] for summary in summaries):
            most = self.budget.block_links
            dense = building.links_per_slot(self.shape, found["link_types"], most)
            found["dense"] = dense if found["plain"] else 1
            found |= samples.ranges(sampled, self.shape, self.slots, most, found["dense"])
            if found["partitions"] == 1 and sum(found["leaving"]) <= most:
                self._store_whole(stored_chunks(self.folder, found), found["order"])
        self.add_summary("found", 0, found)

    def _store_whole(self, stored: Chunks, order: str) -> None:
        read = [chunks.coded(stored.read(number)) for number in range(len(stored.names))]
        size, numbers = self.store_pages(0, read, order)
        parts = [
            way
            for chunk, own in zip(read, numbers, strict=True)
            for way in building.shaped(numbering.numbered(chunk["links"], own), self.shape)
            if len(way["source"])
        ]
        arrived = []
        if parts:
            self.store_links(0, built := building.block_for(parts, size, self.shape))
            arrived = [
                Arrived(end, np.array([0]), np.array([len(rows["page"])]), rows, rows["page"])
                for end, rows in built.ends.items()
            ]
        self.store_routes(0, size, arrived)


def _unified(
    batches: list[_BatchTypes], with_rows: list[_BatchTypes], side: Literal["page", "link"]
) -> tuple[dict[str, str], list[str]]:
    """One type for each column of pages or of links, and the columns that are `mixed`."""
    # A batch without rows only adds columns: pandas types an empty one as floats.
    filled = [seen[side] for seen in with_rows]
    unified = attributes.unify(seen[side] for seen in batches) | attributes.unify(filled)
    return unified, attributes.mixed(filled, unified)


def add_absent_columns(found: Scan, options: ReadOptions) -> None:
    """Add to the links each column that the user typed but no row has, and list it as "absent"."""
    known = found["page_types"] | found["link_types"]
    found["absent"] = [name for name in options.typed_columns if name not in known]
    for asked in options.column_types:
        if asked.name in found["absent"]:
            from mrgraph.formats.asked_types import TYPES

            kind = attributes.type_to_text(TYPES[asked.type])
            found["link_types"] = found["link_types"] | {asked.name: kind}


def stored_chunks(folder: str, found: Scan) -> Chunks:
    names = [(s["source"], index) for s in found["sources"] for index in range(s["chunks"])]
    return Chunks(folder, names, found["page_types"], found["link_types"])


def _types(batch: Batch, options: ReadOptions) -> _BatchTypes:
    pages, links = batch.page_columns, batch.link_columns
    examples = {}
    if options.attributes and (pages or links):
        from mrgraph.formats import times

        are_parsed = [
            *options.typed_columns,
            options.time_column and times.column_among(links, options.time_column),
        ]
        for name, column in (*pages.items(), *links.items()):
            if name not in are_parsed and (found := times.examples(column)):
                examples[name] = found
    given = batch.source if batch.page is None else batch.page
    return {
        "page": attributes.types_of(pages),
        "link": attributes.types_of(links),
        "has_rows": bool(len(given) or len(batch.source)),
        "text_ids": given.type == ids.type_for("text"),
        "times": examples,
    }


def _warnings_of_times(batches: Iterable[dict[str, list[str]]]) -> list[str]:
    """A warning for each column of times that do not sort as times."""
    seen: dict[str, list[str]] = {}
    for examples in batches:
        for name, some in examples.items():
            seen.setdefault(name, []).extend(some)
    if not seen:
        return []
    from mrgraph.formats import times

    return [doubt for name, some in seen.items() if (doubt := times.doubt(name, some))]
